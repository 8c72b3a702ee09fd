"""What happens around each run: the lock, the records, the progress and the closing words."""

import csv
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from icualarms.errors import InputError
from icualarms.pipeline import forkserver, interrupted
from icualarms.pipeline.command import PLAN
from icualarms.pipeline.engine.compatibility import check_shared_file_system, incompatible
from icualarms.pipeline.engine.console import Progress, wants_progress
from icualarms.pipeline.engine.jobs import planned_jobs
from icualarms.pipeline.engine.records import RecordStore, keep_records_in
from icualarms.pipeline.plan import duration, summary, wall_seconds, write_plan
from icualarms.pipeline.provenance import record_run
from icualarms.planning.datasets import all_sets
from icualarms.planning.estimates import Estimates
from icualarms.planning.registry import Study
from icualarms.runtime.locks import LOCK, lock_results

SHARED_PATIENTS = "shared_patients"


@dataclass
class Hooks:
    """What we add to one call of Snakemake. `overrides` is the config as the user gave it."""

    workflow: Any
    settings: dict[str, Any]
    overrides: dict[str, Any]
    studies: list[Study]
    estimates: Estimates
    _is_locked: bool = field(default=False, init=False)
    _progress: Progress | None = field(default=None, init=False)

    @property
    def results(self) -> Path:
        return Path(self.settings["results"])

    def attach(self) -> None:
        """Hook into the run, in place of `onstart` and its kin, which a module cannot have.

        It waits until all Snakefiles are read, or the importer's own hooks would replace ours.
        """
        workflow = self.workflow
        if workflow.modifier.path_modifier.prefix:
            raise InputError("a module's prefix is not supported: set `results` in its config.")
        if wants_progress(workflow):
            self._progress = Progress(
                workflow.output_settings, f"{self.results}/logs", self._time_left
            )
            self._progress.install()
        workflow._prepare_dag = _followed_by(workflow._prepare_dag, self._before_planning)
        workflow._build_dag = _followed_by(workflow._build_dag, self._after_planning)

    @property
    def _executes(self) -> bool:
        workflow = self.workflow
        return bool(workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun)

    def _before_planning(self) -> None:
        workflow = self.workflow
        local = [rule.name for rule in workflow.rules if rule.params.get("on_login_node")]
        workflow.localrules(*local)
        paths = [data.path for data in all_sets(self.settings)]
        store = RecordStore(str(self.results), paths, read_only=not self._executes)
        keep_records_in(store, workflow.persistence)
        if workflow.is_main_process:
            check_shared_file_system(workflow)
        if not self._executes:
            return
        if self._progress:
            self._progress.executes = True
            self._progress.on_cluster = not workflow.local_exec
        self._add_hooks()
        # A new or read-only folder is locked only once there is something to do.
        if os.access(self.results / LOCK, os.W_OK):
            self._lock()

    def _after_planning(self) -> None:
        if PLAN in os.environ and self.workflow.modifier.is_main_snakefile():
            self._show_plan(os.environ[PLAN])
        # Snakemake has neither a hook nor an event for a run without jobs.
        if self._progress and self._executes and not any(self.workflow.dag.needrun_jobs()):
            print("Nothing to be done: everything is up to date.", file=sys.stderr)
            self._point_to_results()

    def _show_plan(self, table: str) -> None:
        """Answer `icualarms plan`, and end the process."""
        jobs = planned_jobs(self.workflow.dag, self.estimates, str(self.results))
        if table:
            inputs = [Path(file) for file in self.workflow.configfiles]
            for data in all_sets(self.settings):
                inputs += data.files if data.origin == "given" else []
            write_plan(jobs, Path(table), inputs)
        print(summary(jobs, self._cores(), has_timings=bool(self.estimates.timings)))
        sys.exit(0)

    def _cores(self) -> int:
        limits = self.workflow.resource_settings
        return limits.nodes or limits.cores or 1  # `nodes` is --jobs, on a cluster

    def _time_left(self) -> str:
        jobs = planned_jobs(self.workflow.dag, self.estimates, str(self.results))
        return f"about {duration(wall_seconds(jobs, self._cores()))} left"

    def _add_hooks(self) -> None:
        """Run ours before the importer's. `--no-hooks` is left to switch off only the latter."""
        execution = self.workflow.execution_settings
        hooks = {"_onstart": self._start, "_onsuccess": self._succeed, "_onerror": self._fail}
        for name, ours in hooks.items():
            theirs = None if execution.no_hooks else getattr(self.workflow, name)
            setattr(self.workflow, name, _chained(ours, theirs))
        execution.no_hooks = False

    def _lock(self) -> None:
        if not self._is_locked:
            lock_results(self.results)
            self._is_locked = True
            interrupted.wait_for_jobs(self.results)

    def _start(self) -> None:
        with _plain_errors():
            self._lock()
            # On a full disk, the first job gives the message.
            with suppress(OSError):
                interrupted.mark_unfinished(self.results, self._slurm_name())
        if self.workflow.local_exec and self.settings["reuse_imports"]:
            forkserver.enable()

    def _slurm_name(self) -> str:
        """Return the name that the SLURM executor gives all jobs of this run, or else nothing."""
        if self.workflow.executor_plugin.name != "slurm":
            return ""
        try:
            return self.workflow.scheduler._executor.run_uuid
        except AttributeError:
            raise incompatible("or its SLURM plugin has changed (_executor.run_uuid)") from None

    def _succeed(self) -> None:
        interrupted.mark_finished(self.results)
        self._record("finished")
        for study in self.studies:
            if not study.sets:
                print(f"No data for {study.name}: set {' or '.join(study.needs)}.", file=sys.stderr)
        self._point_to_results()

    def _fail(self) -> None:
        # The disk may be full, and the job's own message matters more.
        with suppress(OSError, InputError):
            self._record("failed")
        if self._progress:
            for log in self.workflow.logger_manager.get_logfile():
                print(f"Complete log: {log}", file=sys.stderr)

    def _record(self, outcome: str) -> None:
        dag = self.workflow.dag
        logs = [Path(log) for job in dag.finished_jobs for log in job.log]
        timed = [job for job in dag.finished_jobs if job.log]
        self.estimates.record((job.name, job.wildcards_dict, Path(job.log[0])) for job in timed)
        done = [job for job in dag.jobs if dag.finished(job) or not dag.needrun(job)]
        current = [Path(file) for job in done for file in job.output]
        warning = record_run(self.settings, self.overrides, outcome, logs, current)
        if warning and outcome == "finished":
            print(f"icualarms: warning: {warning}", file=sys.stderr)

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


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        sys.exit(f"icualarms: {error}")


def _followed_by(theirs: Callable[..., None], ours: Callable[[], None]) -> Callable[..., None]:
    def step(*arguments: Any, **options: Any) -> None:
        theirs(*arguments, **options)
        with _plain_errors():
            ours()

    return step


def _chained(ours: Callable[[], None], theirs: Callable[[Any], None] | None) -> Callable[..., None]:
    def hook(log: Any) -> None:
        ours()
        if theirs:
            theirs(log)

    return hook
