"""What happens around each run: the lock, the records, the progress and the closing words."""

import csv
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from icualarms.errors import InputError
from icualarms.pipeline import forkserver
from icualarms.pipeline.engine.console import Progress, wants_progress
from icualarms.pipeline.engine.records import keep_records_with_results
from icualarms.pipeline.provenance import record_run
from icualarms.planning.datasets import all_sets
from icualarms.planning.registry import Study
from icualarms.runtime.locks import lock_results

SHARED_PATIENTS = "shared_patients"


@dataclass
class Run:
    workflow: Any
    settings: dict[str, Any]
    overrides: dict[str, Any]
    studies: list[Study]

    @property
    def results(self) -> Path:
        return Path(self.settings["results"])

    def attach(self) -> None:
        """In place of `onstart` and its kin, which Snakemake ignores in a module.

        It waits until all Snakefiles are read, or the importer's own hooks would replace ours.
        """
        workflow, prepare_dag = self.workflow, self.workflow._prepare_dag
        if workflow.modifier.path_modifier.prefix:
            raise InputError("a module's prefix is not supported: set `results` in its config.")
        if wants_progress(workflow):
            Progress(f"{self.results}/logs", self._point_to_results).install()

        def prepare(*arguments: Any, **options: Any) -> None:
            prepare_dag(*arguments, **options)
            paths = [data.path for data in all_sets(self.settings)]
            keep_records_with_results(workflow.persistence, str(self.results), paths)
            workflow._onstart = _both(self._start, workflow._onstart)
            workflow._onsuccess = _both(self._succeed, workflow._onsuccess)
            workflow._onerror = _both(self._fail, workflow._onerror)

        workflow._prepare_dag = prepare

    def _start(self) -> None:
        try:
            lock_results(self.results)
        except InputError as error:
            sys.exit(f"icualarms: {error}")
        if self.workflow.local_exec and self.settings["reuse_imports"]:
            forkserver.allow()

    def _succeed(self) -> None:
        self._record("finished")
        for study in self.studies:
            if not study.sets:
                print(f"No data for {study.name}: set {' or '.join(study.needs)}.", file=sys.stderr)
        self._point_to_results()

    def _fail(self) -> None:
        # The disk may be full, and the job's own message matters more.
        with suppress(OSError, InputError):
            self._record("failed")

    def _record(self, outcome: str) -> None:
        logs = [Path(log) for job in self.workflow.dag.finished_jobs for log in job.log]
        record_run(self.settings, self.overrides, outcome, logs)

    def _point_to_results(self) -> None:
        outputs = {Path(file) for job in self.workflow.dag.jobs for file in job.output}
        page, findings = self.results / "report.html", ""
        if page in outputs:
            with suppress(OSError):
                findings = (self.results / "findings.txt").read_text(encoding="utf-8")
                print(f"\n{findings}", file=sys.stderr)
        # Here, since a cluster job has no terminal, and an up-to-date one does not run.
        for warning in _warnings(outputs & {*(self.results / SHARED_PATIENTS).glob("*.csv")}):
            if warning not in findings:
                print(f"icualarms: warning: {warning}", file=sys.stderr)
        if page in outputs:
            print(f"Done. The report is {page.resolve()}", file=sys.stderr)
        else:
            print(f"Done. The results are in {self.results.resolve()}", file=sys.stderr)


def _warnings(tables: set[Path]) -> Iterator[str]:
    for table in sorted(tables):
        with table.open(encoding="utf-8", newline="") as stream:
            yield from filter(None, (row["warning"] for row in csv.DictReader(stream)))


def _both(ours: Callable[[], None], theirs: Callable[[Any], None]) -> Callable[[Any], None]:
    def hook(log: Any) -> None:
        ours()
        theirs(log)

    return hook
