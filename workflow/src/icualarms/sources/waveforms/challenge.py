"""Records in the style of Challenge 2015: one alarm each, described in the header's comments."""

import re
from collections.abc import Iterable
from pathlib import Path

from icualarms.sources.waveforms.alarms import Alarm, Intake, parse_alarm_type, parse_verdict
from icualarms.sources.waveforms.folders import Folder
from icualarms.sources.waveforms.records import Record

ALARM_TIME = 300.0


def labelled_alarm(record: Record, listed: list[str]) -> Alarm:
    """`listed` is the record's line of ALARMS, which must agree with the header if both speak."""
    texts = [*record.comments, *listed]
    verdicts = {parse_verdict(text) for text in texts} - {None}
    alarm_type = _stated_type(record, texts, "or list the alarms in a labels.csv")
    if not verdicts:
        raise record.fault("the header has no comment '#True alarm' or '#False alarm'")
    if len(verdicts) > 1:
        raise record.fault("its header and ALARMS call the alarm both true and false")
    return Alarm(record, ALARM_TIME, alarm_type, verdicts.pop())


def unlabelled_alarm(record: Record, time: float | None, alarm_type: str | None) -> Alarm:
    alarm_type = alarm_type or _stated_type(record, record.comments, "or give the alarm type")
    return Alarm(record, ALARM_TIME if time is None else time, alarm_type, None)


def _stated_type(record: Record, texts: Iterable[str], other_remedy: str) -> str:
    types = sorted({code for text in texts if (code := parse_alarm_type(text))})
    if not types:
        raise record.fault(
            f"the header names no alarm type. Add a comment such as '#Asystole', {other_remedy}"
        )
    if len(types) > 1:
        raise record.fault(f"it is given several alarm types: {', '.join(types)}")
    return types[0]


def read_listings(folder: Folder, intake: Intake) -> dict[Path, list[str]]:
    """What ALARMS says of each header. Records that RECORDS lists in vain are counted."""
    listings: dict[Path, list[str]] = {}
    for file in (*folder.named("RECORDS"), *folder.named("ALARMS")):
        if file.name.isupper():
            content = file.read_bytes()
            encoding = "utf-16" if b"\0" in content else "utf-8-sig"
            for line in content.decode(encoding, errors="replace").splitlines():
                name, *fields = (field.strip(' "') for field in re.split("[,;\t]", line))
                if name and not name.endswith("/"):
                    listings[file.parent / f"{name}.hea"] = fields
    present = set(folder.files)
    for header in sorted(listings.keys() - present):
        if header.with_suffix(".mat") in present:
            with intake.skipping_unreadable():
                raise folder.record(header).fault(f"the header {header.name} is missing")
        else:
            intake.counts["records that RECORDS or ALARMS lists, but whose files are absent"] += 1
    stray = {file.with_suffix(".hea") for file in present if file.suffix == ".mat"}
    intake.counts[".mat files without a header, left out"] += len(stray - present - listings.keys())
    return listings
