"""Reads the jobs of Snakemake's graph, with their reasons and their expected costs."""

from graphlib import TopologicalSorter
from typing import Any

from icualarms.pipeline.plan import PlannedJob
from icualarms.planning.estimates import Estimates


def planned_jobs(dag: Any, estimates: Estimates, results: str) -> list[PlannedJob]:
    """Return each of our jobs after all that it needs. A finished one counts as cached."""
    planned: dict[Any, PlannedJob] = {}
    needs = {job: list(dag.dependencies[job]) for job in dag.jobs}
    for job in TopologicalSorter(needs).static_order():
        if not job.log or "task" not in job.params.keys():  # noqa: SIM118
            continue
        cached = dag.finished(job) or not dag.needrun(job)
        cost = estimates.cost(job.name, job.wildcards_dict)
        start = max((planned[other].end for other in needs[job] if other in planned), default=0)
        planned[job] = PlannedJob(
            rule=job.name,
            name=job.log[0].removeprefix(f"{results}/logs/").removesuffix(".log"),
            cached=cached,
            reason="" if cached else _reason(dag.reason(job)),
            cpu_seconds=round(cost.seconds, 1),
            mem_mb=round(cost.mb),
            rough=estimates.is_rough(job.name, job.wildcards_dict),
            guessed=cost.is_guess,
            end=start if cached else start + cost.seconds,
        )
    return list(planned.values())


def _reason(reason: Any) -> str:
    if reason.missing_output or reason.incomplete_output:
        return "not made yet"
    if reason.forced:
        return "forced"
    if reason.params_changed:
        # `PortableRecords` writes each as name=value.
        names = {entry.partition("=")[0] for entry in reason.params_changed.only_new}
        if "unknown" in reason.params_changed.only_old:
            return "no record of how it was made"
        parts = {"task's code": "code", "task's files": "data or model file"}
        return " and ".join(sorted({parts.get(name, "settings") for name in names})) + " changed"
    if reason.updated_input_run:
        return "an input is made anew"
    return "its inputs changed"
