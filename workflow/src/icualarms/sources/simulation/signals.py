"""ECG, pressure and pulse-oximeter traces that follow a simulated rhythm."""

from dataclasses import dataclass

import numpy as np

from icualarms.sources.simulation.rhythms import Beats, Episode

# Bell curves: centre after the R peak (s), width (s), height (mV).
_NARROW = [(-0.16, 0.025, 0.12), (-0.025, 0.008, -0.1), (0, 0.011, 1), (0.028, 0.01, -0.25)]
_WIDE = [(0, 0.038, 1.2), (0.085, 0.03, -0.45), (0.22, 0.055, -0.45)]


@dataclass(frozen=True)
class Patient:
    """A simulated patient's traits, which all alarms of a record share."""

    heart_rate: float
    breathing_rate: float
    ecg_scale: float
    qrs_width: float
    t_wave: float
    ventricular_scale: float
    mean_pressure: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Patient":
        return cls(
            heart_rate=rng.uniform(58, 108),
            breathing_rate=rng.uniform(12, 24),
            ecg_scale=rng.uniform(0.5, 1.4),
            qrs_width=rng.choice([1, 1.9], p=[0.85, 0.15]) * rng.uniform(0.85, 1.2),
            t_wave=rng.uniform(0.1, 0.4),
            ventricular_scale=rng.choice([1, -1], p=[0.7, 0.3]) * rng.uniform(0.7, 1.4),
            mean_pressure=rng.uniform(68, 100),
        )


@dataclass(frozen=True)
class Heart:
    """One patient's rhythm over `times`, which are seconds from the alarm at the rate `fs`."""

    patient: Patient
    beats: Beats
    episode: Episode | None
    times: np.ndarray
    fs: float

    def ecg(self, lead: str, rng: np.random.Generator) -> np.ndarray:
        patient, beats = self.patient, self.beats
        lag = np.arange(-0.3, 0.5, 1 / self.fs)
        p_wave, *qrs = _NARROW
        narrow = _bells(lag, [p_wave, (0.24, 0.045, patient.t_wave)])
        narrow += _bells(lag / patient.qrs_width, qrs)
        wide = patient.ventricular_scale * _bells(lag, _WIDE)
        if lead.startswith(("V", "MCL")):  # a chest lead sees a small r and a deep S wave
            narrow -= _bells(lag / patient.qrs_width, [(0.012, 0.014, 1.3)])
            wide = -wide
        trace = self._train(beats.times + lag[0], ~beats.wide, narrow)
        trace += self._train(beats.times + lag[0], beats.wide, wide)
        if self.episode and self.episode.kind == "flutter":
            disorder = rng.uniform(0.03, 0.3)  # from flutter to fibrillation
            rate = self.episode.rate / 60 * (1 + disorder * wobble(self.times, 3, rng))
            size = 0.7 - disorder + disorder * wobble(self.times, 1.5, rng)
            during = (self.times >= self.episode.start) & (self.times < self.episode.stop)
            trace += during * size * np.sin(2 * np.pi * np.cumsum(rate) / self.fs)
        trace *= patient.ecg_scale * (1 + 0.06 * self.breathing())
        noise = rng.normal(0, rng.uniform(0.005, 0.025), trace.size)
        return trace + noise + 0.05 * wobble(self.times, 0.5, rng)

    def pressure(self, rng: np.random.Generator) -> np.ndarray:
        """Return the arterial pressure in mmHg, which sinks when the heart ejects nothing."""
        trace = self._pulses(delay=0.14, rise=0.04, decay=0.45) + self._pulses(0.14, 0.3, 2.5) / 9
        trace *= (self.patient.mean_pressure - 22) / max(np.percentile(trace, 65), 0.3)
        return 22 + trace + 2 * self.breathing() + rng.normal(0, 0.3, trace.size)

    def pleth(self, rng: np.random.Generator) -> np.ndarray:
        trace = rng.uniform(0.5, 1) * self._pulses(delay=0.26, rise=0.09, decay=0.22)
        return 0.3 + trace + 0.03 * self.breathing() + rng.normal(0, 0.003, trace.size)

    def breathing(self) -> np.ndarray:
        return np.sin(2 * np.pi * self.patient.breathing_rate / 60 * self.times)

    def _pulses(self, delay: float, rise: float, decay: float) -> np.ndarray:
        lag = np.arange(0, 5 * decay, 1 / self.fs)
        shape = (1 - np.exp(-((lag / (2 * rise)) ** 2))) * np.exp(-lag / decay)
        shape += _bells(lag, [(0.36, 0.05, 0.08)])  # the wave after the dicrotic notch
        # A ventricle that had little time to fill, or that fires itself, ejects less.
        filling = np.clip(np.diff(self.beats.times, prepend=-np.inf) / 0.65, 0, 1.15)
        return self._train(self.beats.times + delay, filling * (1 - 0.5 * self.beats.wide), shape)

    def _train(self, onsets: np.ndarray, heights: np.ndarray, shape: np.ndarray) -> np.ndarray:
        """Return a trace with a copy of `shape` at each onset."""
        trace = np.zeros(self.times.size + 2 * shape.size)
        starts = np.round((onsets - self.times[0]) * self.fs).astype(int) + shape.size
        for start, height in zip(starts, heights, strict=True):
            if height and 0 <= start < trace.size - shape.size:
                trace[start : start + shape.size] += height * shape
        return trace[shape.size : -shape.size]


def wobble(times: np.ndarray, hertz: float, rng: np.random.Generator) -> np.ndarray:
    """Return random movement of about unit size that turns about `hertz` times a second."""
    knots = np.arange(times[0] - rng.random() / hertz, times[-1] + 1 / hertz, 1 / hertz)
    return np.interp(times, knots, rng.normal(size=knots.size))


def _bells(lag: np.ndarray, bells: list) -> np.ndarray:
    centre, width, height = np.array(bells, dtype=float).T[:, :, None]
    return (height * np.exp(-0.5 * ((lag - centre) / width) ** 2)).sum(axis=0)
