"""The alarms and stretches that the reader finds, its settings, and its log of what it left out."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from icualarms.errors import named
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.strip import Strip
from icualarms.sources.wfdb.records import Record, UnreadableRecordError


@dataclass(frozen=True)
class TimePoint:
    """A point in a record. `time` is in seconds from the record's start."""

    signals: Record
    time: float
    patient: str = field(default="", kw_only=True)

    @property
    def record(self) -> str:
        """The record's name."""
        return self.signals.name

    def read(self, before: float, after: float = 0.0) -> Strip:
        """Return the signals from `before` seconds before this time to `after` seconds after it."""
        return cut_strip(self.signals, self.time, before, after)


@dataclass(frozen=True)
class Alarm(TimePoint):
    """An alarm, at the time when it sounded. `true` is None without a verdict."""

    alarm_type: str
    true: bool | None
    derived: bool = False  # from annotations: no monitor raised it
    split: str = ""
    time_assumed: bool = False
    notes: tuple[str, ...] = ()  # what a reader of the verdict must know of its time and type
    time_error: float | None = None  # seconds by which `time` may be off, if labels.csv says
    # Its row's cells there, but for record, time and alarm_type, under their names as spelt.
    other_cells: Mapping[str, str] = field(default_factory=dict, compare=False)

    def read(self, before: float, after: float = 0.0) -> Strip:
        if self.time_assumed and not self.signals.covers(self.time):
            raise self.signals.fault(
                f"the assumed time of {self.time:g} s lies outside the record, which lasts "
                f"{self.signals.seconds:.10g} s. Give the alarm's time, or list it in a labels.csv"
            )
        return super().read(before, after)


@dataclass(frozen=True)
class Stretch(TimePoint):
    """A stretch of ordinary rhythm, which ends at `time`. `beat_times` count from that end."""

    rhythm: str
    paced: bool
    noisy: bool
    beat_times: tuple[float, ...]
    beat_symbols: tuple[str, ...]


@dataclass(frozen=True)
class ReadingSettings:
    """The `waveforms` section of the config, and a set's files of reviewers' `labels`."""

    skip_unreadable: bool = False
    true_codes: tuple[int, ...] = (1,)
    false_codes: tuple[int, ...] = (3,)
    stretches_per_record: int = 12
    time_error: float = 0.0
    labels: tuple[Path, ...] = ()


@dataclass
class ReadLog:
    """The settings of one reading of a data set, and counts of what it left out or overruled."""

    settings: ReadingSettings = field(default_factory=ReadingSettings)
    counts: Counter[str] = field(default_factory=Counter)
    skipped: set[tuple[str, str]] = field(default_factory=set)  # record and cause
    records_by_warning: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def warn(self, what: str, record: str) -> None:
        """Count a case, and name its record in a warning."""
        self.counts[what] += 1
        self.records_by_warning[what].append(record)

    def warnings(self) -> Iterator[str]:
        """Yield one line for each kind of case, with the first few records."""
        for what, records in self.records_by_warning.items():
            names = list(dict.fromkeys(records))
            yield f"{what}: {len(names)} ({named(names)})."

    @contextmanager
    def skipping_unreadable(self) -> Iterator[None]:
        """Leave the block at an unreadable record and log it, if `skip_unreadable` is set."""
        try:
            yield
        except UnreadableRecordError as error:
            if not self.settings.skip_unreadable:
                raise
            self.skipped.add((error.record, error.cause))
