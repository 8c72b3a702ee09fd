"""Runs a user's model in a process of its own, which holds only what it is sent.

So no label can be reached through a frame, the garbage collector or an array's base, and nothing
passes from one fold's instance to the next through a class or a module. It is no sandbox: code
that sets out to read the data's files can.
"""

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
from typing import Any, NoReturn

import numpy as np

from icualarms.errors import InputError
from icualarms.evaluation.model_spec import ModelSpec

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
        self.spec, self._preload = spec, list(preload)
        self._line, theirs = Pipe()
        with theirs:
            arguments = [json.dumps([str(entry) for entry in sys.path]), str(theirs.fileno())]
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *arguments], pass_fds=[theirs.fileno()]
            )

    def __enter__(self) -> "ModelProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self._line.close()
        self._process.wait()

    @contextmanager
    def instance(self, seed: int, **offered: Any) -> Iterator["ModelProcess"]:
        """A new instance, built with those of `seed` and `offered` that it names.

        The global generators of Python, NumPy and PyTorch are seeded too.
        """
        self._line.send(self._preload)
        self._ask((self.spec, seed, offered))
        yield self
        self._preload = self.run(_shared_libraries)
        self._line.send(None)
        self._line.recv()

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function(instance, *arguments)` in the instance's process. All three are pickled."""
        return self._ask((function, arguments))

    def _ask(self, request: Any) -> Any:
        with suppress(OSError):  # the answer tells why
            self._line.send(request)
        try:
            kind, answer = self._line.recv()
        except (EOFError, OSError):
            kind, answer = "ended", self._process.wait()
        if kind == "value":
            return answer
        if kind == "refused":
            raise InputError(answer)
        if kind == "raised":
            raise ModelError(f"model {self.spec.id} raised an exception:\n{answer}")
        hint = " If it ran out of memory, raise its mem_mb under resources." if answer < 0 else ""
        raise ProcessEndedError(f"model {self.spec.id}: its process ended (status {answer}).{hint}")


def checked_probabilities(given: Any, count: int, model: str) -> np.ndarray:
    """What a model's predict() returned, as one number from 0 to 1 for each of `count` cases."""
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
    if missing := np.isnan(values).sum():
        raise InputError(f"{start} returned NaN for {missing}. Its input may hold NaN.")
    if ((values < 0) | (values > 1)).any():
        raise InputError(f"{start} returned values from {values.min():g} to {values.max():g}.")
    return values.reshape(count)


def serve(descriptor: int) -> NoReturn:
    """The host's whole life. It ends when the job closes the line."""
    line, status = Connection(descriptor), 0
    with suppress(EOFError, OSError):
        while status == 0:
            for name in line.recv():
                importlib.import_module(name)
            if not (child := os.fork()):
                _serve_instance(line)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            line.send(("ended", status))
    os._exit(status % 256)


def _serve_instance(line: Connection) -> NoReturn:
    status = 1
    try:
        built: list[Any] = []
        _answer(line, lambda *request: built.append(_build(*request)), *line.recv())
        while request := line.recv():
            function, arguments = request
            _answer(line, function, built[0], *arguments)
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


def _answer(line: Connection, function: Callable[..., Any], *arguments: Any) -> None:
    try:
        answer = ("value", function(*arguments))
    except InputError as error:
        answer = ("refused", str(error))
    except (Exception, SystemExit):
        answer = ("raised", traceback.format_exc())
    line.send(answer)


def _build(spec: ModelSpec, seed: int, offered: dict[str, Any]) -> Any:
    _seed(seed)
    spec._find_class()  # PyTorch can be seeded only once the model has imported it
    _seed(seed)
    return spec.build(seed=seed, **offered)


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _shared_libraries(_: Any) -> list[str]:
    return [name for name in list(sys.modules) if _SHARED.fullmatch(name)]
