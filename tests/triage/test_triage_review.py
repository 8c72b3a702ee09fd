"""The blind review's sample and page, and the reading of its labels."""

import json
import re
from collections import Counter

import pandas as pd
import pytest

from icualarms.cli import main
from icualarms.errors import InputError
from icualarms.planning.datasets import data_sets
from icualarms.planning.settings import load_settings
from icualarms.sources.waveforms.alarms import ReadingSettings
from icualarms.sources.waveforms.prepare import WaveformSet, prepare_alarms
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.reviews import alarm_code, read_review
from sources.wfdb_files import write_record

TYPES = ["VTA"] * 12 + ["ASY"] * 6 + ["VFB"] * 2


@pytest.fixture
def records(tmp_path):
    names = [f"mrn{7700 + number}" for number in range(len(TYPES))]
    for name in names:
        channels = ("II", f"record {name}, signal 1")
        write_record(tmp_path / "records" / name, 40, 100, channels, ["Jane Roe 2024-03-01"])
    listed = pd.DataFrame({"record": names, "time": 35, "alarm_type": TYPES})
    listed.to_csv(tmp_path / "records/labels.csv", index=False)
    return tmp_path / "records"


def page(records, *flags):
    assert main(["review", str(records), "--out", str(records.parent / "review"), *flags]) == 0
    return (records.parent / "review/index.html").read_text()


def cells(text):
    strips = json.loads(re.search(r"const review = (.*);", text)[1])["strips"]
    return pd.DataFrame(strip["cells"] for strip in strips)


def read(records, text):
    (records.parent / "A.csv").write_text(text)
    with find_alarms([records], labelled=False) as alarms:
        return read_review(records.parent / "A.csv", alarms)


def test_each_type_gets_an_equal_share_as_far_as_it_goes(records):
    drawn = cells(page(records, "--sample", "10"))
    assert Counter(drawn["alarm_type"]) == {"VTA": 4, "ASY": 4, "VFB": 2}
    assert dict(zip(drawn["alarm_type"], drawn["population"], strict=True)) == Counter(TYPES)
    assert cells(page(records))["record"].nunique() == len(TYPES)
    assert set(cells(page(records, "--sample", "10", "--seed", "1"))["record"]) != set(
        drawn["record"]
    )


def test_the_page_names_nobody_unless_asked(records):
    assert not re.search(r"mrn77|Jane Roe|2024-03|records/|https?:", page(records))
    assert "mrn7700" in page(records, "--show-ids")


def test_labels_leave_no_trace_on_the_page(records):
    unlabelled, listed = page(records, "--sample", "10"), pd.read_csv(records / "labels.csv")
    listed.assign(true=listed.index % 2).to_csv(records / "labels.csv", index=False)
    assert page(records, "--sample", "10") == unlabelled


def test_codes_lead_back_to_their_records_after_a_move(records):
    blind, named = cells(page(records)), cells(page(records, "--show-ids"))
    blind["true"] = (named["record"] == "mrn7703").map({True: "true", False: "false"})
    labels = read(records.rename(records.parent / "moved"), blind.to_csv(index=False))
    assert labels.loc[labels["true"], "record"].tolist() == ["mrn7703"]
    assert len(labels) == len(TYPES)


def test_a_code_stays_what_saved_labels_hold(records):
    with find_alarms([records], labelled=False) as alarms:
        assert alarm_code(alarms[0]) == "strip-66da6b2f54afb816"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("strip-0123456789abcdef,true", "line 2: the records hold no such alarm"),
        ("mrn7700,maybe", "'maybe' is no label"),
        ("mrn7700,true\nmrn7700,", "line 3: mrn7700 has another label"),
    ],
)
def test_bad_labels_are_refused(records, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(records, f"record,true\n{rows}\n")


def test_a_record_with_two_alarms_needs_a_time(records):
    (records / "labels.csv").write_text("record,time,alarm_type\nmrn7700,31,VTA\nmrn7700,35,VTA\n")
    assert read(records, "record,true,time\nmrn7700,1,35\n")["time"].tolist() == [35]
    with pytest.raises(InputError, match="fits 2 alarms"):
        read(records, "record,true\nmrn7700,1\n")


def test_an_unreadable_record_stops_the_review_or_is_replaced(records, capsys):
    (records / "mrn7719.dat").unlink()
    assert main(["review", str(records), "--out", str(records.parent / "review")]) == 1
    assert "--skip-unreadable" in capsys.readouterr().err
    assert not (records.parent / "review").exists()
    assert len(cells(page(records, "--sample", "10", "--skip-unreadable"))) == 10


def test_the_workflow_takes_reviewers_labels_and_counts_a_disagreement_as_true(records, tmp_path):
    first, second = tmp_path / "A.csv", tmp_path / "B.csv"
    first.write_text("record,true\nmrn7700,false\nmrn7701,false\nmrn7702,\nmrn7703,\n")
    second.write_text("record,true\nmrn7700,true\nmrn7701,false\nmrn7702,false\n")
    entry = {"path": records, "labels": [first, second]}
    ward = data_sets(load_settings({"alarm_sets": {"ward": entry}}), "alarm_sets")["ward"]
    assert {first, second} < set(ward.files)
    files = [tmp_path / name for name in ("alarms.parquet", "strips.npz", "quality.csv", "s.csv")]
    prepare_alarms(
        records, WaveformSet("ward", "ward", ReadingSettings(labels=(first, second))), *files
    )
    labels = pd.read_parquet(files[0]).set_index("record")["true"].to_dict()
    assert labels == {"mrn7700": True, "mrn7701": False, "mrn7702": False}
    assert "no reviewer judged, left out,17" in files[2].read_text().replace('"', "")
