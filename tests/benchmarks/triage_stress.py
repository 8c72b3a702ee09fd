"""Whether damage to the signals, or a wrong clock, loses true alarms.

    python tests/benchmarks/triage_stress.py RESULTS [--alarms 60] [--seed 0]

RESULTS is the folder of a run that has built the target `triage`. The saved model has seen these
alarms, though not with these faults. Its detector trained on faults of like kinds.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from icualarms.sources.waveforms.cleaning import fill_gaps
from icualarms.sources.waveforms.store import load_strips
from icualarms.triage.benchmark.faults import ecg_leads, usual_size
from icualarms.triage.evidence.channels import seconds_after
from icualarms.triage.judging import judge
from icualarms.triage.model import TriageModel

# Each takes the seconds since the spike began, its width, and a share from 0 to 1 to vary it by.
SPIKES = {
    "square": lambda t, width, _: t < width,
    "biphasic": lambda t, width, _: 2 * (t < width / 2) - (t < width + 0.004),
    "long tail": lambda t, width, u: np.where(t < width / 2, 1, -0.3 * np.exp(-t / (0.02 + u / 8))),
    "decaying": lambda t, _, u: np.exp(-t / (0.004 + 0.036 * u)),
    "two chambers": lambda t, width, u: (t < width / 2) | (abs(t - 0.12 - u / 8) < width / 2),
    "smooth": lambda t, _, u: np.exp(-0.5 * ((t - 0.05) / (0.003 + 0.009 * u)) ** 2),
}


def each_lead(strip, change):
    samples = strip.samples.copy()
    for lead in ecg_leads(strip):
        samples[lead] = change(samples[lead], usual_size(strip, lead))
    return replace(strip, samples=samples)


def seconds(strip):
    return np.arange(-strip.alarm_index, 0) / strip.fs


def paced(shape, strip, rng):
    """4 to 30 ms wide, at 45 to 120 a minute, 0.3 to 8 times the QRS, and of either sign."""
    start = rng.choice([-62, -62, -20, -9]) + rng.random()
    times = np.arange(start, 0, 60 / rng.uniform(45, 120))
    times += rng.choice([0, 0, 0.01]) * rng.normal(size=len(times))
    spike = shape(np.arange(0, 0.6, 1 / strip.fs), rng.uniform(0.004, 0.03), rng.random())
    train = np.convolve(np.histogram(times, np.append(seconds(strip), 0))[0], spike)
    size = rng.choice([-1, 1]) * 0.3 * (8 / 0.3) ** rng.random()
    return each_lead(strip, lambda lead, qrs: lead + size * qrs * train[: len(lead)])


def zeroed(strip, rng):
    end = rng.uniform(-7, 0)
    hole = (seconds(strip) < end) & (seconds(strip) > end - rng.uniform(0.5, 8))
    return each_lead(strip, lambda lead, _: np.where(hole, 0, lead))


def regained(strip, rng):
    gain = np.where(seconds(strip) > -rng.uniform(2, 40), rng.choice([0.1, 0.3, 2, 3, 10]), 1)
    return replace(strip, samples=strip.samples * gain)


def wrapped(strip, rng):
    share, offset = rng.uniform(0.2, 1.6), rng.random()
    return each_lead(strip, lambda lead, qrs: (lead + offset * qrs) % (share * qrs))


def humming(strip, rng):
    hum = rng.uniform(0.05, 0.5) * np.sin(2 * np.pi * rng.choice([16.7, 50, 60]) * seconds(strip))
    return each_lead(strip, lambda lead, qrs: lead + qrs * hum)


def calibrated(strip, rng):
    square = seconds(strip) * rng.uniform(0.9, 1.5) % 1 < rng.uniform(0.1, 0.5)
    return each_lead(strip, lambda lead, _: lead + square)


def filtered(strip, rng):
    band = signal.butter(2, [rng.uniform(0.5, 2), rng.uniform(20, 40)], "band", fs=strip.fs)
    return each_lead(strip, lambda lead, _: -signal.lfilter(*band, fill_gaps(lead)))


FAULTS = {f"pacing, {name}": partial(paced, shape) for name, shape in SPIKES.items()} | {
    "gap filled with zeros": zeroed,
    "gain step in every channel": regained,
    "wrap-around off centre": wrapped,
    "mains hum": humming,
    "calibration pulses": calibrated,
    "narrow filter, inverted": filtered,
}


def stored(alarm):
    return next(load_strips(alarm.folder / "strips.npz", [alarm.alarm_id]))


def wrong_clock(alarms, model, error=5):
    """The advice by the logged time's shift, among alarms whose record goes on long enough."""
    rows = []
    for alarm in alarms.itertuples():
        strip = stored(alarm)
        if seconds_after(strip) < 2 * error:
            continue
        group = "derived, true" if alarm.derived else f"real, {alarm.true}".lower()
        for shift in (-error, 0, error):
            logged = replace(strip, alarm_index=strip.alarm_index + round(shift * strip.fs))
            for given in (0, error):
                advice = judge(logged, alarm.alarm_type, model, time_error=given).advice
                rows.append((group, shift, given, advice))
    table = pd.DataFrame(rows, columns=["alarms", "logged late by", "time error", "advice"])
    return table.value_counts().unstack(fill_value=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--alarms", type=int, default=60, help="for each fault")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    model = TriageModel.load(arguments.results / "triage/model")
    files = sorted(arguments.results.glob("waveforms/*/alarms.parquet"))
    alarms = pd.concat(pd.read_parquet(file).assign(folder=file.parent) for file in files)
    alarms = alarms.reset_index(drop=True)
    true, rng, rows = alarms[alarms["true"]], np.random.default_rng(arguments.seed), []
    asystoles = true[true["alarm_type"] == "ASY"]
    for name, fault in FAULTS.items():
        chosen = true.drop(asystoles.index).sample(frac=1, random_state=rng)[: arguments.alarms]
        for alarm in pd.concat([asystoles, chosen]).itertuples():
            strip = stored(alarm).window(62)
            judged = judge(fault(strip, rng), alarm.alarm_type, model)
            is_new = (
                judged.search.witness and not judge(strip, alarm.alarm_type, model).search.witness
            )
            group = "asystoles" if alarm.alarm_type == "ASY" else "others"
            rows.append(
                (
                    name,
                    group,
                    1,
                    bool(is_new),
                    judged.advice == "suppress",
                    judged.advice == "lower",
                )
            )
    counts = ["alarms", "witnesses made", "suppressed", "lowered"]
    table = pd.DataFrame(rows, columns=["fault", "group", *counts])
    table = (
        table.groupby(["fault", "group"], sort=False).sum().unstack(sort=False).swaplevel(axis=1)
    )
    print(pd.concat([table, table.sum().to_frame("all").T]).sort_index(axis=1).to_string())
    print(wrong_clock(alarms, model).to_string())


if __name__ == "__main__":
    main()
