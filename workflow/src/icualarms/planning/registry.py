"""The types with which a study declares its outputs and its paper's tables and figures.

A study lists its `Item`s in `report/<study>/items.py`, in the function `paper_items`. Its rule file
passes them to a `Study`. The Snakefile imports these modules, so they import no large library.
"""

from dataclasses import dataclass, field
from typing import Any

from icualarms.planning.datasets import DataSets


@dataclass(frozen=True)
class Item:
    """A table or figure under paper/, and a target of the same name.

    `builder` ("module:function") gets those of `inputs` and `arguments` that it names. Items
    with "_table" in their name are tables; the others are figures. `labeller`, called alike, says
    what the item's data is, where that differs from the study's.
    """

    name: str
    caption: str
    builder: str
    inputs: dict[str, Any] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)
    labeller: str = ""

    @property
    def is_table(self) -> bool:
        return "_table" in self.name

    @property
    def formats(self) -> tuple[str, ...]:
        """The extensions of the item's files."""
        return ("csv", "tex") if self.is_table else ("csv", "png", "pdf")


@dataclass(frozen=True)
class Study:
    """A study's target, which builds its tables, its other `files` and all its `items`.

    Without `sets` the target stops, and asks for one of the config keys in `needs`.
    `scores` holds every score, `quality` counts what was dropped or repaired, and `claims`
    holds the verdicts on the paper. The report shows `leaderboard`, if there is one, in place
    of `scores`. All are CSV files.
    """

    name: str
    sets: DataSets
    needs: tuple[str, ...]
    items: list[Item]
    scores: str
    quality: str
    claims: str | None = None
    files: list[str] = field(default_factory=list)
    leaderboard: str | None = None

    @property
    def outputs(self) -> list[str]:
        """Every file of the study but its items."""
        tables = [self.scores, self.quality, self.claims, self.leaderboard]
        return [*filter(None, tables), *self.files]
