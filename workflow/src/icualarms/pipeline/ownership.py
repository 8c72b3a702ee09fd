"""Keeps a results folder tied to the one run, and the one record of past runs, that may use it."""

import fcntl
import hashlib
import secrets
from pathlib import Path
from typing import IO

from icualarms.errors import InputError

OWNER = ".owner"
_held_until_exit: list[IO] = []


def ledger_for(results: str) -> str:
    """An input for the first rules, which is renewed when Snakemake cannot vouch for `results`.

    Snakemake notes each output's settings in .snakemake, under the path as spelt. Results made
    from another working folder or spelling have no such note, and would pass for up to date.
    """
    ledger = Path(".snakemake", "icualarms", hashlib.sha256(results.encode()).hexdigest()[:16])
    owner = Path(results, OWNER)
    if not ledger.is_file() or (owner.is_file() and owner.read_text() != ledger.read_text()):
        ledger.parent.mkdir(parents=True, exist_ok=True)
        ledger.write_text(secrets.token_hex(16))
    return str(ledger)


def take_over(results: Path, ledger: Path) -> None:
    """Call when a run starts. Unlike Snakemake's lock, this one ends with a killed process."""
    try:
        results.mkdir(parents=True, exist_ok=True)
        hold_lock(results / ".lock", wait=False)
        # Written aside first: a full disk must not leave an empty owner, which disowns all.
        scratch = results / f".partial{OWNER}"
        scratch.write_text(ledger.read_text())
        scratch.replace(results / OWNER)
    except BlockingIOError:
        raise InputError(f"{results}: another run is writing to this folder.") from None
    except OSError as error:
        raise InputError(f"{results}: cannot write here ({error.strerror}).") from None


def hold_lock(file: Path, *, wait: bool) -> None:
    stream = file.open("a")
    _held_until_exit.append(stream)
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except OSError:
        # Some cluster file systems have no locks.
        stream.close()
