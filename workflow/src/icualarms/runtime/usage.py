"""The CPU time and the memory that a job has used, with the processes that it started."""

import resource
import sys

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


def _usages() -> list[resource.struct_rusage]:
    return [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
