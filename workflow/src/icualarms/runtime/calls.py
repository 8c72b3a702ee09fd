"""Finds a function of the package by name, and calls it with converted arguments."""

import gc
import importlib
import inspect
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from pydantic import TypeAdapter


def find_function(name: str) -> Callable[..., Any]:
    """Return the function named "module:function", where the module lies below `icualarms`."""
    module, _, function = name.partition(":")
    return getattr(import_module(module), function)


def import_module(name: str) -> ModuleType:
    """Import a module below `icualarms`."""
    # Collecting garbage while torch and pandas load adds a fifth to their import time.
    gc.disable()
    try:
        return importlib.import_module(f"icualarms.{name}")
    finally:
        gc.freeze()
        gc.enable()


def call(
    function: Callable[..., Any], required: Mapping[str, Any], offered: Mapping[str, Any]
) -> Any:
    """Call `function` with `required`, and with those of `offered` that it names.

    Each value is converted to the annotated type of its parameter.
    """
    parameters = inspect.signature(function, eval_str=True).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        arguments = {**offered, **required}
    else:
        arguments = {name: offered[name] for name in offered if name in parameters} | {**required}
    for name in arguments.keys() & parameters.keys():
        arguments[name] = TypeAdapter(parameters[name].annotation).validate_python(arguments[name])
    return function(**arguments)
