"""Spares a local run's short jobs their imports, which take longer than their work.

The first job of a kind starts a fork server: a copy of itself, made after its imports and before
its work. Later jobs of that kind are forked from it, so each still starts in a state of its own.
"""

import atexit
import hashlib
import json
import os
import select
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from icualarms.runtime.locks import drop_inherited_locks

_FOLDER = "ICUALARMS_FORKSERVERS"
# An idle server holds memory, so it ends: the later, the longer its imports took.
_IDLE_SECONDS, _IDLE_PER_IMPORT_SECOND = 20, 15
_STREAMS = (1, 2)


def enable() -> None:
    """Let this process's jobs use fork servers. Only on Linux do the libraries survive a fork."""
    if sys.platform == "linux" and _FOLDER not in os.environ:
        os.environ[_FOLDER] = folder = tempfile.mkdtemp(prefix="icualarms-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)


def address_for(module: str) -> Path | None:
    """Return the socket of the server for these imports, or None if servers are not enabled."""
    if folder := os.environ.get(_FOLDER):
        kind = f"{sys.executable} {sys.path[0]} {module}"
        return Path(folder, hashlib.sha256(kind.encode()).hexdigest()[:12])
    return None


def submit(address: Path, job: dict[str, Any]) -> int | None:
    """Run the job on a server, and return its exit status, or None if no server took it."""
    with socket.socket(socket.AF_UNIX) as link:
        try:
            link.connect(str(address))
            socket.send_fds(link, [b"."], _STREAMS)
            link.sendall(json.dumps([job, dict(os.environ)]).encode() + b"\n")
            if not link.recv(1):
                return None
        except OSError:
            return None
        if status := link.recv(1):
            return status[0]
    print("icualarms: the job was killed, perhaps for lack of memory.", file=sys.stderr)
    return 1


def start_server(address: Path, run: Callable[..., int], import_seconds: float = 0.0) -> None:
    """Fork a server that calls `run` for each job that is submitted to `address`."""
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(str(address))
            listener.listen(256)
            if os.fork():
                return
        except OSError:
            return  # Another job was first, the path is too long for a socket, or memory is short.
        try:
            drop_inherited_locks()
            idle_seconds = max(_IDLE_SECONDS, _IDLE_PER_IMPORT_SECOND * import_seconds)
            _serve(listener, address, run, idle_seconds)
        finally:
            address.unlink(missing_ok=True)
            os._exit(0)


def _serve(
    listener: socket.socket, address: Path, run: Callable[..., int], idle_seconds: float
) -> None:
    # Whoever reads the run's output would otherwise wait for this process too.
    for stream in _STREAMS:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    last_used = time.monotonic()
    while address.exists() and time.monotonic() - last_used < idle_seconds:
        if select.select([listener], [], [], 0.5)[0]:
            with listener.accept()[0] as link:
                if not os.fork():
                    listener.close()
                    _work(link, run)
            last_used = time.monotonic()


def _work(link: socket.socket, run: Callable[..., int]) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _, streams, _, _ = socket.recv_fds(link, 1, len(_STREAMS))
        for given, stream in zip(streams, _STREAMS, strict=True):
            os.dup2(given, stream)
        job, environment = json.loads(link.makefile("rb").readline())
        os.environ.update(environment)
        tempfile.tempdir = None
        link.sendall(b".")
        threading.Thread(target=_end_with_caller, args=[link], daemon=True).start()
        status = run(**job)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            link.sendall(bytes([status]))
        os._exit(status)


def _end_with_caller(link: socket.socket) -> None:
    with suppress(OSError):
        link.recv(1)
    os._exit(1)
