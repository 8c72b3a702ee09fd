"""Reads a column of dates and times, in any format that has one meaning."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.errors import InputError
from icualarms.sources.tables import zones
from icualarms.sources.tables.placeholders import (
    FIRST_YEAR,
    LAST_YEAR,
    PLACEHOLDER_NUMBER,
    is_placeholder,
)
from icualarms.sources.tables.time_cells import Column, time_texts, zone_of
from icualarms.sources.tables.time_formats import TimeFields
from icualarms.sources.tables.zones import MINUTE

_NO_TIME = np.datetime64("NaT", "us")
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "us")
_SERIAL_DAYS = (25_570, 120_000)  # 1970 to 2228
_UNIX_SECONDS = (6e8, 5e9)  # 1989 to 2128
_SAMPLE = 10_000
# Times between these, within a decade of each other, hold no placeholder.
_ORDINARY, _LONGEST_ORDINARY = np.array(["1971", "2079"], "datetime64[us]"), 3650 * zones.DAY
_COMPACT_DATE = r"^(19|2\d)\d\d[01]\d[0-3]\d"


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
    texts, zone = time_texts(column, dates), time_zone or zone_of(column)
    sample = texts[:_SAMPLE]
    if not texts.null_count and 2 * len(sample.unique()) > len(sample):
        return parse_time_texts(texts, path, name, date_order, zone)  # too few repeat to save time
    coded = texts.dictionary_encode()
    distinct = parse_time_texts(coded.dictionary, path, name, date_order, zone)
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


def parse_iso_times(column: pa.ChunkedArray) -> Times | None:
    """Read a column of nothing but ordinary ISO times without a zone, or return None.

    This gives what `parse_times` does, and is faster.
    """
    instants, done = np.empty(len(column), "datetime64[us]"), 0
    for chunk in column.chunks:
        texts = time_texts(chunk)
        if pc.any(pc.less(pc.binary_length(texts), len("2130-02-04 16:00"))).as_py():
            return None
        try:
            times = texts.cast(pa.timestamp("us"))
        except pa.ArrowException:
            return None
        instants[done : done + len(chunk)] = times.to_numpy(zero_copy_only=False)
        done += len(chunk)
    first, last = np.fmin.reduce(instants), np.fmax.reduce(instants)
    if not (first > _ORDINARY[0] and last < _ORDINARY[1] and last - first < _LONGEST_ORDINARY):
        return None
    offsets, repeated = np.zeros((2, len(column)), MINUTE.dtype)
    return Times(instants, offsets, repeated, np.zeros(len(column), bool), None, [])


def parse_time_texts(
    texts: pa.Array, path: object, name: str, date_order: str | None, time_zone: str | None
) -> Times:
    """Do as `parse_times` does, for texts that come from `time_texts` and have no nulls."""
    return _Parser(texts, path, name, time_zone).parse(date_order)


class _Parser:
    """Settles what the distinct `texts` of one column mean."""

    def __init__(self, texts: pa.Array, path: object, name: str, time_zone: str | None) -> None:
        self._texts, self._path, self._name, self._zone = texts, path, name, time_zone
        self._notes: list[str] = []

    def parse(self, date_order: str | None) -> Times:
        written, offsets = self._as_numbers() or self._as_text(date_order)
        placeholders = np.isnat(written) | is_placeholder(written)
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
            pattern += f"|{PLACEHOLDER_NUMBER}"
            return all(pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in stages)

        if not all_match(r"^\d{5,13}([.,]\d+)?$") or all_match(_COMPACT_DATE):
            return None
        is_known = ~np.asarray(pc.match_substring_regex(self._texts, PLACEHOLDER_NUMBER))
        known = pc.replace_substring(self._texts.filter(is_known), ",", ".")
        numbers = known.cast(pa.float64()).to_numpy()
        first, last = numbers.min(), numbers.max()
        if _SERIAL_DAYS[0] <= first and last < _SERIAL_DAYS[1] and (numbers % 1).any():
            # Four decimals of a day are coarser than a second, and 10:00 must not become 09:59:57.
            step = 60 if np.allclose(numbers, numbers.round(4), rtol=0, atol=1e-8) else 1
            seconds = np.rint(numbers * 86400 / step).astype(np.int64) * step
            written, offset = _SERIAL_ORIGIN + seconds.astype("timedelta64[s]"), np.nan
            form = "a spreadsheet's serial days"
        else:
            ticks = 1000 if first > _UNIX_SECONDS[1] else 1
            if first / ticks < _UNIX_SECONDS[0] or last / ticks >= _UNIX_SECONDS[1]:
                return None
            written = np.rint(numbers * (10**6 / ticks)).astype(np.int64).astype("datetime64[us]")
            offset, form = 0, "Unix time"
        self._notes.append(
            f"Warning: the numbers in {self._name} were read as {form}, which begin at "
            f"{written.min().item():%Y-%m-%d %H:%M}. If they count from the start of a stay, set "
            "time_unit (--time-unit)."
        )
        times = np.full(len(is_known), _NO_TIME)
        times[is_known] = written
        return times, np.full(len(times), offset, float)

    def _as_text(self, date_order: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the times as written, NaT for impossible years, and their offsets in minutes."""
        fields = TimeFields(self._texts)
        is_unknown = fields.is_readable & ((fields.year < FIRST_YEAR) | (fields.year > LAST_YEAR))
        is_unknown |= np.asarray(pc.is_in(self._texts, pa.array(["infinity", "-infinity"])))
        self._check_short_years(fields, date_order)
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
            is_number = re.fullmatch(r"[-+]?[\d.,]+", text)
            raise InputError(
                f"{self._path}: cannot read the {self._name} {text!r}. Write times as "
                f"2130-02-04 16:00:00.{advice if is_number else ''}"
            )
        if not fields.has_clock[~is_unknown].any() and (text := self._example(~is_unknown)):
            raise InputError(
                f"{self._path}: {self._name} holds dates without a time of day, such as "
                f"{text!r}. If that has its own column, map both date and time."
            )
        written = np.where(is_unknown, _NO_TIME, dates + fields.time_of_day)
        return written, self._offsets(fields, written)

    def _check_short_years(self, fields: TimeFields, date_order: str | None) -> None:
        """Refuse dates such as 14.05.24 if the year could be their first number as well."""
        if not (text := self._example(fields.has_short_year)):
            return
        if not (date_order or (fields.month[fields.has_short_year] > 12).any()):
            raise InputError(
                f"{self._path}: cannot read the {self._name} {text!r}: its year has two digits, "
                "and could be the first number or the last. Write dates as 2130-02-04, or set "
                "date_order (--date-order) if it is the last."
            )
        self._notes.append(f"Warning: years of two digits, as in {text!r}, are taken as 1969-2068.")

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
            elif not (re.fullmatch("[A-Z]{1,4}T", name) and (is_alone or self._zone)):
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
