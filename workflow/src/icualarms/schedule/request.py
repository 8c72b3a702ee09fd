"""What `schedule_tasks` was asked for, and the steps that are alike for vitals and for logs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from icualarms.errors import RESEARCH_ONLY, InputError, named
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import VitalNames
from icualarms.schedule.messages import messages
from icualarms.sources.tables.files import source_name
from icualarms.sources.vitals.options import Options
from icualarms.storage.stored_model import StoredModel

_MOST_PLOTS = 100
_COLUMNS = ["stay_id", "vital", "direction", "hour", "threshold", "probability", "already_sounding"]


@dataclass(frozen=True)
class ScheduleRequest:
    """The checked arguments of `schedule_tasks`. `at` is a clock time or a number of hours."""

    source: Path | str | pd.DataFrame
    model: StoredModel
    options: Options
    at: pd.Timestamp | float | None
    replay: bool
    cutoff: float | None
    min_hours: int | None
    horizon: int
    stays: Sequence[object] | None
    plots: Path | None

    def chosen(self, ids: Iterable[object], what: str) -> list:
        """Return those of the source's `ids` that were asked for. The source holds `what`."""
        if self.stays is None:
            return list(ids)
        wanted = {str(stay) for stay in self.stays}
        found = [stay for stay in ids if str(stay) in wanted]
        if unknown := sorted(wanted - {str(stay) for stay in found}):
            raise InputError(f"{source_name(self.source)}: no {what} of stay {named(unknown)}.")
        return found

    def to_draw(self, forecasts: pd.DataFrame, stays: list, notes: list[str]) -> list:
        """Return the stays to plot, the riskiest first. If that is not all, add a note."""
        riskiest = forecasts.groupby("stay_id")["probability"].max().dropna()
        order = riskiest.sort_values(ascending=False, kind="stable").index
        everyone = list(dict.fromkeys([*order, *stays]))
        drawn = everyone if self.stays else everyone[:_MOST_PLOTS]
        if len(drawn) < len(everyone):
            notes.append(f"Drew the {len(drawn)} stays at the highest risk. --stay names others.")
        return drawn

    def task_table(
        self,
        tasks: pd.DataFrame,
        vital_names: dict[str, VitalNames],
        facts: SourceMetadata,
        counts: dict[str, int],
        notes: list[str],
    ) -> pd.DataFrame:
        """Return the forecasts that make tasks as the user gets them, with their messages."""
        tasks = tasks.sort_values(["stay_id", "hour"], kind="stable", ignore_index=True)
        table = tasks[_COLUMNS].assign(
            hour=facts.shown_hours(tasks["hour"]),
            message=messages(tasks, vital_names, facts, self.horizon),
            trained_on=self.model.training_data["data"],
            horizon=self.horizon,
            limits=tasks["limits"].astype("str"),
            **facts.zone_columns(tasks["hour"]),
        )
        table.attrs = {"counts": counts, "notes": notes, "notice": RESEARCH_ONLY}
        return table
