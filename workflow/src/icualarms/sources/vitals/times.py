"""Reads a column of dates and times, in any format that has one meaning."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.errors import InputError
from icualarms.sources.vitals import zones
from icualarms.sources.vitals.cells import MISSING, PADDING, text_of
from icualarms.sources.vitals.time_formats import TimeFields
from icualarms.sources.vitals.zones import DAY, MINUTE

Column: TypeAlias = pa.Array | pa.ChunkedArray
_NO_TIME = np.datetime64("NaT", "us")
# Outside these years a date stands for "unknown". MIMIC-II's shifted dates reach 3500.
_FIRST_YEAR, _LAST_YEAR = 1800, 3600
# So does the first or last day of a common system, if no ordinary time of the data is near it.
_PLACEHOLDER_DAYS = np.array(
    [
        *("1840-12-31", "1858-11-17", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01"),
        *("1960-01-01", "1969-12-31", "1970-01-01", "2079-06-06", "2262-04-11"),
    ],
    "datetime64[D]",
)
_NEAR_DAYS = 30
# And so does the start or end of any year, as in 2099-12-31, if the data lies decades away.
_NEAR_YEAR_END_DAYS = 20 * 365
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "us")
_SERIAL_DAYS = (25_570, 120_000)  # 1970 to 2228
_UNIX_SECONDS = (6e8, 5e9)  # 1989 to 2128
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_COMPACT_DATE = r"^(19|2\d)\d\d[01]\d[0-3]\d"
_FULL_DATE = r"^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})"
# Spreadsheets and databases put a time of day on the first day of their calendar.
_DAY_ZERO = r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]"


@dataclass(frozen=True)
class Times:
    """A column's times, with one entry for each row in each array.

    `instants` are in UTC if `zone` names one, and else as written. They are NaT where a cell is
    empty or one of the `placeholders`. `offsets` say how far the ward's clock is ahead of them.
    `repeated` is 0, except for a time without a zone that the clock of a given time zone shows
    twice: its instant is the first of the two, and `repeated` says how much later the second is.
    `notes` are sentences for the user.
    """

    instants: np.ndarray
    offsets: np.ndarray
    repeated: np.ndarray
    placeholders: np.ndarray
    zone: str | None
    notes: list[str]

    @property
    def local(self) -> np.ndarray:
        """The times on the ward's clock."""
        return self.instants + self.offsets


def parse_times(
    column: Column,
    path: object,
    name: str,
    *,
    dates: Column | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
) -> Times:
    """Read a whole column of text, numbers or timestamps. `path` and `name` are for messages.

    `dates` is the column of days, if they stand apart. `time_zone` is the ward's: times without a
    zone are taken to be in it, and the others are converted to it.
    """
    coded = time_texts(column, dates).dictionary_encode()
    parser = _Parser(coded.dictionary, path, name, time_zone or zone_of(column))
    distinct = parser.parse(date_order)
    rows = coded.indices.fill_null(len(coded.dictionary)).to_numpy()

    def spread(values: np.ndarray, empty: object) -> np.ndarray:
        return np.append(values, np.array([empty], values.dtype))[rows]

    return Times(
        spread(distinct.instants, _NO_TIME),
        spread(distinct.offsets, 0),
        spread(distinct.repeated, 0),
        spread(distinct.placeholders, False),
        distinct.zone,
        distinct.notes,
    )


def zone_of(column: Column) -> str | None:
    """Return the time zone of a column of timestamps, if it has one."""
    return getattr(column.type, "tz", None)


def time_texts(column: Column, dates: Column | None = None) -> pa.Array:
    """Return a column of times as text, null where empty, with `dates` before times of day."""
    texts = _texts(column)
    if dates is None:
        return texts
    if zone := zone_of(dates):
        instants = np.asarray(dates.cast(pa.timestamp(dates.type.unit)))
        dates = pa.array(instants + zones.offsets_at(instants, zone))
    days = pc.replace_substring_regex(_texts(dates), r"[ T]00?:00(:00(\.0+)?)?$", "")
    texts = pc.replace_substring_regex(texts, _DAY_ZERO, "")
    joined = pc.binary_join_element_wise(days, texts, " ")
    return pc.if_else(pc.match_substring_regex(texts, _FULL_DATE), texts, joined)


def _texts(column: Column) -> pa.Array:
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    coded = whole.dictionary_encode()
    cells = coded.dictionary
    if pa.types.is_timestamp(cells.type):
        return _timestamp_texts(cells).take(coded.indices)
    if pa.types.is_floating(cells.type):
        # With so many decimals, 1.125 cannot be taken for a thousand.
        numbers = cells.to_pylist()
        cells = pa.array([f"{n:.0f}" if n.is_integer() else f"{n:.9f}" for n in numbers], "string")
    if pa.types.is_duration(cells.type):
        seconds = cells.cast(pa.int64()).to_numpy() / _TICKS_A_SECOND[cells.type.unit]
        cells = pa.array([f"{length:f} seconds" for length in seconds], pa.string())
    try:
        texts = cells.cast(pa.string())
    except pa.ArrowException:  # not UTF-8
        texts = pa.array(map(text_of, cells.to_pylist()), pa.string())
    texts = pc.utf8_trim(texts, PADDING + "=")
    is_missing = pc.is_in(pc.ascii_lower(texts), pa.array(MISSING))
    return pc.if_else(is_missing, None, texts).take(coded.indices)


def _timestamp_texts(stamps: pa.Array) -> pa.Array:
    """Write timestamps out, in UTC if they have a zone. Infinity becomes the year 1 or 9999."""
    unit = stamps.type.unit
    ends = np.array(["0001-01-01", "9999-12-31"], "datetime64[s]").astype(np.int64).tolist()
    first, last = (max(min(end * _TICKS_A_SECOND[unit], 2**63 - 1), 1 - 2**63) for end in ends)
    ticks = stamps.cast(pa.int64()).to_numpy().clip(first, last)
    texts = pa.array(ticks).cast(pa.timestamp(unit)).cast(pa.string())
    return pc.binary_join_element_wise(texts, "Z", "") if stamps.type.tz else texts


class _Parser:
    """Settles what the distinct `texts` of one column mean."""

    def __init__(self, texts: pa.Array, path: object, name: str, time_zone: str | None) -> None:
        self._texts, self._path, self._name, self._zone = texts, path, name, time_zone
        self._notes: list[str] = []

    def parse(self, date_order: str | None) -> Times:
        written, offsets = self._as_numbers() or self._as_text(date_order)
        placeholders = np.isnat(written) | _is_placeholder(written)
        if placeholders.any():
            self._notes.append(
                f"Warning: rows were left out whose {self._name} is a placeholder for an unknown "
                f"time, such as {self._example(placeholders)!r}."
            )
        written[placeholders] = _NO_TIME
        is_plain = np.isnan(offsets) & ~placeholders
        shifts = np.nan_to_num(offsets).astype(np.int64) * MINUTE
        repeated = np.zeros_like(shifts)
        zone = self._zone
        if zone:
            shifts[is_plain], repeated[is_plain] = zones.local_offsets(written[is_plain], zone)
            instants = written - shifts
            shifts[~placeholders] = zones.offsets_at(instants[~placeholders], zone)
        else:
            found = np.unique(offsets[~is_plain & ~placeholders])
            if len(found) and is_plain.any():
                shifts[is_plain] = self._only_offset(found, is_plain) * MINUTE
            instants, zone = written - shifts, " and ".join(map(zones.offset_name, found))
        return Times(instants, shifts, repeated, placeholders, zone or None, self._notes)

    def _example(self, rows: np.ndarray) -> str | None:
        """Return one of these rows' texts, the same in whatever order they come."""
        return pc.min(self._texts.filter(rows)).as_py() if rows.any() else None

    def _as_numbers(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the times and offsets if all texts are a spreadsheet's days or Unix times."""

        def all_match(pattern: str) -> bool:
            # The first text alone mostly settles it.
            stages = (self._texts[:1], self._texts)
            return all(pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in stages)

        if not all_match(r"^\d{5,13}([.,]\d+)?$") or all_match(_COMPACT_DATE):
            return None
        numbers = pc.replace_substring(self._texts, ",", ".").cast(pa.float64()).to_numpy()
        first, last = numbers.min(), numbers.max()
        if _SERIAL_DAYS[0] <= first and last < _SERIAL_DAYS[1] and (numbers % 1).any():
            # Four decimals of a day are coarser than a second, and 10:00 must not become 09:59:57.
            step = 60 if np.allclose(numbers, numbers.round(4), rtol=0, atol=1e-8) else 1
            seconds = np.rint(numbers * 86400 / step).astype(np.int64) * step
            written, offset = _SERIAL_ORIGIN + seconds.astype("timedelta64[s]"), np.nan
            form = "a spreadsheet's serial days"
        else:
            ticks = 1000 if first > _UNIX_SECONDS[1] else 1
            if not _UNIX_SECONDS[0] <= first / ticks <= last / ticks < _UNIX_SECONDS[1]:
                return None
            written = np.rint(numbers * (10**6 / ticks)).astype(np.int64).astype("datetime64[us]")
            offset, form = 0, "Unix time"
        self._notes.append(
            f"Warning: the numbers in {self._name} were read as {form}, which begin at "
            f"{written.min().item():%Y-%m-%d %H:%M}. If they count from the start of a stay, set "
            "time_unit (--time-unit)."
        )
        return written, np.full(len(written), offset, float)

    def _as_text(self, date_order: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the times as written, NaT for impossible years, and their offsets in minutes."""
        fields = TimeFields(self._texts)
        is_unknown = fields.is_readable & ((fields.year < _FIRST_YEAR) | (fields.year > _LAST_YEAR))
        is_unknown |= np.asarray(pc.is_in(self._texts, pa.array(["infinity", "-infinity"])))
        dates = fields.dates()
        if fields.either_order.any():
            swapped = fields.dates(swapped=True)
            dates[is_unknown] = swapped[is_unknown] = _NO_TIME
            if (date_order or self._date_order(dates, swapped)) == "month_first":
                dates = swapped
        if text := self._example(np.isnat(dates) & ~is_unknown):
            advice = (
                " If a spreadsheet made this number of a date, format the column as dates. If it "
                "counts from the start of the stay, set time_unit (--time-unit), such as to "
                "minutes. If it is a time of day, map the column of days as date."
            )
            raise InputError(
                f"{self._path}: cannot read the {self._name} {text!r}. Write times as "
                "2130-02-04 16:00:00." + advice * bool(re.fullmatch(r"[-+]?[\d.,]+", text))
            )
        if not fields.has_clock[~is_unknown].any() and (text := self._example(~is_unknown)):
            raise InputError(
                f"{self._path}: {self._name} holds dates without a time of day, such as "
                f"{text!r}. If that has its own column, map both date and time."
            )
        written = np.where(is_unknown, _NO_TIME, dates + fields.time_of_day)
        return written, self._offsets(fields, written)

    def _date_order(self, day_first: np.ndarray, month_first: np.ndarray) -> str:
        """Choose between two readings. One date such as 25/01/2130 settles the whole column."""
        only_day = self._example(np.isnat(month_first) & ~np.isnat(day_first))
        only_month = self._example(np.isnat(day_first) & ~np.isnat(month_first))
        if only_day and only_month:
            raise InputError(
                f"{self._path}: day and month are ambiguous, since the file holds both "
                f"{only_day!r} and {only_month!r}. Write dates as 2130-02-04."
            )
        differ = (day_first != month_first) & ~np.isnat(day_first)
        if not (only_day or only_month) and (text := self._example(differ)):
            raise InputError(
                f"{self._path}: day and month are ambiguous in the date {text!r}. Write dates as "
                "2130-02-04, or set date_order to day_first or month_first."
            )
        return "month_first" if only_month else "day_first"

    def _offsets(self, fields: TimeFields, written: np.ndarray) -> np.ndarray:
        """Return each text's offset in minutes, from its digits or its zone's name, or NaN."""
        offsets, names = fields.offset, {name.lower() for name in fields.zones}
        is_alone = len(names) == 1 and np.isnan(offsets).all()
        for name, parts in fields.zones.items():
            rows = np.concatenate(parts)
            if (minutes := zones.abbreviation_offset(name.lower(), names)) is not None:
                offsets[rows] = minutes
            elif "/" in name:
                try:
                    offsets[rows] = zones.local_offsets(written[rows], name)[0] / MINUTE
                except InputError as error:
                    raise InputError(f"{self._path}: in {self._name}, {error}") from None
            elif not (re.fullmatch("[A-Z]{2,4}T", name) and (is_alone or self._zone)):
                raise InputError(
                    f"{self._path}: the zone in the {self._name} {self._texts[rows[0]].as_py()!r} "
                    "is unknown or has several meanings. Set time_zone (--time-zone), such as to "
                    "America/Chicago, or write offsets such as -06:00."
                )
            elif not self._zone:
                self._notes.append(f"Times are in {name}, and are taken as they are written.")
        return offsets

    def _only_offset(self, found: np.ndarray, is_plain: np.ndarray) -> int:
        """Return the offset of the times that have none, if all the others agree on one."""
        fault = f"some times in {self._name} lack a zone, such as {self._example(is_plain)!r}"
        advice = "Set time_zone (--time-zone) to the ward's, such as Europe/Berlin."
        if len(found) > 1:
            raise InputError(f"{self._path}: {fault}, and the others are in several. {advice}")
        zone = zones.offset_name(found[0])
        self._notes.append(f"Warning: {fault}, and are taken to be in {zone} too. {advice}")
        return int(found[0])


def _is_placeholder(written: np.ndarray) -> np.ndarray:
    """Mark times such as 1900-01-01 or 2099-12-31 that lie far from all ordinary ones."""
    days = written.astype("datetime64[D]").view(np.int64)
    is_listed = np.isin(days, _PLACEHOLDER_DAYS.view(np.int64))
    to_new_year = (written + DAY).astype("datetime64[Y]") - written
    is_year_end = (to_new_year == DAY) | (np.abs(to_new_year) <= MINUTE)
    is_suspect = is_listed | is_year_end
    ordinary = np.unique(days[~is_suspect & ~np.isnat(written)])
    rows = np.flatnonzero(is_suspect)
    reach = np.where(is_listed[rows], _NEAR_DAYS, _NEAR_YEAR_END_DAYS)
    first, last = (np.searchsorted(ordinary, days[rows] + side * reach) for side in (-1, 1))
    is_suspect[rows] = (first == last) & bool(len(ordinary))
    return is_suspect
