"""A line of progress now and then, in place of Snakemake's paragraph for each job."""

import logging
import os
import sys
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import snakemake
from snakemake.logging import logger
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from icualarms.pipeline.command import PLAN

_SECONDS_BETWEEN_LINES = 5
_MOST_NAMES = 3
_SNAKEMAKE = Path(snakemake.__file__).parent


def wants_progress(workflow: Any) -> bool:
    """Tell whether to show our progress: not if a flag asks for Snakemake's own output."""
    output = workflow.output_settings
    flags = ("quiet", "verbose", "printshellcmds", "debug_dag", "log_handler_settings")
    return (
        workflow.is_main_process
        and workflow.modifier.is_main_snakefile()
        and (PLAN in os.environ or not output.dryrun)
        and not any(getattr(output, flag) for flag in flags)
    )


class Progress(LogHandlerBase):
    """Prints progress from Snakemake's log events. Its log file still keeps everything.

    It reads each record's event and level, never its words. `time_left` words an estimate.
    """

    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __init__(self, settings: Any, logs: str, time_left: Callable[[], str]) -> None:
        super().__init__(settings, None)
        self.logs, self.time_left = logs, time_left
        self.started, self.shown = time.monotonic(), float("-inf")
        self.running: dict[int, str] = {}
        self.failed: set[int] = set()
        self.done = self.total = 0
        self.executes, self.on_cluster = PLAN in os.environ, False

    def install(self) -> None:
        """Take over the terminal, but for the records that Snakemake's own handler must word."""
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self.is_left_to_snakemake)
        logger.addHandler(self)

    def is_left_to_snakemake(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            return True
        # Snakemake's api module only repeats the settings.
        if getattr(record, "event", None) or record.module == "api":
            return False
        # Without jobs to run, as in --summary, the messages are the result. During a run, those
        # from outside Snakemake are the executor's, which hold the cluster's ids.
        return not self.executes or not Path(record.pathname).is_relative_to(_SNAKEMAKE)

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        match fields.get("event"):
            case LogEvent.RUN_INFO if "stats" in fields:
                self.total = fields["stats"].get("total", 0)
            case LogEvent.JOB_INFO:
                self._start(fields["jobid"], fields["log"] or [fields["rule_name"]])
            case LogEvent.JOB_FINISHED:
                self.running.pop(fields["job_id"], None)
            case LogEvent.JOB_ERROR:
                self.running.pop(fields["jobid"], None)
                self.failed.add(fields["jobid"])
            case LogEvent.PROGRESS:
                self.done, self.total = fields["done"], fields["total"]
                if self.done == self.total or len(self.running) > _MOST_NAMES:
                    self._show()

    def _start(self, job: int, logs: list[str]) -> None:
        name = logs[0].removeprefix(f"{self.logs}/").removesuffix(".log")
        self.running[job] = name
        if job in self.failed:
            _say(f"Trying {name} again.")
        elif self.on_cluster:
            _say(f"Job {job} is {name}.")
        self._show()

    def _show(self) -> None:
        now = time.monotonic()
        if now - self.shown < _SECONDS_BETWEEN_LINES and self.done < self.total:
            return
        self.shown = now
        names = list(self.running.values())
        elapsed = timedelta(seconds=round(now - self.started))
        line = f"[{elapsed}] {self.done} of {self.total} jobs done"
        if names:
            line += f"; running {', '.join(names[:_MOST_NAMES])}"
        if len(names) > _MOST_NAMES:
            line += f" and {len(names) - _MOST_NAMES} more"
        if self.done < self.total:
            line += f"; {self.time_left()}"
        _say(line)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
