"""The alarms of MIMIC-II records, from their annotation files."""

from pathlib import Path

import wfdb

from icualarms.sources.waveforms.alarms import Alarm, Intake, parse_alarm_type
from icualarms.sources.waveforms.records import Record

_REVIEWED, _UNVERIFIED = ".alM", ".alarms"


def annotation_suffixes(labelled: bool) -> tuple[str, ...]:
    """Best first. Only the reviewed file has verdicts, but it lacks some of the alarms."""
    return (_REVIEWED,) if labelled else (_UNVERIFIED, _REVIEWED)


def annotation_file(header: Path, labelled: bool) -> Path | None:
    files = (header.with_suffix(suffix) for suffix in annotation_suffixes(labelled))
    return next((file for file in files if file.is_file()), None)


def annotated_alarms(record: Record, file: Path, labelled: bool, intake: Intake) -> list[Alarm]:
    verdict_of = dict.fromkeys(intake.settings.true_codes, True)
    verdict_of |= dict.fromkeys(intake.settings.false_codes, False)
    verdicts: dict[tuple[float, str], set[bool | None]] = {}
    annotations = _annotations(record, file)
    for time, alarm_type, code in annotations:
        if alarm_type is None:
            intake.counts["annotations of other alarm types, left out"] += 1
        elif labelled and code not in verdict_of:
            intake.counts[f"annotations with the unknown verdict code {code}, left out"] += 1
        else:
            if (time, alarm_type) in verdicts:
                intake.counts["repeated annotations, used once"] += 1
            verdict = verdict_of[code] if labelled else None
            verdicts.setdefault((time, alarm_type), set()).add(verdict)
    alarms = []
    for (time, alarm_type), given in verdicts.items():
        if len(given) == 1:
            alarms.append(Alarm(record, time, alarm_type, given.pop()))
        else:
            intake.counts["alarms annotated as both true and false, left out"] += 1
    unverified = file.with_suffix(_UNVERIFIED)
    if labelled and unverified.is_file():
        sounded = {(time, kind) for time, kind, _ in _annotations(record, unverified) if kind}
        reviewed = {(time, kind) for time, kind, _ in annotations}
        intake.counts["alarms without a verdict, left out"] += len(sounded - reviewed)
    return alarms


def _annotations(record: Record, file: Path) -> list[tuple[float, str | None, int]]:
    """Each annotation's time in seconds, alarm type and `chan` field."""
    with record.blaming(file.name):
        if not file.read_bytes().endswith(b"\0\0"):
            raise record.fault(f"{file.name} is cut off, or is no annotation file")
        found = wfdb.rdann(record.wfdb_path(file.stem), file.suffix[1:])
    # An annotation file may have a clock of its own.
    fs = float(found.fs or record.fs)
    return [
        (int(sample) / fs, parse_alarm_type(text or ""), int(code))
        for sample, text, code in zip(found.sample, found.aux_note, found.chan, strict=True)
    ]
