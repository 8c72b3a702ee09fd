"""What triage costs per record, and how it fares on the signals of other monitors.

    python tests/benchmarks/triage.py RESULTS [--robustness]

RESULTS is the folder of a run that has built the target `triage`.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from icualarms.evaluation.metrics import Confusion, roc_auc
from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.store import load_strips
from icualarms.sources.waveforms.strip import channel_kind
from icualarms.triage.decision.fitting import LearningSettings
from icualarms.triage.evidence.findings import examine
from icualarms.triage.judging import judge
from icualarms.triage.learner import Triage
from icualarms.triage.model import TriageModel

TIMED_ALARMS = 200


def at_rate(strip, fs):
    samples = resample(fill_gaps(strip.samples), strip.fs, fs)
    nearest = (np.arange(samples.shape[1]) * strip.fs / fs).astype(int)
    samples = np.where(np.isfinite(strip.samples[:, nearest]), samples, np.nan)
    return replace(strip, samples=samples, fs=fs, alarm_index=samples.shape[1])


def rewired(strip):
    gains = [[-3.7 if channel_kind(name) == "ecg" else 0.2] for name in strip.channels]
    return replace(strip, channels=strip.channels[::-1], samples=(strip.samples * gains)[::-1])


CHANGES = {
    "as recorded": lambda strip: strip,
    "other order and gains, ECG inverted": rewired,
    "100 Hz": lambda strip: at_rate(strip, 100),
    "125 Hz": lambda strip: at_rate(strip, 125),
    "360 Hz": lambda strip: at_rate(strip, 360),
    "only the last 30 s": lambda strip: strip.window(30),
    "only the last 25 s": lambda strip: strip.window(25),
    "only the last 20 s": lambda strip: strip.window(20),
}


def timing(alarms, strips, model):
    spent = []
    chosen = alarms.sample(min(TIMED_ALARMS, len(alarms)), random_state=0)
    for alarm, strip in zip(
        chosen.itertuples(), load_strips(strips, chosen["alarm_id"]), strict=True
    ):
        start = time.process_time()
        judge(strip, alarm.alarm_type, model)
        spent.append(1000 * (time.process_time() - start))
    middle, high = np.percentile(spent, [50, 95])
    print(f"{len(spent)} alarms on one core, from signals in memory to verdict and reason")
    print(
        f"CPU ms each: mean {np.mean(spent):.1f}, median {middle:.1f}, 95th percentile {high:.1f}"
    )


def robustness(alarms, strips, folder, saved):
    """Each alarm is judged by a model that never saw it, at the saved model's cut-off."""
    verdicts = pd.read_csv(folder / "predictions.csv").query("repeat == 0")
    fold, true = verdicts.groupby("alarm_id")["fold"].max().to_numpy(), alarms["true"].to_numpy()
    settings = json.loads((folder / "model" / "model.json").read_text())["settings"]
    learning = LearningSettings(**settings["learning"])
    rows, first, models, decision = [], None, None, saved.decision
    for name, change in CHANGES.items():
        pairs = zip(alarms["alarm_type"], load_strips(strips, alarms["alarm_id"]), strict=True)
        cases = pd.DataFrame(
            examine(change(strip.window(90)), saved.detector).weigh(kind)[0]
            for kind, strip in pairs
        )
        models = models or {
            k: Triage(learning).fit(cases[fold != k], true[fold != k]) for k in set(fold)
        }
        probability, kept = np.empty(len(cases)), np.empty(len(cases), bool)
        for k, model in models.items():
            probability[fold == k] = decision.probability(model.predict(cases[fold == k]))
            kept[fold == k] = model.must_keep(cases[fold == k])
        kept |= probability >= decision.cutoff("score")
        first = kept if first is None else first
        counts = Confusion.of(alarms["true"], kept)
        auc = roc_auc(alarms["true"], probability)
        rows.append((name, (kept != first).sum(), counts.fn, 100 * counts.challenge_score, auc))
    columns = ["signals", "verdicts changed", "true alarms suppressed", "score", "auc"]
    print(pd.DataFrame(rows, columns=columns).round({"score": 1, "auc": 3}).to_string(index=False))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?", default=Path("results"))
    parser.add_argument("--robustness", action="store_true", help="instead of the timing")
    arguments = parser.parse_args()
    folder, waveforms = arguments.results / "triage", arguments.results / "waveforms/challenge2015"
    if not (folder / "model").is_dir():
        parser.error(f"{folder}/model is missing: run `make demo` or the target `triage` first.")
    alarms, model = (
        pd.read_parquet(waveforms / "alarms.parquet"),
        TriageModel.load(folder / "model"),
    )
    with threadpool_limits(1):
        if arguments.robustness:
            robustness(alarms, waveforms / "strips.npz", folder, model)
        else:
            timing(alarms, waveforms / "strips.npz", model)


if __name__ == "__main__":
    main()
