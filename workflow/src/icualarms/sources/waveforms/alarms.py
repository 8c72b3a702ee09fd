"""An alarm, the spellings of its type and verdict, and the tally of what was left out."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from icualarms.sources.waveforms.records import Record, UnreadableRecordError
from icualarms.sources.waveforms.strip import Strip

# In order: "V-FIB/TACH" and "VENT TACHY" hold the word for tachycardia too.
_TYPE_PATTERNS = {
    "ASY": r"ASY|.*ASYSTOL.*",
    "VFB": r"VFB?|VFIB.*|VENT(RICULAR)?(FIB|FLUTTER).*|VFVT|VTVF",
    "VTA": r"VTA?|VTACH.*|VENT(RICULAR)?TACH.*",
    "EBR": r"EBR|(E?XTREME|EXTR?)?BRADY.*",
    "ETC": r"ETC|(E?XTREME|EXTR?)?TACHY.*",
}
_VERDICTS = {
    **dict.fromkeys(("true", "true alarm", "t", "yes", "y"), True),
    **dict.fromkeys(("false", "false alarm", "f", "no", "n"), False),
}
# MIMIC's matched records are named after the patient and the time at which they start.
_MATCHED_RECORD = re.compile(r"([ps]\d{5,6})-\d{4}-.*")


def parse_alarm_type(text: str) -> str | None:
    """The code for a code, a usual name or a monitor's text; None for any other alarm."""
    letters = re.sub("[^A-Z]", "", text.upper())
    return next(
        (code for code, form in _TYPE_PATTERNS.items() if re.fullmatch(form, letters)), None
    )


def parse_verdict(text: str) -> bool | None:
    if number := re.fullmatch(r"([01])([.,]0*)?", text.strip()):
        return number[1] == "1"
    return _VERDICTS.get(text.strip().lower())


@dataclass(frozen=True)
class Alarm:
    """`time` is in seconds from the record's start. `true` is None without a verdict."""

    signals: Record
    time: float
    alarm_type: str
    true: bool | None
    named_patient: str = ""

    @property
    def record(self) -> str:
        return self.signals.name

    @property
    def patient(self) -> str:
        """The record stands in where the patient is unknown."""
        matched = _MATCHED_RECORD.fullmatch(self.signals.header_file.stem)
        return self.named_patient or (matched[1] if matched else self.signals.header_file.stem)

    def read(self, before: float, after: float = 0.0) -> Strip:
        return self.signals.strip(self.time, before, after)


@dataclass(frozen=True)
class ReadingSettings:
    """The `waveforms` section of the config."""

    skip_unreadable: bool = False
    true_codes: tuple[int, ...] = (1,)
    false_codes: tuple[int, ...] = (3,)


@dataclass
class Intake:
    """One reading of a data set: its settings, and all that it left out."""

    settings: ReadingSettings = field(default_factory=ReadingSettings)
    counts: Counter[str] = field(default_factory=Counter)
    skipped: set[tuple[str, str]] = field(default_factory=set)  # record and cause

    @contextmanager
    def skipping_unreadable(self) -> Iterator[None]:
        """Leaves the block at an unreadable record, if the user chose to skip those."""
        try:
            yield
        except UnreadableRecordError as error:
            if not self.settings.skip_unreadable:
                raise
            self.skipped.add((error.record, error.cause))
