"""Each alarm's clinical definition, as a soft test of one channel's beats.

The Challenge defines asystole as 4 s without a beat, bradycardia as five beats under 40 a minute
and tachycardia as 17 beats over 140. The limits here are looser, so that doubt favours the alarm.
"""

from collections.abc import Callable

from icualarms.triage.legacy.rhythm import Rhythm, soft

# From 0 to 1: whether one channel's beats meet the alarm's definition.
DEFINITIONS: dict[str, Callable[[Rhythm], float]] = {
    "ASY": lambda rhythm: soft(rhythm.pause, 3.2, 0.3),
    "EBR": lambda rhythm: soft(-rhythm.slowest, -48, 3),
    "ETC": lambda rhythm: soft(rhythm.fastest_sustained, 122, 6),
    "VTA": lambda rhythm: (
        soft(rhythm.lapse, 0.15, 0.04) * soft(rhythm.fastest, 95, 6)
        if rhythm.is_ecg
        else max(soft(rhythm.upset, 0.25, 0.06), soft(-rhythm.dip, -0.6, 0.07))
    ),
    "VFB": lambda rhythm: (
        soft(-rhythm.spikiness, -3.3, 0.3) * soft(rhythm.fastest, 170, 15)
        if rhythm.is_ecg
        else soft(rhythm.usual_gap, 4, 0.7)
    ),
}
