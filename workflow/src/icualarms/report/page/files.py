"""Which saved files the page shows. Planning imports this, so it stays light."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from icualarms.planning.registry import Study


@dataclass(frozen=True)
class ItemFile:
    """`file` is a table's CSV or a figure's PNG."""

    name: str
    caption: str
    file: Path


@dataclass(frozen=True)
class StudyFiles:
    """`datasets` maps the config's name of each of the study's data sets to its title."""

    name: str
    datasets: dict[str, str]
    tables: list[Path]  # its leaderboard first
    quality: list[Path]
    claims: Path | None = None
    items: list[ItemFile] = field(default_factory=list)
    test_only: list[str] = field(default_factory=list)


def shown_files(study: Study, paper: str, reader_quality: Callable[[str], str]) -> dict[str, Any]:
    """The fields of StudyFiles, as a rule's param. The waveform reader's counts come first."""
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
    }
