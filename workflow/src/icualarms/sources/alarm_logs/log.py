"""An alarm log as every reader returns it, and its files in a results folder."""

import json
import logging
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.sources.alarm_logs.texts import PRIORITIES, AlarmText, parse_text
from icualarms.sources.vitals.zones import MINUTE, WardClock, offset_name, zone_named

PRIORITY = pd.CategoricalDtype(PRIORITIES)
REMINDERS = "reminders of a red alarm, which are no new alarms"
NO_VERDICT = "verdicts that are neither true nor false"
_PARSED = ("alarm", "vital", "direction", "value", "limit")
_COLUMNS = ["stay_id", "time", "end", "alarm", "priority", *_PARSED[1:], "true", "text"]


@dataclass(frozen=True)
class Clock:
    """How a log's times relate to the ward's clock. `ward` is None if the log names no zone.

    A log's times never jump: they keep the offset from UTC with which the log begins.
    """

    ward: WardClock | None = None
    has_time_of_day: bool = True

    def wall(self, times: pd.Series) -> pd.Series:
        """Return what the ward's clock showed at `times`."""
        if self.ward is None:
            return times
        # The row that shows a change of clocks lies after it.
        offsets = self.ward.offsets_of(times.to_numpy() + np.timedelta64(1, "us"))
        return times + (offsets - self.ward.base * MINUTE).astype("timedelta64[us]")

    def shown(self, times: pd.Series) -> pd.Series:
        """Return `times` for output: in the ward's zone, if that is known."""
        if self.ward is None:
            return times
        zoned = times.dt.tz_localize(zone_named(offset_name(self.ward.base)))
        return zoned.dt.tz_convert(zone_named(self.ward.zone)) if self.ward.zone else zoned


@dataclass(frozen=True)
class AlarmLog:
    """The alarms that monitors raised, and the stays during which they were watching.

    Attributes
    ----------
    alarms : pandas.DataFrame
        One row for each alarm, by stay and time: `stay_id`, `time`, `end`, `alarm` (the text
        without stars and numbers), `priority` (`red`, `yellow` or `technical`), `vital`,
        `direction`, `value`, `limit`, `true` (the verdict, if any) and `text`. Text columns are
        categorical, and the categories of `stay_id` are the rows of `stays`.
    stays : pandas.DataFrame
        `stay_id`, `patient_id`, `start` and `end` of each stay, with or without alarms.
    layout : str
        The kind of log that was recognised.
    stay_rule : str
        A sentence that says when a stay is taken to start and to end.
    counts : dict
        The rows read, those left out by reason, and the alarms kept.
    notes : list of str
        What the reader assumed. Those that begin with "Warning" may change results.
    clock : Clock
        Converts the times, which never jump, to those of the ward's clock.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> rows = {"stay_id": ["A"], "time": ["2024-03-01 08:00:00"], "text": ["** HR 122 > 120"]}
    >>> icualarms.read_log(pd.DataFrame(rows)).stays["stay_id"].tolist()
    ['A']
    """

    alarms: pd.DataFrame = field(repr=False)
    stays: pd.DataFrame = field(repr=False)
    layout: str
    stay_rule: str
    counts: dict[str, int]
    notes: list[str] = field(default_factory=list)
    clock: Clock = field(default_factory=Clock)


def alarm_table(rows: pd.DataFrame, stays: pd.DataFrame) -> pd.DataFrame:
    """Return `AlarmLog.alarms` for rows of stay_id, time, end, priority, true and text.

    The result does not depend on the order of the rows.
    """
    texts = rows["text"].astype("category").cat.remove_unused_categories()
    texts = texts.cat.reorder_categories(sorted(texts.cat.categories))
    stay_ids = rows["stay_id"].astype("category").cat.set_categories(stays["stay_id"])
    rows = rows.assign(stay_id=stay_ids, text=texts, priority=rows["priority"].astype(PRIORITY))
    keys = (texts.cat.codes, rows["priority"].cat.codes, rows["time"], stay_ids.cat.codes)
    rows = rows.take(np.lexsort(keys)).reset_index(drop=True)
    parsed = pd.DataFrame(map(parse_text, texts.cat.categories), columns=AlarmText._fields)
    parsed = parsed.astype(
        dict.fromkeys(_PARSED[:3], "category") | {"value": float, "limit": float}
    )
    codes = rows["text"].cat.codes.to_numpy()
    return rows.assign(**{name: parsed[name].array.take(codes) for name in _PARSED})[_COLUMNS]


def without(rows: pd.DataFrame, left: pd.Series, reason: str, counts: Counter[str]) -> pd.DataFrame:
    """Return the rows but those marked in `left`, which are counted under `reason`."""
    counts[reason] += int(left.sum())
    return rows[~left] if left.any() else rows


def final_counts(counts: Counter[str], alarms: pd.DataFrame) -> dict[str, int]:
    """Return the counts that are not 0, and last the number of alarms."""
    return {reason: int(n) for reason, n in counts.items() if n} | {"alarms kept": len(alarms)}


def save_log(log: AlarmLog, alarms: Path, stays: Path, reading: Path) -> None:
    """Write the log's three files, and pass its warnings on to the terminal."""
    log.alarms.to_parquet(alarms, index=False)
    log.stays.to_parquet(stays, index=False)
    facts = {name: getattr(log, name) for name in ("layout", "stay_rule", "counts", "notes")}
    reading.write_text(json.dumps(facts | {"clock": asdict(log.clock)}, indent=2), encoding="utf-8")
    for note in log.notes:
        level = logging.WARNING if note.startswith("Warning") else logging.INFO
        logging.getLogger("icualarms").log(level, "%s", note)


def load_log(alarms: Path) -> AlarmLog:
    """Read a saved log: `alarms`, and `stays.parquet` and `reading.json` beside it."""
    facts = json.loads(alarms.with_name("reading.json").read_text(encoding="utf-8"))
    stays, table = pd.read_parquet(alarms.with_name("stays.parquet")), pd.read_parquet(alarms)
    # Parquet keeps no category that does not occur.
    table = table.astype(dict.fromkeys(["stay_id", "priority", "text", *_PARSED[:3]], "category"))
    table["stay_id"] = table["stay_id"].cat.set_categories(stays["stay_id"])
    table["priority"] = table["priority"].cat.set_categories(PRIORITIES)
    ward, has_time_of_day = facts.pop("clock").values()
    return AlarmLog(table, stays, **facts, clock=Clock(ward and WardClock(**ward), has_time_of_day))
