"""The numbers that the classifier sees. None depends on gain, channel order or sampling rate."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from icualarms.sources.waveforms.strip import ALARM_TYPES
from icualarms.triage.detector.network import FRAME
from icualarms.triage.evidence.channels import EVENT, FRAME_RATE, LIKELY, SURE, BeatChannel
from icualarms.triage.evidence.rhythms import (
    FIBRILLATION_SECONDS,
    RUN_BEATS,
    RUN_RATE,
    median,
    moving_mean,
    moving_peak,
    rates,
    usual_interval,
)
from icualarms.triage.evidence.witness import PAUSE, SHORTEST_RUN, SPAN, WitnessSearch

Values = dict[str, float]
# What is measured on each channel, and the value that stands in where there is no such channel.
_ABSENT = {
    **{"noise": 0.6, "worst_noise": 0.8, "earlier_noise": 0.4, "confidence": 0.6, "sure_gap": 1.5},
    **{"pause": 1.0, "beat_floor": 0.0, "ordinary_floor": -2.0, "slowest": 4.0, "fastest": 4.6},
    **{"sustained": 4.4, "speeding": 0.2, "irregularity": 0.2, "upset": 0.8, "ventricular": 0.2},
    **{"earlier_ventricular": 0.1, "run": 0.2, "fibrillation": -4.0, "quietest": -0.5},
    **{"loudest": 0.5, "kinship": 0.5, "likeness": 0.5, "least_likeness": 0.3},
}
_IN_RUN = {"noise": 0.5, "ordinary": 0.3, "ventricular": 0.3, "size": 0.0, "kinship": 0.5}
_IN_RUN |= {"likeness": 0.5}


class ChannelFeatures:
    """One channel's measurements, which every alarm type and choice of channels shares."""

    def __init__(self, channel: BeatChannel) -> None:
        self.channel, self.beats = channel, channel.beats.since(-EVENT, 0)
        self._size = np.abs(channel.wave).reshape(-1, FRAME).max(axis=1)
        earlier = channel.beats.since(-np.inf)
        earlier = earlier[earlier.time < -EVENT]
        peaks = _peaks_over(self._size[: channel.frames(-EVENT).start], 2)
        self._size /= max(median(peaks, 0), 0.02 * self._size.max(), 1e-9)
        score, self.run = self._likeliest_run()
        self.values = self._levels() | self._rates() | {"run": score}
        self.values["earlier_ventricular"] = mean_or(earlier.ventricular, 0.1)

    @property
    def trust(self) -> float:
        """From 0 to 1: how far the channel's beats, and its lack of beats, can be believed."""
        return (1 - self.values["noise"]) * (0.5 + 0.5 * self.values["confidence"])

    def meets(self, alarm_type: str) -> float:
        """Return from 0 to 1 whether the channel meets a loose form of the definition."""
        values = self.values
        if alarm_type in ("VTA", "VFB") and self.channel.is_ecg:
            return values["run"] if alarm_type == "VTA" else float(expit(values["fibrillation"]))
        excess = {
            "EBR": (math.log(48) - values["slowest"]) / 0.06,
            "ETC": (values["sustained"] - math.log(125)) / 0.05,
            "VTA": -values["ordinary_floor"],
        }
        return float(expit(excess.get(alarm_type, (values["pause"] - math.log(3.2)) / 0.1)))

    def during(self, times: np.ndarray) -> Values:
        """Return what this channel shows while a lead has beats at these times."""
        channel = self.channel
        # A pulse reaches its sensor some tenths of a second after the beat.
        start, stop = times[[0, -1]] + ([-0.1, 0.1] if channel.is_ecg else [0.5, 0.6])
        frames, beats = channel.frames(start, stop), self.beats
        beats = beats[(beats.time > start) & (beats.time < stop)]
        shapes = channel.shapes(times if channel.is_ecg else beats.time)
        return {
            "noise": channel.noise[frames].mean(),
            "ordinary": (beats.confidence * (1 - beats.ventricular)).max(initial=0),
            "ventricular": min(beats.confidence @ beats.ventricular / len(times), 1),
            "size": bounded_log(self._size[frames].max()),
            "kinship": mean_or(np.vecdot(shapes[1:], shapes[:-1]), 0),
            "likeness": mean_or(np.nan_to_num(beats.likeness, nan=0.5), 0.5),
        }

    def _likeliest_run(self) -> tuple[float, np.ndarray]:
        beats = self.beats.since(-SPAN["VTA"] - 1, 0)
        chance = moving_mean(beats.confidence * beats.ventricular, RUN_BEATS)
        chance *= expit((rates(beats.time, RUN_BEATS - 1) - RUN_RATE) / 6)
        if not len(chance):
            return 0.0, np.array([-5.0, -4.0])
        return float(chance.max()), beats.time[chance.argmax() :][:RUN_BEATS]

    def _levels(self) -> Values:
        channel, beats = self.channel, self.beats
        event, recent = channel.frames(-EVENT), channel.frames(-SPAN["VTA"])
        ordinary, size = channel.beat * (1 - channel.ventricular), self._size[event]
        seconds = round(FIBRILLATION_SECONDS * FRAME_RATE)
        whole = beats[beats.time < channel.end - 0.2]
        shapes, likeness = channel.shapes(whole.time), np.nan_to_num(whole.likeness, nan=0.5)
        twins = shapes @ shapes.T - 2 * np.eye(len(shapes))
        return {
            "noise": channel.noise[recent].mean(),
            "worst_noise": moving_mean(channel.noise[recent], seconds).max(),
            "earlier_noise": mean_or(channel.noise[: event.start], 1),
            "confidence": mean_or(beats.confidence, 0),
            "beat_floor": _log_odds(_peaks_over(channel.beat[recent], PAUSE).min()),
            "ordinary_floor": _log_odds(_peaks_over(ordinary[recent], SHORTEST_RUN).min()),
            "ventricular": beats.confidence @ beats.ventricular / (beats.confidence.sum() + 1),
            "fibrillation": _log_odds(moving_mean(channel.fibrillation[event], seconds).max()),
            "quietest": bounded_log(_peaks_over(size, PAUSE).min()),
            "loudest": bounded_log(size.max()),
            "kinship": mean_or(twins.max(axis=1, initial=0), 0),
            "likeness": mean_or(likeness, 0),
            "least_likeness": moving_mean(likeness, 3).min() if len(likeness) >= 3 else 0.0,
        }

    def _rates(self) -> Values:
        end, usual = self.channel.end, usual_interval(self.channel)
        sure, times = (self.beats.since(-EVENT, least).time for least in (SURE, LIKELY))
        gaps = np.diff([-EVENT, *times, end])
        typical = median(gaps[1:-1], EVENT)
        # The unfinished intervals at both ends count where they are already long.
        gaps[[0, -1]] = np.maximum(gaps[[0, -1]], typical)
        five, many = (60 / moving_mean(gaps, min(count, len(gaps))) for count in (4, 16))
        return {
            "sure_gap": bounded_log(np.diff([-EVENT, *sure, end]).max()),
            "pause": bounded_log(gaps.max()),
            "slowest": bounded_log(five.min()),
            "fastest": bounded_log(five.max()),
            "sustained": bounded_log(many.max()),
            "speeding": min(bounded_log(five.max() * usual / 60), 1.5),
            "irregularity": min(median(np.abs(np.diff(gaps)), 1) / typical, 0.5),
            "upset": min(np.abs(np.log(gaps / typical)).max(), 1.5) if len(times) > 2 else 1.5,
        }


def feature_values(
    measured: list[ChannelFeatures], search: WitnessSearch, alarm_type: str
) -> Values:
    """Return the same names, in the same order, for every strip."""
    ordered = sorted(measured, key=lambda each: (-each.trust, each.channel.name))
    leads = [each for each in ordered if each.channel.is_ecg]
    pulses = [each for each in ordered if not each.channel.is_ecg]
    values = {f"is_{name}": float(name == alarm_type) for name in ALARM_TYPES}
    runner = max(leads, key=lambda each: each.values["run"], default=None)
    for role, held in {"lead": leads[:1], "last_lead": leads[-1:], "pulse": pulses[:1]}.items():
        shown = held[0].values if held else _ABSENT
        values |= {f"{role}_{name}": shown[name] for name in _ABSENT}
        shown = held[0].during(runner.run) if held and runner else _IN_RUN
        values |= {f"run_{role}_{name}": shown[name] for name in _IN_RUN}
    values["run"] = runner.values["run"] if runner else _ABSENT["run"]
    values["run_rate"] = bounded_log(60 / np.diff(runner.run).mean()) if runner else 4.6
    values["run_age"] = max(-runner.run[-1], 0) if runner else 6.0
    values |= _definition_values({"ecg": leads, "pulse": pulses}, alarm_type)
    return values | witness_values(search) | {"veto": bool(search.veto)}


def _definition_values(kinds: dict[str, list[ChannelFeatures]], alarm_type: str) -> Values:
    """Return features that mean the same for every type, so that rare types can borrow."""
    values, everything = {}, [each for held in kinds.values() for each in held]
    for kind, held in kinds.items():
        values[f"{kind}_confirms"] = largest(x.trust * x.meets(alarm_type) for x in held)
        values[f"{kind}_refutes"] = largest(x.trust * (1 - x.meets(alarm_type)) for x in held)
    weights = np.array([each.trust**2 + 1e-4 for each in everything])
    votes = np.array([2 * each.meets(alarm_type) - 1 for each in everything])
    values["vote"] = weights @ votes / (weights.sum() + 0.1)
    for name in ("pause", "slowest", "sustained"):
        logs = [each.values[name] for each in everything]
        values[f"pooled_{name}"] = weights @ logs / weights.sum() if logs else 0.0
    for name in ("beat_floor", "ordinary_floor"):
        values[f"best_{name}"] = largest((each.values[name] for each in everything), -7)
    return values


def witness_values(search: WitnessSearch) -> Values:
    """Return who refutes the alarm, and how long the gaps are in which no beat counts."""
    values = {"witnesses": float(len(search.refuting))}
    for kind, is_ecg in (("ecg", True), ("pulse", False)):
        covers = [each for each in search.covers if each.channel.is_ecg == is_ecg]
        witnesses = sum(each.channel.is_ecg == is_ecg for each in search.refuting)
        gaps = [bounded_log(each.gaps.max()) for each in covers] or [1.0]
        missed = [each.gaps.max() / each.interval for each in covers if len(each.gaps) > 4]
        values |= {
            f"{kind}_witness_share": witnesses / len(covers) if covers else 0.0,
            f"{kind}_shortest_unproven": min(gaps),
            f"{kind}_longest_unproven": max(gaps),
            f"{kind}_beats_missed": bounded_log(min(missed, default=6)),
        }
    return values


def bounded_log(value: float) -> float:
    return math.log(min(max(value, 0.005), 500))


def _log_odds(chance: float) -> float:
    return math.log((chance + 1e-3) / (1.001 - chance))


def _peaks_over(level: np.ndarray, seconds: float) -> np.ndarray:
    return moving_peak(level, 2 * round(seconds * FRAME_RATE / 2) + 1)


def mean_or(values: np.ndarray, default: float = 0.0) -> float:
    return float(values.mean()) if len(values) else default


def largest(values: Iterable[float], default: float = 0.0) -> float:
    return max(values, default=default)
