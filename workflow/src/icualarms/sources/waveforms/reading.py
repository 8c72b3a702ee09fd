"""Finds the alarms in records, folders and zips, for the workflow and the command line alike."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from icualarms.sources.waveforms.alarms import Alarm, ReadLog
from icualarms.sources.waveforms.folders import Folder, locate
from icualarms.sources.waveforms.layouts.overrides import Overrides
from icualarms.sources.waveforms.layouts.search import AlarmFinder, Found
from icualarms.sources.wfdb.archives import unpacked

__all__ = ["Alarm", "find_alarms", "find_alarms_and_stretches"]

logger = logging.getLogger("icualarms")


@contextmanager
def find_alarms(
    paths: Iterable[Path | str],
    *,
    labelled: bool,
    alarm_time: float | None = None,
    alarm_type: str | None = None,
    read_log: ReadLog | None = None,
) -> Iterator[list[Alarm]]:
    """Yield the alarms of each path, by record and time. They can be read until the block ends.

    Without `labelled` no verdict is needed. `alarm_time` puts one alarm into every record, and
    `alarm_type` replaces the files' type. `read_log` holds settings and counts what is left out.
    """
    overrides = Overrides.parse(alarm_time, alarm_type)
    with find_alarms_and_stretches(
        paths, AlarmFinder(labelled, overrides, read_log or ReadLog())
    ) as found:
        yield found.alarms


@contextmanager
def find_alarms_and_stretches(paths: Iterable[Path | str], finder: AlarmFinder) -> Iterator[Found]:
    """Yield the alarms and the stretches of ordinary rhythm. A repeated alarm counts once."""
    with ExitStack() as stack:
        alarms: dict[tuple[Path, float, str], Alarm] = {}
        stretches = []
        for path in paths:
            place = locate(Path(path))
            if isinstance(place, Path):
                root = stack.enter_context(unpacked(place, finder.read_log.skipping_unreadable))
                place = Folder(root, place)
            found = (
                finder.in_folder(place) if isinstance(place, Folder) else finder.in_record(place)
            )
            stretches += found.stretches
            for alarm in found.alarms:
                key = (alarm.signals.header_file.absolute(), alarm.time, alarm.alarm_type)
                alarms.setdefault(key, alarm)
        for warning in finder.read_log.warnings():
            logger.warning("Warning: %s", warning)
        yield Found(list(alarms.values()), stretches)
