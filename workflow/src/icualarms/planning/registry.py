"""What each study's rule file tells the report about itself."""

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
        return ("csv", "tex") if self.is_table else ("csv", "png", "pdf")


@dataclass(frozen=True)
class Study:
    """A target that builds `files` and all `items`, if it has `sets`. Else it asks for `needs`.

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
        tables = [self.scores, self.quality, self.claims, self.leaderboard]
        return [*filter(None, tables), *self.files]
