"""A job's expected cost: that of `costs.py`, corrected by the timings of this folder's jobs."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from icualarms.planning.costs import RULES, Cost, Work, default
from icualarms.planning.datasets import DataSet, all_sets
from icualarms.planning.sizes import Size, counted_size, guessed_size
from icualarms.runtime.usage import logged_usage
from icualarms.storage.atomic import atomic_path

# Snakemake's own work for each job, and the start of the job's process
_SECONDS_PER_JOB = 0.2
# Timings outweigh the expected cost once they cover this much of it.
_PRIOR_SECONDS = 10
# What a cluster is asked for. Its nodes may be slower, and start Snakemake once more for a job.
_TIMES_THE_MEMORY, _TIMES_THE_SECONDS = 1.4, 4
_MINUTES_TO_START, _MINUTES_FOR_A_GUESS = 2, 60


class Timing(NamedTuple):
    """What a finished job used, beside what `costs.py` had expected."""

    rule: str
    model: str
    seconds: float
    expected_seconds: float
    mb: float
    expected_mb: float


class Estimates:
    """The costs of one run's jobs. Each method takes a rule's name and a job's wildcards."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings, self.sets = settings, all_sets(settings)
        self.file = Path(settings["results"], ".records", "timings.json")
        self._sizes: dict[tuple[str, str], Size] = {}
        self._factors: dict[tuple[str, str], tuple[float, float, bool]] = {}

    def cost(self, rule: str, wildcards: Mapping[str, str]) -> Cost:
        work, expected = self._expected(rule, wildcards)
        if (rule, work.model) not in self._factors:
            self._factors[rule, work.model] = self._corrections(rule, work.model)
        slower, larger, has_run = self._factors[rule, work.model]
        seconds = slower * expected.seconds + _SECONDS_PER_JOB
        return Cost(seconds, larger * expected.mb, expected.is_guess and not has_run)

    def is_rough(self, rule: str, wildcards: Mapping[str, str]) -> bool:
        """Tell whether the job's data has not been counted yet."""
        return not self._expected(rule, wildcards)[0].size.is_counted

    def mem_mb(self, wildcards: Any, rulename: str, attempt: int) -> int:
        """The resource. Like `runtime`, it doubles on each retry."""
        mb = _TIMES_THE_MEMORY * self.cost(rulename, dict(wildcards.items())).mb
        return math.ceil(mb) * 2 ** (attempt - 1)

    def runtime(self, wildcards: Any, rulename: str, attempt: int) -> int:
        cost = self.cost(rulename, dict(wildcards.items()))
        least = _MINUTES_FOR_A_GUESS if cost.is_guess else _MINUTES_TO_START
        return math.ceil(least + _TIMES_THE_SECONDS * cost.seconds / 60) * 2 ** (attempt - 1)

    def record(self, jobs: Iterable[tuple[str, Mapping[str, str], Path]]) -> None:
        """Keep the timings of these finished jobs, each a rule, its wildcards and its log."""
        self._sizes.clear()
        timings = dict(self.timings)
        for rule, wildcards, log in jobs:
            if usage := logged_usage(log):
                work, expected = self._expected(rule, wildcards)
                timing = Timing(rule, work.model, usage[0], expected.seconds, usage[1], expected.mb)
                timings[json.dumps([rule, *wildcards.values()])] = timing
        with atomic_path(self.file, flush=False) as scratch:
            scratch.write_text(json.dumps(timings))

    @cached_property
    def timings(self) -> dict[str, Timing]:
        with suppress(OSError, ValueError, TypeError):
            return {job: Timing(*row) for job, row in json.loads(self.file.read_bytes()).items()}
        return {}

    def _corrections(self, rule: str, model: str) -> tuple[float, float, bool]:
        """Return the factors for time and memory, and whether this model has run here before.

        The timings of all jobs are refined by those of this rule, and then of this model.
        """
        everything = list(self.timings.values())
        of_rule = [timing for timing in everything if timing.rule == rule]
        of_model = [timing for timing in of_rule if timing.model == model]
        slower = 1.0
        for timings in (everything, of_rule, of_model):
            measured = sum(timing.seconds for timing in timings) + slower * _PRIOR_SECONDS
            slower = measured / (
                sum(timing.expected_seconds for timing in timings) + _PRIOR_SECONDS
            )
        larger = max([1, *(1.1 * timing.mb / timing.expected_mb for timing in of_model)])
        return slower, larger, bool(of_model)

    def _expected(self, rule: str, wildcards: Mapping[str, str]) -> tuple[Work, Cost]:
        # A workflow that imports ours may add to the rules' names. The longest match is the rule's.
        matches = [(name, kind) for kind, names in RULES.items() for name in names if name in rule]
        name, kind = max(matches, key=lambda match: len(match[0]), default=("", ""))
        sets = [data for data in self.sets if data.kind == kind and _is_read(data, wildcards)]
        sizes = [self._size(data) for data in sets]
        cases, chunks = sum(size.cases for size in sizes), sum(size.chunks for size in sizes)
        size = Size(cases, chunks, all(size.is_counted for size in sizes))
        work = Work(wildcards, self.settings, sets, size)
        return work, RULES[kind][name](work) if sets else default(work)

    def _size(self, data: DataSet) -> Size:
        key = data.kind, data.name
        known = self._sizes.get(key)
        # A job of this run may have prepared the set meanwhile.
        if known is None or not known.is_counted:
            found = counted_size(data, Path(self.settings["results"]))
            self._sizes[key] = found or known or guessed_size(data, self.settings["simulate"])
        return self._sizes[key]


def _is_read(data: DataSet, wildcards: Mapping[str, str]) -> bool:
    """Tell whether a job reads this set. One whose wildcards name no set reads all of its kind."""
    if "dataset" in wildcards:
        return data.name == wildcards["dataset"]
    return data.folder == wildcards.get("folder", data.folder)
