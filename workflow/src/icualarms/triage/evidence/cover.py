"""The beats that count against an alarm: on one channel, or on several that agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icualarms.triage.evidence.channels import LIKELY, BeatChannel
from icualarms.triage.evidence.rhythms import median

# Two channels agree if, where both are clean, this share of at least so many beats coincide.
AGREEMENT, LEAST_OVERLAP = 0.8, 8
TOLERANCE = 0.1  # seconds between two views of one beat
_SAME_BEAT = 0.25  # seconds: no two ordinary beats lie nearer
_PULSE_DELAYS = np.arange(0, 0.8, 0.04)  # seconds from a complex to its pulse


@dataclass(frozen=True)
class Cover:
    """The times of a channel's beats that count, and of its `helpers'` where it is noisy."""

    channel: BeatChannel
    start: float
    times: np.ndarray
    helpers: tuple[BeatChannel, ...] = ()

    @property
    def name(self) -> str:
        return "+".join(each.name for each in (self.channel, *self.helpers))

    @cached_property
    def edges(self) -> np.ndarray:
        """The span's start, its beats and its end."""
        inside = self.times[self.times > self.start]
        return np.concatenate([[self.start], inside, [self.channel.end]])

    @cached_property
    def gaps(self) -> np.ndarray:
        """The seconds between the edges."""
        return np.diff(self.edges)

    @cached_property
    def interval(self) -> float:
        return median(self.gaps, 0)

    def joined(self, others: list["Cover"]) -> "Cover":
        """Return it with the clean beats of agreeing channels, where this one is noisy."""
        channel, times, helpers = self.channel, self.times, []
        for other in others:
            delay = None if other is self else _delay(channel, other.channel)
            if delay is None:
                continue
            lent = other.times[_is_clean(other.channel, other.times)] - delay
            lent = lent[(lent > self.start) & (lent < channel.end) & ~_is_clean(channel, lent)]
            lent = lent[(np.abs(lent[:, None] - times) > _SAME_BEAT).all(axis=1)]
            if len(lent):
                times = np.sort(np.concatenate([times, lent]))
                helpers.append(other.channel)
        return Cover(channel, self.start, times, tuple(helpers))


def _is_clean(channel: BeatChannel, times: np.ndarray) -> np.ndarray:
    return np.interp(times, channel.clock, channel.noise, 1, 1) < LIKELY


def _delay(channel: BeatChannel, other: BeatChannel) -> float | None:
    """Return the seconds by which the other's beats follow, or None if the two disagree."""
    if channel.is_ecg != other.is_ecg:
        delays = _PULSE_DELAYS if channel.is_ecg else -_PULSE_DELAYS
    else:
        delays = np.zeros(1) if channel.is_ecg else _PULSE_DELAYS - _PULSE_DELAYS.mean()
    ours, theirs = (each.beats.since(-np.inf).time for each in (channel, other))
    lags = theirs - ours[:, None]
    fits = np.maximum(TOLERANCE - np.abs(lags[np.abs(lags) < 1] - delays[:, None]), 0)
    delay = float(delays[fits.sum(axis=1).argmax()])
    is_pair = np.abs(lags - delay) < TOLERANCE
    times = np.concatenate([ours, theirs - delay])
    is_shared = np.concatenate([is_pair.any(axis=1), is_pair.any(axis=0)])
    is_shared = is_shared[_is_clean(channel, times) & _is_clean(other, times + delay)]
    return delay if len(is_shared) >= LEAST_OVERLAP and is_shared.mean() >= AGREEMENT else None
