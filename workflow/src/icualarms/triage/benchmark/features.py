"""The job that measures each case of a set once, for every fold and seed of our own model."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.strip import Strip
from icualarms.storage.tables import write_csv
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.cases import AlarmCases, Copies
from icualarms.triage.detector.network import Detector
from icualarms.triage.evidence.channels import known_kinds
from icualarms.triage.evidence.findings import Findings, ends_too_soon, examine, other_times
from icualarms.triage.model import load_detector

_LATER = "has_later_samples"


@dataclass(frozen=True)
class Measuring:
    """How a set is measured. `data` is its label."""

    data: str
    copies: Copies
    seed: int
    seconds_after: float


def measure_cases(
    dataset: str,
    alarms: Path,
    how: Measuring,
    features: Path,
    quality: Path,
    noise: Path | None = None,
    detector: list[Path] | None = None,
) -> None:
    """Save a row for each case, and further ones for the other times of an uncertain alarm."""
    cases, data = AlarmCases({dataset: alarms.parent}, how.copies, how.seed, noise), how.data
    defects: Counter[str] = Counter()
    rows, names = [], ["case", _LATER]
    measured = _measure(cases, load_detector(detector or []), how.seconds_after, defects)
    for case, times in progress(measured, f"Measuring {data}", unit="case", total=len(cases.table)):
        names = ["case", *times[0]]
        rows += [np.array([case, *row.values()]) for row in times]
    table = pd.DataFrame(np.reshape(rows, (-1, len(names))), columns=names)
    table.sort_values("case", kind="stable").to_parquet(features, index=False)
    made = cases.table["view"].value_counts()
    for view in (views.FAULTY, views.SPOILT, *views.TO_LEARN):
        if view in made:
            defects[f"copies made: {view}"] = made[view]
    counts = {"dataset": dataset, "step": "triage", "reason": list(defects)}
    write_csv(pd.DataFrame(counts).assign(count=list(defects.values()), data=data), quality)


def _measure(
    cases: AlarmCases, detector: Detector, seconds_after: float, defects: Counter[str]
) -> Iterator[tuple[int, list[dict[str, float]]]]:
    table = cases.table
    plain = table[table["fault"] == ""]
    case_of = dict(
        zip(zip(plain["alarm_id"], plain["view"], strict=True), plain.index, strict=True)
    )
    alarms = plain[plain["view"] == views.REALTIME]
    for alarm, strip in zip(alarms.itertuples(), cases.stored(alarms), strict=True):
        later = bool(np.isfinite(strip.samples[:, strip.alarm_index :]).any())
        times = [
            _views(each, detector, seconds_after if later else 0)
            for each in _times(strip, alarm.time_error)
        ]
        is_cut_short = ends_too_soon(strip, alarm.time_error)
        rows = {
            view: _rows([seen[view] for seen in times], alarm.alarm_type, is_cut_short, later)
            for view in times[0]
        }
        yield from ((case_of[alarm.alarm_id, view], each) for view, each in rows.items())
        defects.update(_defects(strip, times[0][views.REALTIME], later, rows[views.REALTIME][0]))
        if is_cut_short:
            defects["alarms whose stored signal ends within their time error, always kept"] += 1
    copies = table.drop(plain.index)
    strips = cases.strips(copies, past_time_error=True)
    for copy, strip in zip(copies.itertuples(), strips, strict=True):
        found = [examine(each, detector) for each in _times(strip, copy.time_error)]
        yield copy.Index, _rows(found, copy.alarm_type, ends_too_soon(strip, copy.time_error))


def _times(strip: Strip, time_error: float) -> list[Strip]:
    """Return the strip at its logged time, and then at each other one that can be judged."""
    others = [] if ends_too_soon(strip, time_error) else other_times(strip, time_error)
    return [strip, *(moved for _, moved in others)]


def _views(strip: Strip, detector: Detector, after: float) -> dict[str, Findings]:
    now = examine(strip, detector)
    leads = [each for each in now.measured if each.channel.is_ecg]
    pulses = [each for each in now.measured if not each.channel.is_ecg]
    # The views with fewer channels reuse the beats, which are most of the work.
    return {
        views.REALTIME: now,
        views.RETROSPECTIVE: examine(strip, detector, after) if after else now,
        views.ONE_LEAD: Findings(sorted(leads, key=lambda x: x.channel.name)[:1] + pulses),
        views.NO_PULSE: Findings(leads),
        views.NO_ECG: Findings(pulses),
    }


def _rows(
    times: list[Findings], alarm_type: str, is_cut_short: bool, later: bool = False
) -> list[dict[str, float]]:
    """Return a row for each time, and one without a witness for the times that are missing."""
    rows = [each.weigh(alarm_type)[0] | {_LATER: later} for each in times]
    return [*rows, rows[0] | {"witness": 0, "never_lowered": 1}] if is_cut_short else rows


def _defects(
    strip: Strip, findings: Findings, later: bool, row: dict[str, float]
) -> dict[str, int]:
    return {
        "alarms measured": 1,
        "flat or empty channels, left out": len(known_kinds(strip)) - len(findings.channels),
        "alarms without a live ECG lead": int(not any(x.is_ecg for x in findings.channels)),
        "alarms without a live pulse wave": int(all(x.is_ecg for x in findings.channels)),
        "alarms without a usable signal, always kept": int(not row["usable"]),
        "alarms that no channel refutes, always kept": int(not row["witness"]),
        "refuted alarms that meet another definition": int(row["other_arrhythmia"]),
        "alarms without later samples, the same in both settings": int(not later),
    }
