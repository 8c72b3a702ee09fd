"""All that is measured in one strip. Features, reasons and plots are made from this alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.detector.network import Detector
from icualarms.triage.evidence.channels import (
    EVENT,
    FRAME_RATE,
    BeatChannel,
    read_channels,
    seconds_after,
)
from icualarms.triage.evidence.features import ChannelFeatures, feature_values
from icualarms.triage.evidence.rhythms import find_fibrillation
from icualarms.triage.evidence.witness import WitnessSearch, find_witness

LEAST_HISTORY = 8  # seconds before the event: five beats at 40 a minute, to learn the usual one
# Each is 0 or 1, and no input of the classifier.
FLAGS = ("usable", "witness", "other_arrhythmia", "never_lowered")


@dataclass(frozen=True)
class Findings:
    measured: list[ChannelFeatures]

    @property
    def channels(self) -> list[BeatChannel]:
        return [each.channel for each in self.measured]

    @property
    def has_history(self) -> bool:
        """Whether there is enough earlier signal to tell the event from the usual rhythm."""
        earlier = (each.valid[each.clock < -EVENT].sum() for each in self.channels)
        return bool(max(earlier, default=0) >= LEAST_HISTORY * FRAME_RATE - 1)

    @property
    def usable(self) -> bool:
        """Whether a channel has few gaps, and some beats or fibrillation."""
        return self.has_history and any(
            (len(each.beats.since(-EVENT).time) >= 4 or find_fibrillation(each, -EVENT))
            and each.valid[each.frames(-EVENT)].mean() > 0.85
            for each in self.channels
        )

    def weigh(self, alarm_type: str) -> tuple[dict[str, float], WitnessSearch]:
        """Return the features with the FLAGS, and the outcome of the witness rule."""
        search = find_witness(self.channels, alarm_type)
        if not self.has_history:
            search = replace(search, refuting=[], other=None)
        usable = self.usable or bool(search.witness)
        # Only a lead can show the run or the fibrillation that would be a veto.
        has_lead = any(channel.is_ecg for channel in self.channels)
        row = feature_values(self.measured, search, alarm_type) | {
            "usable": usable,
            "witness": bool(search.witness),
            "other_arrhythmia": bool(search.other),
            "never_lowered": bool(search.veto) or not usable or not has_lead,
        }
        return {name: float(value) for name, value in row.items()}, search


def examine(strip: Strip, detector: Detector, after: float = 0.0) -> Findings:
    """Find and measure the beats, reading nothing later than `after` seconds past the alarm."""
    return Findings([ChannelFeatures(channel) for channel in read_channels(strip, detector, after)])


def ends_too_soon(strip: Strip, time_error: float) -> bool:
    """Tell whether the signal ends before the latest time at which the alarm may have sounded."""
    return seconds_after(strip) + 1 / strip.fs < time_error


def other_times(strip: Strip, time_error: float) -> Iterator[tuple[float, Strip]]:
    """Yield each shift within the error, nearest first, and the strip with its alarm moved so.

    They lie at most a second apart, and the witness rule's spans overlap by far more.
    """
    for shift in np.linspace(0, time_error, ceil(time_error) + 1)[1:].tolist():
        for signed in (shift, -shift):
            at = max(strip.alarm_index + int(signed * strip.fs), 0)
            yield signed, replace(strip, alarm_index=at)
