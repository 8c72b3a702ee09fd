"""Reads the layout of Challenge 2015: one alarm a record, described in the header's comments."""

import re
from collections.abc import Iterable
from pathlib import Path

from icualarms.sources.alarm_names import parse_alarm_type, parse_verdict
from icualarms.sources.tables.decoding import file_text
from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.folders import Folder
from icualarms.sources.wfdb.patients import RECORD_NAME
from icualarms.sources.wfdb.records import Record

ALARM_TIME = 300.0

_LENGTHS = (300, 330)


def stated_types(texts: Iterable[str]) -> list[str]:
    """Return the distinct alarm types that these texts name."""
    return sorted({code for text in texts if (code := parse_alarm_type(text))})


def stated_alarm(record: Record, listed: list[str], labelled: bool, given_type: str) -> Alarm:
    """Return the alarm that the record's header comments describe.

    `listed` is the record's line of ALARMS, which must agree with the header.
    """
    texts = [*record.header.comments, *listed]
    types = stated_types(texts)
    if not types and not given_type:
        remedy = "list the alarms in a labels.csv" if labelled else "give the alarm type"
        raise record.fault(
            f"the header names no alarm type. Add a comment such as '#Asystole', or {remedy}"
        )
    if len(types) > 1 and not given_type:
        raise record.fault(f"it is given several alarm types: {', '.join(types)}")
    alarm_type = types[0] if len(types) == 1 else given_type
    true = _verdict(record, texts) if labelled else None
    assumed = not (listed or _is_challenge_record(record))
    return Alarm(record, ALARM_TIME, alarm_type, true, time_assumed=assumed)


def _verdict(record: Record, texts: list[str]) -> bool:
    verdicts = {parse_verdict(text) for text in texts} - {None}
    if not verdicts:
        raise record.fault("the header has no comment '#True alarm' or '#False alarm'")
    if len(verdicts) > 1:
        raise record.fault("its header and ALARMS call the alarm both true and false")
    return bool(verdicts.pop())


def _is_challenge_record(record: Record) -> bool:
    """Whether the record has the Challenge's length, and its kind of name or a MATLAB file."""
    header = record.header
    is_matlab = any(signal.file.endswith(".mat") for signal in header.signals)
    if not (is_matlab or RECORD_NAME.fullmatch(record.stem)):
        return False
    return round(header.length / header.fs or record.seconds, 1) in _LENGTHS


def read_listings(files: Iterable[Path]) -> dict[Path, list[str]]:
    """Return the fields that follow each record's name in RECORDS or ALARMS, by its header."""
    listings: dict[Path, list[str]] = {}
    for file in files:
        for line in file_text(file.read_bytes()).splitlines():
            name, *fields = (field.strip(' "') for field in re.split("[,;\t]", line))
            if name and not name.endswith("/"):
                listings[file.parent / f"{name}.hea"] = fields
    return listings


def count_absent(folder: Folder, listed: set[Path], read_log: ReadLog) -> None:
    """Count listed records that are absent, and signal files that lack a header."""
    stray = {file.with_suffix(".hea") for file in folder.files if file.suffix == ".mat"}
    for header in sorted(listed - folder.by_header.keys()):
        if header in stray:
            with read_log.skipping_unreadable():
                raise folder.missing_header(header)
        else:
            read_log.counts["records that RECORDS or ALARMS lists, but whose files are absent"] += 1
    named = {file for record in folder.records if stray for file in record.files()}
    stray -= {*listed, *(file.with_suffix(".hea") for file in named)}
    read_log.counts[".mat files without a header, left out"] += len(stray)
