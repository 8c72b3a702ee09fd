"""What `icualarms plan` shows: one screen for a run, and a table of its jobs."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from icualarms.errors import InputError
from icualarms.storage.atomic import atomic_path
from icualarms.storage.outputs import check_not_read

_MOST_RULES = 12
_COLUMNS = ["rule", "name", "cached", "reason", "cpu_seconds", "mem_mb", "rough", "guessed"]


@dataclass(frozen=True)
class PlannedJob:
    """One job, and what it costs if it runs.

    It is `rough` if its data has not been counted, and `guessed` if it is a user's model that has
    never run here. With cores to spare, it would `end` after so many seconds.
    """

    rule: str
    name: str
    cached: bool
    reason: str
    cpu_seconds: float
    mem_mb: int
    rough: bool
    guessed: bool
    end: float


def wall_seconds(jobs: list[PlannedJob], cores: int) -> float:
    """Return the longer of the work shared among the cores, and the longest chain of jobs."""
    work = sum(job.cpu_seconds for job in jobs if not job.cached)
    return max([work / cores, *(job.end for job in jobs)])


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"


def summary(jobs: list[PlannedJob], cores: int, has_timings: bool) -> str:
    """Return the dearest rules in a table, and the totals below it."""
    to_run = [job for job in jobs if not job.cached]
    if not to_run:
        return f"Nothing to be done: all {len(jobs)} jobs are cached."
    by_rule = defaultdict(list)
    for job in jobs:
        by_rule[job.rule].append(job)
    groups = sorted(by_rule.items(), key=lambda group: -_cpu_seconds(group[1]))
    if len(groups) > _MOST_RULES:
        rest = groups[_MOST_RULES - 1 :]
        others = [job for _, own in rest for job in own]
        groups = [*groups[: _MOST_RULES - 1], (f"{len(rest)} other rules", others)]
    rows = [("rule", "to run", "cached", "CPU", "memory", "why")]
    rows += [_row(name, own) for name, own in groups]
    width = max(len(row[0]) for row in rows)
    lines = ["{:{width}}  {:>6}  {:>6}  {:>7}  {:>7}  {}".format(*row, width=width) for row in rows]

    largest = max(to_run, key=lambda job: job.mem_mb)
    lines += [
        "",
        f"{len(to_run)} of {len(jobs)} jobs to run, {len(jobs) - len(to_run)} cached.",
        f"CPU time: about {duration(_cpu_seconds(jobs))}. Wall time on {cores} "
        f"{'core' if cores == 1 else 'cores'}: about {duration(wall_seconds(jobs, cores))}.",
        f"Largest job: at most {largest.mem_mb / 1000:.1f} GB of memory ({largest.name}).",
    ]
    if any(job.rough for job in to_run):
        lines.append("This is rough: from the raw files' sizes. Run `prepare` for a better plan.")
    elif has_timings:
        lines.append("From the data's counts, and the timings of this folder's earlier jobs.")
    else:
        lines.append("From the data's counts.")
    if any(job.guessed for job in to_run):
        lines.append("The cost of a model of your own is a guess until it has run here once.")
    return "\n".join(line.rstrip() for line in lines)


def _cpu_seconds(jobs: list[PlannedJob]) -> float:
    return sum(job.cpu_seconds for job in jobs if not job.cached)


def _row(name: str, jobs: list[PlannedJob]) -> tuple[str, str, str, str, str, str]:
    to_run = [job for job in jobs if not job.cached]
    if not to_run:
        return name, "0", str(len(jobs)), "", "", ""
    (reason, _), *other_reasons = Counter(job.reason for job in to_run).most_common()
    return (
        name,
        str(len(to_run)),
        str(len(jobs) - len(to_run)),
        duration(_cpu_seconds(jobs)),
        f"{max(job.mem_mb for job in to_run) / 1000:.1f} GB",
        f"mostly: {reason}" if other_reasons else reason,
    )


def write_plan(jobs: list[PlannedJob], table: Path, inputs: Iterable[Path]) -> None:
    """Write a row for each job. It uses no pandas, which would double the time to plan."""
    check_not_read([table], inputs)
    try:
        with atomic_path(table) as scratch, scratch.open("w", encoding="utf-8") as stream:
            writer = csv.DictWriter(stream, _COLUMNS, extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            writer.writerows(map(asdict, jobs))
    except OSError as error:
        raise InputError(f"{table}: cannot write the plan ({error.strerror}).") from None
