"""The signals around one alarm, and the one way to cut a window from them."""

import re
from dataclasses import dataclass, replace

import numpy as np

ALARM_TYPES = ("ASY", "EBR", "ETC", "VTA", "VFB")
_ALIASES = {"MLII": "II", "ECGII": "II", "LEADII": "II", "ART": "ABP", "PPG": "PLETH"}
_ECG_LEAD = re.compile(r"(ECG|EKG|LEAD|ML)?(I{1,3}|AV[RLF]|V\d?|MCL\d?)|(ECG|EKG).*")


def standard_name(channel: str) -> str:
    """Monitors spell one channel in many ways: "ECG II" is II, "Pleth" is PLETH."""
    name = re.sub(r"[\W_]", "", channel).upper()
    return _ALIASES.get(name, name)


def channel_kind(channel: str) -> str | None:
    """One of "ecg", "abp" and "ppg", or None for channels that no study uses."""
    name = standard_name(channel)
    if _ECG_LEAD.fullmatch(name):
        return "ecg"
    return {"ABP": "abp", "PLETH": "ppg"}.get(name)


@dataclass(frozen=True)
class Strip:
    """`samples` is channels x time in physical units, NaN where missing.

    `alarm_index` is the first sample that does not precede the alarm.
    """

    channels: tuple[str, ...]
    samples: np.ndarray
    fs: float
    alarm_index: int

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
        for channel, samples in zip(self.channels, self.samples, strict=True):
            if standard_name(channel) == standard_name(name) and np.isfinite(samples).any():
                return samples
        return None
