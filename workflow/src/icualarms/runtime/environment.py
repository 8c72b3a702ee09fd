"""The Python and the packages that jobs ran with, which need not be Snakemake's own."""

import json
import platform
import re
import sys
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

LOG_PREFIX = "Environment: "
DISTRIBUTIONS = {"sklearn": "scikit-learn", "yaml": "PyYAML"}


def this_process() -> dict[str, Any]:
    """Describe this process's Python, imported versions and path, quickly enough for every job."""
    versions = {
        DISTRIBUTIONS.get(name, name): getattr(module, "__dict__", {}).get("__version__")
        for name, module in sorted(sys.modules.copy().items())
        if "." not in name and name not in sys.stdlib_module_names and not name.startswith("_")
    }
    imported = {
        name: str(version) for name, version in versions.items() if isinstance(version, str)
    }
    return {"python": platform.python_version(), "imported": imported, "path": sys.path}


def of_jobs(logs: Iterable[Path]) -> dict[str, Any]:
    """Read `python`, all `packages` on the path, and the `imported` versions from jobs' logs."""
    jobs = [
        json.loads(line.partition(LOG_PREFIX)[2])
        for log in logs
        if log.is_file()
        for line in log.read_text(encoding="utf-8", errors="replace").splitlines()[-2:]
        if LOG_PREFIX in line
    ] or [this_process()]
    packages: dict[str, tuple[str, str]] = {}
    for found in distributions(path=jobs[-1]["path"]):
        if name := found.name:
            # Python imports the first copy on the path.
            packages.setdefault(_canonical(name), (name, found.version))
    imported = {
        name: " and ".join(
            sorted({job["imported"][name] for job in jobs if name in job["imported"]})
        )
        for name in sorted({name for job in jobs for name in job["imported"]})
    }
    return {
        "python": " and ".join(sorted({job["python"] for job in jobs})),
        "packages": dict(packages[key] for key in sorted(packages)),
        "imported": imported,
    }


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
