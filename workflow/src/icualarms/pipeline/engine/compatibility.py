"""Refuses a Snakemake, or a way of running it, that this folder's code cannot work with.

Snakemake would silently ignore our override of a private name that it has renamed.
"""

import inspect
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import snakemake

from icualarms.errors import InputError

# The one minor version that the tests run with. pyproject.toml allows no other.
TESTED = "9.27"
# What we replace on, or read from, the workflow. The overrides in records.py are found by name.
WORKFLOW_NAMES = (
    *("_prepare_dag", "_build_dag", "_onstart", "_onsuccess", "_onerror"),
    *("is_main_process", "local_exec", "logger_manager.get_logfile"),
    *("executor_plugin", "dryrun", "modifier.is_main_snakefile", "modifier.path_modifier.prefix"),
    *("storage_settings.shared_fs_usage", "output_settings.log_handler_settings", "localrules"),
)
_MUST_BE_SHARED = ("input-output", "sources")


def check_snakemake(workflow: Any) -> None:
    """Raise an `InputError` unless Snakemake is the tested version, with all names that we use."""
    if not f"{snakemake.__version__}.".startswith(f"{TESTED}."):
        raise incompatible("is not tested with this release")
    if changed := list(_changed_names(workflow)):
        raise incompatible(f"has changed what we extend ({', '.join(changed)})")


def incompatible(cause: str) -> InputError:
    return InputError(
        f"Snakemake {snakemake.__version__} {cause}. Install the versions in "
        f"envs/constraints.txt, or run: pip install 'snakemake=={TESTED}.*'"
    )


def check_shared_file_system(workflow: Any) -> None:
    """Raise an `InputError` if the jobs would not see the package, the data and the results."""
    shared = {usage.item_to_choice() for usage in workflow.storage_settings.shared_fs_usage}
    if missing := [name for name in _MUST_BE_SHARED if name not in shared]:
        raise InputError(
            f"this run has no shared file system for {' and '.join(missing)}, but every job opens "
            "the package, the data and the results by their paths. Use an executor whose nodes "
            "share them, and leave out --shared-fs-usage."
        )


def _changed_names(workflow: Any) -> Iterator[str]:
    for name in WORKFLOW_NAMES:
        try:
            attrgetter(name)(workflow)
        except AttributeError:
            yield f"Workflow.{name}"
    try:
        from snakemake.persistence.file import FilePersistence

        from icualarms.pipeline.engine.records import PortableRecords
    except ImportError as error:
        yield str(error)
        return
    for name, ours in vars(PortableRecords).items():
        theirs = getattr(FilePersistence, name, None)
        if inspect.isfunction(ours) and not (callable(theirs) and _shape(theirs) == _shape(ours)):
            yield f"FilePersistence.{name}"


def _shape(function: Any) -> tuple[list[str], bool]:
    return list(inspect.signature(function).parameters), inspect.iscoroutinefunction(function)
