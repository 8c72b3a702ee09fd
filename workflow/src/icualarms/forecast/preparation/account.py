"""Counts the stays and patients that a set's preparation used, and warns of suspect values."""

import pandas as pd

from icualarms.errors import named
from icualarms.forecast.preparation.metadata import SourceMetadata
from icualarms.forecast.vitals import Limits, Vital
from icualarms.runtime.database import Connection, first_value
from icualarms.sources.vitals.reader import Reading

_REASONS = (
    "only CareVue's items, which forecast.carevue adds",
    "no usable value of a studied vital",
    "every value out of range",
)
_FATES = """
CREATE TEMP TABLE fates AS
WITH measured AS (
    SELECT stay_id::VARCHAR AS stay_id, bool_or(in_range) AS is_used
    FROM readings WHERE series = 'measurement' AND is_studied GROUP BY ALL
)
SELECT stay_id, coalesce('patient ' || patient_id, 'stay ' || stay_id) AS patient,
    CASE WHEN is_used THEN NULL WHEN NOT is_used THEN $3 ELSE if(has_unread, $1, $2) END AS reason
FROM stays LEFT JOIN measured USING (stay_id)
"""
_UNDER_ASSUMED = "SELECT count(*) FROM hours WHERE vital = ? AND assumed_{side}"
_WITHOUT_LIMIT = """
SELECT count(*) FROM (SELECT stay_id FROM hours GROUP BY ALL
    HAVING count(next_limit_high) + count(next_limit_low) = 0)
"""
_IMPLAUSIBLE = """
SELECT vital FROM (SELECT vital, count(*) AS charted, count(*) FILTER (NOT in_range) AS invalid
    FROM readings WHERE series = 'measurement' GROUP BY ALL)
LEFT JOIN (SELECT vital, count(*) AS alarming FROM alarms GROUP BY ALL) USING (vital)
WHERE charted >= 20 AND invalid + coalesce(alarming, 0) > 0.9 * charted ORDER BY ALL
"""
_OUT_OF_RANGE = "NOT in_range"
_ZERO = "in_range AND value = 0 AND series = 'measurement'"
_BY_VITAL = "SELECT vital, count(*) FROM readings WHERE {} GROUP BY ALL ORDER BY ALL"
_STAYS_WITH = "SELECT DISTINCT stay_id FROM readings WHERE {} ORDER BY ALL"
# Values that lie within a vital's range, but make sense only in another unit: the highest such
# value, the least share of a stay's values that they must make up, and the unit.
_OTHER_UNITS = {
    "spo2": (1, 0, "fractions, such as 0.97 for 97%"),
    "nbps": (30, 0.5, "kPa, not mmHg"),
    "hr": (5, 0.5, "beats a second"),
}
_IN_OTHER_UNIT = """
SELECT DISTINCT stay_id FROM readings WHERE vital = ? AND value > 0 GROUP BY stay_id, series
HAVING avg((value <= ?)::INT) > ? AND (series = 'measurement' OR max(value) < 1) ORDER BY ALL
"""
# Up to three times that lie a month or more from the many others of their stay.
_STRAYS = """
WITH spread AS (
    SELECT stay_id FROM events GROUP BY ALL HAVING max(time) - min(time) > INTERVAL 30 DAY
), times AS (SELECT DISTINCT stay_id, time FROM events SEMI JOIN spread USING (stay_id))
SELECT stay_id, if(after < before, time, previous), date_diff('day', previous, time)
FROM (SELECT *, lag(time) OVER stay AS previous, row_number() OVER stay - 1 AS before,
        count(*) OVER (PARTITION BY stay_id) - before AS after
    FROM times WINDOW stay AS (PARTITION BY stay_id ORDER BY time))
WHERE time - previous > INTERVAL 30 DAY AND least(before, after) <= 3 AND before <> after
ORDER BY ALL
"""


def limits_to_assume(connection: Connection, reading: Reading, defaults: Limits) -> Limits:
    """Return the defaults that the source has no place for, or all if it charts no limit at all."""
    if not first_value(connection, "SELECT EXISTS (FROM events WHERE series <> 'measurement')"):
        return defaults
    return {
        vital: {side: at for side, at in limits.items() if f"{vital}_{side}" not in reading.offered}
        for vital, limits in defaults.items()
    }


class Account:
    """Counts and notes from the tables that `prepare` made. `limits` are those it could assume."""

    def __init__(self, connection: Connection, reading: Reading, limits: Limits) -> None:
        self._connection, self._reading = connection, reading
        connection.execute(_FATES, _REASONS)
        self.left_out = connection.sql(
            "SELECT stay_id, reason FROM fates WHERE reason NOT NULL ORDER BY ALL"
        ).df()
        self._stays, self._patients = (
            connection.execute(
                f"SELECT count(DISTINCT {key}), count(DISTINCT {key}) FILTER (reason IS NULL) "
                "FROM fates"
            ).fetchall()[0]
            for key in ("stay_id", "patient")
        )
        self._assumed = [
            (vital, side, limit, count)
            for vital, sides in limits.items()
            for side, limit in sides.items()
            if (count := first_value(connection, _UNDER_ASSUMED.format(side=side), vital))
        ]
        self._invalid, self._zeros = (
            dict(connection.sql(_BY_VITAL.format(test)).fetchall())
            for test in (_OUT_OF_RANGE, _ZERO)
        )
        self.facts = SourceMetadata(bool(self._assumed), reading.is_offset, clock=reading.clock)

    def rows(self) -> dict[str, int]:
        """Return the reader's counts of rows, with those out of range no longer among the kept."""
        rows, invalid = self._reading.rows, sum(self._invalid.values())
        return rows | {
            "rows kept": max(rows["rows kept"] - invalid, 0),
            "out of range": invalid,
            "zeros among the rows kept": sum(self._zeros.values()),
        }

    def counts(self) -> pd.DataFrame:
        """Return the counts of rows, files, stays, patients and assumed limits, by reason."""
        reasons = self.left_out["reason"].value_counts()
        without_limit = first_value(self._connection, _WITHOUT_LIMIT)
        patients, patients_used = self._patients
        rows = [
            *(("slicing", reason, None, count) for reason, count in self._reading.rows.items()),
            *(("files", reason, None, count) for reason, count in self._reading.files.items()),
            *(("ranges", "zeros kept", *count) for count in self._zeros.items()),
            ("stays", "stays in the source", None, self._stays[0]),
            ("stays", "stays used", None, self._stays[1]),
            *(("stays", f"left out: {why}", None, reasons.get(why, 0)) for why in _REASONS),
            ("stays", "used, but without any limit", None, without_limit),
            ("patients", "patients in the source", None, patients),
            ("patients", "patients used", None, patients_used),
            ("patients", "left out with all their stays", None, patients - patients_used),
            *(
                ("limits", f"hours with the assumed {side} limit of {at:g}", vital, count)
                for vital, side, at, count in self._assumed
            ),
        ]
        return pd.DataFrame(rows, columns=["step", "reason", "vital", "count"])

    def notes(self, vitals: dict[str, Vital]) -> list[str]:
        """Return sentences for the user on what was read, left out, assumed or suspect."""
        notes = [
            *self._reading.notes,
            f"Used {self._stays[1]:,} of {self._stays[0]:,} stays, and {self._patients[1]:,} of "
            f"{self._patients[0]:,} patients.",
        ]
        for reason, stays in self.left_out.groupby("reason")["stay_id"]:
            notes.append(f"Stays left out ({len(stays):,}, with {reason}): {named(stays)}.")
        there = self._connection.sql("SELECT DISTINCT vital FROM hours").df()["vital"]
        if absent := [name for name in vitals if name not in set(there)]:
            notes.append(f"There is no value of {' or '.join(absent)}.")
        if self._assumed:
            listed = ", ".join(f"{vital} {side} {at:g}" for vital, side, at, _ in self._assumed)
            notes.append(f"Where no limits are charted, these are assumed: {listed}.")
        return notes + self._warnings()

    def _warnings(self) -> list[str]:
        notes = []
        for condition, counts, sentence in (
            (_OUT_OF_RANGE, self._invalid, "Values out of range were left out ({}). Stays: {}."),
            (
                _ZERO,
                self._zeros,
                "Warning: zeros were kept as measurements ({}). If they come from a sensor that "
                "is off, set drop_zeros (--drop-zeros). Stays: {}.",
            ),
        ):
            if counts:
                stays = self._connection.sql(_STAYS_WITH.format(condition)).df()["stay_id"]
                listed = ", ".join(f"{count:,} of {vital}" for vital, count in counts.items())
                notes.append(sentence.format(listed, named(stays)))
        for vital, (highest, share, unit) in _OTHER_UNITS.items():
            found = self._connection.execute(_IN_OTHER_UNIT, [vital, highest, share]).fetchall()
            if found:
                notes.append(
                    f"Warning: values of {vital} look like {unit}. They are not converted, so "
                    f"alarms and forecasts may be wrong. Stays: {named(stay for (stay,) in found)}."
                )
        for (vital,) in self._connection.execute(_IMPLAUSIBLE).fetchall():
            notes.append(
                f"Warning: nearly all values of {vital} are out of range or beyond its limits. "
                "Check its column and its unit."
            )
        if strays := self._connection.execute(_STRAYS).fetchall():
            listed = named(
                f"stay {stay} at {self.facts.shown_hours(time)} ({days:,} days)"
                for stay, time, days in strays
            )
            notes.append(f"Warning: check these times, far from the rest of their stay: {listed}.")
        return notes
