"""Applies a saved model to records without verdicts. For research only: no medical device."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.errors import InputError
from icualarms.progress import progress
from icualarms.sources.waveforms.alarms import Alarm, Intake, ReadingSettings
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.records import UnreadableRecordError
from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.decision.reasons import explain
from icualarms.triage.evidence.features import feature_values
from icualarms.triage.evidence.findings import Findings, examine
from icualarms.triage.model import TriageModel, is_kept, probabilities
from icualarms.triage.signals.traces import HISTORY

COLUMNS = ["record", "alarm_type", "probability", "verdict", "reason", "time", "channels"]


@dataclass(frozen=True)
class Judgement:
    probability: float
    verdict: str
    reason: str
    findings: Findings

    def cells(self) -> dict[str, Any]:
        used = " ".join(sorted(rhythm.name for rhythm in self.findings.rhythms))
        return {
            "probability": self.probability,
            "verdict": self.verdict,
            "reason": self.reason,
            "channels": used,
        }


def triage_records(
    paths: Iterable[Path | str] | Path | str,
    model: TriageModel | Path | str,
    *,
    cutoff: str | float = "score",
    alarm_time: float | None = None,
    alarm_type: str | None = None,
    plots: Path | str | None = None,
    skip_unreadable: bool = False,
) -> pd.DataFrame:
    """One real-time verdict for each alarm in these records, folders or zips. For research only.

    `cutoff` is "score", "sensitive" or the probability from which an alarm is kept. `plots` is a
    folder for one drawing per alarm. With `skip_unreadable`, a record that cannot be read gets
    a row that keeps its alarm and names the cause.
    """
    paths = [paths] if isinstance(paths, str | Path) else list(paths)
    model = model if isinstance(model, TriageModel) else TriageModel.load(model)
    threshold = model.decision.cutoff(cutoff)
    intake = Intake(ReadingSettings(skip_unreadable=skip_unreadable))
    rows: list[dict[str, Any]] = []
    with find_alarms(
        paths, labelled=False, alarm_time=alarm_time, alarm_type=alarm_type, intake=intake
    ) as alarms:
        for alarm in progress(alarms, "Judging alarms", unit="alarm"):
            row = {"record": alarm.record, "alarm_type": alarm.alarm_type, "time": alarm.time}
            try:
                strip = alarm.read(HISTORY)
            except UnreadableRecordError as error:
                if not skip_unreadable:
                    raise
                rows.append(row | _unread(error.cause))
                continue
            judged = judge(strip, alarm.alarm_type, model, threshold)
            rows.append(row | judged.cells())
            if plots is not None:
                _draw(alarm, strip, judged, Path(plots), len(rows))
    rows += [{"record": record} | _unread(cause) for record, cause in sorted(intake.skipped)]
    if not rows:
        raise InputError(f"{', '.join(map(str, paths)) or 'paths'}: no arrhythmia alarm found.")
    return pd.DataFrame(rows, columns=COLUMNS)


def judge(
    strip: Strip, alarm_type: str, model: TriageModel, cutoff: str | float = "score"
) -> Judgement:
    """The real-time verdict on signals in memory. `alarm_type` is one of ALARM_TYPES."""
    findings = examine(strip)
    features = feature_values(findings, alarm_type)
    assessed = model.classifier.assess_one(features, alarm_type, findings.usable)
    kept = bool(is_kept(assessed, model.decision, model.decision.cutoff(cutoff))[0])
    reason = explain(strip, findings, alarm_type, kept)
    if findings.usable and assessed["always_kept"][0]:
        reason = f"the model was trained on no true {alarm_type} alarm; {reason}"
    probability = float(probabilities(assessed, model.decision)[0])
    return Judgement(probability, "keep" if kept else "suppress", reason, findings)


def _unread(cause: str) -> dict[str, str]:
    return {"verdict": "keep", "reason": f"unreadable: {cause}"}


def _draw(alarm: Alarm, strip: Strip, judged: Judgement, folder: Path, row: int) -> None:
    # Matplotlib is slow to import, and most runs draw nothing.
    from icualarms.triage.drawing import draw_strip

    name = re.sub(r"[^\w-]", "_", alarm.record)[-100:]
    title = (
        f"{alarm.record}, {alarm.alarm_type} alarm at {alarm.time:.10g} s: {judged.verdict} "
        f"(probability of a true alarm {judged.probability:.2f})"
    )
    try:
        draw_strip(strip, judged.findings, title, judged.reason, folder / f"{name}_row{row}.png")
    except OSError as error:
        raise InputError(f"{folder}: cannot write the drawings ({error.strerror}).") from None
