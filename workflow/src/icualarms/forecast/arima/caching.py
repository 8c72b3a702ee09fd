"""On-disk caching of compiled code that no edit can leave stale."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features


def _digest_of_package_and_processor() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    processor = binding.get_host_cpu_name() + get_host_cpu_features()
    return hashlib.sha256(b"".join(sources) + processor.encode()).hexdigest()


def compile_cached(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile an entry point that runs without the GIL and is cached on disk.

    Numba watches only the entry point's own file, not those of the functions that it calls. It
    names the cache after the function, so the name is given a digest of the whole package.
    The processor is in the digest because Numba numbers a function's cache files without a lock:
    two kinds of cluster node that compiled at once could end up with each other's machine code.
    """
    function.__qualname__ += f"_{_digest_of_package_and_processor()[:16]}"
    compiled: Callable[..., Any]
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        # Numba found no writable folder for its cache.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return compiled
