"""Where a command may write: never over a file that it reads, nor over a user's own in a folder."""

import hashlib
import os
import shutil
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from icualarms.errors import InputError
from icualarms.storage.atomic import atomic_path, exchange, flush_all, remove

# The name and SHA-256 of each file that a command wrote into a folder, as `sha256sum` lists them.
MANIFEST = ".icualarms.sha256"
# A folder with more entries is no mere output folder, and is left in its place.
_MOST_ENTRIES = 2000


def check_output_file(arguments: Namespace, data_files: Callable[[], Iterable[Path]]) -> None:
    """Raise an `InputError` if a command's --out is a folder, or under any name one of its inputs.

    Those are the files that other arguments name, a model's, and the `data_files` of its reader.
    """
    given = dict(vars(arguments))
    out = given.pop("out")
    if out.is_dir():
        raise InputError(f"{out}: this is a folder. --out needs the name of a file.")
    if not out.exists():
        return
    inputs = list(data_files())
    if model := given.get("model"):
        inputs += [model / "model.json", model / "arrays.safetensors"]
    for value in given.values():
        values = value if isinstance(value, list) else [value]
        inputs += [path for path in values if isinstance(path, Path)]
    check_not_read([out], inputs)


def check_output_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and the output needs a folder.")


def check_plot(file: Path) -> None:
    """Raise an `InputError` if `file` exists, and is no picture that Matplotlib drew."""
    if file.exists() and not (file.is_file() and b"Matplotlib" in file.read_bytes()[:200]):
        raise _not_ours(file)


@contextmanager
def output_folder(
    folder: Path,
    inputs: Iterable[Path] = (),
    from_earlier_release: Callable[[Path], bool] = lambda file: False,
) -> Iterator[Path]:
    """Yield an empty folder, whose files then replace all that an earlier run wrote to `folder`.

    Other files in `folder` stay. If one of them, or of `inputs`, would be replaced, nothing is.
    `from_earlier_release` recognises our files in a folder that has no manifest.
    """
    check_output_folder(folder)
    place = folder.resolve()
    beside = _can_be_exchanged(place)
    scratch = place.with_name(f".partial.{place.name}") if beside else place / ".partial"
    remove(scratch)
    scratch.mkdir(parents=True)
    try:
        yield scratch
        new = _digests(scratch)
        old = _written_before(place, new, from_earlier_release)
        check_not_read([folder / name for name in new | old], inputs)
        for name in new.keys() - old.keys():
            _check_free(folder, name)
        _write_manifest(scratch, new.items())
        flush_all(scratch)
        if not place.exists():
            scratch.rename(place)
        elif not (beside and _exchanged(scratch, place, old)):
            _move_files(scratch, place, new, old)
    finally:
        remove(scratch)


def check_not_read(outputs: list[Path], inputs: Iterable[Path]) -> None:
    """Raise an `InputError` if one of the `outputs` is, under any name, one of the `inputs`."""
    existing = {_identity(file): file for file in outputs if file.exists()}
    if not existing:
        return
    for file in inputs:
        if file.exists() and _identity(file) in existing:
            raise InputError(f"{existing[_identity(file)]}: the output would overwrite this input.")


def _identity(file: Path) -> tuple[int, int]:
    stat = file.stat()
    return stat.st_dev, stat.st_ino


def _check_free(folder: Path, name: str) -> None:
    """Raise an `InputError` if anything takes the place of the file `name` or of its folder."""
    if os.path.lexists(folder / name):
        raise _not_ours(folder / name)
    for parent in Path(name).parents[:-1]:
        if (folder / parent).is_file() or (folder / parent).is_symlink():
            raise _not_ours(folder / parent)


def _not_ours(file: Path) -> InputError:
    return InputError(
        f"{file}: icualarms did not write this, or it has been changed since, so it will not be "
        "overwritten. Move it, or choose another folder."
    )


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _digests(folder: Path) -> dict[str, str]:
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): _digest(file) for file in files}


def _written_before(
    folder: Path, new: dict[str, str], from_earlier_release: Callable[[Path], bool]
) -> dict[str, str]:
    """Return the digest of each file in `folder` that is as one of our runs left it."""
    manifest = folder / MANIFEST
    lines = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
    listed = {(name, digest) for digest, _, name in (line.partition("  ") for line in lines)}
    names = {*new, *(name for name, _ in listed)}
    files = (folder / name for name in names)
    found = {}
    for file in (file for file in files if _is_inside(file, folder)):
        name, digest = os.path.relpath(file, folder), _digest(file)
        is_unchanged = (name, digest) in listed or digest == new.get(name)
        if is_unchanged or (not listed and from_earlier_release(file)):
            found[name] = digest
    return found


def _is_inside(file: Path, folder: Path) -> bool:
    """Tell whether this is a file in the folder, and neither a link nor a path that leads out."""
    return file.is_file() and file == file.resolve() and file.is_relative_to(folder)


def _write_manifest(folder: Path, digests: Iterable[tuple[str, str]]) -> None:
    with atomic_path(folder / MANIFEST) as scratch:
        scratch.write_text("".join(f"{digest}  {name}\n" for name, digest in digests), "utf-8")


def _can_be_exchanged(folder: Path) -> bool:
    """Tell whether another folder may take this one's place. The working folder must keep it."""
    if not folder.exists():
        return True
    if Path.cwd().is_relative_to(folder) or folder.is_mount():
        return False
    is_small = len(list(islice(folder.rglob("*"), _MOST_ENTRIES))) < _MOST_ENTRIES
    return is_small and os.access(folder.parent, os.W_OK) and os.access(folder, os.W_OK)


def _exchanged(scratch: Path, folder: Path, old: dict[str, str]) -> bool:
    """Link the user's files into `scratch`, and swap the two. Tell whether the system could."""

    def ours(parent: str, names: list[str]) -> list[str]:
        below = Path(parent).relative_to(folder)
        return [name for name in names if (below / name).as_posix() in {*old, MANIFEST}]

    try:
        shutil.copytree(folder, scratch, True, ours, copy_function=os.link, dirs_exist_ok=True)
        exchange(scratch, folder)
    except OSError:
        return False
    return True


def _move_files(scratch: Path, folder: Path, new: dict[str, str], old: dict[str, str]) -> None:
    """Replace the files one by one. All old ones go first, so that two runs' never mix."""
    _write_manifest(folder, [*old.items(), *new.items()])
    for name in old:
        (folder / name).unlink()
    for name in [*new, MANIFEST]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).replace(folder / name)
