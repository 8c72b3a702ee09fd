"""ICU alarm research: judge arrhythmia alarms, forecast limit alarms, and audit alarm logs.

Research software only, not a medical device. Each public name is imported on first use, so
`import icualarms` loads no pandas, PyTorch or Numba. The stub beside this file lists the names.
"""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


@cache
def _public_modules() -> dict[str, str]:
    """The module of each public name, read from the stub that editors and type checkers see."""
    import ast

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
    return {
        alias.name: node.module
        for node in stub.body
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
    }


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return sorted(_public_modules())
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _public_modules():
        globals()[name] = getattr(import_module(_public_modules()[name]), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_public_modules(), "__version__"])
