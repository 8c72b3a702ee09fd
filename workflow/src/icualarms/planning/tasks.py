"""What a rule declares: the function that it calls, and the memory and time that it needs."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from icualarms.evaluation.model_spec import ModelSpec
from icualarms.planning.datasets import DataSet
from icualarms.runtime.fingerprint import code_digest, user_code_digest


def task(
    function: str, /, uses: Any = (), watch: Any = None, **arguments: Any
) -> Callable[[Any], str]:
    """Return a rule's only param: `function` ("module:name"), its arguments and its code's digest.

    Snakemake reruns a job when this text changes, and `watch` adds to it what the function does
    not take. `uses` lists further functions that the job finds by name, which
    imports do not reveal. It and any argument may be a function of the wildcards. An argument
    that is a `DataSet` arrives as its path, and a `ModelSpec` as itself; the job reruns when the
    set's files or the user's code change.
    """

    def describe(wildcards: Any) -> str:
        values = {
            name: value(wildcards) if callable(value) else value
            for name, value in arguments.items()
        }
        used = uses(wildcards) if callable(uses) else uses
        modules = [name.partition(":")[0] for name in (function, *used)]
        code = code_digest("pipeline.runner", *modules)
        watched: list[str | None] = []

        def plain(value: Any) -> Any:
            if isinstance(value, DataSet):
                watched.append(value.signature)
                return value.path
            if isinstance(value, ModelSpec):
                watched.append(value.place and user_code_digest(value.place))
                return asdict(value)
            raise TypeError(f"{function}: a task cannot take a {type(value).__name__}.")

        description = {
            "function": function,
            "arguments": values,
            "watch": watch(wildcards) if callable(watch) else watch,
            # Figures share the libraries of their function; a model may bring its own.
            "preload": [] if function.startswith("report.") else list(used),
            "code": code,
            "files": watched,
        }
        return json.dumps(description, default=plain)

    return describe


def model_resources(
    configured: Mapping[str, Mapping[str, Any]],
    name_of: Callable[[Any], str],
    **defaults: Callable[..., int] | int,
) -> dict[str, Callable[..., Any]]:
    """Return a rule's resources: those that the config gives its model, or else `defaults`."""

    def resource(kind: str) -> Callable[..., Any]:
        def amount(wildcards: Any, rulename: str, attempt: int) -> Any:
            value = configured.get(name_of(wildcards), {}).get(kind, defaults.get(kind))
            return value(wildcards, rulename, attempt) if callable(value) else value

        return amount

    kinds = dict.fromkeys([*defaults, *(kind for given in configured.values() for kind in given)])
    return {kind: resource(kind) for kind in kinds if kind != "threads"}


def model_threads(
    configured: Mapping[str, Mapping[str, Any]], name_of: Callable[[Any], str]
) -> Callable[[Any], int]:
    """Return a rule's threads: those that the config gives its model, or else 1."""
    return lambda wildcards: configured.get(name_of(wildcards), {}).get("threads", 1)
