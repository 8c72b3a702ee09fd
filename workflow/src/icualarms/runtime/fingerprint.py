"""Digests of what a job depends on and Snakemake cannot see: imported code and raw data."""

import ast
import codecs
import hashlib
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import Distribution, distributions
from importlib.util import find_spec
from pathlib import Path

from icualarms.runtime.environment import DISTRIBUTIONS
from icualarms.runtime.folders import files_below
from icualarms.runtime.paths import PACKAGE

_IMPORT_STATEMENT = re.compile(
    rb"[\n:;][ \t]*((?:from\b[\w. \t]+)?\bimport\b[ \t]*(?:\([^)]*\)|.*))"
)


@cache
def code_digest(*modules: str) -> str:
    """A digest of the modules, all that they import from the package, and library versions.

    The imports are read from the source, so nothing is imported. Modules are named below
    `icualarms`. A file beside a module counts when the module's source names it.
    """
    files, libraries = dependencies(modules)
    parts = sorted(f"{_short_name(file)} {_file_digest(file)}" for file in files)
    return _digest(parts + [f"{name} {library_version(name)}" for name in sorted(libraries)])


def dependencies(modules: Iterable[str]) -> tuple[set[Path], set[str]]:
    """The package's files and the outside libraries that the modules need."""
    files: set[Path] = set()
    libraries: set[str] = set()
    seen: set[str] = set()
    waiting = {f"icualarms.{module}" for module in modules}
    while waiting:
        name = waiting.pop()
        seen.add(name)
        top = name.partition(".")[0]
        if top != "icualarms":
            libraries |= {top} - sys.stdlib_module_names
            continue
        # Importing a module runs its parent packages too.
        waiting |= {name.rpartition(".")[0] or name} - seen
        if file := _source_file(name):
            files |= {file, *_named_neighbours(file)}
            waiting |= _imports(file) - seen
        elif name in _public_names():
            waiting |= {_public_names()[name]} - seen
    return files, libraries


def package_digest() -> str:
    """A digest of every file of the package, shipped models included."""
    files = [file for file in files_below(PACKAGE) if "__pycache__" not in file.parts]
    own = [file for file in files if not _short_name(file).startswith("_workflow/")]
    return _digest(f"{_short_name(file)} {_file_digest(file)}" for file in own)


def data_signature(path: Path, files: list[Path] | None = None) -> str:
    """A digest of the names, sizes and dates of the files at or below `path`.

    It changes when a file is added, removed or replaced, even by an older one, and does not depend
    on how `path` is spelt.
    """
    start = len(path.parts)
    stats = ((file.parts[start:], file.stat()) for file in files or files_below(path))
    return _digest(f"{name} {stat.st_size} {stat.st_mtime_ns}" for name, stat in stats)


@cache
def user_code_digest(place: str) -> str:
    """As `code_digest`, for a user's file or module and what it imports from its own folder."""
    if place.endswith(".py"):
        start: Path | None = Path(place).expanduser().resolve()
        root = Path(place).expanduser().resolve().parent
    else:
        roots = (Path(entry).resolve() for entry in [*sys.path, "."])
        found = ((_source_file(place, root), root) for root in roots)
        start, root = next((pair for pair in found if pair[0]), _installed(place))
    files: set[Path] = set()
    names: set[str] = set()
    waiting = [start] if start else []
    top = "" if place.endswith(".py") else place.partition(".")[0]
    while waiting:
        file = waiting.pop()
        files.add(file)
        try:
            imported = _imports(file, root)
        except (SyntaxError, ValueError):
            continue  # The job reports it, with the model's name.
        for name in {parent for full in imported for parent in _with_parents(full)} - names:
            names.add(name)
            # Beside an installed package lie all other libraries, whose versions stand for them.
            is_own = root.name not in ("site-packages", "dist-packages") or name.startswith(top)
            if is_own and (other := _source_file(name, root)) and other not in files:
                waiting.append(other)
    ours = [name.removeprefix("icualarms.") for name in names if name.startswith("icualarms.")]
    libraries = {name.partition(".")[0] for name in names} - sys.stdlib_module_names
    return _digest(
        [
            *sorted(_file_digest(file) for file in files),
            *(f"{name} {library_version(name)}" for name in sorted(libraries - {"icualarms"})),
            code_digest(*sorted(ours)),
        ]
    )


def _installed(module: str) -> tuple[Path | None, Path]:
    """The file and root folder of an editable installation, found without importing it."""
    top = module.partition(".")[0]
    spec = find_spec(top) if top.isidentifier() else None
    if not spec or not spec.origin:
        return None, Path()
    root = Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]
    return _source_file(module, root), root


def _with_parents(module: str) -> list[str]:
    parts = module.split(".")
    return [".".join(parts[:end]) for end in range(1, len(parts) + 1)]


@cache
def library_version(name: str) -> str:
    """The version of the installed distribution that provides the import `name`, or "unknown".

    Several distributions may share a name, as under `google`; then all their versions are given.
    """
    namesakes = list(distributions(name=DISTRIBUTIONS.get(name, name)))[:1]
    # A namesake may be an empty alias, as bs4 is for beautifulsoup4, or an editable installation.
    if namesakes and (name == "icualarms" or name in _provided_names(namesakes[0])):
        return namesakes[0].version
    versions: dict[str, str] = {}
    for found in _providers().get(name, namesakes):
        # Python imports the first copy on the path.
        versions.setdefault(found.name, found.version)
    return " ".join(version for _, version in sorted(versions.items())) or "unknown"


@cache
def _providers() -> dict[str, list[Distribution]]:
    """The distributions of each import name. `packages_distributions` is many times slower."""
    providers: dict[str, list[Distribution]] = {}
    for found in distributions():
        for name in _provided_names(found):
            providers.setdefault(name, []).append(found)
    return providers


def _provided_names(found: Distribution) -> set[str]:
    if declared := found.read_text("top_level.txt"):
        return set(declared.split())
    return set(re.findall(r"\n(\w+)[/.]", "\n" + (found.read_text("RECORD") or "")))


@cache
def _public_names() -> dict[str, str]:
    """Where each public name is defined: icualarms.margin is icualarms.forecast.windows.margin."""
    defined = _imports(PACKAGE / "__init__.pyi")
    return {f"icualarms.{name.rpartition('.')[2]}": name for name in defined}


@cache
def _source_file(module: str, root: Path = PACKAGE.parent) -> Path | None:
    stem = root.joinpath(*module.split("."))
    candidates = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next((file for file in candidates if file.is_file()), None)


@cache
def _imports(file: Path, root: Path = PACKAGE.parent) -> frozenset[str]:
    """The full names of all that a file imports, and of the public names that it may look up."""
    package = file.parent.relative_to(root).parts
    source = file.read_bytes()
    names: set[str] = set()
    holds_package = False
    for node in _statements(_parse_imports(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            holds_package |= any(alias.name.split(".")[0] == "icualarms" for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            origin = ".".join([*base, *filter(None, [node.module])])
            names |= {f"{origin}.{alias.name}" for alias in node.names}
    if holds_package or "icualarms.*" in names:
        words = re.findall(r"\w+", source.decode(errors="replace"))
        names |= {f"icualarms.{word}" for word in words} & _public_names().keys()
    return frozenset(names)


def _parse_imports(source: bytes) -> ast.Module:
    """A syntax tree with all import statements. Parsing whole files took a seventh of a dry run."""
    plain = b"\n" + source.removeprefix(codecs.BOM_UTF8).replace(b"\r", b"\n")
    if b"\\\n" not in plain:
        with suppress(SyntaxError):  # Prose that looks like an import.
            return ast.parse(b"\n".join(_IMPORT_STATEMENT.findall(plain)))
    return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but several times faster since it skips expressions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


@cache
def _named_neighbours(file: Path) -> frozenset[Path]:
    """The files beside a module whose names stand in its source, such as its templates."""
    source = file.read_text(encoding="utf-8")
    return frozenset(
        other for other in file.parent.iterdir() if f'"{other.name}"' in source and other.is_file()
    )


@cache
def _short_name(file: Path) -> str:
    return file.relative_to(PACKAGE).as_posix()


@cache
def _file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:16]
