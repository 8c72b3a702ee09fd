"""WFDB rhythm annotations: alarms from lethal episodes, and stretches of ordinary rhythm."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from icualarms.sources.waveforms.alarms import Alarm, Stretch
from icualarms.sources.waveforms.layouts.annotations import Annotation
from icualarms.sources.waveforms.records import Record
from icualarms.sources.waveforms.store import SECONDS_AFTER, SECONDS_BEFORE

_LETHAL = {"VT": "VTA", "VF": "VFB", "VFIB": "VFB", "VFL": "VFB", "ASYS": "ASY"}
_EARLIEST_START, _SHORTEST_EPISODE = 30, 6
_FIRST_ALARM, _LATER_ALARMS, _LASTING_BEYOND = 8, (70, 130), 5

_SYNONYMS = {"NSR": "N", "PM": "P", "AF": "AFIB"}
# Normal, paced, atrial fibrillation and flutter, bigeminy, trigeminy, atrial bigeminy,
# first-degree block and pre-excitation.
_ORDINARY = {"N", "P", "AFIB", "AFL", "B", "T", "AB", "BI", "PREX"}
_ORDINARY_SECONDS = 30
_BEATS, _VENTRICULAR, _PACED = set("NLRBAaJSVrFejnE/fQ?"), set("VrFE"), set("/f")


@dataclass(frozen=True)
class _Episode:
    rhythm: str
    start: float
    end: float


def derived_alarms(record: Record, annotations: list[Annotation]) -> list[Alarm]:
    """One soon after a lethal episode starts, and more while it lasts. All are true."""
    alarms = []
    for episode in _episodes(record, annotations):
        # Rounding keeps an episode of exactly the least length, wherever it starts.
        length = round(episode.end - episode.start, 6)
        is_alarming = length >= _SHORTEST_EPISODE and episode.start > _EARLIEST_START
        if is_alarming and (alarm_type := _LETHAL.get(episode.rhythm)):
            later = [delay for delay in _LATER_ALARMS if length >= delay + _LASTING_BEYOND]
            for delay in (_FIRST_ALARM, *later):
                time = min(episode.start + delay, episode.end)
                alarms.append(Alarm(record, round(time, 8), alarm_type, True, derived=True))
    return alarms


def ordinary_stretches(record: Record, annotations: list[Annotation], most: int) -> list[Stretch]:
    """Spread evenly over those that no alarm's definition comes near. They do not overlap."""
    episodes = _episodes(record, annotations)
    times = [annotation.time for annotation in annotations]
    noise = list(_spans(annotations, "~", record.seconds))
    flutter = list(_spans(annotations, "[]", record.seconds))
    found = []
    for end in range(int(SECONDS_BEFORE), int(record.seconds) + 1, _ORDINARY_SECONDS):
        start = end - _ORDINARY_SECONDS
        held = [each for each in episodes if each.start < end and each.end > start]
        rhythms = [each.rhythm for each in held]
        if not held or held[0].start > start or set(rhythms) - _ORDINARY:
            continue
        around = slice(*(bisect_left(times, end + by) for by in (-SECONDS_BEFORE, SECONDS_AFTER)))
        beats = [each for each in annotations[around] if each.symbol in _BEATS]
        recent = [beat for beat in beats if start <= beat.time < end]
        if _overlaps(flutter, start, end) or (beats and _is_near_an_alarm(recent, start, end)):
            continue
        stretch = Stretch(
            record,
            float(end),
            rhythm=next((rhythm for rhythm in reversed(rhythms) if rhythm != "N"), "N"),
            paced="P" in rhythms or any(beat.symbol in _PACED for beat in recent),
            noisy=_overlaps(noise, start, end),
            beat_times=tuple(beat.time - end for beat in beats),
            beat_symbols=tuple(beat.symbol for beat in beats),
        )
        found.append(stretch)
    count = min(most, len(found))
    return [found[(2 * rank + 1) * len(found) // (2 * count)] for rank in range(count)]


def _episodes(record: Record, annotations: list[Annotation]) -> list[_Episode]:
    """Each runs from one rhythm mark to the next, or to the end of the signals."""
    marks = [each for each in annotations if each.text[:1] == "(" and each.symbol not in "sT"]
    marks = [mark for mark in marks if mark.time < record.seconds]
    ends = [*(mark.time for mark in marks[1:]), record.seconds]
    names = (mark.text[1:].split("\0")[0].strip().upper() for mark in marks)
    return [
        _Episode(_SYNONYMS.get(name, name), mark.time, end)
        for name, mark, end in zip(names, marks, ends, strict=False)
    ]


def _spans(
    annotations: list[Annotation], symbols: str, end: float
) -> Iterator[tuple[float, float]]:
    """From each mark that opens flutter, or says that a signal is not clean, to the next mark."""
    marks = [each for each in annotations if each.symbol in tuple(symbols)]
    for mark, until in zip(marks, [*(mark.time for mark in marks[1:]), end], strict=False):
        if mark.symbol == "[" or (mark.symbol == "~" and mark.subtype):
            yield mark.time, until


def _overlaps(spans: list[tuple[float, float]], start: float, end: float) -> bool:
    return any(first < end and last > start for first, last in spans)


def _is_near_an_alarm(beats: list[Annotation], start: float, end: float) -> bool:
    """A pause of 3 s, 5 beats under 45 a minute, 9 over 130, or 3 ventricular ones in a row."""
    times = np.array([beat.time for beat in beats])
    runs = groupby(beat.symbol in _VENTRICULAR for beat in beats)
    return bool(
        np.diff([start, *times, end]).max() >= 3
        or (times[4:] - times[:-4] > 4 * 60 / 45).any()
        or (times[8:] - times[:-8] < 8 * 60 / 130).any()
        or any(ventricular and len(list(run)) >= 3 for ventricular, run in runs)
    )
