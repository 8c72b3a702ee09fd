"""The signals around one alarm, and the one way to cut a window from them."""

from dataclasses import dataclass, replace

import numpy as np

from icualarms.sources.waveforms.channels import channel_kind, standard_name

__all__ = ["ALARM_TYPES", "Strip", "channel_kind", "standard_name"]

ALARM_TYPES = ("ASY", "EBR", "ETC", "VTA", "VFB")


@dataclass(frozen=True)
class Strip:
    """`samples` is channels x time in physical units, NaN where missing.

    `alarm_index` is the first sample that does not precede the alarm.
    """

    channels: tuple[str, ...]
    samples: np.ndarray
    fs: float
    alarm_index: int

    @property
    def ignored(self) -> tuple[str, ...]:
        """The channels that are no ECG lead, arterial pressure or PLETH."""
        return tuple(name for name in self.channels if not channel_kind(name))

    def window(self, before: float, after: float = 0.0) -> "Strip":
        """The seconds around the alarm, NaN where the strip does not reach."""
        lead, tail = round(before * self.fs), round(after * self.fs)
        start = self.alarm_index - lead
        held = self.samples[:, max(start, 0) : self.alarm_index + tail]
        samples = np.full((len(self.channels), lead + tail), np.nan, dtype=self.samples.dtype)
        offset = max(-start, 0)
        samples[:, offset : offset + held.shape[1]] = held
        return replace(self, samples=samples, alarm_index=lead)

    def channel(self, name: str) -> np.ndarray | None:
        """The first channel of that name that holds any sample; None if there is none."""
        wanted = standard_name(name).upper()
        for channel, samples in zip(self.channels, self.samples, strict=True):
            if standard_name(channel).upper() == wanted and np.isfinite(samples).any():
                return samples
        return None
