"""The paper's claims on each set, as paired differences of scores summed over the alarm types."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.intervals import RESAMPLES, interval
from icualarms.forecast.catalogue import BASELINE, CELLS, PAPER_BOUNDS, STATISTICAL
from icualarms.forecast.scores import mean_score, read_tallies
from icualarms.report.claims import TOLERANCE_IN_POINTS, Claim, write_claims
from icualarms.report.forecast.published import summed_score
from icualarms.storage.tables import read_csv, write_csv

_KINDS = [f"{cell}_{variant}" for cell in CELLS for variant in ("01", "02")]
_ARIMA = r"A_0\d"


def save_claims(
    tallies: list[Path],
    titles: dict[str, str],
    lags: int,
    protocol: str,
    simulated: bool,
    claims: Path,
) -> None:
    found: list[Claim] = []
    origins: list[dict[str, str]] = []
    for name, rows in read_tallies(tallies).groupby("tested_on", sort=False):
        origin = rows.iloc[0][["trained_on", "tested_on", "limits"]]
        title = titles[name] + (" (assumed limits)" if origin["limits"] == "assumed" else "")
        own = [replace(claim, dataset=title) for claim in measure_claims(rows, lags, protocol)]
        found += own
        origins += [{"dataset": title, **origin} for _ in own]
    write_claims(found, simulated, claims)
    write_csv(read_csv(claims).assign(**pd.DataFrame(origins)), claims)


def measure_claims(tallies: pd.DataFrame, lags: int, protocol: str = "strict") -> list[Claim]:
    """Measure all claims on one set.

    Min-max scaling uses the paper's bounds, since ours would decide how it fares.
    """
    has_paper_bounds = tallies["family"] == PAPER_BOUNDS
    replaced = tallies["model"].isin(tallies.loc[has_paper_bounds, "model"]) & ~has_paper_bounds
    scores = _Scores(tallies[~replaced], lags)
    claims = [_gru_is_best(scores), _longer_windows(scores)]
    for judge in (_scaling_hurts, _networks_beat_arima):
        claim = judge(scores)
        if protocol == "strict":
            # In the paper both rest on SpO2, where clipping matters, so they are judged twice.
            # Only the unclipped one can be set beside a published figure.
            claims.append(replace(claim, label="", published_value=np.nan))
            claim = judge(replace(scores, subset="unclipped"))
            claim = replace(claim, claim=f"{claim.claim}, unclipped as in the paper")
        claims.append(claim)
    return [*claims, _published_score(scores), _beats_baseline(scores), _classifying(scores)]


@dataclass(frozen=True)
class _Scores:
    tallies: pd.DataFrame
    lags: int
    subset: str = "all"

    def rows(self, pattern: str) -> pd.DataFrame:
        """Return the matching models' rows. Of a list of settings, only the tuned row matches."""
        rows = self.tallies[self.tallies["lags"] == self.lags]
        return rows[rows["model"].str.fullmatch(pattern)]

    def ran(self, *patterns: str) -> bool:
        return all(len(self.rows(pattern)) for pattern in patterns)

    def mean(self, pattern: str) -> np.ndarray:
        """Return the mean score of the matching models in each draw, or NaN if none ran."""
        models = self.rows(pattern).groupby("model")
        return _mean([mean_score(rows, self.subset) for _, rows in models])

    def best(self, models: Iterable[str]) -> np.ndarray:
        """Return the score of whichever of the models is best in each draw."""
        return np.fmax.reduce([self.mean(model) for model in models])

    def seeds(self, pattern: str) -> int:
        return self.rows(pattern)["seed"].nunique()


def _gru_is_best(scores: _Scores) -> Claim:
    """Compare only the unscaled networks, which are the paper's best."""
    rivals = [f"{kind}_n" for kind in _KINDS if kind != "GR_01"]
    return _claim(
        "GRU on medians does best",
        "the best network for 5 of the 6 alarm types",
        "score of the unscaled GRU on medians minus that of the best other unscaled network",
        scores.mean("GR_01_n") - scores.best(rivals),
        seeds=scores.seeds("GR_01_n"),
        needs=None
        if scores.ran("GR_01_n", "|".join(rivals))
        else "GR_01_n and another unscaled network",
    )


def _scaling_hurts(scores: _Scores) -> Claim:
    kinds = [kind for kind in _KINDS if scores.ran(f"{kind}_n", rf"{kind}_s\d")]
    return _claim(
        "Scaling hurts",
        '"a clearly negative effect" (Figure 8, a plot only)',
        "mean score of the unscaled networks minus that of the same networks scaled, "
        "with the paper's min-max bounds",
        _mean([scores.mean(f"{kind}_n") - scores.mean(rf"{kind}_s\d") for kind in kinds]),
        seeds=scores.seeds(r"\w+_n"),
        needs=None if kinds else "one kind of network both scaled and unscaled",
    )


def _longer_windows(scores: _Scores) -> Claim:
    long, short = (replace(scores, lags=lags, subset="shared") for lags in (30, 12))
    return _claim(
        "30 lags beat 12",
        '"usually" better for the statistical models (Figure 5, a plot only)',
        "mean score of the statistical models at 30 lags minus that at 12, on the same windows",
        long.mean(_ARIMA) - short.mean(_ARIMA),
        needs=None if long.ran(_ARIMA) and short.ran(_ARIMA) else "ARIMA at 12 and 30 lags",
    )


def _networks_beat_arima(scores: _Scores) -> Claim:
    network, statistical = summed_score("network"), summed_score("statistical")
    return _claim(
        "Networks beat ARIMA",
        f"{network:.3f} against {statistical:.3f} "
        "(each alarm type's best model, counts summed over the types)",
        "score of the paper's winner, the unscaled GRU on medians, "
        "minus that of the best statistical model",
        scores.mean("GR_01_n") - scores.best(STATISTICAL),
        seeds=scores.seeds("GR_01_n"),
        needs=None if scores.ran("GR_01_n", _ARIMA) else "GR_01_n and an ARIMA model",
        published_value=network - statistical,
    )


def _published_score(scores: _Scores) -> Claim:
    published, rows = summed_score("network"), scores.rows("GR_01_n")
    is_alike = len(rows) and scores.lags == 12 and rows["limits"].eq("charted").all()
    return _claim(
        "The best network reaches its published score",
        f"{published:.3f} (each alarm type's best network, counts summed, on the full MIMIC-III)",
        "score of the paper's winner, the unscaled GRU on medians",
        scores.mean("GR_01_n"),
        seeds=scores.seeds("GR_01_n"),
        needs=None if is_alike else "GR_01_n at 12 lags, and charted limits",
        label="GRU reaches the published score",
        bound=published,
        published_value=published,
        tolerance=TOLERANCE_IN_POINTS / 100,
    )


def _beats_baseline(scores: _Scores) -> Claim:
    return _claim(
        "The best network beats repeating the last value (our claim)",
        "no such baseline",
        "score of the paper's winner, the unscaled GRU on medians, minus that of persistence",
        scores.mean("GR_01_n") - scores.mean(BASELINE),
        seeds=scores.seeds("GR_01_n"),
        needs=None if scores.ran("GR_01_n") else "GR_01_n",
        label="",
        ours=True,
    )


def _classifying(scores: _Scores) -> Claim:
    return _claim(
        "Classifying beats repeating the last value (our claim)",
        "named as future work, without a figure",
        "score of direct minus that of persistence",
        scores.mean("direct") - scores.mean(BASELINE),
        seeds=scores.seeds("direct"),
        needs=None if scores.ran("direct") else "direct",
        label="Classifying beats the last value",
        ours=True,
    )


def _mean(draws: list[np.ndarray]) -> np.ndarray:
    return np.mean(draws, axis=0) if draws else np.full(1 + RESAMPLES, np.nan)


def _claim(
    claim: str,
    published: str,
    measure: str,
    draws: np.ndarray,
    needs: str | None = None,
    **options: Any,
) -> Claim:
    options = {"label": claim, "untestable": f"needs {needs}" if needs else ""} | options
    return Claim(claim, published, measure, draws[0], *interval(draws[1:]), **options)
