"""The comparison of two periods, against naive loops, statsmodels and cases worked by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.rates import confint_poisson_2indep

import icualarms
from icualarms import InputError, compare_periods
from icualarms.audit.comparison import FILES
from icualarms.audit.comparison.check import _poisson_interval, check_method
from icualarms.audit.comparison.estimator import Counts, rate_ratios
from icualarms.audit.comparison.planning import weeks_needed
from icualarms.audit.comparison.results import save_comparison
from icualarms.cli import main
from icualarms.planning.settings import load_settings
from icualarms.runtime.calls import call
from icualarms.sources.logs.log import save_log

CHANGE, DAY = pd.Timestamp("2026-03-01"), pd.Timedelta(days=1)
HR, APNEA = "** HR 125 > 120", "*** APNEA"


def steady(stay, first_day, last_day, per_day, text=HR):
    """Evenly spaced alarms from one midnight to another, counted in days from the change."""
    days = np.linspace(first_day, last_day, round((last_day - first_day) * per_day) + 1)
    return pd.DataFrame(
        {"stay_id": stay, "time": CHANGE + pd.to_timedelta(days, unit="D").round("s"), "text": text}
    )


def beds(before, after, count=6, unit="CCU"):
    """Beds that span the change, with these alarms a day for two weeks on each side."""
    parts = [
        steady(f"{unit} {bed}", *days, rate)
        for bed in range(count)
        for days, rate in (((-14, 0), before), ((0, 14), after))
    ]
    return pd.concat(parts).drop_duplicates().assign(care_unit=unit)


def ward(seed=0, weeks=8, stays=160, rate=lambda day: 1):
    """Stays of up to five days, whose own rates differ widely."""
    rng, parts = np.random.default_rng(seed), []
    for stay in range(stays):
        start, length = rng.uniform(-7 * weeks, 7 * weeks - 5), rng.uniform(1, 5)
        days = rng.uniform(start, start + length, rng.poisson(20 * length * rng.gamma(2)))
        days = days[rng.random(len(days)) < rate(days)]
        parts += [(f"s{stay}", day) for day in (start, *days, start + length)]
    stay_ids, days = zip(*parts, strict=True)
    times = CHANGE + pd.to_timedelta(days, unit="D").round("ms")
    return pd.DataFrame({"stay_id": stay_ids, "time": times, "text": HR})


def row(comparison, alarm="all", priority="all"):
    return comparison.effects.set_index(["alarm", "priority"]).loc[alarm, priority]


def test_the_interval_is_a_naive_jackknifes_with_spanning_stays_kept_whole():
    log = ward(weeks=2, stays=40)
    stays = []
    for _, times in log.groupby("stay_id")["time"]:
        before = max((min(times.max(), CHANGE) - times.min()) / DAY, 0)
        after = (times.max() - times.min()) / DAY - before
        stays.append([(times < CHANGE).sum(), before, (times >= CHANGE).sum(), after])
    assert any(stay[0] and stay[2] for stay in stays)

    def log_ratio(stays):
        alarms_before, days_before, alarms_after, days_after = np.sum(stays, axis=0)
        return np.log(alarms_after / days_after / (alarms_before / days_before))

    without = np.array([log_ratio(stays[:at] + stays[at + 1 :]) for at in range(40)])
    error, degrees = np.sqrt(39 * without.var()), 2 * 40 / stats.kurtosis(without, fisher=False)
    expected = np.exp(stats.t.interval(0.95, degrees, log_ratio(stays), error))
    total = row(compare_periods(log, "2026-03-01"))
    assert total["ratio"] == pytest.approx(np.exp(log_ratio(stays)))
    assert [total["ratio_low"], total["ratio_high"]] == pytest.approx(expected)
    assert total["detectable"] == pytest.approx(
        1 - np.exp(-error * stats.t.ppf([0.975, 0.8], degrees).sum())
    )


def test_the_usual_test_is_statsmodels():
    counts = Counts(np.array([[[400], [300]]]), np.array([[10.0, 12.0]]))
    expected = confint_poisson_2indep(300, 12, 400, 10, method="wald-log")
    assert _poisson_interval(counts) == pytest.approx(expected)


def test_a_fall_stands_beside_the_red_alarms_and_the_weeks_add_up():
    red = [steady(f"CCU {bed}", 0.01, 13.01, 2, APNEA) for bed in range(6)]
    comparison = compare_periods(pd.concat([beds(24, 12), *red]).assign(care_unit="CCU"), CHANGE)
    yellow, red = row(comparison, "HR high", "yellow"), row(comparison, priority="red")
    assert (yellow["before"], yellow["after"]) == pytest.approx((24, 12 + 1 / 14))
    assert (yellow["verdict"], red["verdict"], red["ratio"]) == ("fell", "rose", np.inf)
    assert yellow["confidence"] == 0.975 and red["confidence"] == 0.95
    weeks = comparison.weeks
    assert weeks["week"].tolist() == [-2, -1, 0, 1] and set(weeks["bed_days"]) == {42}
    assert weeks["alarms"][:3].tolist() == [24 * 42, 24 * 42, 14 * 42]
    assert "Red alarms rose" in comparison.html and "CCU 0" not in comparison.html


def test_an_alarm_that_is_switched_off_fell_unless_one_bed_had_it():
    off = [steady(f"CCU {bed}", -13.01, -0.01, 5, "** PAIR PVCs") for bed in range(6)]
    log = pd.concat([beds(4, 4), *off, steady("CCU 0", -9.01, -8.01, 50, APNEA)])
    comparison = compare_periods(log.assign(care_unit="CCU"), CHANGE)
    switched_off = row(comparison, "PAIR PVCs", "yellow")
    assert switched_off[["ratio", "ratio_low", "verdict"]].tolist() == [0, 0, "fell"]
    assert 3 / 396 < switched_off["ratio_high"] < 0.05
    assert row(comparison, priority="red")[["ratio", "verdict"]].tolist() == [0, "unclear"]


def test_equal_beds_give_no_narrower_interval_than_independent_alarms():
    total = row(compare_periods(beds(6, 6), CHANGE))
    low, high = confint_poisson_2indep(
        total["alarms_after"], 84, total["alarms_before"], 84, "wald-log"
    )
    assert total["ratio_low"] <= low < 1 < high <= total["ratio_high"]


def test_four_beds_give_no_interval():
    comparison = compare_periods(beds(24, 6, count=4), CHANGE)
    assert row(comparison)["verdict"] == "unclear" and np.isnan(row(comparison)["ratio_low"])
    assert np.isnan(comparison.weeks_needed) and "an interval needs 5" in comparison.html


def test_a_patients_stays_count_as_one():
    log = beds(24, 6).assign(patient_id=lambda rows: rows["stay_id"].str[-1].astype(int) // 2)
    assert compare_periods(log, CHANGE).periods["resampled"].tolist() == [3, 3]


def test_a_control_unit_takes_out_what_both_units_share():
    log = pd.concat([beds(24, 12), beds(12, 6, unit="MICU"), beds(12, 12, unit="SICU")])
    assert row(compare_periods(log, CHANGE, "CCU"))["verdict"] == "fell"
    alike = row(compare_periods(log, CHANGE, "CCU", "MICU"))
    assert alike["verdict"] == "unclear" and alike["ratio"] == pytest.approx(1, abs=0.01)
    beyond = compare_periods(log, CHANGE, control="SICU")
    assert row(beyond)["verdict"] == "fell" and row(beyond)["before"] == 18
    assert "fell beyond the change in SICU" in beyond.html and "other weeks" not in beyond.html
    late = log.query("care_unit == 'CCU' or time > '2026-02-25'")
    assert "covers other weeks" in compare_periods(late, CHANGE, "CCU", "MICU").html


def test_only_an_earlier_trend_brings_its_warning():
    def warns(rate):
        return any(
            "already falling" in note for note in compare_periods(ward(rate=rate), CHANGE).notes
        )

    assert warns(lambda day: np.exp(-(day + 56) / 35))
    assert not warns(lambda day: np.where(day < 0, 1, 0.3))


def test_the_change_and_the_weeks_follow_the_wards_clock():
    """Berlin's clocks go forward on 29 March, so its 5 April begins at 22:00 UTC."""
    times = pd.date_range("2026-03-21 23:00", "2026-04-11 22:00", freq="h", tz="UTC")
    log = pd.DataFrame({"stay_id": "A", "time": times.tz_convert("Europe/Berlin"), "text": HR})
    for change in ("2026-04-05", date(2026, 4, 5), "2026-04-04T22:00Z"):
        comparison = compare_periods(log, change)
        assert comparison.periods["alarms"].tolist() == [14 * 24 - 1, 7 * 24 + 1]
        assert comparison.weeks["alarms"].tolist() == [168, 167, 168]


def test_a_gap_and_the_days_left_out_count_as_no_time():
    log = icualarms.read_log(beds(24, 24).query("not '2026-03-03' <= time < '2026-03-06'"))
    gap = [[log.stays["care_unit"][0], CHANGE + 2 * DAY, CHANGE + 5 * DAY]]
    log = replace(log, gaps=pd.DataFrame(gap, columns=log.gaps.columns))
    comparison = compare_periods(log, CHANGE, first_day="2026-02-22", last_day="2026-03-10")
    assert "CCU logged nothing for 3.0 days" in comparison.html
    periods = comparison.periods
    assert periods["bed_days"].tolist() == pytest.approx([42, 42])
    assert periods["weeks"].tolist() == pytest.approx([1, 1])
    assert periods["alarms"].tolist() == [24 * 42, 24 * 42]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"change": "2025-03-01"}, "no time before the change .* 2026-02-15 to 2026-03-14"),
        ({"change": "2026-03-15"}, "no time after the change"),
        ({"change": "03/01/2026"}, "is no date"),
        ({"last_day": "2026-02-20"}, "no time after the change"),
        ({"first_day": "2027-01-01"}, "no observed time"),
        ({"unit": "CCV"}, "Did you mean 'CCU'"),
        ({"unit": "CCU", "control": "CCU"}, "its own control"),
        ({"control": "CCU"}, "no unit other than"),
        ({"colums": {}}, "Did you mean 'columns'"),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why(arguments, cause):
    with pytest.raises(InputError, match=cause):
        compare_periods(beds(6, 6), **{"change": CHANGE} | arguments)


def test_the_planned_weeks_find_a_quarter_fewer_four_times_in_five():
    """`ward` admits 10 stays a week here."""
    stays = round(10 * weeks_needed(icualarms.read_log(ward(weeks=20, stays=400))))
    rng, found = np.random.default_rng(1), []
    for _ in range(400):
        days = np.kron(np.eye(2), np.ones((stays, 1))) * rng.uniform(1, 5, (2 * stays, 1))
        alarms = rng.poisson(20 * days * rng.gamma(2, size=days.shape) * [1, 0.75])
        found.append(rate_ratios(Counts(alarms[..., None], days)).verdict[0] == "fell")
    assert 0.7 < np.mean(found) < 0.9


def test_the_check_tells_a_sound_method_from_the_usual_one():
    table = check_method(icualarms.read_log(ward()), [40], 200, 0.5, seed=0)
    ours, usual = (table[table["method"] == name] for name in ("icualarms", "counts"))
    assert ours["design"].tolist() == ["stays", "beds", "control"]
    assert ours["false_claims"].max() < 0.09 and usual["false_claims"].min() > 0.5
    assert ours["coverage"].min() > 0.9 and ours["power"].min() > 0.6


def test_the_targets_hold_on_mimic2(shared_data):
    log = icualarms.read_log(shared_data / "mimic2/mimic2db.zip")
    table = check_method(log, [30, 120], 300, 0.6, seed=0).query("method == 'icualarms'")
    assert table["false_claims"].max() <= 0.08 and table["coverage"].min() >= 0.9
    assert table.set_index(["design", "stays"])["power"]["stays", 120] >= 0.75
    assert np.isnan(weeks_needed(log))


def test_the_command_writes_what_the_function_returns_and_spares_its_input(tmp_path, capsys):
    beds(24, 12).to_csv(log := tmp_path / "log.csv", index=False)
    assert main(["compare", str(log), "--change", "2026-03-01", "--out", str(tmp_path)]) == 0
    assert "Alarms fell" in capsys.readouterr().out
    written = pd.read_csv(tmp_path / "effects.csv")
    pd.testing.assert_frame_equal(written, compare_periods(log, CHANGE).effects, check_dtype=False)
    log = log.replace(tmp_path / "weeks.csv")
    before = log.read_bytes()
    assert main(["compare", str(log), "--change", "2026-03-01", "--out", str(tmp_path)]) == 1
    assert log.read_bytes() == before


def test_the_workflows_job_takes_a_date_as_yaml_reads_it(tmp_path):
    log = icualarms.read_log(beds(24, 12, unit="7"))
    save_log(
        log, *(tmp_path / name for name in ("alarms.parquet", "stays.parquet", "reading.json"))
    )
    settings = load_settings({"compare": {"change": date(2026, 3, 1), "unit": "7"}})["compare"]
    design = {key: settings[key] for key in ("change", "unit", "control")}
    files = {name: tmp_path / file for name, file in FILES.items()}
    call(
        save_comparison, {"log": tmp_path / "alarms.parquet", "design": design, "title": ""}, files
    )
    assert pd.read_csv(files["effects"])["verdict"][0] == "fell"


def test_the_example_shows_its_change_and_no_other(tmp_path):
    assert main(["example", str(tmp_path)]) == 0
    log = icualarms.read_log(tmp_path / "log.csv", {"stays": tmp_path / "stays.csv"})
    assert log.alarms["silenced"].notna().any() and log.independent == "patient"
    comparison = compare_periods(log, CHANGE, "CCU", "MICU")
    clear = comparison.effects.query("verdict != 'unclear'")
    assert (
        {"all", "PAIR PVCs"}
        <= set(clear["alarm"])
        <= {"all", "PAIR PVCs", "IRREGULAR HR", "SpO2 low"}
    )
    assert set(clear["verdict"]) == {"fell"} and set(clear["priority"]) == {"all", "yellow"}
    assert not any(note.startswith("Warning") for note in comparison.notes)
