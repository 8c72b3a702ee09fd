"""What a run was made from: input checksums, settings, package versions and code version."""

import hashlib
import json
import platform
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, distribution, distributions
from pathlib import Path
from typing import Any

from icualarms.atomic import atomic_path
from icualarms.pipeline.fingerprint import data_signature, files_below, package_digest
from icualarms.pipeline.location import workflow_root


def record_run(
    settings: dict[str, Any], overrides: dict[str, Any], raw: dict[str, str], outcome: str
) -> None:
    """Add the run to provenance/, and make it the one in provenance.json."""
    now, results = datetime.now(UTC), Path(settings["results"])
    record = {"ended": now.isoformat(timespec="seconds"), "outcome": outcome}
    record |= describe(settings, overrides, raw)
    _write(record, results / "provenance" / f"{now:%Y%m%dT%H%M%S.%fZ}.json")
    _write(record, results / "provenance.json")


def save_provenance(
    settings: dict[str, Any], overrides: dict[str, Any], paths: dict[str, str], provenance: Path
) -> None:
    _write(describe(settings, overrides, paths), provenance)


def describe(
    settings: dict[str, Any], overrides: dict[str, Any], raw: dict[str, str]
) -> dict[str, Any]:
    packages = {found.name: found.version for found in distributions() if found.name}
    remembered = Path(settings["results"], "provenance", ".checksums")
    return {
        "command_config": overrides,
        "seed": settings["seed"],
        "preset": settings["preset"],
        "code": {
            "version": packages.get("icualarms"),
            "commit": _commit(),
            "digest": package_digest(),
        },
        "inputs": [
            {"key": key, "path": path} | _remembered_checksum(Path(path), remembered)
            for key, path in raw.items()
            if Path(path).exists()
        ],
        "settings": settings,
        "python": platform.python_version(),
        "packages": dict(sorted(packages.items(), key=lambda pair: pair[0].lower())),
    }


def checksum(path: Path) -> dict[str, Any]:
    """A file's SHA-256. For a folder, that of what `sha256sum` prints for its sorted files."""
    files = files_below(path)
    listing = (f"{_sha256(file)}  {file.relative_to(path)}\n" for file in files)
    digest = (
        hashlib.sha256("".join(listing).encode(errors="replace")).hexdigest()
        if path.is_dir()
        else _sha256(path)
    )
    size = sum(file.stat().st_size for file in files)
    return {"files": len(files), "bytes": size, "sha256": digest}


def _remembered_checksum(path: Path, folder: Path) -> dict[str, Any]:
    """Large data is read again only when its files' names, sizes or dates change."""
    note = folder / f"{data_signature(path)}.json"
    if not note.is_file():
        _write(checksum(path), note)
    return json.loads(note.read_text(encoding="utf-8"))


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _commit() -> str | None:
    """From the checkout, or from pip's note of an installation from git."""
    if (workflow_root() / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, cwd=workflow_root(), text=True).strip()
    with suppress(PackageNotFoundError):
        note = distribution("icualarms").read_text("direct_url.json") or ""
        if found := re.search(r'"commit_id": "(\w+)"', note):
            return found[1]
    return None


def _write(record: dict[str, Any], path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
