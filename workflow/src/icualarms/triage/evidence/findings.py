"""All that is measured in one strip. Features, reasons and plots are made from this alone."""

from collections.abc import Iterable
from dataclasses import dataclass

from icualarms.sources.waveforms.strip import Strip
from icualarms.triage.evidence.rhythm import Rhythm, measure_rhythm
from icualarms.triage.evidence.ventricular import Oscillation, Run, find_oscillation, find_run
from icualarms.triage.signals.beats import find_beats
from icualarms.triage.signals.traces import FS, LEAST_HISTORY, ONSET, read_traces


@dataclass(frozen=True)
class Findings:
    """`leads` and `pulses` are ordered by trust, best first; `oscillations` follows `leads`."""

    leads: list[Rhythm]
    pulses: list[Rhythm]
    run: Run | None
    oscillations: list[Oscillation]

    @classmethod
    def of(cls, rhythms: Iterable[Rhythm]) -> "Findings":
        ordered = sorted(rhythms, key=lambda rhythm: (-rhythm.trust, -rhythm.spikiness))
        leads = [rhythm for rhythm in ordered if rhythm.is_ecg]
        pulses = [rhythm for rhythm in ordered if not rhythm.is_ecg]
        return cls(leads, pulses, find_run(leads), [find_oscillation(lead) for lead in leads])

    @property
    def rhythms(self) -> list[Rhythm]:
        return self.leads + self.pulses

    @property
    def has_history(self) -> bool:
        """Without earlier signal, the arrhythmia itself would pass for the usual rhythm."""
        recorded = (rhythm.beats.trace.valid[:ONSET].sum() for rhythm in self.rhythms)
        return bool(max(recorded, default=0) >= LEAST_HISTORY * FS)

    @property
    def usable(self) -> bool:
        """Whether a channel has repeating beats and few gaps."""
        return self.has_history and any(
            rhythm.count >= 4 and rhythm.kinship > 0.7 and rhythm.valid > 0.85
            for rhythm in self.rhythms
        )


def examine(strip: Strip, after: float = 0.0) -> Findings:
    """Nothing later than `after` seconds past the alarm is read."""
    return Findings.of(measure_rhythm(find_beats(trace)) for trace in read_traces(strip, after))
