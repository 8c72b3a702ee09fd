"""Simulated alarms, as strips and as files in the formats of Challenge 2015 and MIMIC-II."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from icualarms.evaluation.seeds import derive_seed
from icualarms.sources.simulation import artefacts, formats
from icualarms.sources.simulation.rhythms import draw_beats, draw_episode
from icualarms.sources.simulation.signals import Heart, Patient
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip, channel_kind

# For each alarm type, how many alarms are true and how many false.
AlarmCounts = Mapping[str, tuple[int, int]]

_ONE_OF_EACH = dict.fromkeys(ALARM_TYPES, (1, 1))
_USUAL_CHANNELS = ("II", "V", "ABP", "PLETH")
_OTHER_CHANNELS = (("II", "V", "PLETH", "RESP"), ("II", "V", "ABP"), ("III", "V", "PLETH"))


@dataclass(frozen=True)
class Recording:
    """What the monitor stores: its channels, its rate, and the seconds around the alarm."""

    channels: tuple[str, ...] = _USUAL_CHANNELS
    fs: float = 250.0
    before: float = 90.0
    after: float = 30.0


def simulate_strip(
    alarm_type: str,
    true: bool,
    seed: int,
    recording: Recording | None = None,
    patient: Patient | None = None,
) -> Strip:
    recording = recording or Recording()
    rng = np.random.default_rng(derive_seed(seed, alarm_type, true))
    patient = patient or Patient.draw(rng)
    lead = round(recording.before * recording.fs)
    times = np.arange(-lead, round(recording.after * recording.fs)) / recording.fs
    episode = draw_episode(alarm_type, true, rng)
    beats = draw_beats(times, patient.heart_rate, episode, rng)
    heart = Heart(patient, beats, episode, times, recording.fs)

    traces = {name: _trace(heart, name, rng) for name in recording.channels}
    # A near miss needs no artefact to sound the alarm, and a true alarm may have one by chance.
    if episode is None or rng.random() < 0.12:
        leads = [trace for name, trace in traces.items() if channel_kind(name) == "ecg"]
        artefacts.add_cause(leads, times, alarm_type, rng)
    for trace in traces.values():
        artefacts.add_everyday(trace, times, rng)
    samples = np.array(list(traces.values()), dtype=np.float32)
    return Strip(recording.channels, samples, recording.fs, lead)


def _trace(heart: Heart, channel: str, rng: np.random.Generator) -> np.ndarray:
    match channel_kind(channel):
        case "ecg":
            return heart.ecg(channel, rng)
        case "abp":
            return heart.pressure(rng)
        case "ppg":
            return heart.pleth(rng)
    return heart.breathing()


def write_challenge(folder: Path, alarms: AlarmCounts = _ONE_OF_EACH, seed: int = 0) -> None:
    """Write one record per alarm. Of each type and verdict, every eighth lacks a usual channel."""
    folder.mkdir(parents=True, exist_ok=True)
    listed = []
    for number, (alarm_type, true, rank) in enumerate(_shuffled(alarms, seed), start=100):
        channels = _OTHER_CHANNELS[number % 3] if rank % 8 == 7 else _USUAL_CHANNELS
        recording = Recording(channels, after=30 if number % 2 else 0)
        strip = simulate_strip(alarm_type, true, derive_seed(seed, "challenge", number), recording)
        listed.append(formats.write_challenge_record(folder, number, strip, alarm_type, true))
    (folder / "ALARMS").write_text("".join(f"{','.join(fields)}\n" for fields in listed))
    (folder / "RECORDS").write_text("".join(f"{fields[0]}\n" for fields in listed))


def write_mimic2(
    folder: Path, alarms: AlarmCounts = _ONE_OF_EACH, records: int = 2, seed: int = 0
) -> None:
    """Write multi-segment records, one to a folder, with the alarms spread evenly over them."""
    in_order = sorted(_shuffled(alarms, seed))
    for number in range(min(records, len(in_order))):
        rng = np.random.default_rng(derive_seed(seed, "mimic2", number))
        patient = Patient.draw(rng)
        share = in_order[number::records]
        events = []
        for position in rng.permutation(len(share)):
            alarm_type, true, _ = share[position]
            channels = ("II", "V", "ABP") if rng.random() < 0.7 else ("V", "II")
            recording = Recording(channels, fs=125, after=10)
            strip = simulate_strip(alarm_type, true, int(rng.integers(2**32)), recording, patient)
            events.append(formats.Event(strip, alarm_type, true))
        formats.write_mimic2_record(folder / f"a{40001 + number}", events, rng)


def _shuffled(alarms: AlarmCounts, seed: int) -> list[tuple[str, bool, int]]:
    """Return each alarm's type, verdict and rank among those like it, in random order."""
    wanted = [
        (alarm_type, true, rank)
        for alarm_type, counts in sorted(alarms.items())
        for true, count in zip((True, False), counts, strict=True)
        for rank in range(count)
    ]
    return [wanted[position] for position in np.random.default_rng(seed).permutation(len(wanted))]
