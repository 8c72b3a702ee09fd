"""The CPU time and the memory that a job has used, with the processes that it started."""

import re
import resource
import sys
from contextlib import suppress
from pathlib import Path

_MB_PER_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6
_model_peaks = [0]


def add_model_process(max_rss: int) -> None:
    """Count the peak (`ru_maxrss`) of a process that ran a user's model beside this one."""
    _model_peaks.append(max_rss)


def cpu_seconds() -> float:
    """Return the CPU time of this process and of all its descendants that have ended."""
    return sum(usage.ru_utime + usage.ru_stime for usage in _usages())


def peak_mb() -> float:
    """Return this process's peak memory plus that of its largest model process.

    The system's figure for children is not added, since it starts from the parent's own size.
    """
    own, children = (usage.ru_maxrss for usage in _usages())
    return max(own + max(_model_peaks), children) * _MB_PER_UNIT


def usage_line(wall_seconds: float) -> str:
    """Return the last line of a job's log."""
    used = f"({cpu_seconds():.1f} s of CPU), peak {peak_mb():.0f} MB"
    return f"Finished in {wall_seconds:.1f} s {used}"


def logged_usage(log: Path) -> tuple[float, float] | None:
    """Return the CPU seconds and the megabytes in a log's `usage_line`, if it has one."""
    with suppress(OSError):
        found = re.search(rb"\(([\d.]+) s of CPU\), peak (\d+) MB$", log.read_bytes()[-200:])
        if found:
            return float(found[1]), float(found[2])
    return None


def _usages() -> list[resource.struct_rusage]:
    return [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
