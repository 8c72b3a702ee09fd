"""What a rule declares: the function that it calls, and the memory and time that it needs."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from icualarms.pipeline.fingerprint import code_digest


def task(function: str, /, uses: Any = (), **arguments: Any) -> Callable[[Any], str]:
    """A rule's only param: `function` ("module:name"), its arguments and its code's digest.

    Snakemake reruns a job when this text changes. It is one param because Snakemake compares
    params without their names. `uses` lists further functions that the job finds by name, which
    imports do not reveal. It and any argument may be a function of the wildcards.
    """

    def describe(wildcards: Any) -> str:
        values = {
            name: value(wildcards) if callable(value) else value
            for name, value in arguments.items()
        }
        used = uses(wildcards) if callable(uses) else uses
        modules = [name.partition(":")[0] for name in (function, *used)]
        code = code_digest("pipeline.runner", *modules)
        return json.dumps({"function": function, "arguments": values, "code": code})

    return describe


def scaled(base: float, per_input_mb: float = 0.0, most: float = math.inf) -> Callable[..., int]:
    """A resource that grows with the job's input files, up to `most`, and doubles on each retry."""

    def amount(wildcards: Any, input: Any, attempt: int) -> int:
        # input.size_mb starts an event loop at each call, which is slow, and warns in --report.
        megabytes = sum(Path(file).stat().st_size for file in input) / 2**20
        return math.ceil(min(base + per_input_mb * megabytes, most) * 2 ** (attempt - 1))

    return amount
