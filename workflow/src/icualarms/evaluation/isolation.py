"""Runs a user's model in a process of its own, which holds only what it is sent.

So no label can be reached through a frame, the garbage collector or an array's base, and nothing
passes from one fold's instance to the next through a class or a module. It is no sandbox: code
that sets out to read the data's files can.
"""

import ast
import importlib
import json
import os
import random
import re
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec
from icualarms.runtime.usage import add_model_process

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    f"from {__name__} import serve; serve(int(sys.argv[2]))"
)
# Slow to import and safe to fork. The user's own module is neither certain to be.
_SHARED = re.compile(r"torch|torch\._dynamo|lightning|pandas|(scipy|sklearn)\.[a-z]\w*")


class ModelError(RuntimeError):
    """An exception in the model's own code. The message holds its traceback."""


class ProcessEndedError(InputError):
    """The model's process was killed, or crashed."""


class ModelProcess:
    """A fresh interpreter that never sees data, and forks once for each instance of the model."""

    def __init__(self, spec: ModelSpec, preload: Iterable[str] = ()) -> None:
        self.spec, self._preload = spec, [*preload, *_libraries_named_in(spec)]
        self._pipe, theirs = Pipe()
        with theirs:
            arguments = [json.dumps([str(entry) for entry in sys.path]), str(theirs.fileno())]
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *arguments], pass_fds=[theirs.fileno()]
            )

    def __enter__(self) -> "ModelProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self._pipe.close()
        self._process.wait()

    @contextmanager
    def instance(self, seed: int, **offered: Any) -> Iterator["ModelProcess"]:
        """Start a new instance, built with those of `seed` and `offered` that it names.

        The global generators of Python, NumPy and PyTorch are seeded too.
        """
        self._pipe.send(self._preload)
        self._ask((self.spec, seed, offered))
        yield self
        self._preload = self.run(_shared_libraries)
        self._pipe.send(None)
        self._receive()

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call `function(instance, *arguments)` in the instance's process, through pickle."""
        return self._ask((function, arguments))

    def _ask(self, request: Any) -> Any:
        with suppress(OSError):  # the answer tells why
            self._pipe.send(request)
        kind, answer = self._receive()
        if kind == "value":
            return answer
        if kind == "refused":
            raise InputError(answer)
        if kind == "raised":
            raise ModelError(f"model {self.spec.id} raised an exception:\n{answer}")
        hint = " If it ran out of memory, raise its mem_mb under resources." if answer < 0 else ""
        raise ProcessEndedError(f"model {self.spec.id}: its process ended (status {answer}).{hint}")

    def _receive(self) -> tuple[str, Any]:
        try:
            kind, answer, *peak = self._pipe.recv()
        except (EOFError, OSError):
            return "ended", self._process.wait()
        if peak:
            add_model_process(*peak)
        return kind, answer


def checked_probabilities(given: Any, count: int, model: str) -> np.ndarray:
    """Return what predict() gave as `count` numbers from 0 to 1, or raise an `InputError`."""
    start = f"model {model}: predict() must return one probability for each of {count} cases, but"
    try:
        plain = given.detach().cpu().tolist() if hasattr(given, "detach") else given
        values = np.array(plain, dtype=float)
    except (TypeError, ValueError):
        values = None
    if given is None or values is None:
        raise InputError(f"{start} returned a {type(given).__name__} that holds no such numbers.")
    # A network's last layer gives a column, and squeezing a batch of one gives a bare number.
    if values.shape not in ((count,), (count, 1)) and (count, values.shape) != (1, ()):
        hint = " Of predict_proba(), take [:, 1]." if values.shape == (count, 2) else ""
        raise InputError(f"{start} returned the shape {values.shape}.{hint}")
    missing = np.isnan(values).sum()
    if missing:
        raise InputError(f"{start} returned NaN for {missing}. Its input may hold NaN.")
    if ((values < 0) | (values > 1)).any():
        raise InputError(f"{start} returned values from {values.min():g} to {values.max():g}.")
    return values.reshape(count)


def serve(descriptor: int) -> NoReturn:
    """Fork an instance of the model at each request, until the job closes the pipe."""
    pipe, status = Connection(descriptor), 0
    with suppress(EOFError, OSError):
        while status == 0:
            for name in pipe.recv():
                with suppress(ImportError):  # the model meets it again, if it needs the library
                    importlib.import_module(name)
            child = os.fork()
            if child == 0:
                _serve_instance(pipe)
            _, ended, usage = os.wait4(child, 0)
            status = os.waitstatus_to_exitcode(ended)
            pipe.send(("ended", status, usage.ru_maxrss))
    os._exit(status % 256)


def _serve_instance(pipe: Connection) -> NoReturn:
    status = 1
    try:
        built: list[Any] = []
        _answer(pipe, lambda *request: built.append(_build(*request)), *pipe.recv())
        for function, arguments in iter(pipe.recv, None):
            _answer(pipe, function, built[0], *arguments)
        status = 0
    except (EOFError, OSError):
        pass  # the job has ended
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


def _answer(pipe: Connection, function: Callable[..., Any], *arguments: Any) -> None:
    try:
        answer = ("value", function(*arguments))
    except InputError as error:
        answer = ("refused", str(error))
    except (Exception, SystemExit):
        answer = ("raised", traceback.format_exc())
    pipe.send(answer)


def _build(spec: ModelSpec, seed: int, offered: dict[str, Any]) -> Any:
    _seed(seed)
    spec._find_class()  # PyTorch can be seeded only once the model has imported it
    _seed(seed)
    return spec.build(seed=seed, **offered)


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)


def _libraries_named_in(spec: ModelSpec) -> list[str]:
    """Return the slow libraries that the model's file imports, to be loaded once for all folds."""
    try:
        tree = ast.parse(Path(str(spec.place)).expanduser().read_bytes())
    except (OSError, SyntaxError, ValueError):
        return []  # A module's libraries are known after its first instance.
    names = []
    for node in tree.body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [origin + alias.name for alias in node.names]
    names += ["lightning" for name in names if name.endswith(".make_trainer")]
    starts = (".".join(name.split(".")[:parts]) for name in names for parts in (1, 2))
    return [name for name in dict.fromkeys(starts) if _SHARED.fullmatch(name)]


def _shared_libraries(_: Any) -> list[str]:
    return [name for name in list(sys.modules) if _SHARED.fullmatch(name)]
