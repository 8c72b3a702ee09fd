"""Derives alarms and stretches of ordinary rhythm from WFDB rhythm and beat annotations."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from icualarms.sources.waveforms.alarms import Alarm, Stretch
from icualarms.sources.waveforms.layouts.annotations import Annotation
from icualarms.sources.waveforms.store import SECONDS_AFTER, SECONDS_BEFORE
from icualarms.sources.wfdb.records import Record

_RHYTHM_CHANGE, _QUALITY_CHANGE, _FLUTTER_START, _FLUTTER_END = "+", "~", "[", "]"
_BEATS, _VENTRICULAR, _PACED = set("NLRBAaJSVrFejnE/fQ?"), set("VrFE"), set("/f")

_LETHAL = {"VT": "VTA", "VF": "VFB", "VFIB": "VFB", "VFL": "VFB", "ASYS": "ASY"}
# In seconds. An alarm needs a history before it, and an episode that a monitor would not miss.
_EARLIEST_START, _SHORTEST_EPISODE = 30, 6
_FIRST_ALARM, _LATER_ALARMS, _LASTING_BEYOND = 8, (70, 130), 5

_SYNONYMS = {"NSR": "N", "PM": "P", "AF": "AFIB"}
# The rhythm of a record that has beat annotations only, as in svdb.
_UNMARKED = "unmarked"
# Normal, paced, atrial fibrillation and flutter, bigeminy, trigeminy, atrial bigeminy,
# first-degree block and pre-excitation.
_ORDINARY = {"N", "P", "AFIB", "AFL", "B", "T", "AB", "BI", "PREX"}
_ORDINARY_SECONDS = 30
# A week's. Longer records are tried at wider steps, so that no claimed length takes long.
_MOST_CANDIDATES = 20_160

# Each lies a margin short of an alarm's definition: a pause in seconds, beats in a row beyond a
# rate per minute, and ventricular beats in a row.
_PAUSE, _VENTRICULAR_RUN = 3, 3
_SLOW_BEATS, _SLOW_RATE = 5, 45
_FAST_BEATS, _FAST_RATE = 9, 130


@dataclass(frozen=True)
class _Span:
    """The time from one annotation to the next of its kind, in seconds."""

    label: str
    start: float
    end: float


def derived_alarms(record: Record, annotations: list[Annotation]) -> list[Alarm]:
    """Return a true alarm soon after each lethal episode starts, and more while it lasts."""
    alarms = []
    for episode in _episodes(record, annotations):
        # Rounding keeps an episode of exactly the least length, wherever it starts.
        length = round(episode.end - episode.start, 6)
        is_alarming = length >= _SHORTEST_EPISODE and episode.start > _EARLIEST_START
        if is_alarming and episode.label in _LETHAL:
            alarm_type = _LETHAL[episode.label]
            later = [delay for delay in _LATER_ALARMS if length >= delay + _LASTING_BEYOND]
            for delay in (_FIRST_ALARM, *later):
                time = min(episode.start + delay, episode.end)
                alarms.append(Alarm(record, round(time, 8), alarm_type, True, derived=True))
    return alarms


def ordinary_stretches(record: Record, annotations: list[Annotation], most: int) -> list[Stretch]:
    """Return up to `most` stretches that come near no alarm's definition, spread over the record.

    They do not overlap. Without any rhythm mark, the annotated beats alone decide.
    """
    if not record.has_signals:
        return []
    all_beats = [each for each in annotations if each.symbol in _BEATS]
    times = [beat.time for beat in all_beats]
    episodes = _episodes(record, annotations)
    noise = _spans(annotations, _QUALITY_CHANGE, record.seconds)
    flutter = _spans(annotations, _FLUTTER_START + _FLUTTER_END, record.seconds)
    stride = max(math.ceil(record.seconds / _ORDINARY_SECONDS / _MOST_CANDIDATES), 1)
    step = _ORDINARY_SECONDS * stride
    found = []
    for end in range(int(SECONDS_BEFORE), int(record.seconds) + 1, step):
        start = end - _ORDINARY_SECONDS
        held = _overlapping(episodes, start, end)
        rhythms = [episode.label for episode in held]
        if episodes and (not held or held[0].start > start or set(rhythms) - _ORDINARY):
            continue
        first, last = (bisect_left(times, end + by) for by in (-SECONDS_BEFORE, SECONDS_AFTER))
        beats = all_beats[first:last]
        recent = [beat for beat in beats if start <= beat.time < end]
        if _overlapping(flutter, start, end):
            continue
        if (beats or not episodes) and _is_near_an_alarm(recent, start, end):
            continue
        rhythm = next((rhythm for rhythm in reversed(rhythms) if rhythm != "N"), "N")
        stretch = Stretch(
            record,
            float(end),
            rhythm=rhythm if episodes else _UNMARKED,
            paced="P" in rhythms or any(beat.symbol in _PACED for beat in recent),
            noisy=bool(_overlapping(noise, start, end)),
            beat_times=tuple(beat.time - end for beat in beats),
            beat_symbols=tuple(beat.symbol for beat in beats),
        )
        found.append(stretch)
    count = min(most, len(found))
    return [found[(2 * rank + 1) * len(found) // (2 * count)] for rank in range(count)]


def _episodes(record: Record, annotations: list[Annotation]) -> list[_Span]:
    """Return the spans from each rhythm mark to the next, or to the record's end.

    Only the symbol "+" marks a rhythm: a comment may start with a bracket too.
    """
    marks = [each for each in annotations if each.symbol == _RHYTHM_CHANGE and each.text]
    last = record.seconds or (annotations[-1].time if marks and not record.has_signals else 0)
    marks = [mark for mark in marks if mark.time < last]
    ends = [*(mark.time for mark in marks[1:]), last]
    names = (mark.text.strip("() ").upper() for mark in marks)
    return [
        _Span(_SYNONYMS.get(name, name), mark.time, end)
        for name, mark, end in zip(names, marks, ends, strict=False)
    ]


def _spans(annotations: list[Annotation], symbols: str, end: float) -> list[_Span]:
    """Return the spans from each mark that starts flutter or noise to the next of `symbols`."""
    marks = [each for each in annotations if each.symbol in tuple(symbols) and each.time < end]
    return [
        _Span(mark.symbol, mark.time, until)
        for mark, until in zip(marks, [*(mark.time for mark in marks[1:]), end], strict=False)
        # A change of quality with subtype 0 says that all signals are clean again.
        if mark.symbol == _FLUTTER_START or (mark.symbol == _QUALITY_CHANGE and mark.subtype)
    ]


def _overlapping(spans: Sequence[_Span], start: float, end: float) -> Sequence[_Span]:
    """Return the spans that reach into this time. They must be in order, and disjoint."""
    first = bisect_right(spans, start, key=lambda span: span.end)
    return spans[first : bisect_left(spans, end, key=lambda span: span.start)]


def _is_near_an_alarm(beats: list[Annotation], start: float, end: float) -> bool:
    """Whether the beats hold a pause, a slow or a fast run, or a ventricular run."""
    times = np.array([beat.time for beat in beats])
    slow, fast = _SLOW_BEATS - 1, _FAST_BEATS - 1  # intervals
    runs = groupby(beat.symbol in _VENTRICULAR for beat in beats)
    return bool(
        np.diff([start, *times, end]).max() >= _PAUSE
        or (times[slow:] - times[:-slow] > slow * 60 / _SLOW_RATE).any()
        or (times[fast:] - times[:-fast] < fast * 60 / _FAST_RATE).any()
        or any(ventricular and len(list(run)) >= _VENTRICULAR_RUN for ventricular, run in runs)
    )
