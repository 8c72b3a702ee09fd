"""The alarms of MIMIC-II records, from their annotation files."""

from pathlib import Path

from icualarms.sources.waveforms.alarm_names import parse_alarm_type
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.folders import REVIEWED, UNVERIFIED, Folder
from icualarms.sources.waveforms.layouts.annotations import read_annotations
from icualarms.sources.waveforms.records import Record


def annotation_file(record: Record, labelled: bool) -> Path | None:
    """Only the reviewed file has verdicts, but it lacks some of the alarms."""
    suffixes = (REVIEWED,) if labelled else (UNVERIFIED, REVIEWED)
    return next(filter(Path.is_file, map(record.header_file.with_suffix, suffixes)), None)


def check_headers(folder: Folder, read_log: ReadLog) -> None:
    annotated = {file.with_suffix(".hea") for file in folder.files if file.suffix == REVIEWED}
    for header in sorted(annotated - folder.by_header.keys()):
        with read_log.skipping_unreadable():
            raise folder.lacking(header)


def annotated_alarms(record: Record, file: Path, labelled: bool, read_log: ReadLog) -> list[Alarm]:
    verdict_of = dict.fromkeys(read_log.settings.true_codes, True)
    verdict_of |= dict.fromkeys(read_log.settings.false_codes, False)
    verdicts: dict[tuple[float, str], set[bool | None]] = {}
    annotations = _annotations(record, file)
    for time, alarm_type, code in annotations:
        if alarm_type is None:
            read_log.counts["annotations of other alarm types, left out"] += 1
        elif labelled and code not in verdict_of:
            read_log.counts[f"annotations with the unknown verdict code {code}, left out"] += 1
        else:
            if (time, alarm_type) in verdicts:
                read_log.counts["repeated annotations, used once"] += 1
            verdict = verdict_of[code] if labelled else None
            verdicts.setdefault((time, alarm_type), set()).add(verdict)
    alarms = []
    for (time, alarm_type), given in verdicts.items():
        if len(given) == 1:
            alarms.append(Alarm(record, time, alarm_type, given.pop()))
        else:
            read_log.counts["alarms annotated as both true and false, left out"] += 1
    unverified = file.with_suffix(UNVERIFIED)
    if labelled and unverified.is_file():
        sounded = {(time, kind) for time, kind, _ in _annotations(record, unverified) if kind}
        reviewed = {(time, kind) for time, kind, _ in annotations}
        read_log.counts["alarms without a verdict, left out"] += len(sounded - reviewed)
    return alarms


def _annotations(record: Record, file: Path) -> list[tuple[float, str | None, int]]:
    """Each annotation's time in seconds, alarm type and `chan` field."""
    found = read_annotations(record, file)
    return [(each.time, parse_alarm_type(each.text), each.chan) for each in found]
