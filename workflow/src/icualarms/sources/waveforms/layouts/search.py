"""Recognises each record's layout, and collects its alarms and stretches."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from icualarms.errors import InputError
from icualarms.sources.waveforms import folders
from icualarms.sources.waveforms.alarms import Alarm, ReadingSettings, ReadLog, Stretch, TimePoint
from icualarms.sources.waveforms.folders import LABEL_FILES, LABELS, VTAC_LABELS, Folder, normalised
from icualarms.sources.waveforms.layouts import challenge, labels, mimic2, rhythms, vtac
from icualarms.sources.waveforms.layouts.annotations import read_annotations
from icualarms.sources.waveforms.layouts.overrides import Overrides
from icualarms.sources.wfdb.patients import patients_of
from icualarms.sources.wfdb.records import ANNOTATIONS, RHYTHMS, Record

AnyPoint = TypeVar("AnyPoint", bound=TimePoint)
_SENTENCE = re.compile(r"\.$|( [a-z]+,?){3}")


@dataclass
class Found:
    """The alarms and the stretches of ordinary rhythm in a data set."""

    alarms: list[Alarm] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)


@dataclass(frozen=True)
class _Tables:
    """The content of the files that describe many records, by header or, for VTaC, by folder."""

    labels: dict[Path, list[Alarm]]
    labelled_folders: list[Path]
    events: dict[Path, vtac.Events]
    listings: dict[Path, list[str]]


@dataclass(frozen=True)
class AlarmFinder:
    """Finds each record's alarms in the first layout that it has.

    The order is labels.csv, VTaC's tables, alarm annotations, header comments and rhythm
    annotations. `overrides` come before all of them. With `labelled`, every alarm needs a verdict.
    """

    labelled: bool
    overrides: Overrides
    read_log: ReadLog
    _beside: dict[Path, _Tables] = field(default_factory=dict)
    _events: dict[Path, vtac.Events] = field(default_factory=dict)

    def in_folder(self, folder: Folder) -> Found:
        """Return the alarms and stretches of all records in a folder."""
        records = folder.records
        if not records:
            advice = " Name a zip itself." if any(f.suffix == ".zip" for f in folder.files) else ""
            raise InputError(
                f"{folder.source}: no records found: it holds no WFDB header (.hea).{advice}"
            )
        listed = self._labels(folder, lenient=self.overrides.time is not None)
        events = {
            normalised(file.parent): vtac.read_events(folder, file)
            for file in folder.named(VTAC_LABELS)
        }
        self._count_absent_events(records, events)
        tables = _Tables(
            listed,
            [file.parent for file in folder.label_files],
            events or (self._events_above(records[0]) if folder.source.is_dir() else {}),
            challenge.read_listings(folder.challenge_lists),
        )
        if not listed:
            challenge.count_absent(folder, set(tables.listings), self.read_log)
            mimic2.check_headers(folder, self.read_log)
        # A table may also name a segment as a record of its own.
        records = list(dict.fromkeys([*records, *map(folder.by_header.__getitem__, listed)]))
        is_annotated = any(file.suffix in ANNOTATIONS for file in folder.files)
        has_lists = bool(listed or events or is_annotated)
        found = Found()
        for record in self._distinct(records, tables):
            if self._is_unlisted(record, tables) and self.overrides.time is None:
                self.read_log.warn(f"records without a row in {LABELS}, left out", record.name)
            else:
                self._add(
                    record, tables, found, may_lack_alarms=has_lists or _lacks_signals(record)
                )
        return _with_patients(found, records)

    def in_record(self, record: Record) -> Found:
        """Return the alarms and stretches of one record, using the tables beside or above it."""
        tables = replace(self._tables_beside(record), events=self._events_above(record))
        found = Found()
        self._add(record, tables, found, may_lack_alarms=False)
        return _with_patients(found, [record])

    def _add(self, record: Record, tables: _Tables, found: Found, may_lack_alarms: bool) -> None:
        """Add a record's alarms to `found`. With `may_lack_alarms`, none is only a warning."""
        time, alarm_type = self.overrides.time, self.overrides.alarm_type
        if self._is_unlisted(record, tables):
            self.read_log.warn(
                f"records without a row in {LABELS}, read by themselves", record.name
            )
        with self.read_log.skipping_unreadable():
            source, alarms = self._listed(record, tables, found)
            if not alarms and (not source or time is not None):
                if may_lack_alarms and time is None and not _stated_types(record, tables):
                    self.read_log.warn("records without alarm annotations, left out", record.name)
                    return
                listing = tables.listings.get(record.header_file, [])
                alarms = [challenge.stated_alarm(record, listing, self.labelled, alarm_type)]
                source = "the header" if alarms[0].time_assumed else "the Challenge's layout"
            found.alarms += self.overrides.apply(alarms, source, self.read_log)

    def _listed(self, record: Record, tables: _Tables, found: Found) -> tuple[str, list[Alarm]]:
        """Return the name of what lists the record's alarms, and the alarms.

        Both are empty if only the header can say. Stretches are added to `found`.
        """
        if alarms := tables.labels.get(record.header_file, []):
            stated = _stated_types(record, tables)
            if stated and not {alarm.alarm_type for alarm in alarms} & set(stated):
                self.read_log.warn(
                    f"records whose header's type is ignored for {LABELS}", record.name
                )
            return LABELS, alarms
        events = _events_of(record, tables)
        if events or (vtac.is_event(record) and not _stated_types(record, tables)):
            return "VTaC's layout", vtac.event_alarms(record, events, self.labelled, self.read_log)
        if file := mimic2.annotation_file(record, self.labelled):
            alarms = mimic2.annotated_alarms(record, file, self.labelled, self.read_log)
            if not alarms:
                self._warn_of_none("annotated records without an arrhythmia alarm", record)
            return "annotations", alarms
        file = record.header_file.with_suffix(RHYTHMS)
        if not file.is_file() or _stated_types(record, tables):
            return "", []
        annotations = read_annotations(record, file)
        if self.labelled:
            most = self.read_log.settings.stretches_per_record
            found.stretches += rhythms.ordinary_stretches(record, annotations, most)
        alarms = rhythms.derived_alarms(record, annotations)
        if not alarms:
            self._warn_of_none("annotated records without a lethal episode", record)
        return "annotations", alarms

    def _warn_of_none(self, what: str, record: Record) -> None:
        if self.overrides.time is None:  # a given time makes an alarm in every record
            self.read_log.warn(what, record.name)

    def _labels(self, folder: Folder, lenient: bool) -> dict[Path, list[Alarm]]:
        """Return the alarms of the folder's labels.csv files. `lenient` allows absent records."""
        read_log = ReadLog(ReadingSettings(skip_unreadable=True)) if lenient else self.read_log
        try:
            return labels.listed_alarms(folder, self.labelled, self.overrides.cells, read_log)
        except InputError:
            if self.overrides.time is None or not self.overrides.alarm_type:
                raise
            return {}  # the overrides leave nothing for the table to say

    def _is_unlisted(self, record: Record, tables: _Tables) -> bool:
        """Whether a labels.csv applies to the record, but has no row for it."""
        is_below = any(map(record.header_file.is_relative_to, tables.labelled_folders))
        return is_below and record.header_file not in tables.labels

    def _distinct(self, records: list[Record], tables: _Tables) -> Iterator[Record]:
        """Yield each VTaC event once, though its versions hold copies in other folders."""
        seen = set()
        for record in records:
            if record.stem in seen and _events_of(record, tables):
                self.read_log.warn("second copies of events, left out", record.name)
            else:
                seen.add(record.stem)
                yield record

    def _count_absent_events(self, records: list[Record], events: dict[Path, vtac.Events]) -> None:
        listed = {name for table in events.values() for name in table.verdicts}
        for name in sorted(listed - {record.stem.lower() for record in records}):
            self.read_log.warn(f"events that {VTAC_LABELS} lists, but whose files are absent", name)

    def _events_above(self, record: Record) -> dict[Path, vtac.Events]:
        """Return the tables of the VTaC folder that holds this record, by that folder."""
        files = folders.vtac_tables_above(record)
        for file in set(files) - self._events.keys():
            self._events[file] = vtac.read_events(Folder(file.parent, file.parent), file)
        return {file.parent: self._events[file] for file in files}

    def _tables_beside(self, record: Record) -> _Tables:
        """Return the tables in a single record's folder, whose other records may be absent."""
        place = record.header_file.parent
        if place not in self._beside:
            has_labels = any((place / name).is_file() for name in LABEL_FILES)
            listed = self._labels(Folder(place, place), lenient=True) if has_labels else {}
            verdicts = [place / "ALARMS"] if self.labelled else []
            listings = challenge.read_listings(filter(Path.is_file, verdicts))
            self._beside[place] = _Tables(listed, [place] if has_labels else [], {}, listings)
        return self._beside[place]


def _events_of(record: Record, tables: _Tables) -> vtac.Events | None:
    above = normalised(record.header_file).parents if tables.events else ()
    return next((tables.events[folder] for folder in above if folder in tables.events), None)


def _lacks_signals(record: Record) -> bool:
    with suppress(InputError):  # whoever needs the header will name the cause
        return not record.has_signals
    return False


def _stated_types(record: Record, tables: _Tables) -> list[str]:
    """Return the types in ALARMS or in short comments. A sentence on rhythms states no alarm."""
    texts = list(tables.listings.get(record.header_file, []))
    with suppress(InputError):  # whoever needs the header will name the cause
        texts += [text for text in record.header.comments if not _SENTENCE.search(text)]
    return challenge.stated_types(texts)


def _with_patients(found: Found, records: list[Record]) -> Found:
    """Give each alarm and stretch its patient, and sort the alarms."""
    patients = patients_of(records)

    def named(point: AnyPoint) -> AnyPoint:
        return replace(point, patient=point.patient or patients[point.signals.header_file])

    alarms = sorted(found.alarms, key=lambda alarm: (alarm.record, alarm.time, alarm.alarm_type))
    return Found([named(alarm) for alarm in alarms], [named(each) for each in found.stretches])
