"""What a run was made from: input checksums, settings, package versions and code version."""

import hashlib
import json
import os
import re
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

from icualarms.planning.datasets import DataSet, all_sets
from icualarms.runtime.environment import of_jobs
from icualarms.runtime.fingerprint import data_signature, package_digest
from icualarms.runtime.paths import workflow_root
from icualarms.storage.atomic import atomic_path


def record_run(
    settings: dict[str, Any], overrides: dict[str, Any], outcome: str, logs: Iterable[Path]
) -> None:
    """Add the run to provenance/, and make it the one in provenance.json. `logs` are its jobs'."""
    now, results = datetime.now(UTC), Path(settings["results"])
    record = {"ended": now.isoformat(timespec="seconds"), "outcome": outcome}
    record |= describe(settings, overrides, logs)
    _write(record, results / "provenance" / f"{now:%Y%m%dT%H%M%S.%fZ}.json")
    _write(record, results / "provenance.json")


def save_provenance(settings: dict[str, Any], overrides: dict[str, Any], provenance: Path) -> None:
    _write(describe(settings, overrides, []), provenance)


def describe(
    settings: dict[str, Any], overrides: dict[str, Any], logs: Iterable[Path]
) -> dict[str, Any]:
    """Return a run's record. The jobs' `logs` say which packages they ran with."""
    environment = of_jobs(logs)
    remembered = Path(settings["results"], "provenance", ".checksums")
    return {
        "command_config": overrides,
        "seed": settings["seed"],
        "preset": settings["preset"],
        "code": {
            "version": environment["packages"].get("icualarms"),
            "commit": _commit(),
            "digest": package_digest(),
        },
        "inputs": [
            {"key": data.name, "path": str(Path(data.path))}
            | _remembered_checksum(data, remembered)
            for data in all_sets(settings)
            if Path(data.path).exists()
        ],
        "settings": settings,
        **environment,
    }


def checksum(path: Path, files: list[Path]) -> dict[str, Any]:
    """Return the files' number, size and SHA-256: for a folder, that of `sha256sum`'s listing."""
    listing = (f"{_sha256(file)}  {os.path.relpath(file, path)}\n" for file in files)
    digest = (
        hashlib.sha256("".join(listing).encode(errors="replace")).hexdigest()
        if files != [path]
        else _sha256(path)
    )
    size = sum(file.stat().st_size for file in files)
    return {"files": len(files), "bytes": size, "sha256": digest}


def _remembered_checksum(data: DataSet, folder: Path) -> dict[str, Any]:
    """Return the set's checksum, which is cached until its files' names, sizes or dates change."""
    path = Path(data.path)
    place = hashlib.sha256(bytes(path.resolve())).hexdigest()[:16]
    note = folder / f"{place}-{data_signature(path, data.files)}.json"
    if not note.is_file():
        _write(checksum(path, data.files), note)
    return json.loads(note.read_text(encoding="utf-8"))


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _commit() -> str | None:
    """Return the git commit, from the checkout or from pip's note of an installation from git."""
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
