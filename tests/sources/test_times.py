"""Times in any format are those that Python's own `datetime` and `zoneinfo` give."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from icualarms.errors import InputError
from icualarms.sources.tables.offsets import parse_offsets
from icualarms.sources.tables.times import parse_times
from icualarms.sources.tables.zones import WardClock

NEW_YORK = ZoneInfo("America/New_York")
RNG = random.Random(0)
MOMENTS = [datetime(1990, 1, 1) + timedelta(minutes=RNG.randrange(10**8)) for _ in range(300)]


def parsed(*texts, **options):
    return parse_times(pa.array(texts), "t.csv", "time", **options)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.0000000", "%Y/%m/%d %H:%M:%S,000", "%Y%m%d%H%M"),
        *("%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%Y%m%d %H:%M", "%d.%m.%Y, %H:%M Uhr", "%d-%m-%Y %H-%M"),
        *("%m/%d/%Y %H%M", "%m/%d/%Y %I:%M\u202f%p", "%d%b%Y:%H:%M:%S", "%a, %d %b %Y %H:%M"),
        *("%B %dth, %Y %I:%M%p", "%Y %b %d %H.%M", "%d/%m/%Y %Hh%M", "%Y年%m月%d日 %H:%M"),
        *("{0.month}/{0.day}/{0.year} {0.hour}:%M", "%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y"),
        "%B %d, %Y at %I:%M %p",
    ],
)
def test_each_format_gives_the_times_that_were_written(form):
    times = parsed(*(moment.strftime(form.format(moment)) for moment in MOMENTS), None, "NA")
    assert times.instants.tolist() == [*MOMENTS, None, None]
    assert times.zone is None


@pytest.mark.parametrize(
    ("texts", "first", "zone"),
    [
        (["2024-02-29 24:00"], "2024-03-01 00:00", None),
        (["2024-03-01 12 a.m."], "2024-03-01 00:00", None),
        (["2024-03-01 10:00:00.25"], "2024-03-01 10:00:00.25", None),
        (["2024-03-01 30", "2024-03-01 830"], "2024-03-01 00:30", None),
        (["2024-03-01 83000", "2024-03-01 0"], "2024-03-01 08:30", None),
        (["45352.45833", "45353"], "2024-03-01 11:00", None),
        (["45352,4583"], "2024-03-01 11:00", None),
        (["1709287200"], "2024-03-01 10:00", "UTC"),
        (["1709287200500"], "2024-03-01 10:00:00.5", "UTC"),
        (["2024-03-01 10:00-05"], "2024-03-01 15:00", "UTC-05:00"),
        (["2024-03-01 10:00:00 EST"], "2024-03-01 15:00", "UTC-05:00"),
        (["1 Mar 2024 10:00 GMT+0530"], "2024-03-01 04:30", "UTC+05:30"),
        (["2024-07-01 10:00 Europe/Berlin"], "2024-07-01 08:00", "UTC+02:00"),
        (["2024-03-01 10:00 CST"], "2024-03-01 10:00", None),
        (["2024-03-01 10:00 ET"], "2024-03-01 10:00", None),
        (["Mon May 13 10:00:00 CEST 2024"], "2024-05-13 08:00", "UTC+02:00"),
        (["May 13 2024 10:00 GMT+0900 (Japan Standard Time)"], "2024-05-13 01:00", "UTC+09:00"),
        (["5/3/24 8:03", "5/14/24 8:03"], "2024-05-03 08:03", None),
        (
            ["2024-03-01 10:00 CST", "2024-07-01 10:00 CDT"],
            "2024-03-01 16:00",
            "UTC-06:00 and UTC-05:00",
        ),
        (["2024-03-01 10:00", "2024-03-01 11:00+01:00"], "2024-03-01 09:00", "UTC+01:00"),
    ],
)
def test_cases_worked_by_hand(texts, first, zone):
    times = parsed(*texts)
    assert (times.instants[0], times.zone) == (pd.Timestamp(first), zone)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["2024-03-01 24:30"], "cannot read"),
        (["2024-03-01 10:60"], "cannot read"),
        (["2023-02-29 10:00"], "cannot read"),
        (["2024-03-01 13:00 AM"], "cannot read"),
        (["2024-03-01 8", "2024-03-01 9"], "cannot read"),
        (["2024-03-01 1000", "2024-03-01 100030"], "cannot read the time '2024-03-01 1000'"),
        (["2024030110"], "cannot read"),
        (["14.05.24 08:03"], "its year has two digits"),
        (["45352", "45353"], "format the column as dates"),
        (["2024-03-01 10:00 CST", "2024-03-01 10:00 EST"], "several meanings"),
        (["2024-03-01 10:00 late"], "unknown"),
        (["2024-03-01 10:00 Europe/Atlantis"], "no time zone"),
        (["2024-03-01 10:00Z", "2024-03-01 10:00+01", "2024-03-01 10:00"], "lack a zone"),
    ],
)
def test_what_is_impossible_or_ambiguous_is_named(texts, cause):
    with pytest.raises(InputError, match=f"t.csv: .*{cause}"):
        parsed(*texts)


@pytest.mark.parametrize(
    "placeholder",
    [
        "9999-12-31 23:59:59",
        "0001-01-01",
        "0000-00-00 00:00:00",
        "1/1/1900 0:00",
        "2999-01-01",
        "2099-12-31",
        "2099-12-31 23:59:59",
        "infinity",
    ],
)
def test_a_placeholder_is_no_time(placeholder):
    times = parsed(placeholder, "3/14/2024 10:00", time_zone="Europe/Berlin")
    assert times.local.tolist() == [None, datetime(2024, 3, 14, 10)]
    assert times.placeholders.tolist() == [True, False]
    assert placeholder in times.notes[0]


@pytest.mark.parametrize(
    "texts", [["45352.5", "0", "2958465"], ["1709294400", "0", "253402300799"]]
)
def test_numbers_have_placeholders_too(texts):
    assert parsed(*texts).instants.tolist() == [datetime(2024, 3, 1, 12), None, None]


def test_a_date_order_puts_a_year_of_two_digits_last():
    times = parsed("14.05.24 08:03", "31-DEC-99 23:00", date_order="day_first")
    assert times.instants.tolist() == [datetime(2024, 5, 14, 8, 3), datetime(1999, 12, 31, 23)]
    assert "two digits" in times.notes[0]


def test_a_long_column_gives_pandas_times():
    moments = pd.date_range("2023-12-25", periods=70_000, freq="97s")
    times = parse_times(pa.array(moments.as_unit("s")).cast(pa.string()), "t.csv", "time")
    assert (times.instants == moments).all()


def test_data_that_begins_on_a_placeholders_day_is_kept():
    assert not parsed("1970-01-01 00:00", "1970-01-02 10:00").placeholders.any()
    assert not parsed("2024-01-01 00:00", "2020-06-02 10:00").placeholders.any()


def test_a_wards_zone_gives_zoneinfos_instants_also_after_2037():
    changes = [datetime(2024, 3, 10), datetime(2024, 11, 3), datetime(2150, 11, 1)]
    local = [day + timedelta(minutes=20 * n) for day in changes for n in range(15)]
    first, second = (
        [
            time.replace(tzinfo=NEW_YORK, fold=fold).astimezone(UTC).replace(tzinfo=None)
            for time in local
        ]
        for fold in (0, 1)
    )
    times = parsed(*map(str, local), time_zone="America/New_York")
    assert times.instants.tolist() == first
    assert (times.instants + times.repeated).tolist() == list(map(max, first, second))
    assert np.count_nonzero(times.repeated) == 6


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_the_wards_clock_converts_both_ways(zone):
    instants = pd.date_range("2024-03-09 00:10", periods=300, freq="23h")
    local = instants.tz_localize(UTC).tz_convert(NEW_YORK)
    times = parsed(*(time.isoformat() for time in local))
    clock = WardClock.of(times.instants, times.offsets, zone)
    later = pd.Timedelta(minutes=1)
    shown = clock.on_ward((instants + later).to_numpy())
    assert list(shown) == list(local.tz_localize(None) + later)
    assert [clock.in_tables(time) for time in local.tz_localize(None)] == list(instants)


@pytest.mark.parametrize("texts", [["0800", "0900"], ["800", "930", "1000"], ["800", "830"]])
def test_times_of_day_are_not_taken_for_hundreds_of_hours(texts):
    with pytest.raises(InputError, match="times of day without a date"):
        parse_offsets(pa.array(texts), "t.csv", "hour", "hours", is_guessed=True)
    given = parse_offsets(pa.array(texts), "t.csv", "hour", "hours")
    assert given[0] == np.datetime64(800, "h")


@pytest.mark.parametrize("hours", [[0, 12, 48, 120], [100, 200], [800, 801, 802]])
def test_hours_that_only_happen_to_fit_a_clock_are_hours(hours):
    found = parse_offsets(pa.array(map(str, hours)), "t.csv", "hour", "hours", is_guessed=True)
    assert found.astype("datetime64[h]").astype(int).tolist() == hours
