"""Makes an `AlarmLog` of a table's rows: alarms, events, stays and gaps."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from icualarms.sources.logs import colours, merging, stays
from icualarms.sources.logs.alarms import (
    alarm_table,
    final_counts,
    leads_off,
    require_rows,
    without,
)
from icualarms.sources.logs.columns import each
from icualarms.sources.logs.gaps import find_gaps, long_silences
from icualarms.sources.logs.log import (
    EVENT,
    EVENTS,
    PRIORITY,
    REMINDERS,
    SILENCES,
    AlarmLog,
    no_gaps,
    stay_table,
)
from icualarms.sources.logs.options import PHILIPS, Options
from icualarms.sources.logs.ordering import microseconds
from icualarms.sources.logs.tables import log_rows, stay_rows
from icualarms.sources.logs.vocabulary import Vocabulary
from icualarms.sources.tables.files import source_name
from icualarms.sources.tables.table import CellTable

_MINUTE = 60 * 10**6  # in microseconds
_OUTSIDE = "alarms in a bed that was known to be empty"
_PHASE_IN_TEXT = re.compile(r"(?i)\b(?:ended|cleared|resolved|silenced|acknowledged|beendet)\b")


def assemble(table: CellTable, options: Options, vocabulary: Vocabulary) -> AlarmLog:
    """Return the log that these cells hold."""
    counts, notes = table.counts, table.notes
    if table.binding.mapping.name == PHILIPS and table.binding.name("time") in ("zeit", "datum"):
        options = options | {"date_order": options.get("date_order") or "day_first"}
    rows, clock = log_rows(table, options, vocabulary)
    layout = PHILIPS if "logged" in rows else table.binding.mapping.name
    rows["bed"], beds = stays.number_beds(rows)
    rows = rows.drop(columns=["label", "unit"], errors="ignore")
    alarms, others = _alarms_and_others(rows, table, options, vocabulary)
    del rows

    # An alarm's end or silence does not extend a stay, since not every export has these.
    shown = [name for name in ("bed", "time", "event", "patient") if name in alarms]
    present = pd.concat([alarms[shown], others.loc[~others["event"].isin(SILENCES), shown]])
    if options.get("stays") is None:
        found = stays.stays_from_rows(present)
    else:
        listed, name = stay_rows(options, beds, clock, notes), source_name(options["stays"])
        found, beds = stays.listed_stays(listed, present, beds, name, notes)
    found, gaps = stays.named_stays(found, beds), find_gaps(present, beds)
    if len(gaps) and clock.wall(present["time"]).dt.hour.between(1, 12).all():
        gaps = no_gaps()  # they are the afternoons of a clock that lacks AM and PM
    del present

    alarms = _in_stays(alarms, found)
    alarms = without(alarms, alarms["stay_id"].isna(), _OUTSIDE, counts)
    if counts[_OUTSIDE]:
        notes.append(f"Warning: {counts[_OUTSIDE]:,} {_OUTSIDE} were left out.")
    require_rows(len(alarms), table.name, counts)
    events = _event_table(_in_stays(others[others["event"].isin(EVENTS)], found))
    kept = stay_table(found.assign(bed=found["label"]), gaps)
    alarms = alarm_table(alarms, kept, vocabulary, options.get("show_ids", False), notes)
    if not found["is_whole"].all():
        notes += long_silences(alarms, gaps)
    independent = stays.independent_unit(found, table.binding.name("stay"))
    return AlarmLog(
        alarms,
        kept,
        layout,
        stays.stay_rule(found, independent),
        final_counts(counts, alarms),
        list(dict.fromkeys([f"Read {table.name} as {layout}.", *notes])),
        clock,
        gaps,
        events,
        independent,
        occupancy_known=bool(found["is_whole"].all()),
        leads_off=leads_off(alarms, vocabulary),
    )


def _alarms_and_others(
    rows: pd.DataFrame, table: CellTable, options: Options, vocabulary: Vocabulary
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one row for each alarm, and the rows that are neither an alarm's start nor its end."""
    counts, notes = table.counts, table.notes
    # A row with an alarm's id may lack the time, and still give the end.
    has_id = rows["id"].notna() & (rows["event"] == "start") if "id" in rows else False
    rows = without(rows, rows["time"].isna() & ~np.asarray(has_id), merging.TIMELESS, counts)
    counts["no alarm" if "logged" in rows else "no text"] += int((rows["event"] == "other").sum())
    counts["updates of an alarm"] += int((rows["event"] == "update").sum())
    counts["events, such as silences and pauses"] += int(rows["event"].isin(EVENTS).sum())
    rows = rows.assign(priority=colours.stated_levels(rows, options, vocabulary, table.name, notes))
    is_reminder = (rows["priority"] == colours.REMINDER) & (rows["event"] == "start")
    counts[REMINDERS] += int(is_reminder.sum())
    rows["event"] = rows["event"].mask(is_reminder, "other")
    others = rows[rows["event"].isin([*EVENTS, "other"]) & rows["time"].notna()]

    alarms = merging.merge_rows(rows, vocabulary, options.get("keep_repeated_rows", False), counts)
    alarms = without(alarms, alarms["priority"] == colours.SILENT, "no priority", counts)
    require_rows(len(alarms), table.name, counts)
    notes += _merging_warnings(rows, alarms, counts)
    too_early = alarms["end"] < alarms["time"]
    counts["alarms kept without their end, which lay before their start"] = int(too_early.sum())
    codes = colours.final_colours(alarms, vocabulary, notes)
    alarms = alarms.assign(
        end=alarms["end"].mask(too_early),
        priority=pd.Categorical.from_codes(codes, dtype=PRIORITY),
        true=alarms["true"].astype("boolean"),
    )
    return alarms.drop(columns=["id", "number", "logged"], errors="ignore"), others


def _merging_warnings(rows: pd.DataFrame, alarms: pd.DataFrame, counts: Counter[str]) -> list[str]:
    warnings, repeated = [], counts[merging.REPEATED]
    is_plain = "id" not in rows and not counts[merging.JOINED] and "logged" not in rows
    if repeated and is_plain and not alarms["time"].dt.microsecond.any():
        warnings.append(
            f"Warning: {repeated:,} repeated rows were left out. If an alarm can sound twice "
            "within the times' precision, keep them with --keep-repeated-rows (keep_repeated_rows "
            "in the config)."
        )
    if _lack_seconds(rows.get("logged", rows["time"])) and (
        repeated or _lack_seconds(alarms["end"])
    ):
        warnings.append(
            "Warning: the times lack seconds, as after saving from a spreadsheet. So separate "
            "alarms may look like repeated rows, and the time between two rows is not exact."
        )
    if counts[merging.UNJOINED] > max(len(alarms) / 5, 1):
        warnings.append(
            f"Warning: {counts[merging.UNJOINED]:,} ends have no start, and count as no alarm. If "
            "each row is a whole alarm, its column of states must not be the role event."
        )
    if each(alarms["text"], _PHASE_IN_TEXT.search, False, bool).any():
        warnings.append(
            "Warning: some texts say that an alarm ended or was silenced, and count as alarms of "
            "their own. Put that word in a column, and map it as event."
        )
    return warnings


def _lack_seconds(times: pd.Series) -> bool:
    known = microseconds(times.dropna())
    return len(known) > 0 and not (known % _MINUTE).any()


def _in_stays(rows: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with their `stay_id`, if they lie in a stay. A silence may follow its end."""
    stay = stays.stay_of(rows, found)
    is_late = rows["time"].to_numpy() > found["end"].to_numpy()[stay]
    stay[is_late & ~rows["event"].isin(SILENCES).to_numpy()] = -1
    return rows.assign(stay_id=pd.Categorical.from_codes(stay, found["stay_id"]))


def _event_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return `AlarmLog.events`. A pause ends where the next word on pauses is that it is over."""
    names = [name for name in ("stay_id", "time", "event", "text", "id") if name in rows]
    events = rows.dropna(subset="stay_id").drop_duplicates(names)
    events = events.sort_values(["stay_id", "time", "event"], ignore_index=True)
    pauses = events[events["event"].isin(["paused", "resumed"])]
    following = pauses.groupby("stay_id", observed=True)[["event", "time"]].shift(-1)
    ends = events["end"].fillna(following["time"].where(following["event"] == "resumed"))
    return events[["stay_id", "time"]].assign(
        event=events["event"].cat.set_categories(EVENT.categories),
        end=ends.where(events["event"] == "paused"),
    )
