"""Imports a library without the heavy modules that it loads in case somebody needs them."""

import importlib
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any


class _Deferred(type):
    """Stands for a class or function of a module, which is imported if it is ever called."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        return _real(cls)(*arguments, **options)

    def __instancecheck__(cls, instance: Any) -> bool:
        return cls.__module__ in sys.modules and isinstance(instance, _real(cls))


def _real(deferred: type) -> Any:
    return getattr(importlib.import_module(deferred.__module__), deferred.__name__)


class _Placeholder(ModuleType):
    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return _Deferred(name, (), {"__module__": self.__name__})


def import_without(library: str, unneeded: Mapping[str, Mapping[str, Any]]) -> None:
    """`unneeded` maps each module to substitutes for what `library` calls while it is imported.

    Afterwards those modules can be imported as usual, and `library` can use them.
    """
    loaded = set(sys.modules)
    absent = unneeded.keys() - loaded
    for name in absent:
        sys.modules[name] = _Placeholder(name)
        vars(sys.modules[name]).update(unneeded[name])
    try:
        importlib.import_module(library)
    except Exception:
        # A release that needs more of those modules is left to the caller's ordinary import.
        for name in sys.modules.keys() - loaded:
            if name.partition(".")[0] == library.partition(".")[0]:
                del sys.modules[name]
    finally:
        for name in absent:
            sys.modules.pop(name, None)
