"""A line of progress now and then, in place of Snakemake's paragraph for each job."""

import logging
import re
import sys
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

_SECONDS_BETWEEN_LINES = 5
_MOST_NAMES = 3
_PREAMBLE = (LogEvent.WORKFLOW_STARTED, LogEvent.RUN_INFO, LogEvent.RESOURCES_INFO)
_ROUTINE = (
    "Using shell",
    "Building DAG",
    "Assuming unrestricted",
    "Conda environments: ignored",
    "host:",
)
# A cluster's id for a job, and a retry. Both name the job by Snakemake's number for it.
_NOTICE = re.compile(r"has been submitted|Submitted .*job|Trying to restart")
_JOB_NUMBER = re.compile(r"\b[Jj]ob (\d+)")


def wants_progress(workflow: Any) -> bool:
    """Tell whether to show our progress: not if a flag asks for Snakemake's own output."""
    output = workflow.output_settings
    flags = ("dryrun", "quiet", "verbose", "printshellcmds", "debug_dag", "log_handler_settings")
    return (
        workflow.is_main_process
        and workflow.modifier.is_main_snakefile()
        and not any(getattr(output, flag) for flag in flags)
    )


class Progress(logging.Filter):
    """A log filter that prints progress lines. Snakemake's log file still keeps everything."""

    def __init__(self, logs: str, when_up_to_date: Callable[[], None]) -> None:
        super().__init__()
        self.logs, self.when_up_to_date = logs, when_up_to_date
        self.started, self.shown = time.monotonic(), float("-inf")
        self.running: dict[int, str] = {}
        self.names: dict[int, str] = {}
        self.done = self.total = 0
        self.failed = False

    def install(self) -> None:
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        said: dict[str, Any] = vars(record)
        event, text = said.get("event"), str(record.msg)
        if event == LogEvent.RUN_INFO and "stats" in said:
            self.total = said["stats"].get("total", 0)
        elif event == LogEvent.JOB_INFO:
            name = said["log"][0] if said["log"] else said["rule_name"]
            name = name.removeprefix(f"{self.logs}/").removesuffix(".log")
            self.running[said["jobid"]] = self.names[said["jobid"]] = name
            self._show()
        elif event in (LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            self.running.pop(said.get("job_id", said.get("jobid", -1)), None)
            self.failed |= event == LogEvent.JOB_ERROR
        elif event == LogEvent.PROGRESS:
            self.done, self.total = said["done"], said["total"]
            if self.done == self.total or len(self.running) > _MOST_NAMES:
                self._show()
        elif record.levelno == logging.INFO and _NOTICE.search(text):
            print(_JOB_NUMBER.sub(self._job_name, text, count=1), file=sys.stderr, flush=True)
            return False
        elif text.startswith("Nothing to be done"):
            print(text, file=sys.stderr)
            self.when_up_to_date()
            return False
        if record.levelno >= logging.WARNING:
            return True
        if self.total:
            return self.failed and text.startswith("Complete log")
        return event not in _PREAMBLE and not text.startswith(_ROUTINE)

    def _job_name(self, number: re.Match[str]) -> str:
        return self.names.get(int(number[1]), number[0])

    def _show(self) -> None:
        now = time.monotonic()
        if now - self.shown < _SECONDS_BETWEEN_LINES and self.done < self.total:
            return
        self.shown, names = now, list(self.running.values())
        elapsed = timedelta(seconds=round(now - self.started))
        line = f"[{elapsed}] {self.done} of {self.total} jobs done"
        if names:
            line += f"; running {', '.join(names[:_MOST_NAMES])}"
        if len(names) > _MOST_NAMES:
            line += f" and {len(names) - _MOST_NAMES} more"
        print(line, file=sys.stderr, flush=True)
