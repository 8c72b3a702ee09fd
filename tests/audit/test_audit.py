"""The audit's figures against naive loops and cases worked by hand, and its files."""

import re
import zipfile
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.audit.api import audit_log
from icualarms.audit.plan import FILES, Policy, planned_policies
from icualarms.audit.replay import replay, save_replay
from icualarms.audit.results import save_audit
from icualarms.audit.sequences import floods
from icualarms.cli import main
from icualarms.errors import InputError
from icualarms.planning.settings import load_settings
from icualarms.sources.logs.log import REMINDERS
from icualarms.sources.logs.reader import prepare_log, read_log
from icualarms.sources.simulation.alarm_log import simulate_log

STEPS = {"hr": 10, "spo2": 2}
START = pd.Timestamp("2024-05-01 08:00")
NO_POLICIES = {
    key: []
    for key in ("hold_off_minutes", "unless_worse_minutes", "wider_limits_steps", "delay_seconds")
}


def log_of(*rows):
    """Each row is a stay, minutes after START and a text."""
    table = pd.DataFrame(rows, columns=["stay_id", "time", "text"])
    return table.assign(time=START + pd.to_timedelta(table["time"], unit="min"))


def random_alarms(seed):
    """Whole minutes and few values, so that many fall exactly on a bound."""
    rng = np.random.default_rng(seed)
    texts = [f"** HR {value} > 120" for value in (121, 125, 130, 131, 145)]
    texts += [f"** SpO2 {value} < 90" for value in (89, 88, 85)]
    texts += ["** ICP 21 > 20", "** ICP 22 > 20", "** PAUSE", "*** HR 150 > 140", "Leads off"]
    rows = zip(
        rng.choice(list("ABC"), 400),
        rng.integers(150, size=400),
        rng.choice(texts, 400),
        strict=True,
    )
    table = log_of(*rows)
    return read_log(table.assign(duration=rng.choice([5, 15, 90, np.nan], 400))).alarms


def naive_replay(alarms, policy):
    last, heard, sounded = {}, [], []
    for row in alarms.itertuples():
        before, sign = (
            last.get((row.stay_id, row.alarm, row.priority)),
            -1 if row.direction == "low" else 1,
        )
        step = STEPS.get(row.vital)
        if policy.kind == "delay":
            quiet = (row.end - row.time).total_seconds() < policy.amount
        elif policy.kind == "wider_limits":
            quiet = bool(step) and sign * (row.value - row.limit) <= policy.amount * step
        else:
            quiet = bool(before) and row.time - before.time < pd.Timedelta(minutes=policy.amount)
            if quiet and policy.kind == "unless_worse":
                quiet = not sign * (row.value - before.value) >= (step or 0.1)
        sounded.append(not quiet or row.priority != "yellow")
        if sounded[-1]:
            last[row.stay_id, row.alarm, row.priority] = row
        if sounded[-1] and row.priority == "yellow":
            delay = pd.Timedelta(seconds=policy.amount * (policy.kind == "delay"))
            heard.append((row.stay_id, row.time + delay))
    ten = pd.Timedelta(minutes=10)
    warned = [
        row.priority == "red"
        and any(s == row.stay_id and row.time - ten <= t < row.time for s, t in heard)
        for row in alarms.itertuples()
    ]
    return {"sounded": sounded, "warned": warned}


def test_each_policy_equals_a_naive_loop():
    alarms = random_alarms(1)
    for policy in planned_policies(load_settings()["audit"]).values():
        flags = replay(alarms, policy, STEPS)
        assert flags.to_dict("list") == naive_replay(alarms, policy), policy
        assert not flags["sounded"].all()


def test_a_hold_off_counts_from_the_last_alarm_that_sounded():
    rows = [("A", minute, f"** HR {121 + minute} > 120") for minute in (0, 6, 9, 10, 19, 21)]
    alarms = read_log(log_of(*rows, ("B", 1, "** HR 121 > 120"))).alarms
    sounded = replay(alarms, Policy("hold_off", 10), STEPS)["sounded"]
    assert sounded.tolist() == [True, False, False, True, False, True, True]
    assert replay(alarms, Policy("delay", 15), STEPS).empty


def test_floods_equal_a_naive_loop():
    alarms = random_alarms(0)
    expected = np.zeros(len(alarms), bool)
    for row in alarms.itertuples():
        window = alarms["time"].between(row.time, row.time + pd.Timedelta(minutes=10))
        window &= alarms["stay_id"] == row.stay_id
        expected |= window.to_numpy() & (window.sum() >= 10)
    assert floods(alarms)[0].tolist() == expected.tolist()
    bursts = [
        ("A", start + n / 2, "** PAUSE")
        for start, size in ((0, 25), (60, 10), (120, 9))
        for n in range(size)
    ]
    assert [int(flags.sum()) for flags in floods(read_log(log_of(*bursts)).alarms)] == [35, 2]


def test_the_tables_of_a_log_worked_by_hand():
    table = log_of(
        ("A", 0, "** HR 122 > 120"),
        ("A", 5, "** HR 135 > 120"),
        ("A", 12, "*** TACHY 150 > 140"),
        ("A", 36 * 60, "*** TACHY 150 > 140"),
        ("B", 30, "** HR 124 > 120"),
        ("B", 30 + 12 * 60, "*** TACHY 150 > 140"),
    )
    table = table.assign(
        true=[None, None, True, False, None, True], duration=[5, 20, 400, None, 10, 70]
    )
    audit = audit_log(table)
    assert audit.load[["alarm", "alarms", "per_bed_day"]].to_numpy().tolist() == [
        ["HR high", 3, 1.5],
        ["TACHY", 3, 1.5],
    ]
    summary = audit.summary.set_index("measure")
    assert summary.loc["share_of_yellow_repeating", "estimate"] == 1 / 3
    assert summary["estimate_low"].isna().all()  # two stays give no interval
    yellow = audit.policies.query("priority == 'yellow'").set_index("policy")
    names = ["none", "hold_off_10", "hold_off_10_unless_worse", "wider_limits_1", "delay_15"]
    assert yellow.loc[names, "sounded"].tolist() == [3, 2, 3, 1, 1]
    assert yellow.loc[names, "true_red_warned"].tolist() == [0.5, 0, 0.5, 0.5, 0.5]
    assert audit.hours.loc[8, ["alarms", "bed_hours", "per_bed_hour"]].tolist() == [4, 2.5, 1.6]
    assert audit.hours["bed_hours"].sum() == 48
    assert audit.excess.loc[0, ["median", "within_step"]].tolist() == [4, 2 / 3]
    assert audit.durations["alarms"].tolist() == [0, 0, 0, 1, 1, 2, 1, 0, 0, 0]
    assert audit.verdicts.loc[0, ["alarms", "false"]].tolist() == [3, 1]


def test_the_hour_that_the_clocks_repeat_counts_twice():
    times = pd.date_range("2024-10-27 01:00", periods=9, freq="30min", tz="Europe/Berlin")
    table = pd.DataFrame({"stay_id": "A", "time": times, "text": "** PAUSE"})
    audit = audit_log(table, **NO_POLICIES)
    assert audit.hours["bed_hours"][:5].tolist() == [0, 1, 2, 1, 0]
    assert audit.hours["per_bed_hour"][1:4].tolist() == [2, 2, 2]
    assert audit.alarms["time"].tolist() == times.tolist()


def test_intervals_are_over_stays_and_not_alarms():
    """One stay of six makes all the floods, so a resample without it has none."""
    quiet = [(stay, minute, "** PAUSE") for stay in "ABCDE" for minute in (0, 1440)]
    busy = [("F", minute, "** PAUSE") for minute in range(1441)]
    summary = audit_log(log_of(*quiet, *busy), **NO_POLICIES).summary.set_index("measure")
    assert summary.loc["share_in_floods", ["estimate", "estimate_low"]].tolist() == [1441 / 1451, 0]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_texts_and_beds_stay_text_and_ids_are_shown_only_if_asked(tmp_path, capsys):
    texts = ["<script>alert(1)</script>", "=SUM(A1:A9)", "'; DROP TABLE alarms; --", "{{7*7}}"]
    beds = ["<img src=x>", "@bed", 'O"Neil, J', "Müller"]
    rows = [(bed, 60 * n, f"** {text}") for n, text in enumerate(texts) for bed in beds]
    file, out = tmp_path / "Müller.csv", tmp_path / "audit"
    log_of(*rows).to_csv(file, index=False)
    assert main(["audit", str(file), "--out", str(out), "--hold-off-minutes", "5"]) == 0
    assert "32.0 alarms per bed and day" in capsys.readouterr().out
    page = Page((out / "index.html").read_text(encoding="utf-8"))
    assert all(text in page.text for text in texts)
    assert not any(bed in page.text for bed in beds)
    assert "'=SUM(A1:A9)" in pd.read_csv(out / "load.csv")["alarm"].tolist()
    assert "'@bed" in pd.read_csv(out / "stays.csv")["stay_id"].tolist()
    assert set(pd.read_parquet(out / "alarms.parquet")["stay_id"]) == set(beds)
    assert "hold_off_5" in pd.read_csv(out / "policies.csv")["policy"].tolist()
    named = Page(audit_log(file, show_ids=True, title="<img>").html)
    assert all(bed in named.text for bed in beds)
    assert not {"script", "img"} & (page.tags | named.tags)


@pytest.mark.parametrize("text", ["** HR 122 > 120", "*** APNEA", "Leads off"])
def test_a_log_of_one_alarm_has_a_page_without_rates(text):
    audit = audit_log(log_of(("A", 0, text)))
    assert audit.load["per_bed_day"].isna().all()
    assert "gives no rate" in audit.html
    assert not re.search(r"\b(nan|inf|None)\b", audit.html)


def test_the_jobs_write_what_the_function_writes(tmp_path):
    simulate_log(3).to_csv(raw := tmp_path / "log.csv", index=False)
    audit_log(raw, tmp_path / "function")
    saved = [tmp_path / name for name in ("alarms.parquet", "stays.parquet", "reading.json")]
    prepare_log(raw, {}, *saved)
    settings = load_settings()["audit"]
    replays = {tmp_path / name: policy for name, policy in planned_policies(settings).items()}
    for file, policy in replays.items():
        save_replay(saved[0], policy, settings["steps"], file)
    files = {name: tmp_path / "jobs" / file for name, file in FILES.items()}
    save_audit(saved[0], list(replays), settings, 0, "", **files)
    for file in files.values():
        assert file.read_bytes() == (tmp_path / "function" / file.name).read_bytes()
    # An audit's alarms are a log again, which must not be overwritten.
    assert len(read_log(files["alarms"]).alarms) == len(pd.read_csv(raw))
    with pytest.raises(InputError, match="would overwrite this input"):
        audit_log(files["alarms"], tmp_path / "jobs")


def test_a_refusal_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'hold_off_minutes'"):
        audit_log(log_of(("A", 0, "** PAUSE")), tmp_path / "out", holdoff_minutes=5)
    with pytest.raises(InputError, match="holds no alarm"):
        audit_log(log_of(("A", 0, None)), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_mimic2_gives_the_expected_counts_from_the_zip_and_as_a_table(shared_data, tmp_path):
    expected = pd.read_csv(shared_data / "mimic2" / "expected.csv", index_col="what")["count"]
    only_hold_offs = NO_POLICIES | {"hold_off_minutes": [10, 30, 60]}
    audit = audit_log(shared_data / "mimic2" / "mimic2db.zip", **only_hold_offs)
    alarms, read = audit.alarms, audit.reading.set_index("what")["count"]
    counts = {
        "records": len(audit.stays),
        "days": round(audit.stays["bed_days"].sum(), 1),
        "annotations": read["rows read"],
        "reminders": read[REMINDERS],
        "reviewed true": read["verdicts: true"],
        "reviewed false": read["verdicts: false"],
        "reviewed other": read["verdicts that are neither true nor false"],
        **audit.load.groupby("priority")["alarms"].sum(),
    }
    for kind in ("abp high", "abp low", "hr high", "hr low", "spo2 low"):
        vital, direction = kind.split()
        counts[kind] = ((alarms["vital"] == vital) & (alarms["direction"] == direction)).sum()
    assert counts == expected[:"reviewed other"].to_dict()
    assert alarms["true"].count() + read["verdicts on an alarm that has one already"] == 5436
    yellow = audit.policies.query("priority == 'yellow'")[:3]
    assert yellow[["saved", "true_red_warned"]].round(2).to_numpy().tolist() == [
        [0, 0.81],
        [0.4, 0.76],
        [0.62, 0.57],
    ]
    alarms[["stay_id", "time", "text"]][::-1].to_csv(tmp_path / "log.csv", index=False)
    again, columns = audit_log(tmp_path / "log.csv", **only_hold_offs), ["alarms", "sounded"]
    pd.testing.assert_frame_equal(again.policies[columns], audit.policies[columns])


def test_another_readers_export_of_mimic2_has_the_same_alarms(shared_data, tmp_path):
    """It keeps the reminders, and cuts the times to whole seconds."""
    with zipfile.ZipFile(shared_data / "mimic2" / "mimic2db.zip") as archive:
        archive.extractall(tmp_path, [n for n in archive.namelist() if "a42042" in n])
    (file,) = tmp_path.rglob("*.alarms")
    found = wfdb.rdann(str(file.with_suffix("")), "alarms")
    times = START + pd.to_timedelta(found.sample // 125, unit="s")
    table = pd.DataFrame({"stay_id": "A", "time": times, "text": found.aux_note})
    log, export = read_log(file), read_log(table, {"keep_repeated_rows": True})
    assert export.counts[REMINDERS] == log.counts[REMINDERS] > 0
    assert len(read_log(table).alarms) < len(log.alarms)
    columns = ["priority", "alarm"]
    assert export.alarms.value_counts(columns).equals(log.alarms.value_counts(columns))
