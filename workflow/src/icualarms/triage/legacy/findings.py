"""The measurements of all channels of one strip."""

from collections.abc import Iterable
from dataclasses import dataclass

from icualarms.triage.legacy.rhythm import Rhythm
from icualarms.triage.legacy.ventricular import (
    Oscillation,
    VentricularRun,
    find_oscillation,
    find_run,
)


@dataclass(frozen=True)
class LegacyFindings:
    """`leads` and `pulses` are ordered by trust, best first; `oscillations` follows `leads`."""

    leads: list[Rhythm]
    pulses: list[Rhythm]
    run: VentricularRun | None
    oscillations: list[Oscillation]

    @classmethod
    def from_rhythms(cls, rhythms: Iterable[Rhythm]) -> "LegacyFindings":
        ordered = sorted(rhythms, key=lambda rhythm: (-rhythm.trust, -rhythm.spikiness))
        leads = [rhythm for rhythm in ordered if rhythm.is_ecg]
        pulses = [rhythm for rhythm in ordered if not rhythm.is_ecg]
        return cls(leads, pulses, find_run(leads), [find_oscillation(lead) for lead in leads])

    @property
    def rhythms(self) -> list[Rhythm]:
        return self.leads + self.pulses
