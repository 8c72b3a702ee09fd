"""The one way to find the alarms in records, folders and zips."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from icualarms.errors import InputError, suggest
from icualarms.sources.waveforms import annotations, challenge, labels
from icualarms.sources.waveforms.alarms import Alarm, Intake, ReadingSettings, parse_alarm_type
from icualarms.sources.waveforms.folders import Folder, open_folder
from icualarms.sources.waveforms.records import Record
from icualarms.sources.waveforms.strip import ALARM_TYPES

__all__ = ["Alarm", "find_alarms"]


@contextmanager
def find_alarms(
    paths: Iterable[Path | str],
    *,
    labelled: bool,
    alarm_time: float | None = None,
    alarm_type: str | None = None,
    intake: Intake | None = None,
) -> Iterator[list[Alarm]]:
    """The alarms of each path, by record and time. They can be read until the block ends.

    They come from a labels.csv, else from annotation files, else from the header's comments.
    Without `labelled` no verdict is read; `alarm_time` then puts one alarm into every record,
    and `alarm_type` replaces the header's. `intake` holds settings and counts what is left out.
    """
    code = parse_alarm_type(alarm_type) if alarm_type else None
    if alarm_type and not code:
        raise InputError(f"'{alarm_type}' is no alarm type. {suggest(alarm_type, ALARM_TYPES)}")
    search = _Search(labelled, alarm_time, code, intake or Intake())
    with ExitStack() as stack:
        alarms = []
        for path in map(Path, paths):
            if path.is_dir() or (path.suffix.lower() == ".zip" and path.is_file()):
                found = search.in_folder(stack.enter_context(open_folder(path, search.intake)))
            else:
                found = search.in_record(path)
            alarms += sorted(found, key=lambda alarm: (alarm.record, alarm.time, alarm.alarm_type))
        yield alarms


@dataclass(frozen=True)
class _Search:
    labelled: bool
    alarm_time: float | None
    alarm_type: str | None
    intake: Intake
    listed: dict[Path, list[Alarm]] = field(default_factory=dict)  # by folder

    def in_folder(self, folder: Folder) -> list[Alarm]:
        if not folder.headers:
            raise InputError(f"{folder.source}: no records found: it holds no WFDB header (.hea).")
        if folder.named(labels.FILE_NAME) and self.alarm_time is None:
            return labels.listed_alarms(folder, self.labelled, self.intake)
        suffixes = annotations.annotation_suffixes(self.labelled)
        annotated = {file.with_suffix(".hea") for file in folder.files if file.suffix in suffixes}
        if annotated and self.alarm_time is None:
            unannotated = set(folder.headers) - annotated
            self.intake.counts["records without alarm annotations, left out"] += len(unannotated)
            listings, headers = {}, sorted(annotated)
        else:
            listings, headers = challenge.read_listings(folder, self.intake), folder.headers
        return [
            alarm
            for header in headers
            for alarm in self._own_alarms(folder.record(header), listings.get(header, []))
        ]

    def in_record(self, path: Path) -> list[Alarm]:
        candidates = (path.parent / f"{name}.hea" for name in (path.name, path.stem))
        header = next((file for file in candidates if file.is_file()), None)
        if header is None and path.exists():
            raise InputError(f"{path}: this is no folder or zip, and {path.stem}.hea is missing.")
        if header is None:
            raise InputError(f"{path}: no such record, folder or zip.")
        return self._listed_beside(header) or self._own_alarms(
            Record(header, header.stem, path), []
        )

    def _listed_beside(self, header: Path) -> list[Alarm]:
        """The record's rows in a labels.csv of its folder, where other records may be absent."""
        if self.alarm_time is not None or not header.with_name(labels.FILE_NAME).is_file():
            return []
        if header.parent not in self.listed:
            folder = Folder(header.parent, header.parent)
            lenient = Intake(ReadingSettings(skip_unreadable=True))
            self.listed[header.parent] = labels.listed_alarms(folder, self.labelled, lenient)
        return [
            alarm for alarm in self.listed[header.parent] if alarm.signals.header_file == header
        ]

    def _own_alarms(self, record: Record, listed: list[str]) -> list[Alarm]:
        """Those that the record's own files describe."""
        file = annotations.annotation_file(record.header_file, self.labelled)
        with self.intake.skipping_unreadable():
            if file and self.alarm_time is None:
                return annotations.annotated_alarms(record, file, self.labelled, self.intake)
            if self.labelled:
                return [challenge.labelled_alarm(record, listed)]
            return [challenge.unlabelled_alarm(record, self.alarm_time, self.alarm_type)]
        return []
