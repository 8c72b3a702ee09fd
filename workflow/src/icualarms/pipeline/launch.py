"""Starts one job. It imports little, since a warm process may take the job over."""

import json
import os
from contextlib import suppress
from typing import Any

from icualarms.pipeline import forkserver

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
    "LOKY_MAX_CPU_COUNT",
)


def launch(job: dict[str, Any]) -> int:
    """`job` holds the arguments of `runner.run_job`. Returns the exit status."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(job["threads"])))
    task = json.loads(job["task"])
    modules = [name.partition(":")[0] for name in (task["function"], *task["preload"])]
    # A pool of threads would not survive the fork.
    address = forkserver.address_for(" ".join(modules)) if job["threads"] == 1 else None
    if address and (status := forkserver.hand_over(address, job)) is not None:
        return status

    from icualarms.pipeline.runner import run_job
    from icualarms.runtime.calls import import_module

    if address:
        # The job itself meets a failing import again, and logs it.
        with suppress(Exception):
            for module in modules:
                import_module(module)
            forkserver.leave_copy(address, run_job)
    return run_job(**job)
