"""A finished job's receipt: a file beside its log that says what it ran, and on which inputs.

Snakemake records a job only when it hears of its end. The receipt lets the next run accept a job
that finished while Snakemake was dead.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path


def receipt_file(log: Path | str) -> Path:
    return Path(log).with_name(f".{Path(log).name}.done")


def job_digest(task: str, inputs: Iterable[str]) -> str:
    """Return a digest of the task, and of the names, sizes and dates of its input files."""
    stats = {str(name): Path(name).stat() for name in inputs}
    files = sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in stats.items())
    return hashlib.sha256(json.dumps([task, files]).encode()).hexdigest()
