"""The signals around one alarm, and the one way to cut a window from them."""

from dataclasses import dataclass, replace

import numpy as np

from icualarms.sources.waveforms.channels import channel_kind, standard_name

__all__ = ["ALARM_TYPES", "Strip", "channel_kind", "standard_name"]

ALARM_TYPES = ("ASY", "EBR", "ETC", "VTA", "VFB")
"""The five arrhythmia alarms: asystole, extreme bradycardia, extreme tachycardia, ventricular
tachycardia, and ventricular flutter or fibrillation."""


@dataclass(frozen=True)
class Strip:
    """The waveforms around one arrhythmia alarm: all channels, at one sampling rate.

    Parameters
    ----------
    channels : tuple of str
        The channels' names, such as "II", "ABP" and "PLETH".
    samples : numpy.ndarray of shape (channels, time)
        The signals in physical units, NaN where missing.
    fs : float
        The sampling rate in Hz.
    alarm_index : int
        The first sample that does not precede the alarm.

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import Strip
    >>> strip = Strip(("II", "RESP"), np.zeros((2, 2500)), fs=250, alarm_index=2500)
    >>> strip.window(4).samples.shape
    (2, 1000)
    >>> strip.ignored, strip.channel("ABP")
    (('RESP',), None)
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
        """Cut the seconds around the alarm.

        Parameters
        ----------
        before, after : float
            The seconds to keep on each side of the alarm.

        Returns
        -------
        Strip
            Of exactly that length, with NaN where this strip does not reach.
        """
        lead, tail = round(before * self.fs), round(after * self.fs)
        start = self.alarm_index - lead
        held = self.samples[:, max(start, 0) : self.alarm_index + tail]
        samples = np.full((len(self.channels), lead + tail), np.nan, dtype=self.samples.dtype)
        offset = max(-start, 0)
        samples[:, offset : offset + held.shape[1]] = held
        return replace(self, samples=samples, alarm_index=lead)

    def channel(self, name: str) -> np.ndarray | None:
        """Find a channel by its name.

        Parameters
        ----------
        name : str
            In any usual spelling: "ABP" also finds "ART1".

        Returns
        -------
        numpy.ndarray or None
            The first such channel that holds any sample, or None if there is none.
        """
        wanted = standard_name(name).upper()
        for channel, samples in zip(self.channels, self.samples, strict=True):
            if standard_name(channel).upper() == wanted and np.isfinite(samples).any():
                return samples
        return None
