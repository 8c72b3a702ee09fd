"""The audit's figures against naive loops and cases worked by hand, and its files."""

import re
import zipfile
from html.parser import HTMLParser
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import wfdb

from icualarms.audit.api import audit_log
from icualarms.audit.charts import tenths
from icualarms.audit.plan import FILES, TABLES
from icualarms.audit.policies import Policy, Rule, built_in_policy, planned_policies
from icualarms.audit.replay import replay, save_replay
from icualarms.audit.timeline import AlarmTimeline
from icualarms.audit.workbook import write_workbook
from icualarms.audit.writing import save_audit
from icualarms.cli import main
from icualarms.errors import InputError
from icualarms.planning.settings import load_settings
from icualarms.sources.logs.log import REMINDERS, save_log
from icualarms.sources.logs.reader import read_log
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


def random_log(seed):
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
    return read_log(table.assign(duration=rng.choice([5, 15, 90, np.nan], 400)))


def naive_replay(log, policy):
    """Return which alarms sound, which red ones are warned of, and the seconds with a warning."""
    last, heard, sounded = {}, [], []
    for row in log.alarms.itertuples():
        same, sign = (row.stay_id, row.alarm), -1 if row.direction == "low" else 1
        step, quiet = STEPS.get(row.vital), False
        rules = [
            rule
            for rule in policy.rules
            if row.priority == "yellow"
            and rule.alarm in (None, row.alarm)
            and rule.vital in (None, row.vital)
        ]
        for rule in rules:
            quiet |= rule.switch_off or (row.end - row.time).total_seconds() < rule.delay_seconds
            if rule.limit is not None:
                quiet |= sign * row.value <= sign * rule.limit
            if rule.wider_limits_steps and step:
                quiet |= sign * (row.value - row.limit) <= rule.wider_limits_steps * step
            if same in last and row.time - last[same].time < minutes(rule.hold_off_minutes):
                is_worse = sign * (row.value - last[same].value) >= (step or 0.1)
                quiet |= not (rule.unless_worse and is_worse)
        sounded.append(not quiet)
        if not quiet and row.priority == "yellow":
            last[same] = row
            delay = max((rule.delay_seconds for rule in rules), default=0)
            heard.append((row.stay_id, row.time + pd.Timedelta(seconds=delay)))
    warned = [
        row.priority == "red"
        and any(s == row.stay_id and row.time - minutes(10) <= t < row.time for s, t in heard)
        for row in log.alarms.itertuples()
    ]
    ends = {row.stay_id: int(row.end.timestamp()) for row in log.stays.itertuples()}
    starts = [(stay, int(time.timestamp())) for stay, time in heard]
    seconds = {(s, second) for s, t in starts for second in range(t, min(t + 600, ends[s]), 15)}
    return sounded, warned, 15 * len(seconds)


def minutes(amount):
    return pd.Timedelta(minutes=amount)


def test_each_policy_equals_a_naive_loop():
    log = random_log(1)
    rules = (
        Rule(alarm="SpO2 low", limit=88, delay_seconds=15),
        Rule(vital="hr", limit=125, delay_seconds=90, hold_off_minutes=10, unless_worse=True),
        Rule(alarm="PAUSE", switch_off=True),
    )
    own = [Policy("ward", "own", None, some) for some in (rules, rules[1:2])]
    for policy in [*planned_policies(load_settings()["audit"]).values(), *own]:
        flags = replay(AlarmTimeline(log), policy, STEPS)
        found = flags["sounded"].tolist(), flags["warned"].tolist(), flags["warning_seconds"].sum()
        assert found == naive_replay(log, policy), policy
        assert not flags["sounded"].all()


def test_a_hold_off_counts_from_the_last_alarm_that_sounded():
    rows = [("A", minute, f"** HR {121 + minute} > 120") for minute in (0, 6, 9, 10, 19, 21)]
    timeline = AlarmTimeline(read_log(log_of(*rows, ("B", 1, "** HR 121 > 120"))))
    sounded = replay(timeline, built_in_policy("hold_off", 10), STEPS)["sounded"]
    assert sounded.tolist() == [True, False, False, True, False, True, True]
    assert replay(timeline, built_in_policy("delay", 15), STEPS).empty


def test_a_wards_policy_lists_the_red_alarms_that_lose_their_warning(tmp_path):
    table = log_of(
        ("A", 0, "** PAIR PVCs"),
        ("A", 4, "*** V-TACH"),
        ("A", 30, "** SpO2 87 < 90"),
        ("A", 31, "ECG Leads Off"),
        ("A", 32, "*** DESAT 70 < 80"),
        ("A", 60, "ECG Leads Off"),
        ("A", 62, "*** ASYSTOLE"),
    )
    (file := tmp_path / "policy.yaml").write_text(
        "quiet nights:\n- {alarm: pair pvcs, switch_off: true}\n- {alarm: SpO2 low, limit: 88}\n"
        "- {alarm: V-TACH, switch_off: true}\n- {vital: spo2, delay_seconds: 15}\n"
        "silence: [{switch_off: true}]"
    )
    audit = audit_log(table, policy=file, **NO_POLICIES)
    assert audit.policies["sounded"].tolist() == [3, 2, 2, 3, 1, 2, 3, 0, 2]
    columns = ["policy", "alarm", "last_warning", "seconds_before"]
    assert audit.unwarned[columns].to_numpy().tolist() == [
        ["quiet nights", "V-TACH", "PAIR PVCs", 240],
        ["silence", "V-TACH", "PAIR PVCs", 240],
        ["silence", "DESAT", "SpO2 low", 120],
    ]
    assert "rule 3 of the policy quiet nights matches no yellow alarm" in audit.html
    assert "rule 4 of the policy quiet nights has a delay, which saves nothing" in audit.html
    assert audit.findings[2].startswith("The policy quiet nights would save 50%")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no policy"),
        ("a: [", "cannot read"),
        ("a: {limit: 3}", "needs a list"),
        ("a: [{alarm: x, delay_second: 3}]", "Did you mean 'delay_seconds'"),
        ("a: [{alarm: x}]", "does nothing"),
        ("a: [{limit: 88}]", "needs an alarm or a vital"),
        ("a: [{delay_seconds: -1}]", "must be a number from 0"),
        ("a: [{switch_off: 'no'}]", "must be true or false"),
        ("none: [{switch_off: true}]", "is taken"),
        ("a: [{switch_off: true}]\na: [{delay_seconds: 5}]", "the same name"),
    ],
)
def test_a_faulty_policy_is_refused(tmp_path, content, cause):
    (file := tmp_path / "policy.yaml").write_text(content)
    with pytest.raises(InputError, match=f"policy.yaml: .*{cause}"):
        planned_policies(NO_POLICIES | {"policy": file})


def test_the_cost_at_random_is_the_mean_over_all_choices_of_as_many_alarms():
    yellow, red = (0, 2, 4, 30, 31, 70), (5, 13, 35, 60, 75)
    table = log_of(*(("A", m, "** PAUSE") for m in yellow), *(("A", m, "*** APNEA") for m in red))
    row = audit_log(table).policies.query("policy == 'hold_off_10' and priority == 'yellow'")
    warned = [
        any(0 < time - kept <= 10 for kept in choice)
        for choice in combinations(yellow, 3)
        for time in red
    ]
    found = row[["sounded", "red_warned", "red_warned_at_random", "time_warned"]].iloc[0].tolist()
    assert found == pytest.approx([3, 3 / 5, np.mean(warned), 25 / 75])


def test_one_reviewed_alarm_does_not_decide_the_cost():
    rows = [("A", 60 * hour + m, "** PAUSE") for hour in range(4) for m in (0, 9)]
    table = log_of(("A", 5, "*** APNEA"), *(("A", 60 * h + 15, "*** APNEA") for h in (1, 2)), *rows)
    audit = audit_log(table.assign(true=[True] + [None] * 10))
    assert "33% of the red ones would have a yellow warning" in audit.findings[2]
    assert "confirmed as true" not in audit.html


def test_six_false_alarms_of_six_are_no_certainty():
    table = log_of(*((stay, 0, "*** ASYSTOLE") for stay in "ABCDEF")).assign(true=False)
    found = audit_log(table, **NO_POLICIES).verdicts.filter(like="share_false").iloc[0]
    assert found.tolist() == pytest.approx([1, 0.025 ** (1 / 6), 1])


def test_equal_stays_give_equal_tenths():
    assert tenths(np.full(12, 7)) == pytest.approx([0.1] * 10)
    assert tenths(np.array([20, *[1] * 14]))[:2] == pytest.approx([20.5 / 34, 1.5 / 34])


def test_floods_equal_a_naive_loop():
    log = random_log(0)
    alarms = log.alarms
    expected = np.zeros(len(alarms), bool)
    for row in alarms.itertuples():
        window = alarms["time"].between(row.time, row.time + pd.Timedelta(minutes=10))
        window &= alarms["stay_id"] == row.stay_id
        expected |= window.to_numpy() & (window.sum() >= 10)
    assert AlarmTimeline(log).floods()[0].tolist() == expected.tolist()
    bursts = [
        ("A", start + n / 2, "** PAUSE")
        for start, size in ((0, 25), (60, 10), (120, 9))
        for n in range(size)
    ]
    assert [int(flags.sum()) for flags in AlarmTimeline(read_log(log_of(*bursts))).floods()] == [
        35,
        2,
    ]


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
    texts = ["<script>alert(1)</script>", "=SUM(A1:A9)", "'; DROP TABLE 心拍数; --", "{{7*7}}"]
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
    with zipfile.ZipFile(out / "audit.xlsx") as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    assert re.findall(r'<sheet name="(\w+)"', parts["xl/workbook.xml"]) == list(TABLES)
    assert not any("<f>" in part for part in parts.values())
    shared = Page(parts["xl/sharedStrings.xml"]).text
    drawn = "".join(
        text
        for svg in out.glob("figures/*")
        for text in ElementTree.parse(svg).getroot().itertext()
    )
    assert all(text in shared and text in drawn for text in texts)
    assert not any(bed in shared + drawn for bed in beds)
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
    save_log(read_log(raw), *saved)
    settings = load_settings()["audit"]
    replays = {tmp_path / name: policy for name, policy in planned_policies(settings).items()}
    for file, policy in replays.items():
        save_replay(saved[0], policy, settings, file)
    (jobs := tmp_path / "jobs").mkdir()
    files = {name: jobs / file for name, file in (FILES | {"figures": "figures"}).items()}
    save_audit(saved[0], list(replays.values()), list(replays), settings, 0, "", **files)
    for file in jobs.rglob("*.*"):
        twin = tmp_path / "function" / file.relative_to(jobs)
        if file.suffix == ".parquet":
            pd.testing.assert_frame_equal(pd.read_parquet(file), pd.read_parquet(twin))
        else:
            assert file.read_bytes() == twin.read_bytes()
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


def test_only_a_very_long_sheet_is_cut_and_it_says_so(tmp_path):
    tables = {name: pd.DataFrame({"n": range(rows)}) for name, rows in (("a", 6000), ("b", 30_001))}
    write_workbook(tables, tmp_path / "book.xlsx")
    sheets = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None, engine="calamine")
    assert sheets["a"].equals(tables["a"])
    assert sheets["b"]["n"].tolist()[-2:] == [4999, "All 30,001 rows are in b.csv."]
