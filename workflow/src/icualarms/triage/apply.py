"""Applies a trained model to records without verdicts. For research only: no medical device."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.errors import InputError
from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.alarms import Alarm, ReadingSettings, ReadLog
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.records import UnreadableRecordError
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.decision.reasons import explain
from icualarms.triage.evidence.findings import Findings, examine
from icualarms.triage.evidence.measure import weigh
from icualarms.triage.evidence.witness import ChannelEvidence
from icualarms.triage.model import TriageModel
from icualarms.triage.signals.traces import HISTORY

COLUMNS = ["record", "alarm_type", "probability", "verdict", "reason", "time", "channels"]
COLUMNS += ["witness", "ignored"]


@dataclass(frozen=True)
class Judgement:
    probability: float
    verdict: str
    reason: str
    findings: Findings
    witness: ChannelEvidence | None

    def cells(self) -> dict[str, Any]:
        used = " ".join(sorted(rhythm.name for rhythm in self.findings.rhythms))
        return {
            "probability": self.probability,
            "verdict": self.verdict,
            "reason": self.reason,
            "channels": used,
            "witness": self.witness.rhythm.name if self.witness else "",
        }


def triage_records(
    paths: Iterable[Path | str] | Path | str,
    model: TriageModel | Path | str | None = None,
    *,
    cutoff: str | float = "score",
    alarm_time: float | None = None,
    alarm_type: str | None = None,
    plots: Path | str | None = None,
    skip_unreadable: bool = False,
) -> pd.DataFrame:
    """One real-time verdict for each alarm in these records, folders or zips. For research only.

    Without `model`, the package's own is used. `cutoff` is "score" or "sensitive", which suppress
    only what a channel refutes, or the probability from which an alarm is kept. `plots` is a
    folder for one drawing per alarm. With `skip_unreadable`, a record that cannot be read gets
    a row that keeps its alarm and names the cause.
    """
    paths = [paths] if isinstance(paths, str | Path) else list(paths)
    model = model if isinstance(model, TriageModel) else TriageModel.load(model)
    model.decision.cutoff(cutoff)  # a wrong one is refused before any record is read
    read_log = ReadLog(ReadingSettings(skip_unreadable=skip_unreadable))
    rows: list[dict[str, Any]] = []
    with find_alarms(
        paths, labelled=False, alarm_time=alarm_time, alarm_type=alarm_type, read_log=read_log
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
            judged = judge(strip, alarm.alarm_type, model, cutoff)
            judged = replace(judged, reason="; ".join([judged.reason, *alarm.notes]))
            rows.append(row | judged.cells() | {"ignored": ", ".join(strip.ignored)})
            if plots is not None:
                _draw(alarm, strip, judged, Path(plots), len(rows))
    rows += [{"record": record} | _unread(cause) for record, cause in sorted(read_log.skipped)]
    if not rows:
        raise InputError(
            f"{', '.join(map(str, paths)) or 'paths'}: no arrhythmia alarm found. "
            "To judge a moment of each record, give --alarm-time and --alarm-type."
        )
    return pd.DataFrame(rows, columns=COLUMNS)


def judge(
    strip: Strip, alarm_type: str, model: TriageModel, cutoff: str | float = "score"
) -> Judgement:
    """The real-time verdict on signals in memory. `alarm_type` is one of ALARM_TYPES."""
    findings = examine(strip)
    row, witness = weigh(findings, alarm_type)
    probability, kept = model.decide(row, alarm_type, cutoff)
    reason = explain(strip, findings, alarm_type, witness, kept)
    if row["usable"] and not model.classifier.knows(ALARM_TYPES.index(alarm_type)):
        reason = f"the model was trained on no true {alarm_type} alarm; {reason}"
    return Judgement(probability, "keep" if kept else "suppress", reason, findings, witness)


def _unread(cause: str) -> dict[str, str]:
    return {"verdict": "keep", "reason": f"unreadable: {cause}"}


def _draw(alarm: Alarm, strip: Strip, judged: Judgement, folder: Path, row: int) -> None:
    # Matplotlib is slow to import, and most runs draw nothing.
    from icualarms.triage.plotting import draw_strip

    name = re.sub(r"[^\w-]", "_", alarm.record)[-100:]
    title = (
        f"{alarm.record}, {alarm.alarm_type} alarm at {alarm.time:.10g} s: {judged.verdict} "
        f"(probability of a true alarm {judged.probability:.2f})"
    )
    try:
        path = folder / f"{name}_row{row}.png"
        draw_strip(strip, judged.findings, judged.witness, title, judged.reason, path)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the drawings ({error.strerror}).") from None
