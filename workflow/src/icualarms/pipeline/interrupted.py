"""Waits for the jobs that a killed run left behind, so that the next run does not repeat them."""

import subprocess
import sys
import time
from pathlib import Path

from icualarms.errors import InputError
from icualarms.runtime.locks import running_jobs

# Exists from a run's start until it succeeds, and holds the name of its SLURM jobs, if any.
MARKER = ".unfinished"
_LONGEST_PAUSE_SECONDS = 30
_MOST_NAMES = 5


def mark_unfinished(results: Path, slurm_name: str) -> None:
    (results / MARKER).write_text(slurm_name)


def mark_finished(results: Path) -> None:
    (results / MARKER).unlink(missing_ok=True)


def wait_for_jobs(results: Path) -> None:
    """Return when no job of an unfinished run is queued or running. Call it under the lock."""
    if not (results / MARKER).exists():
        return
    slurm_name, pause, told = (results / MARKER).read_text(), 1.0, ""
    while message := _queued(slurm_name, results) or _running(results / "logs"):
        if message != told:
            print(f"Waiting for an interrupted run's {message}", file=sys.stderr, flush=True)
        time.sleep(pause)
        pause, told = min(1.2 * pause, _LONGEST_PAUSE_SECONDS), message
    mark_finished(results)


def _queued(slurm_name: str, results: Path) -> str:
    if not slurm_name:
        return ""
    command = ["squeue", "--noheader", "--format=%i", f"--name={slurm_name}"]
    try:
        ids = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    except FileNotFoundError:
        return ""  # The results have been moved off the cluster.
    except subprocess.CalledProcessError as error:
        raise InputError(
            f"squeue cannot tell whether an interrupted run still has jobs "
            f"({' '.join(error.stderr.split())}). If it has none, delete {results / MARKER}."
        ) from None
    if not ids:
        return ""
    return f"SLURM jobs: {_listed(ids)}. To end them: scancel --name={slurm_name}"


def _running(logs: Path) -> str:
    names = [str(log.relative_to(logs).with_suffix("")) for log in running_jobs(logs)]
    return f"jobs: {_listed(names)}" if names else ""


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(sorted(names)[:_MOST_NAMES]) + more
