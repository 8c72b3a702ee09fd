"""Random ECG examples: annotated stretches, their beats in new rhythms, and standstills."""

import numpy as np

from icualarms.triage.benchmark.noise import Noise
from icualarms.triage.detector import artefacts, records
from icualarms.triage.detector.artefacts import sign
from icualarms.triage.detector.examples import (
    BEAT,
    FIBRILLATION,
    LENGTH,
    NOISE,
    SECONDS,
    TIMES,
    VENTRICULAR,
    Example,
    Generator,
    add_at,
    draw_rhythm,
    draw_span,
    log_uniform,
    wobble,
)
from icualarms.triage.detector.network import FRAME, FS
from icualarms.triage.detector.records import Annotated

# Each beat is cut out as a row, with its annotated time at index _LEAD.
_LEAD = round(0.32 * FS)
_LAG = (np.arange(FS) - _LEAD) / FS
_QRS = np.abs(_LAG) < 0.1
_CONDUCTED = ("N", "NSR", "SVTA", "AFIB", "SBR", "BI", "NOD")


class EcgExamples:
    """Draws examples from records with annotated beats, and from those with only rhythms."""

    def __init__(self, annotated: list[Annotated], noise: Noise) -> None:
        self._noise = noise
        self._beating = [record for record in annotated if len(record.beats)]
        self._ectopic = [record for record in self._beating if len(record.ectopic) >= 8]
        self._episodes = {
            names: [(record, record.spans(names)) for record in annotated if record.spans(names)]
            for names in (records.FIBRILLATION, ("VT",), ("ASYS",), _CONDUCTED)
        }

    def draw(self, rng: Generator) -> Example:
        makers = (self._stretch, self._rearranged, self._episode, _standstill)
        example = makers[rng.choice(4, p=[0.32, 0.46, 0.11, 0.11])](rng)
        span = draw_span(rng, 2.5, 14)
        # Beats must often be absent under noise, or the network would infer them from the rhythm.
        if rng.random() < 0.27:
            if rng.random() < 0.5:
                example.splice(_standstill(rng), span)
            else:
                example.splice(self._episode(rng, lethal=True), span, log_uniform(rng, 0.25, 1.6))
        example.wave *= sign(rng) * np.exp(rng.uniform(0, 0.15) * wobble(rng, 0.7))
        size = artefacts.step_gain(example, rng, least=0.06)
        if rng.random() < (0.12 if _is_beating(example) else 0.5):
            example.wave += artefacts.pacing(rng)
        artefacts.add_noise(example, self._disturbance(rng, span), size, slow=0.3)
        if rng.random() < 0.45:
            corners = log_uniform(rng, 0.05, 2), log_uniform(rng, 18, 100)
            example.wave = artefacts.filtered(example.wave, *corners)
        artefacts.overflow(example, rng)
        artefacts.quantise(example, rng, 0.15, (0.003, 0.04))
        artefacts.interrupt(example, rng)
        return example

    def _disturbance(self, rng: Generator, span: tuple[float, float]) -> np.ndarray:
        noise = log_uniform(rng, 0.001, 0.03) * rng.standard_normal(LENGTH)
        if rng.random() < 0.4:
            noise += log_uniform(rng, 0.03, 0.8) * artefacts.recorded(rng, self._noise, "bw")
        if rng.random() < 0.06:
            hum = np.sin(2 * np.pi * rng.choice([16.7, 50, 60]) * TIMES)
            noise += log_uniform(rng, 0.02, 0.5) * hum
        for _ in range(rng.choice(4, p=[0.3, 0.4, 0.22, 0.08])):
            match rng.choice(6, p=[0.32, 0.15, 0.18, 0.11, 0.13, 0.11]):
                case 0:
                    wave = artefacts.recorded(rng, self._noise, "em")
                case 1:
                    wave = artefacts.recorded(rng, self._noise, "ma")
                case 2:
                    low = log_uniform(rng, 0.5, 15)
                    wave = artefacts.band_noise(rng, low, low * log_uniform(rng, 1.5, 12))
                    wave *= np.exp(rng.uniform(0, 0.9) * wobble(rng, 3)) / 1.5
                case 3:
                    wave = artefacts.swinging(rng, 1.5, 8)
                case 4:
                    wave = 0.6 * artefacts.rubbing(rng)
                case _:
                    wave = artefacts.knocks(rng)
            wave = artefacts.confined(wave, span, rng)
            noise += log_uniform(rng, 0.05, 1.4) * wave
        return noise

    def _stretch(self, rng: Generator) -> Example:
        """Return a stretch with annotated beats, often near a ventricular one."""
        if rng.random() < 0.4 and self._ectopic:
            record = self._ectopic[rng.integers(len(self._ectopic))]
            return _cut(record, int(rng.choice(record.ectopic)), rng)
        record = self._beating[rng.integers(len(self._beating))]
        return _cut(record, int(rng.integers(record.leads.shape[1])), rng)

    def _episode(self, rng: Generator, lethal: bool = False) -> Example:
        """Return a stretch of an annotated rhythm, or sometimes of simulated fibrillation."""
        shares = [0.5, 0.45, 0.05, 0] if lethal else [0.35, 0.35, 0.05, 0.25]
        found = list(self._episodes.values())[rng.choice(4, p=shares)]
        if not found or rng.random() < 0.08:
            rate = rng.uniform(3, 7)
            example = Example(0.3 * artefacts.band_noise(rng, rate, rate * rng.uniform(1.1, 2)))
            example.labels[FIBRILLATION] = 1
            return example
        record, spans = found[rng.integers(len(found))]
        lengths = np.sqrt(np.diff(spans)[:, 0] + 1)
        start, stop = spans[rng.choice(len(spans), p=lengths / lengths.sum())]
        return _cut(record, rng.uniform(start, stop), rng)

    def _rearranged(self, rng: Generator) -> Example:
        """Return one patient's beats, or simulated ones, in a random rhythm."""
        times, ventricular = draw_rhythm(rng)
        if rng.random() < 0.2 or not self._ectopic:
            usual, wide = (_simulated_beat(rng, each)[None] for each in (False, True))
        else:
            donor = self._ectopic[rng.integers(len(self._ectopic))]
            record = (
                donor if rng.random() < 0.6 else self._beating[rng.integers(len(self._beating))]
            )
            mix = _lead_mix(record, rng)
            usual = _beats(record, 0, mix, rng)
            wide = _beats(donor, 1, mix if donor is record else _lead_mix(donor, rng), rng)
            if rng.random() < 0.12:  # in some leads a ventricular beat is just of another shape
                wide = sign(rng) * _stretched(_beats(donor, 0, _lead_mix(donor, rng), rng), 1.4)
        size = np.median(np.ptp(usual[:, _QRS], axis=1)) + 1e-3
        wide = wide * np.clip(size / (np.ptp(wide, axis=1, keepdims=True) + 1e-3), 0.2, 5) ** 0.6
        if rng.random() < 0.5:
            wide = wide[:1]
        wide = wide * log_uniform(rng, 0.7, 1.6)
        example, interval = Example(), np.median(np.diff(times, prepend=-3))
        if interval > 0.8 and rng.random() < 0.5:
            wide = _stretched(wide, rng.uniform(1, 2))
        if 0.48 < interval < 1.5 and rng.random() < 0.18:
            # A paced beat spreads as a ventricular one does, but follows a spike.
            usual, wide = wide[:1], _simulated_beat(rng, True)[None] * size
            size = np.ptp(usual) + 1e-3
            shape = artefacts.spike(rng) * sign(rng) * log_uniform(rng, 0.15, 4)
            add_at(example.wave, times[~ventricular] - rng.uniform(0.05, 0.1), shape)
        rows = np.where(
            ventricular[:, None],
            *(each[rng.integers(len(each), size=len(times))] for each in (wide, usual)),
        )
        if rng.random() < 0.15:  # polymorphic
            rows[ventricular] *= np.cos(times[ventricular, None] * rng.uniform(0.5, 2)) + 0.2
        add_at(example.wave, times, _fitted(rows, times, rng) / size, _LEAD)
        if rng.random() < 0.3:
            example.wave += _standstill(rng).wave
        example.mark(times, ventricular.astype(float))
        return example


def _is_beating(example: Example) -> bool:
    """Tell whether every quarter of the example may hold a beat."""
    return bool(example.labels[BEAT].reshape(4, -1).any(axis=1).all())


def _lead_mix(record: Annotated, rng: Generator) -> np.ndarray:
    """Return weights that give one of the leads, or a view of the heart from between them."""
    count = len(record.leads)
    mix = rng.normal(size=count) if rng.random() < 0.5 else np.eye(count)[rng.integers(count)]
    return mix / np.linalg.norm(mix)


def _cut(record: Annotated, centre: float, rng: Generator) -> Example:
    """Return the stretch around an index, played at a random speed."""
    speed = log_uniform(rng, 0.78, 1.3)
    needed = int(LENGTH * speed) + 2
    start = int(np.clip(centre - needed * rng.uniform(0.2, 0.8), 0, record.leads.shape[1] - needed))
    lead = _lead_mix(record, rng) @ record.leads[:, start : start + needed]
    wave = np.interp(np.arange(LENGTH) * speed, np.arange(needed), lead - lead.mean())
    example = Example(wave / max(np.median(np.ptp(wave.reshape(8, -1), axis=1)), 0.4))
    near = slice(*np.searchsorted(record.beats, [start - FS, start + needed + FS]))
    example.mark((record.beats[near] - start) / speed / FS, record.ventricular[near])
    has_beats = len(record.beats) > 0
    if not has_beats:
        example.labels[BEAT] = np.nan
    for name, first, last in record.episodes:
        if first < start + needed and last > start:
            ends = (max(round((end - start) / speed / FRAME), 0) for end in (first, last))
            labels = example.labels[:, slice(*ends)]
            if name in (*records.FIBRILLATION, "ASYS"):
                labels[BEAT], labels[FIBRILLATION] = 0, name != "ASYS"
                labels[VENTRICULAR] = np.nan if name == "ASYS" else 1
            elif not has_beats and name in ("VT", *_CONDUCTED):
                labels[VENTRICULAR] = name == "VT"
            elif name == "NOISE":
                labels[NOISE], labels[FIBRILLATION] = np.nan, np.nan
    return example


def _beats(record: Annotated, kind: int, mix: np.ndarray, rng: Generator) -> np.ndarray:
    """Return rows with successive beats of one kind, each faded out before its neighbours."""
    numbers = np.flatnonzero(record.ventricular[2:-2] == kind) + 2
    if not len(numbers):
        return _simulated_beat(rng, bool(kind))[None]
    numbers = numbers[rng.integers(max(len(numbers) - 5, 1)) :][:6]
    at = record.beats[numbers, None]
    places = (at + np.arange(FS) - _LEAD).clip(0, record.leads.shape[1] - 1)
    rows = np.tensordot(mix, record.leads[:, places], 1)
    first = np.clip(0.35 * (record.beats[numbers - 1, None] - at) / FS, _LAG[0], -0.1)
    last = np.clip(0.7 * (record.beats[numbers + 1, None] - at) / FS, 0.2, _LAG[-1])
    ends = np.take_along_axis(rows, (np.hstack([first, last]) * FS).astype(int) + _LEAD, axis=1)
    rows = rows - ends[:, :1] - np.diff(ends) * (_LAG - first) / (last - first)
    return rows * np.clip(np.minimum(_LAG - first, last - _LAG) / 0.04, 0, 1)


def _fitted(rows: np.ndarray, times: np.ndarray, rng: Generator) -> np.ndarray:
    """Return the rows at a random width, with P and T waves drawn in where beats are fast."""
    steps = np.diff(times, append=times[-1] + 1)[:, None]
    squeeze = np.clip(np.sqrt(0.75 / steps), 0.85, 1.8)
    core = _LAG.clip(-0.06, 0.06)
    places = (core + (_LAG - core) * squeeze) * log_uniform(rng, 0.8, 1.25) * FS + _LEAD
    places = places.clip(0, FS - 1) + FS * np.arange(len(rows))[:, None]
    return np.interp(places, np.arange(rows.size), rows.ravel())


def _stretched(rows: np.ndarray, factor: float) -> np.ndarray:
    fade = np.clip(np.minimum(_LAG - _LAG[0], _LAG[-1] - _LAG) / 0.08, 0, 1)
    return np.array([np.interp(_LAG / factor, _LAG, row) for row in rows]) * fade


def _bell(centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((_LAG - centre) / width) ** 2)


def _simulated_beat(rng: Generator, ventricular: bool) -> np.ndarray:
    uniform = rng.uniform
    if ventricular:
        width = uniform(0.026, 0.058)
        beat = _bell(0, width) - uniform(0, 0.6) * _bell(sign(rng) * 2.1 * width, 0.8 * width)
        beat -= uniform(0.25, 0.7) * _bell(uniform(0.16, 0.32), uniform(0.045, 0.075))
        return sign(rng) * beat
    width = log_uniform(rng, 0.008, 0.022)
    beat = _bell(0, width) - uniform(0, 0.25) * _bell(-2.3 * width, 0.8 * width)
    beat -= log_uniform(rng, 0.1, 1.5) * _bell(uniform(1.2, 2.8) * width, uniform(0.8, 1.4) * width)
    beat += sign(rng) * uniform(0.08, 0.55) * _bell(uniform(0.2, 0.32), uniform(0.035, 0.065))
    return beat + sign(rng) * uniform(0, 0.2) * _bell(-uniform(0.13, 0.22), uniform(0.018, 0.03))


def _standstill(rng: Generator) -> Example:
    """Return a line, or the atria alone: beating, fluttering or fibrillating."""
    example = Example(log_uniform(rng, 0.003, 0.03) * artefacts.band_noise(rng, 0.3, 20))
    kind = rng.random()
    if kind < 0.45:
        step = 60 / rng.uniform(45, 140)
        times = np.arange(-rng.random(), SECONDS, step)
        width = rng.uniform(0.012, 0.035)
        shape = _bell(0, width) - rng.choice([0, 1]) * rng.random() * _bell(2 * width, width)
        size = sign(rng) * rng.uniform(0.04, 0.3)
        add_at(example.wave, times + 0.01 * rng.normal(size=len(times)), size * shape, _LEAD)
    elif kind < 0.6:
        example.wave += rng.uniform(0.01, 0.06) * artefacts.swinging(rng, 3.5, 8)
    return example
