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
from icualarms.planning.settings import changed_settings, without_paths
from icualarms.runtime.environment import of_jobs
from icualarms.runtime.fingerprint import data_signature, package_digest
from icualarms.runtime.paths import workflow_root
from icualarms.storage.atomic import atomic_path

# The results that people read lie at most this deep. Those of single jobs lie below.
_READ = ("*", "*/*", "*/sets/*/*", "audit/*/*", "manuscript/*/*")
_READ_FORMS = (".csv", ".html", ".pdf", ".png", ".tex")


def record_run(
    settings: dict[str, Any],
    overrides: dict[str, Any],
    outcome: str,
    logs: Iterable[Path],
    current: Iterable[Path],
) -> str:
    """Add the run to provenance/, and make it the one in provenance.json.

    `logs` are its jobs', and `current` the outputs that it made or found up to date. Returns a
    warning if the folder holds results of other settings or data, and else nothing.
    """
    now, results = datetime.now(UTC), Path(settings["results"])
    record: dict[str, Any] = {"ended": now.isoformat(timespec="seconds"), "outcome": outcome}
    record |= describe(settings, overrides, logs)
    outputs = {Path(os.path.relpath(path, results)) for path in current}
    names = _read_by_people(results)
    own = [str(name) for name in names if name in outputs or name.parent in outputs]
    others = _made_otherwise(results, set(map(str, names)) - set(own), record)
    record |= {"results": own, "other_results": others}
    _write(record, results / "provenance" / f"{now:%Y%m%dT%H%M%S.%fZ}.json")
    _write(record, results / "provenance.json")
    if not others:
        return ""
    files = [name for run in others for name in run["results"]]
    keys = dict.fromkeys(key for run in others for key in run["differs_in"])
    return (
        f"{len(files)} results in {results}, such as {files[0]}, are from runs that differ from "
        f"this one in {', '.join(keys)}. provenance.json lists them under other_results."
    )


def _read_by_people(results: Path) -> list[Path]:
    found = (path for pattern in _READ for path in results.glob(pattern))
    return sorted(path.relative_to(results) for path in found if path.suffix in _READ_FORMS)


def _made_otherwise(results: Path, names: set[str], now: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the earlier runs that made some of these results, from other settings or data.

    A result is the latest run's that lists it, unless it has changed since, as in a killed run.
    Records of earlier releases have no list, and are taken to cover all that is older.
    """
    others: list[dict[str, Any]] = []
    left = set(names)
    for path in sorted(results.glob("provenance/*Z.json"), reverse=True):
        run, ended = json.loads(path.read_text(encoding="utf-8")), path.stat().st_mtime
        listed = left.intersection(run.get("results", left))
        own = {name for name in listed if (results / name).stat().st_mtime <= ended}
        left -= own
        differences = changed_settings(_made_from(run), _made_from(now))
        if own and differences:
            record = f"provenance/{path.name}"
            others.append({"record": record, "differs_in": differences, "results": sorted(own)})
    # A user's own files have no record of Snakemake's.
    unknown = sorted(name for name in left if (results / ".records" / f"{name}.json").exists())
    if unknown:
        others.append({"record": None, "differs_in": {"unknown ways": None}, "results": unknown})
    return others


def _made_from(run: dict[str, Any]) -> dict[str, Any]:
    checksums = {source["key"]: source["sha256"] for source in run["inputs"]}
    without_effect = dict.fromkeys(("manuscript", "reuse_imports", "download"))
    return without_paths(run["settings"]) | without_effect | {"inputs": checksums}


def save_provenance(
    settings: dict[str, Any], overrides: dict[str, Any], program: str, provenance: Path
) -> None:
    """Write the record that the report shows. `program` is the command that started the run."""
    _write(describe(settings, overrides, []) | {"program": program}, provenance)


def describe(
    settings: dict[str, Any], overrides: dict[str, Any], logs: Iterable[Path]
) -> dict[str, Any]:
    """Return a run's record. The jobs' `logs` say which packages they ran with."""
    environment = of_jobs(logs)
    remembered = Path(settings["results"], "provenance", ".checksums")
    inputs = []
    for data in all_sets(settings):
        path = Path(data.path)
        if not path.exists():
            continue
        inputs.append(
            {"key": data.name, "path": str(path)} | _remembered_checksum(data, remembered)
        )
        for table in data.patient_tables:
            if table not in data.files:
                key = f"{data.name}: {table.name}"
                inputs.append({"key": key, "path": str(table)} | checksum(table, [table]))
    return {
        "command_config": overrides,
        "seed": settings["seed"],
        "preset": settings["preset"],
        "code": {
            "version": environment["packages"].get("icualarms"),
            "commit": _commit(),
            "digest": package_digest(),
        },
        "inputs": inputs,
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
        scratch.write_text(json.dumps(record, indent=2, default=str) + "\n", encoding="utf-8")
