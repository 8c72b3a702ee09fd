"""Lists the saved files that the page shows. It is light, since the Snakefile imports it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from icualarms.planning.registry import Study


@dataclass(frozen=True)
class ItemFile:
    """A paper item as the page shows it: `file` is a table's CSV or a figure's PNG."""

    name: str
    caption: str
    file: Path


@dataclass(frozen=True)
class StudyFiles:
    """One study's files. `datasets` maps the config's name of each data set to its title."""

    name: str
    datasets: dict[str, str]
    tables: list[Path]  # its leaderboard first
    quality: list[Path]
    claims: Path | None = None
    items: list[ItemFile] = field(default_factory=list)
    test_only: list[str] = field(default_factory=list)
    shared_patients: list[Path] = field(default_factory=list)


def shown_files(
    study: Study, paper: str, reader_quality: Callable[[str], str], shared_patients: list[str]
) -> dict[str, Any]:
    """Return the fields of StudyFiles, as a rule's param. The reader's counts come first."""
    read = [reader_quality(name) for name, data in study.sets.items() if data.kind == "alarm_sets"]
    tables = dict.fromkeys([study.leaderboard or study.scores, *study.outputs])
    return {
        "name": study.name,
        "datasets": {name: data.title for name, data in study.sets.items()},
        "tables": [path for path in tables if path.endswith(".csv")],
        "quality": [*read, study.quality],
        "claims": study.claims,
        "items": [
            {
                "name": item.name,
                "caption": item.caption,
                "file": f"{paper}/{item.name}.{'csv' if item.is_table else 'png'}",
            }
            for item in study.items
        ],
        "test_only": list(study.sets.with_role("test")),
        "shared_patients": shared_patients,
    }
