"""Reads MIMIC-II's alarm annotations, and the experts' verdicts on them, without the waveforms."""

from collections import Counter
from datetime import date, datetime, time

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.sources.logs.alarms import alarm_table, final_counts, without
from icualarms.sources.logs.discovery import HEADER
from icualarms.sources.logs.log import (
    MIMIC,
    NO_VERDICT,
    REMINDERS,
    AlarmLog,
    Clock,
    no_gaps,
    stay_table,
)
from icualarms.sources.logs.texts import RED, YELLOW, guess_priority, parse_text
from icualarms.sources.logs.vocabulary import Vocabulary
from icualarms.sources.tables.files import File, open_bytes
from icualarms.sources.wfdb.annotation_format import (
    LARGEST_FILE,
    AnnotationError,
    parse_annotations,
)
from icualarms.sources.wfdb.headers import Header, HeaderError, parse_header
from icualarms.sources.wfdb.records import REVIEWED, UNVERIFIED

_COLOURS, _REMINDER = {3: RED, 2: YELLOW}, 1  # by `subtype`
_VERDICTS = {1: True, 3: False}  # by `chan`
# A few verdicts lie up to 6 s beside their alarm.
_VERDICT_WITHIN_SECONDS = 10
# A later time comes from a damaged file, and would dilute every rate.
_LONGEST_RECORD_SECONDS = 5 * 365 * 86400
_STAY_RULE = (
    "A stay lasts from its record's start to its end, or to its last alarm if that is later."
)


def read_records(
    records: list[dict[str, File]], vocabulary: Vocabulary, show_ids: bool
) -> AlarmLog:
    """Return the log of these records, each given as its files by suffix. A record is a stay."""
    counts = Counter({"rows read": 0, REMINDERS: 0, "verdicts: true": 0, "verdicts: false": 0})
    alarms, stays, headers = [], {}, []
    for files in records:
        file = files.get(UNVERIFIED) or files[REVIEWED]
        name = file.path.stem
        if name in stays:
            raise InputError(f"{file}: there are two records named {name}. Give one of them.")
        header = _header(files, file)
        headers.append(header)
        found = _annotations(file, header)
        counts["rows read"] += len(found)
        start = np.datetime64(
            datetime.combine(header.base_date or date(1970, 1, 1), header.base_time or time()), "us"
        )
        seconds = max([header.length / header.fs, *found["time"]])
        if seconds > _LONGEST_RECORD_SECONDS:
            raise InputError(f"{file}: the record would last for years. It is damaged.")
        stays[name] = name, name, start, start + _duration(seconds)
        found = _new_alarms(found, counts).assign(stay_id=name, true=None)
        if REVIEWED in files:
            found["true"] = _verdicts(found, _annotations(files[REVIEWED], header), counts)
        alarms.append(found.assign(time=start + _duration(found["time"].to_numpy())))
    table = pd.DataFrame(sorted(stays.values()), columns=["stay_id", "patient_id", "start", "end"])
    table = table.astype(dict.fromkeys(["start", "end"], "datetime64[us]"))
    rows = pd.concat(alarms).astype({"true": "boolean"}).assign(end=np.datetime64("NaT", "us"))
    rows = rows.astype({"end": "datetime64[us]"})
    rows["priority"] = rows["subtype"].map(_COLOURS).astype(object)
    plain = rows["priority"].isna().to_numpy()
    texts = map(parse_text, rows["text"][plain])
    rows.loc[plain, "priority"] = [text.stars or guess_priority(text, vocabulary) for text in texts]
    notes = [f"Read {len(records):,} {'record' if len(records) == 1 else 'records'} as {MIMIC}."]
    if partial := sum(UNVERIFIED not in files for files in records):
        notes.append(f"Warning: {partial:,} records lack .alarms, and show only reviewed alarms.")
    clock = Clock(has_time_of_day=all(header.base_time is not None for header in headers))
    kept = alarm_table(rows, table, vocabulary, show_ids, notes)
    table, tally = stay_table(table, no_gaps()), final_counts(counts, kept)
    return AlarmLog(kept, table, MIMIC, _STAY_RULE, tally, notes, clock, occupancy_known=True)


def _content(file: File) -> bytes:
    with open_bytes(file) as stream:
        return stream.read(LARGEST_FILE + 1)


def _header(files: dict[str, File], annotations: File) -> Header:
    if HEADER not in files:
        name = annotations.path.with_suffix(HEADER).name
        raise InputError(f"{annotations}: the header {name} is missing, which gives the times.")
    try:
        return parse_header(_content(files[HEADER]))
    except HeaderError as error:
        raise InputError(f"{files[HEADER]}: the header cannot be read: {error}.") from None


def _annotations(file: File, header: Header) -> pd.DataFrame:
    try:
        return pd.DataFrame(vars(parse_annotations(_content(file), header.fs)))
    except AnnotationError as error:
        raise InputError(f"{file} {error}.") from None


def _duration(seconds: float | np.ndarray) -> np.ndarray:
    return np.round(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def _new_alarms(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    rows = without(rows, rows["text"] == "", "no text", counts)
    rows = without(rows, rows["time"] < 0, "before the record's start", counts)
    rows = without(rows, rows.duplicated(["time", "subtype", "text"]), "repeated row", counts)
    return without(rows, rows["subtype"] == _REMINDER, REMINDERS, counts)


def _verdicts(alarms: pd.DataFrame, reviewed: pd.DataFrame, counts: Counter[str]) -> np.ndarray:
    """Give each verdict to the nearest alarm with its text, or else to a red one at its time."""
    times, texts = alarms["time"].to_numpy(), alarms["text"].to_numpy()
    is_red = alarms["subtype"].to_numpy() == 3
    given: dict[int, set[bool]] = {}
    for when, text, code in reviewed[["time", "text", "chan"]].itertuples(index=False):
        bounds = np.searchsorted(times, when + np.array([-1, 1]) * _VERDICT_WITHIN_SECONDS)
        fitting = []
        for row in range(*bounds):
            is_same = texts[row].split() == text.split()
            if is_same or (is_red[row] and times[row] == when):
                fitting.append((abs(times[row] - when), not is_same, row))
        if code not in _VERDICTS:
            counts[NO_VERDICT] += 1
            continue
        counts[f"verdicts: {str(_VERDICTS[code]).lower()}"] += 1
        if fitting:
            *_, nearest = min(fitting)
            if nearest in given:
                counts["verdicts on an alarm that has one already"] += 1
            given.setdefault(nearest, set()).add(_VERDICTS[code])
        else:
            counts["verdicts on no logged alarm"] += 1
    verdicts = np.full(len(alarms), None)
    for row, found in given.items():
        if len(found) == 1:
            verdicts[row] = found.pop()
        else:
            counts["alarms judged both true and false"] += 1
    return verdicts
