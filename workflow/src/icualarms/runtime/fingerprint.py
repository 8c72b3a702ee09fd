"""Digests of what a job depends on and Snakemake cannot see: imported code and raw data."""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from icualarms.runtime.environment import DISTRIBUTIONS
from icualarms.runtime.locks import LOCK
from icualarms.runtime.paths import PACKAGE


@cache
def code_digest(*modules: str) -> str:
    """Covers the modules, all that they import from the package, and their libraries' versions.

    The imports are read from the source, so nothing is imported. Modules are named below
    `icualarms`. A file beside a module counts when the module's source names it.
    """
    files, libraries = dependencies(modules)
    parts = [f"{file.relative_to(PACKAGE)} {_file_digest(file)}" for file in sorted(files)]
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
    return files, libraries


def package_digest() -> str:
    files = [file for file in files_below(PACKAGE) if "__pycache__" not in file.parts]
    own = [file for file in files if "_workflow" not in file.relative_to(PACKAGE).parts]
    return _digest(f"{file.relative_to(PACKAGE)} {_file_digest(file)}" for file in own)


def data_signature(path: Path, files: list[Path] | None = None) -> str:
    """Changes when a file at or below `path` is added, removed or replaced, even by an old one.

    It does not depend on how `path` is spelt.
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
        files.add(file := waiting.pop())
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
    own = [name.removeprefix("icualarms.") for name in names if name.startswith("icualarms.")]
    libraries = {name.partition(".")[0] for name in names} - sys.stdlib_module_names
    return _digest(
        [
            *sorted(_file_digest(file) for file in files),
            *(f"{name} {library_version(name)}" for name in sorted(libraries - {"icualarms"})),
            code_digest(*sorted(own)),
        ]
    )


def _installed(module: str) -> tuple[Path | None, Path]:
    """Finds an editable installation, which is not on the path, without importing it."""
    spec = find_spec(top) if (top := module.partition(".")[0]).isidentifier() else None
    if not spec or not spec.origin:
        return None, Path()
    root = Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]
    return _source_file(module, root), root


def _with_parents(module: str) -> list[str]:
    parts = module.split(".")
    return [".".join(parts[:end]) for end in range(1, len(parts) + 1)]


def files_below(path: Path) -> list[Path]:
    """The file itself, or a folder's files, leaving out hidden ones and results folders."""
    if not path.is_dir():
        return [path] if path.exists() else []
    found = []
    for folder, subfolders, names in os.walk(path, followlinks=True):
        subfolders[:] = [
            name
            for name in subfolders
            if not name.startswith(".") and not Path(folder, name, LOCK).exists()
        ]
        found += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(file for file in found if file.exists())


@cache
def library_version(name: str) -> str:
    try:
        return version(DISTRIBUTIONS.get(name, name))
    except PackageNotFoundError:
        return "unknown"


@cache
def _source_file(module: str, root: Path = PACKAGE.parent) -> Path | None:
    stem = root.joinpath(*module.split("."))
    candidates = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next((file for file in candidates if file.is_file()), None)


@cache
def _imports(file: Path, root: Path = PACKAGE.parent) -> frozenset[str]:
    package = file.parent.relative_to(root).parts
    names: set[str] = set()
    for node in _statements(ast.parse(file.read_bytes(), file)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            origin = ".".join([*base, *filter(None, [node.module])])
            names |= {f"{origin}.{alias.name}" for alias in node.names}
    return frozenset(names)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but several times faster since it skips expressions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


@cache
def _named_neighbours(file: Path) -> frozenset[Path]:
    source = file.read_text(encoding="utf-8")
    return frozenset(
        other for other in file.parent.iterdir() if f'"{other.name}"' in source and other.is_file()
    )


@cache
def _file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:16]
