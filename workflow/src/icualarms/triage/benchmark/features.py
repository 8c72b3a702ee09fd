"""The job that measures each case of a set once, for every fold and seed of our own model."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.strip import Strip, channel_kind
from icualarms.storage.tables import write_csv
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.cases import Cases, Copies
from icualarms.triage.detector.network import Detector
from icualarms.triage.evidence.channels import seconds_after as recorded_after
from icualarms.triage.evidence.findings import Findings, examine, other_times
from icualarms.triage.model import load_detector

_LATER = "has_later_samples"


def measure_cases(
    dataset: str,
    alarms: Path,
    copies: Copies,
    seed: int,
    seconds_after: float,
    data: str,
    features: Path,
    quality: Path,
    noise: Path | None = None,
    detector: list[Path] | None = None,
) -> None:
    """Save a row for each case, and further ones for the other times of an uncertain alarm."""
    cases = Cases({dataset: alarms.parent}, copies, seed, noise)
    defects: Counter[str] = Counter()
    rows, names = [], ["case", _LATER]
    measured = _measure(cases, load_detector(detector or []), seconds_after, defects)
    for case, times in progress(measured, f"Measuring {data}", unit="case", total=len(cases.table)):
        names = ["case", *times[0]]
        rows += [np.array([case, *row.values()]) for row in times]
    table = pd.DataFrame(np.reshape(rows, (-1, len(names))), columns=names)
    table.sort_values("case", kind="stable").to_parquet(features, index=False)
    made = cases.table["view"].value_counts()
    for view in (views.FAULTY, views.SPOILT, *views.TO_LEARN):
        defects.update({f"copies made: {view}": made[view]} if view in made else {})
    counts = {"dataset": dataset, "step": "triage", "reason": list(defects)}
    write_csv(pd.DataFrame(counts).assign(count=list(defects.values()), data=data), quality)


def _measure(
    cases: Cases, detector: Detector, seconds_after: float, defects: Counter[str]
) -> Iterator[tuple[int, list[dict[str, float]]]]:
    table = cases.table
    plain = table[table["fault"] == ""]
    case_of = dict(
        zip(zip(plain["alarm_id"], plain["view"], strict=True), plain.index, strict=True)
    )
    alarms = plain[plain["view"] == views.REALTIME]
    for alarm, strip in zip(alarms.itertuples(), cases.stored(alarms), strict=True):
        later = bool(np.isfinite(strip.samples[:, strip.alarm_index :]).any())
        now = examine(strip, detector)
        leads = [each for each in now.measured if each.channel.is_ecg]
        pulses = [each for each in now.measured if not each.channel.is_ecg]
        # The views with fewer channels reuse the beats, which are most of the work.
        seen = {
            views.REALTIME: now,
            views.RETROSPECTIVE: examine(strip, detector, seconds_after) if later else now,
            views.ONE_LEAD: Findings(sorted(leads, key=lambda x: x.channel.name)[:1] + pulses),
            views.NO_PULSE: Findings(leads),
            views.NO_ECG: Findings(pulses),
        }
        rows = {view: [findings.weigh(alarm.alarm_type)[0]] for view, findings in seen.items()}
        real_time = rows[views.REALTIME]
        if is_cut_short := recorded_after(strip) + 1 / strip.fs < alarm.time_error:
            real_time.append(real_time[0] | {"witness": 0})
            defects["alarms whose signal ends within their time error, always kept"] += 1
        for _, shifted in other_times(strip, 0 if is_cut_short else alarm.time_error):
            real_time.append(examine(shifted, detector).weigh(alarm.alarm_type)[0])
        for view, times in rows.items():
            yield case_of[alarm.alarm_id, view], [row | {_LATER: later} for row in times]
        defects.update(_defects(strip, now, later, real_time[0]))
    copies = table.drop(plain.index)
    for copy, strip in zip(copies.itertuples(), cases.strips(copies), strict=True):
        yield copy.Index, [examine(strip, detector).weigh(copy.alarm_type)[0] | {_LATER: False}]


def _defects(
    strip: Strip, findings: Findings, later: bool, row: dict[str, float]
) -> dict[str, int]:
    known = sum(channel_kind(name) is not None for name in strip.channels)
    return {
        "alarms measured": 1,
        "flat or empty channels, left out": known - len(findings.channels),
        "alarms without a live ECG lead": int(not any(x.is_ecg for x in findings.channels)),
        "alarms without a live pulse wave": int(all(x.is_ecg for x in findings.channels)),
        "alarms without a usable signal, always kept": int(not row["usable"]),
        "alarms that no channel refutes, always kept": int(not row["witness"]),
        "refuted alarms that meet another definition": int(row["other_arrhythmia"]),
        "alarms without later samples, the same in both settings": int(not later),
    }
