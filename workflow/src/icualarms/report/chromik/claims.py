"""The paper's claims, each as a paired difference of scores summed over the alarm types."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import RESAMPLES, interval
from icualarms.forecast.catalogue import CELLS
from icualarms.forecast.scores import read_tallies, summed_counts
from icualarms.report.chromik.published import summed_score
from icualarms.report.claims import Claim, write_claims


def save_claims(tallies: list[Path], lags: int, simulated: bool, claims: Path) -> None:
    write_claims(measure_claims(read_tallies(tallies), lags), simulated, claims)


def measure_claims(tallies: pd.DataFrame, lags: int) -> list[Claim]:
    def score(pattern: str, at: int = lags, subset: str = "all") -> np.ndarray:
        return _mean_score(tallies[tallies["lags"] == at], pattern, subset)

    kinds = {f"{cell}_{variant}" for cell in CELLS for variant in ("01", "02")}
    rivals = np.fmax.reduce([score(f"{kind}_.*") for kind in sorted(kinds - {"GR_01"})])
    return [
        _claim(
            "GRU on medians does best",
            "the best network for 5 of the 6 alarm types",
            "score of GRU on medians minus that of the best other kind of network "
            "(means over scalings)",
            score("GR_01_.*") - rivals,
        ),
        _claim(
            "Scaling hurts",
            '"a clearly negative effect" (Figure 8, a plot only)',
            "mean score of the unscaled networks minus that of the scaled ones",
            score(r".._0\d_n") - score(r".._0\d_s\d"),
        ),
        _claim(
            "30 lags beat 12",
            '"usually" better for the statistical models (Figure 5, a plot only)',
            "mean score of the statistical models at 30 lags minus that at 12, on the same windows",
            score(r"A_0\d", 30, "shared") - score(r"A_0\d", 12, "shared"),
        ),
        _claim(
            "Networks beat ARIMA",
            f"{summed_score('network'):.3f} against {summed_score('statistical'):.3f} "
            "(best models, counts summed over the alarm types)",
            "score of the paper's winner, the unscaled GRU on medians, "
            "minus the statistical models' mean",
            score("GR_01_n") - score(r"A_0\d"),
        ),
        _claim(
            "Classifying beats repeating the last value (our claim)",
            "named as future work, without a figure",
            "score of direct minus that of persistence",
            score("direct") - score("persistence"),
        ),
    ]


def _mean_score(tallies: pd.DataFrame, pattern: str, subset: str) -> np.ndarray:
    """Over the models that match; undefined if none was run."""
    scores = [
        summed_counts(rows, subset).forecast_score
        for model, rows in tallies.groupby("model")
        if re.fullmatch(pattern, model)
    ]
    return np.mean(scores, axis=0) if scores else np.full(1 + RESAMPLES, np.nan)


def _claim(claim: str, published: str, measure: str, draws: np.ndarray) -> Claim:
    return Claim(claim, published, measure, draws[0], *interval(draws[1:]))
