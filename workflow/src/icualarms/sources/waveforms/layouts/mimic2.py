"""Reads the arrhythmia alarms of MIMIC-II records from their annotation files."""

from pathlib import Path

from icualarms.sources.alarm_names import parse_alarm_type
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.folders import Folder
from icualarms.sources.waveforms.layouts.annotations import read_annotations
from icualarms.sources.wfdb.records import REVIEWED, UNVERIFIED, Record

# The subtype with which a monitor repeats a red alarm that still holds. That meaning is inferred:
# such an entry has a red alarm's text with two stars, and 91% follow that alarm within 10 minutes.
REMINDER = 1


def annotation_file(record: Record, labelled: bool) -> Path | None:
    """Return the file to read alarms from. Only .alM has verdicts, but it lacks some alarms."""
    suffixes = (REVIEWED,) if labelled else (UNVERIFIED, REVIEWED)
    return next(filter(Path.is_file, map(record.header_file.with_suffix, suffixes)), None)


def check_headers(folder: Folder, read_log: ReadLog) -> None:
    """Report each .alM file whose header is missing as an unreadable record."""
    annotated = {file.with_suffix(".hea") for file in folder.files if file.suffix == REVIEWED}
    for header in sorted(annotated - folder.by_header.keys()):
        with read_log.skipping_unreadable():
            raise folder.missing_header(header)


def annotated_alarms(record: Record, file: Path, labelled: bool, read_log: ReadLog) -> list[Alarm]:
    """Return the arrhythmia alarms in `file`, and count in `read_log` what is left out."""
    verdict_of = dict.fromkeys(read_log.settings.true_codes, True)
    verdict_of |= dict.fromkeys(read_log.settings.false_codes, False)
    verdicts: dict[tuple[float, str], set[bool | None]] = {}
    annotations, reminders = _alarm_annotations(record, file)
    read_log.counts["reminders of an earlier alarm, left out"] += reminders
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
        logged, _ = _alarm_annotations(record, unverified)
        sounded = {(time, kind) for time, kind, _ in logged if kind}
        reviewed = {(time, kind) for time, kind, _ in annotations}
        read_log.counts["alarms without a verdict, left out"] += len(sounded - reviewed)
    return alarms


def _alarm_annotations(
    record: Record, file: Path
) -> tuple[list[tuple[float, str | None, int]], int]:
    """Return each alarm's time, type and `chan` field, and the number of reminders left out."""
    found = read_annotations(record, file)
    alarms = [each for each in found if each.subtype != REMINDER]
    type_of = {text: parse_alarm_type(text) for text in {each.text for each in alarms}}
    return [(each.time, type_of[each.text], each.chan) for each in alarms], len(found) - len(alarms)
