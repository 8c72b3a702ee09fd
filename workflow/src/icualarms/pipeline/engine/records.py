"""Keeps Snakemake's records of how each file was made inside the results folder.

Snakemake keeps them in the working folder, under each path as spelt, and has no setting for
either. (`workdir` would move them, but would also change every target's path.)
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.persistence import RECORD_FORMAT_VERSION, MetadataRecord

from icualarms.storage.atomic import atomic_path

RECORDS = ".records"


def keep_records_with_results(persistence: Any, results: str, data_paths: Iterable[str]) -> None:
    """Only for the files below `results`, since an importing workflow has others."""
    top, data = os.path.join(results, "").removeprefix("./"), set(data_paths)  # noqa: PTH118

    def inside(path: str) -> bool:
        return path.startswith(top) and (bool(top) or not path.startswith(("/", "../")))

    def is_ours(job: Any) -> bool:
        return any(inside(str(file)) for file in job.output)

    def record_file(key: str) -> Path:
        return Path(results, RECORDS, f"{key.removeprefix(top)}.json")

    def unplaced(value: Any) -> Any:
        """A task without the spelling of its paths. Digests in it stand for their contents."""
        if isinstance(value, dict):
            return {key: unplaced(item) for key, item in value.items() if key != "place"}
        if isinstance(value, list):
            return [unplaced(item) for item in value]
        if isinstance(value, str):
            return "<data>" if value in data else value.removeprefix(top)
        return value

    class PortableRecords(type(persistence)):  # type: ignore[misc]
        def _read_record(self, key: str) -> MetadataRecord | None:
            if not inside(key):
                return super()._read_record(key)
            try:
                return MetadataRecord.model_construct(**json.loads(record_file(key).read_bytes()))
            except (OSError, ValueError):
                # Snakemake would trust a file without a record, whatever settings made it.
                unknown = {"record_format_version": RECORD_FORMAT_VERSION, "params": ["unknown"]}
                return MetadataRecord.model_construct(**unknown) if Path(key).exists() else None

        def _write_record(self, key: str, record: MetadataRecord) -> None:
            if not inside(key):
                return super()._write_record(key, record)
            checksums = {unplaced(name): value for name, value in record.input_checksums.items()}
            with atomic_path(record_file(key), flush=False) as scratch:
                scratch.write_text(
                    json.dumps(dict(record.items()) | {"input_checksums": checksums})
                )

        def _delete_record(self, key: str) -> bool:
            if not inside(key):
                return super()._delete_record(key)
            existed = record_file(key).exists()
            record_file(key).unlink(missing_ok=True)
            return existed

        def _mark_incomplete(self, key: str, external_jobid: str | None) -> None:
            # The mark stays behind in the working folder, so the old record must not outlive it.
            if inside(key):
                self._delete_record(key)
            super()._mark_incomplete(key, external_jobid)

        def _input(self, job: Any) -> list[str]:
            if not is_ours(job):
                return super()._input(job)
            return sorted(str(file).removeprefix(top) for file in job.input if inside(str(file)))

        def _params(self, job: Any) -> list[str]:
            if not is_ours(job) or "task" not in job.params.keys():  # noqa: SIM118
                return super()._params(job)
            task = unplaced(json.loads(job.params.task))
            # One entry for each argument, so that a dry run names just those that changed.
            entries = task.pop("arguments") | {f"task's {name}": task[name] for name in task}
            return sorted(f"{name}={json.dumps(value)}" for name, value in entries.items())

        def input_checksums(self, job: Any, input_path: Any) -> set[Any]:
            name = unplaced(str(input_path)) if is_ours(job) else input_path
            return super().input_checksums(job, name)

    persistence.__class__ = PortableRecords
