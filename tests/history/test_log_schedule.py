from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from icualarms import InputError, read_log, schedule_tasks
from icualarms.cli import main
from icualarms.history.cases import scored_cases
from icualarms.history.features import features
from icualarms.history.paths import SHIPPED
from icualarms.onset.paths import SHIPPED as SHIPPED_ONSET

KEYS = ["stay_id", "vital", "direction", "hour"]


def forecasts(rows, **options):
    return schedule_tasks(rows, cutoff=0, **options).set_index(KEYS).sort_index()


def burst(start="2024-03-01 08:00", **options):
    times = pd.date_range(start, periods=45, freq="4min", **options)
    return pd.DataFrame({"stay_id": "=A", "time": times, "text": "** HR 126 > 120"})


@pytest.fixture(scope="module")
def replay(rows):
    return forecasts(rows, replay=True)


@pytest.mark.parametrize("seed", range(4))
def test_removing_later_rows_never_changes_a_forecast(rows, replay, seed):
    hours = replay.reset_index().groupby("stay_id")["hour"].sample(1, random_state=seed)
    cuts = dict(zip(sorted(set(rows["stay_id"])), hours, strict=True))
    cut = forecasts(rows[rows["time"] < rows["stay_id"].map(cuts)], replay=True)
    assert 0 < len(cut) < len(replay)
    pd.testing.assert_frame_equal(cut, replay.loc[cut.index], check_exact=True)


def test_a_given_time_gives_the_replays_forecast_whatever_follows(rows, replay):
    stay, *_, hour = replay.index[7]
    for known in (rows, rows[rows["time"] < hour]):
        found = forecasts(known, at=hour, stays=[stay])
        assert len(found) == 5
        pd.testing.assert_frame_equal(found, replay.loc[found.index], check_exact=True)


def test_neither_the_order_of_rows_nor_other_stays_nor_technical_alarms_matter(rows, replay):
    own = rows[rows["stay_id"] == "stay-005"]
    technical = own[5:-5:3].assign(text="ECG LEADS OFF")
    found = forecasts(pd.concat([own, technical]).sample(frac=1, random_state=0), replay=True)
    pd.testing.assert_frame_equal(found, replay.loc[["stay-005"]], check_exact=True)


def test_a_longer_horizon_is_never_less_likely(rows, replay):
    longer = [forecasts(rows, replay=True, horizon=hours)["probability"] for hours in (2, 4)]
    assert (np.diff([replay["probability"], *longer], axis=0) >= 0).all()
    assert longer[1].mean() > 1.2 * replay["probability"].mean()


def test_the_command_recognises_a_log_with_a_mapping(tmp_path, capsys):
    burst().set_axis(["Bed", "Start", "Message"], axis=1).to_csv(tmp_path / "log.csv", index=False)
    columns, out = "{stay: Bed, time: Start, text: Message}", tmp_path / "tasks.csv"
    options = ["--columns", columns, "--cutoff", "0", "--out", out, "--plots", tmp_path / "plots"]
    assert main(["schedule", str(tmp_path / "log.csv"), *map(str, options)]) == 0
    tasks = pd.read_csv(out).set_index(["vital", "direction"])
    high, low = tasks.loc["hr", "high"], tasks.loc["abp", "low"]
    assert high["message"] == "Stay =A: heart rate likely above 120 bpm between 10:56 and 11:56"
    assert high[["stay_id", "already_sounding", "limits"]].tolist() == ["'=A", True, "logged"]
    assert "arterial pressure possibly below its limit" in low["message"]
    assert low["probability"] < 0.2 and low["limits"] == "unknown" and np.isnan(low["threshold"])
    assert "5  forecasts made" in capsys.readouterr().err
    assert [file.name for file in (tmp_path / "plots").iterdir()] == ["stay__A.png"]


def test_hours_are_on_the_wards_clock_and_gaps_are_true_across_a_change_of_clocks():
    plain = schedule_tasks(burst(), replay=True)
    zoned = schedule_tasks(burst("2024-03-31 00:00", tz="Europe/Berlin"), replay=True)
    assert zoned["probability"].tolist() == plain["probability"].tolist()
    assert zoned["hour"].dt.hour.tolist()[-1] == 4 and zoned["time_zone"].iloc[-1] == "UTC+02:00"
    offsets = burst().assign(time=range(0, 180, 4))
    found = schedule_tasks(offsets, at=2, options={"time_unit": "minutes"})
    assert found[["hour", "probability"]].to_numpy().tolist() == [[2, plain["probability"][1]]]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"at": "2024-03-05 10:00"}, "with no alarm in the last 24 hours): =A."),
        ({"min_hours": 4}, "with under 4 whole hours logged): =A."),
    ],
)
def test_a_stay_without_a_forecast_is_named(options, said, tmp_path):
    tasks = schedule_tasks(burst(), cutoff=0, plots=tmp_path, **options)
    assert tasks.empty and tasks.attrs["notes"][-1].endswith(said)


def risk(rows, **options):
    return forecasts(rows, **options).xs(("hr", "high"), level=[1, 2])["probability"]


@pytest.mark.parametrize("last", [31, 38])
def test_minutes_after_the_logs_end_are_no_silence(last):
    early, late = risk(burst()[:last]), risk(burst())
    assert early.index[0][1] == burst()["time"][last - 1]
    assert early.iloc[0] == pytest.approx(late.iloc[0], abs=0.03)
    assert risk(burst()[:last], replay=True).index[-1][1] == pd.Timestamp("2024-03-01 10:00")
    # Nor are those between a given time and its full hour.
    assert risk(burst(), at="2024-03-01 10:02").iloc[0] > 0.9
    notes = schedule_tasks(burst()[:last], at="2024-03-01 11:00").attrs["notes"]
    assert any("count as silent" in note for note in notes)


def test_a_quiet_bed_is_observed_while_its_neighbour_logs():
    found = risk(pd.concat([burst(), burst()[:31].assign(stay_id="B")]))
    assert set(found.index.get_level_values("hour")) == {burst()["time"].max()}
    assert found["B"].iloc[0] < 0.6 < found["=A"].iloc[0]


def test_a_gap_has_no_cases_and_what_follows_starts_afresh():
    rows = pd.concat([burst(), burst("2024-03-03 08:00").assign(text="** HR 136 > 130")])
    gap = {"care_unit": "", "start": burst()["time"].max(), "end": pd.Timestamp("2024-03-03 08:00")}
    cases = scored_cases(replace(read_log(rows), gaps=pd.DataFrame([gap])))
    assert cases.table["hour"].dt.strftime("%d %H").unique().tolist() == ["01 09", "03 09"]
    before, after = np.split(features(cases), 2)
    assert (before == after).all()


def test_a_log_whose_texts_are_not_understood_gets_a_warning():
    tasks = schedule_tasks(burst().assign(text="Puls zu schnell"))
    assert tasks.empty and "no text was understood" in tasks.attrs["notes"][-1]


def test_a_model_or_an_argument_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="This is an alarm log, and `onset` needs vital signs"):
        schedule_tasks(burst(), SHIPPED_ONSET)
    with pytest.raises(InputError, match="no known alarm log"):
        schedule_tasks(burst().drop(columns="text").assign(hr=80), SHIPPED)
    with pytest.raises(InputError, match="no alarms of stay B"):
        schedule_tasks(burst(), stays=["B"])
    with pytest.raises(InputError, match="must be one of 1, 2, 4 hours"):
        schedule_tasks(burst(), horizon=3)


def test_the_shipped_model_is_small():
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 2e6
