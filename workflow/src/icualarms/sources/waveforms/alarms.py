"""What the search for alarms hands on, and the tally of what it left out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.records import Record, UnreadableRecordError
from icualarms.sources.waveforms.strip import Strip

_NAMED_IN_A_WARNING = 5


@dataclass(frozen=True)
class Moment:
    """`time` is in seconds from the record's start."""

    signals: Record
    time: float
    patient: str = field(default="", kw_only=True)

    @property
    def record(self) -> str:
        return self.signals.name

    def read(self, before: float, after: float = 0.0) -> Strip:
        return cut_strip(self.signals, self.time, before, after)


@dataclass(frozen=True)
class Alarm(Moment):
    """The moment at which an alarm sounded. `true` is None without a verdict."""

    alarm_type: str
    true: bool | None
    derived: bool = False  # from annotations: no monitor raised it
    split: str = ""
    time_assumed: bool = False
    notes: tuple[str, ...] = ()  # what a reader of the verdict must know of its time and type
    time_error: float | None = None  # seconds by which `time` may be off, if labels.csv says

    def read(self, before: float, after: float = 0.0) -> Strip:
        if self.time_assumed and not self.signals.covers(self.time):
            raise self.signals.fault(
                f"the assumed time of {self.time:g} s lies outside the record, which lasts "
                f"{self.signals.seconds:.10g} s. Give the alarm's time, or list it in a labels.csv"
            )
        return super().read(before, after)


@dataclass(frozen=True)
class Stretch(Moment):
    """The end of a stretch of ordinary rhythm. The beats' times count from there."""

    rhythm: str
    paced: bool
    noisy: bool
    beat_times: tuple[float, ...]
    beat_symbols: tuple[str, ...]


@dataclass(frozen=True)
class ReadingSettings:
    """The `waveforms` section of the config."""

    skip_unreadable: bool = False
    true_codes: tuple[int, ...] = (1,)
    false_codes: tuple[int, ...] = (3,)
    stretches_per_record: int = 12
    time_error: float = 0.0


@dataclass
class ReadLog:
    """One reading of a data set: its settings, and all that it left out or overruled."""

    settings: ReadingSettings = field(default_factory=ReadingSettings)
    counts: Counter[str] = field(default_factory=Counter)
    skipped: set[tuple[str, str]] = field(default_factory=set)  # record and cause
    concerned: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def warn(self, what: str, record: str) -> None:
        """Counts a case that the user must hear of."""
        self.counts[what] += 1
        self.concerned[what].append(record)

    def warnings(self) -> Iterator[str]:
        for what, records in self.concerned.items():
            names = list(dict.fromkeys(records))
            more = ", ..." if len(names) > _NAMED_IN_A_WARNING else ""
            yield f"{what}: {len(names)} ({', '.join(names[:_NAMED_IN_A_WARNING])}{more})."

    @contextmanager
    def skipping_unreadable(self) -> Iterator[None]:
        """Leaves the block at an unreadable record, if the user chose to skip those."""
        try:
            yield
        except UnreadableRecordError as error:
            if not self.settings.skip_unreadable:
                raise
            self.skipped.add((error.record, error.cause))
