"""Says in three plain sentences what stands out: the load, its most striking side, and a remedy."""

from collections.abc import Iterator

import pandas as pd

from icualarms.audit.charts import Tables, tenths
from icualarms.audit.policies import OWN
from icualarms.audit.rendering import number, percent, several
from icualarms.audit.replay import WARNING_MINUTES
from icualarms.sources.logs.texts import TECHNICAL, YELLOW

# What it takes to stand out.
_LARGE_SHARE, _LARGE_RATIO, _ENOUGH_REVIEWED = 1 / 3, 1.5, 30


def findings(tables: Tables) -> list[str]:
    """Return the three sentences. They name alarms and units, but no stay."""
    summary = tables["summary"].set_index("measure")["estimate"]
    striking = next(_striking(tables, summary))
    return [_load(tables["load"], summary), striking, _remedy(tables["policies"])]


def _load(load: pd.DataFrame, summary: pd.Series) -> str:
    rate, red = summary["alarms_per_bed_day"], summary["red_per_bed_day"]
    said = f"A bed had {number(rate)} alarms a day, {number(red) if red else 'none'} of them red"
    if pd.isna(rate):
        said = f"The log holds {several(load['alarms'].sum(), 'alarm')}"
    name, share = load.loc[0, ["alarm", "share"]]
    return f"{said}, and the most frequent was {name[:60]}, with {percent(share)} of all."


def _striking(tables: Tables, summary: pd.Series) -> Iterator[str]:
    """Yield what stands out, with what a ward can best act on first."""
    load, groups = tables["load"], tables["groups"].drop_duplicates(["by", "group"])
    technical = load.loc[load["priority"] == TECHNICAL, "share"].sum()
    if technical > _LARGE_SHARE:
        yield f"{percent(technical)} of the alarms were about the equipment, not the patient."
    for by, place in (("care_unit", "The unit {}"), ("shift", "The shift {}")):
        rates = groups[groups["by"] == by].dropna(subset="total_per_bed_day_low")
        rates = rates[rates["total_per_bed_day"] > 0].sort_values("total_per_bed_day")
        if len(rates) > 1:
            low, high = rates.iloc[0], rates.iloc[-1]
            ratio = high["total_per_bed_day"] / low["total_per_bed_day"]
            if (
                ratio > _LARGE_RATIO
                and high["total_per_bed_day_low"] > low["total_per_bed_day_high"]
            ):
                first, second = place.format(high["group"]), low["group"]
                yield f"{first} had {ratio:.1f} times as many alarms per bed as {second}."
    reviewed = tables["verdicts"]["alarms"].sum()
    if reviewed >= _ENOUGH_REVIEWED and summary["share_false"] > _LARGE_SHARE:
        yield f"{percent(summary['share_false'])} of the {reviewed:,} reviewed alarms were false."
    stays = tables["stays"]["alarms"].to_numpy()
    if len(stays) >= 10 and tenths(stays)[0] > _LARGE_SHARE:
        yield f"A tenth of the stays had {percent(tenths(stays)[0])} of the alarms."
    if summary["share_repeating"] > _LARGE_SHARE:
        yield f"{percent(summary['share_repeating'])} of the alarms repeated one from just before."
    yield "No unit, shift or group of stays clearly stands out."


def _remedy(policies: pd.DataFrame) -> str:
    """Describe the ward's own first policy, or else the shortest hold-off."""
    yellow = policies[policies["priority"] == YELLOW]
    logged = yellow.iloc[0]
    if not logged["alarms"]:
        return "The log holds no yellow alarm, and no policy touches another."
    tried = pd.concat([yellow[yellow["kind"] == OWN], yellow[1:]])
    if tried.empty:
        return "No policy for fewer alarms was replayed."
    row = tried.iloc[0]
    name = f"The policy {row['policy']}"
    if row["kind"] == "hold_off":
        name = f"Holding off repeats for {several(row['amount'], 'minute')}"
    said = f"{name} would save {percent(row['saved'])} of the yellow alarms"
    if pd.isna(row["red_warned"]):
        return f"{said}; the log has no red alarm to show the cost."
    return (
        f"{said}, and {percent(row['red_warned'])} of the red ones would have a yellow warning in "
        f"the {WARNING_MINUTES} minutes before, against {percent(logged['red_warned'])} now."
    )
