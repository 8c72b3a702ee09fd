"""Starts one job. It imports little, since a fork server may take the job over."""

import json
import os
import time
from contextlib import suppress
from typing import Any

from icualarms.pipeline import forkserver
from icualarms.pipeline.receipts import job_digest, receipt_file
from icualarms.runtime.locks import lock_job

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
    "LOKY_MAX_CPU_COUNT",
)


def launch(job: dict[str, Any], inputs: list[str]) -> int:
    """Run a job under its lock, leave a receipt if it succeeds, and return its exit status.

    `job` holds the arguments of `runner.run_job`, and `inputs` names all its input files.
    """
    receipt = receipt_file(job["log"])
    # On a full disk the job itself gives the message, and without a receipt it merely reruns.
    with suppress(OSError):
        # The same job of a killed run may still be writing these outputs.
        lock_job(job["log"])
    receipt.unlink(missing_ok=True)
    digest = job_digest(job["task"], inputs)
    if (status := _run(job)) == 0:
        with suppress(OSError):
            receipt.write_text(digest)
    return status


def _run(job: dict[str, Any]) -> int:
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(job["threads"])))
    task = json.loads(job["task"])
    modules = [name.partition(":")[0] for name in (task["function"], *task["preload"])]
    # A pool of threads would not survive the fork.
    address = forkserver.address_for(" ".join(modules)) if job["threads"] == 1 else None
    if address and (status := forkserver.submit(address, job)) is not None:
        return status

    from icualarms.pipeline.runner import run_job
    from icualarms.runtime.calls import import_module

    if address:
        # The job itself meets a failing import again, and logs it.
        with suppress(Exception):
            for module in modules:
                import_module(module)
            forkserver.start_server(address, run_job, import_seconds=time.process_time())
    return run_job(**job)
