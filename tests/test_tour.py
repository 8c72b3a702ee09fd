import re
import runpy
import sys

import pandas as pd

from icualarms.planning.settings import load_settings
from icualarms.runtime.paths import workflow_root
from icualarms.sources.simulation.alarm_log import write_alarm_log
from icualarms.sources.simulation.chartevents import write_chartevents
from icualarms.sources.simulation.waveforms import write_challenge


def test_the_tour_gives_a_verdict_tasks_and_an_audit(tmp_path, monkeypatch, capsys):
    data = tmp_path / "results/simulated"
    write_challenge(data / "challenge2015", {"ASY": (1, 3)})
    write_chartevents(data / "CHARTEVENTS.csv", 0, 3, load_settings()["forecast"]["vitals"])
    write_alarm_log(data / "alarm_log.csv", stays=3)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["tour.py"])

    runpy.run_path(str(workflow_root() / "examples/tour.py"), run_name="__main__")

    printed = capsys.readouterr().out
    assert re.search(r"^[123] of 4 arrhythmia alarms.*\n  a1\d\d[sl], ASY: \w", printed)
    assert len(re.findall(r"^  \d+%  Stay ", printed, re.M)) == 3
    assert f"has {len(pd.read_csv(data / 'alarm_log.csv'))} alarms" in printed
    assert re.search(r"saves [1-9]\d?% of the yellow", printed)
    assert (tmp_path / "results/tour/index.html").is_file()
