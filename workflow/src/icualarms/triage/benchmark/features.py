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
from icualarms.triage.evidence.findings import Findings, examine
from icualarms.triage.evidence.measure import as_row, measure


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
) -> None:
    cases = Cases({dataset: alarms.parent}, copies, seed, noise)
    defects: Counter[str] = Counter()
    numbers, names = np.empty((0, 0)), ["has_later_samples"]
    measured = _measure(cases, seconds_after, defects)
    for case, row in progress(measured, f"Measuring {data}", unit="case", total=len(cases.table)):
        if not numbers.size:
            numbers, names = np.empty((len(cases.table), len(row))), list(row)
        numbers[case] = [row[column] for column in names]
    pd.DataFrame(numbers.reshape(-1, len(names)), columns=names).to_parquet(features, index=False)
    made = cases.table["view"].value_counts()
    for view in (views.FAULTY, views.SPOILT, *views.TO_LEARN):
        defects.update({f"copies made: {view}": made[view]} if view in made else {})
    counts = {"dataset": dataset, "step": "triage", "reason": list(defects)}
    write_csv(pd.DataFrame(counts).assign(count=list(defects.values()), data=data), quality)


def _measure(
    cases: Cases, seconds_after: float, defects: Counter[str]
) -> Iterator[tuple[int, dict[str, float]]]:
    table = cases.table
    plain = table[table["fault"] == ""]
    case_of = dict(
        zip(zip(plain["alarm_id"], plain["view"], strict=True), plain.index, strict=True)
    )
    alarms = plain[plain["view"] == views.REALTIME]
    for alarm, strip in zip(alarms.itertuples(), cases.stored(alarms), strict=True):
        later = bool(np.isfinite(strip.samples[:, strip.alarm_index :]).any())
        now = examine(strip)
        # The views with fewer channels reuse the beats, which are most of the work.
        seen = {
            views.REALTIME: now,
            views.RETROSPECTIVE: examine(strip, seconds_after) if later else now,
            views.ONE_LEAD: Findings.of(sorted(now.leads, key=lambda x: x.name)[:1] + now.pulses),
            views.NO_PULSE: Findings.of(now.leads),
            views.NO_ECG: Findings.of(now.pulses),
        }
        rows = {view: as_row(findings, alarm.alarm_type) for view, findings in seen.items()}
        for view, row in rows.items():
            yield case_of[alarm.alarm_id, view], row | {"has_later_samples": later}
        defects.update(_defects(strip, now, later, rows[views.REALTIME]))
    copies = table.drop(plain.index)
    for copy, strip in zip(copies.itertuples(), cases.strips(copies), strict=True):
        yield copy.Index, measure(strip, copy.alarm_type) | {"has_later_samples": False}


def _defects(
    strip: Strip, findings: Findings, later: bool, row: dict[str, float]
) -> dict[str, int]:
    known = sum(channel_kind(name) is not None for name in strip.channels)
    return {
        "alarms measured": 1,
        "flat, empty or idle channels, left out": known - len(findings.rhythms),
        "alarms without a live ECG lead": int(not findings.leads),
        "alarms without a live pulse wave": int(not findings.pulses),
        "alarms without a usable signal, always kept": int(not row["usable"]),
        "alarms that no channel refutes, always kept": int(not row["witness"]),
        "alarms without later samples, the same in both settings": int(not later),
    }
