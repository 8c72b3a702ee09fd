"""Compiles every Numba kernel, with an on-disk cache that no edit or other processor can spoil."""

import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features

from icualarms.runtime.fingerprint import user_code_digest

Function = Callable[..., Any]


def compile_cached(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator like `numba.njit(cache=True)`, for an entry point that frees the GIL.

    Numba watches only the entry point's own file, not those of the functions that it calls. It
    names the cache after the function, so the name is given a digest of all that it imports.
    The processor is in the digest because Numba numbers a function's cache files without a lock:
    two kinds of cluster node that compiled at once could end up with each other's machine code.
    """
    options.setdefault("nogil", True)
    options.setdefault("error_model", "numpy")

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{_digest(inspect.getfile(function))}"
        compiled: Function
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:
            # Numba found no writable folder for its cache, so each process compiles for itself.
            compiled = numba.njit(**options)(function)
        return compiled

    return decorate


def _digest(file: str) -> str:
    processor = binding.get_host_cpu_name() + get_host_cpu_features()
    return hashlib.sha256((user_code_digest(file) + processor).encode()).hexdigest()[:16]
