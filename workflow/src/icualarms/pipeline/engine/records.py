"""Keeps Snakemake's records of how each file was made inside the results folder.

Snakemake keeps them in the working folder, under each path as spelt, and has no setting for
either. (`workdir` would move them, but would also change every target's path.)
"""

import json
import os
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from snakemake.persistence import RECORD_FORMAT_VERSION, MetadataRecord, PersistenceBase

from icualarms.evaluation.model_spec import ModelSpec
from icualarms.pipeline.receipts import job_digest, receipt_file
from icualarms.storage.atomic import atomic_path

RECORDS = ".records"
_MODEL_FIELDS = {field.name for field in fields(ModelSpec)}
# The record of a file whose metadata the user has cleaned up, and which is trusted as it is.
_ACCEPTED = {"accepted": True}


class RecordStore:
    """The records of the files below `results`, with no spelling of that path or of the data's.

    A dry run may go on beside a real one, so a store that is `read_only` writes to memory.
    """

    def __init__(self, results: str, data_paths: Iterable[str], *, read_only: bool) -> None:
        self.results, self.data_paths, self.read_only = results, set(data_paths), read_only
        self.prefix = os.path.join(results, "").removeprefix("./")  # noqa: PTH118
        self._unsaved: dict[str, str] = {}

    def covers(self, path: str) -> bool:
        """Tell whether the file is ours, since an importing workflow has others."""
        is_elsewhere = not self.prefix and path.startswith(("/", "../"))
        return path.startswith(self.prefix) and not is_elsewhere

    def covers_job(self, job: Any) -> bool:
        is_task = "task" in job.params.keys()  # noqa: SIM118
        return is_task and any(self.covers(str(file)) for file in job.output)

    def file(self, key: str) -> Path:
        return Path(self.results, RECORDS, f"{key.removeprefix(self.prefix)}.json")

    def read(self, key: str) -> dict[str, Any]:
        return json.loads(self._unsaved.get(key) or self.file(key).read_bytes())

    def write(self, key: str, record: dict[str, Any]) -> None:
        if self.read_only:
            self._unsaved[key] = json.dumps(record)
        else:
            self.save(key, record)

    def save(self, key: str, record: dict[str, Any]) -> None:
        with atomic_path(self.file(key), flush=False) as scratch:
            scratch.write_text(json.dumps(record))

    def portable(self, value: Any) -> Any:
        """Return a task without the spelling of its paths. Its digests stand for their contents."""
        if isinstance(value, dict) and value.keys() == _MODEL_FIELDS:
            # A model's settings are the user's own, whatever their names and values look like.
            return {key: item for key, item in value.items() if key != "place"}
        if isinstance(value, dict):
            return {key: self.portable(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.portable(item) for item in value]
        if isinstance(value, str):
            return "<data>" if value in self.data_paths else value.removeprefix(self.prefix)
        return value


class PortableRecords(PersistenceBase):
    """A mixin for Snakemake's persistence. Every method is an override, as start-up checks."""

    store: RecordStore

    def _read_record(self, key: str) -> MetadataRecord | None:
        if not self.store.covers(key):
            return super()._read_record(key)
        try:
            record = self.store.read(key)
        except (OSError, ValueError):
            # Snakemake would trust a file without a record, whatever settings made it.
            unknown = {"record_format_version": RECORD_FORMAT_VERSION, "params": ["unknown"]}
            return MetadataRecord.model_construct(**unknown) if Path(key).exists() else None
        return None if record == _ACCEPTED else MetadataRecord.model_construct(**record)

    def _write_record(self, key: str, record: MetadataRecord) -> None:
        if not self.store.covers(key):
            return super()._write_record(key, record)
        checksums = {
            self.store.portable(name): checksum for name, checksum in record.input_checksums.items()
        }
        self.store.write(key, dict(record.items()) | {"input_checksums": checksums})

    def _delete_record(self, key: str) -> bool:
        if not self.store.covers(key):
            return super()._delete_record(key)
        existed = self.store.file(key).exists()
        self.store.file(key).unlink(missing_ok=True)
        return existed

    def cleanup_metadata(self, target: Any) -> bool:
        """Accept a file after --cleanup-metadata. During a run, a failed job calls this too."""
        had_record, key = super().cleanup_metadata(target), str(target)
        if self.store.read_only and self.store.covers(key) and Path(key).exists():
            self.store.save(key, _ACCEPTED)
            return True
        return had_record

    def _mark_incomplete(self, key: str, external_jobid: str | None) -> None:
        # The mark stays behind in the working folder, so the old record must not outlive it.
        if self.store.covers(key):
            self._delete_record(key)
        super()._mark_incomplete(key, external_jobid)

    def _input(self, job: Any) -> list[str]:
        if not self.store.covers_job(job):
            return super()._input(job)
        ours = filter(self.store.covers, map(str, job.input))
        return sorted(name.removeprefix(self.store.prefix) for name in ours)

    def _params(self, job: Any) -> list[str]:
        if not self.store.covers_job(job):
            return super()._params(job)
        task = self.store.portable(json.loads(job.params.task))
        # One entry for each argument, so that a dry run names just those that changed.
        entries = task.pop("arguments") | {f"task's {name}": task[name] for name in task}
        return sorted(f"{name}={json.dumps(value)}" for name, value in entries.items())

    def input_checksums(self, job: Any, input_path: Any) -> set[Any]:
        name = self.store.portable(str(input_path)) if self.store.covers_job(job) else input_path
        return super().input_checksums(job, name)

    async def incomplete(self, job: Any) -> list[Any]:
        """Record a job that finished unseen, before Snakemake asks which jobs to run."""
        if job.log and _has_valid_receipt(job) and self.store.covers_job(job):
            await self.finished(job)
        return await super().incomplete(job)

    async def finished(self, job: Any) -> None:
        await super().finished(job)
        # A cluster job's own Snakemake writes no record, so it must leave the receipt.
        if job.log and self.dag.workflow.is_main_process and not self.store.read_only:
            receipt_file(job.log[0]).unlink(missing_ok=True)


def keep_records_in(store: RecordStore, persistence: Any) -> None:
    persistence.store = store
    persistence.__class__ = type("Persistence", (PortableRecords, type(persistence)), {})


def _has_valid_receipt(job: Any) -> bool:
    try:
        receipt = receipt_file(job.log[0]).read_text()
        is_same_job = receipt == job_digest(job.params.get("task", ""), job.input)
    except OSError:
        return False
    return is_same_job and all(Path(file).exists() for file in job.output)
