"""The scorecard's tables: the advice against the labels, and reviewers against each other."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.binomial import exact_interval
from icualarms.evaluation.metrics import ratio
from icualarms.sources.waveforms.alarms import Alarm
from icualarms.triage.benchmark.summaries import by_alarm_type
from icualarms.triage.decision.calibration import LOWER, SUPPRESS

ACCEPTED_LOSS = 0.01
_BIN_EDGES = [0, 0.05, 0.2, 0.5, 0.8, 0.95, 1]
_ALARM = ["record", "time", "alarm_type", "probability", "advice", "reason"]


def scorecard_tables(
    verdicts: pd.DataFrame, reviews: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Return the tables by name. Each reviewer's `read_review` has the index of `verdicts`."""
    labels = pd.concat({name: review["true"] for name, review in reviews.items()}, axis=1)
    labels = labels.sort_index()
    alarms = verdicts.loc[labels.index, _ALARM]
    # One reviewer's "true" is enough, since the loss of a true alarm is what must not be missed.
    true = labels.any(axis=1).where(labels.notna().any(axis=1))
    reviewed = alarms.assign(true=true, weight=_weights(alarms, verdicts, reviews))
    lines = [{"alarm_type": name} | _line(part) for name, part in by_alarm_type(reviewed)]
    tables = {
        "scorecard": pd.DataFrame(lines),
        "calibration": calibration(reviewed.dropna(subset="true")),
        "reviewed": reviewed,
    }
    if len(reviews) > 1:
        pairs = combinations(labels, 2)
        tables["agreement"] = pd.DataFrame(_agreement(labels[a], labels[b]) for a, b in pairs)
        disagree = labels.any(axis=1) & ~labels.all(axis=1)
        tables["disagreements"] = alarms.join(labels.add_prefix("true_by_"))[disagree]
    return tables


def own_labels(alarms: Sequence[Alarm]) -> pd.DataFrame:
    """Return the labels that came with the records, as if they were a reviewer's."""
    if not alarms:
        raise InputError("--scorecard: the records hold no labelled alarm. Give --labels.")
    labels = pd.DataFrame({"alarm_type": alarm.alarm_type, "true": alarm.true} for alarm in alarms)
    return labels.astype({"true": "boolean"}).assign(population=np.nan)


def calibration(alarms: pd.DataFrame) -> pd.DataFrame:
    """Return the mean `probability` and the share that is `true`, by `weight`, in a few bins."""
    bins = pd.cut(alarms["probability"], _BIN_EDGES, include_lowest=True, labels=False)
    lines = []
    for _, part in alarms.groupby(bins):
        share, size = _share(part, part["true"])
        low, high = exact_interval(share * size, size)
        predicted = _share(part, part["probability"])[0]
        lines.append([len(part), predicted, share, low, high])
    columns = ["alarms", "predicted", "observed", "observed_low", "observed_high"]
    return pd.DataFrame(lines, columns=columns)


def _weights(
    alarms: pd.DataFrame, verdicts: pd.DataFrame, reviews: Mapping[str, pd.DataFrame]
) -> pd.Series:
    """Return how many alarms each reviewed one stands for: 1 unless a file names a population."""
    stated = pd.concat(reviews.values()).groupby("alarm_type")["population"].max()
    if stated.isna().all():
        return pd.Series(1.0, alarms.index)
    population = stated.fillna(verdicts["alarm_type"].value_counts())
    return alarms["alarm_type"].map(population / alarms["alarm_type"].value_counts()).clip(lower=1)


def _line(reviewed: pd.DataFrame) -> dict[str, Any]:
    judged, unsure = reviewed.dropna(subset="true"), reviewed[reviewed["true"].isna()]
    true, false = judged[judged["true"]], judged[~judged["true"]]
    kept = true["advice"] != SUPPRESS
    line = {
        "true_alarms": len(true),
        "true_kept": kept.sum(),
        "kept_low": 100 * exact_interval(kept.sum(), len(true))[0],
        "true_lowered": (true["advice"] == LOWER).sum(),
        "false_alarms": len(false),
        "false_suppressed": (false["advice"] == SUPPRESS).sum(),
        "false_lowered": (false["advice"] == LOWER).sum(),
        "unsure": len(unsure),
        "unsure_suppressed": (unsure["advice"] == SUPPRESS).sum(),
        "more_true_needed": _more_true_needed(len(true), *_share(true, kept)),
    }
    shares = {
        "true_kept": _share(true, kept),
        "true_lowered": _share(true, true["advice"] == LOWER),
        "false_suppressed": _share(false, false["advice"] == SUPPRESS),
        "false_lowered": _share(false, false["advice"] == LOWER),
    }
    for name, (share, size) in shares.items():
        low, high = exact_interval(share * size, size)
        ends = {"percent": share, "percent_low": low, "percent_high": high}
        line |= {f"{name}_{end}": 100 * value for end, value in ends.items()}
    scored = judged.dropna(subset="probability")
    return line | {"brier": _share(scored, (scored["probability"] - scored["true"]) ** 2)[0]}


def _share(alarms: pd.DataFrame, values: pd.Series) -> tuple[float, float]:
    """Return the weighted mean, and the size of an unweighted sample as precise (Kish's)."""
    weights = alarms["weight"].to_numpy()
    mean = ratio((weights * values.to_numpy(float)).sum(), weights.sum())
    return mean, np.nan_to_num(ratio(weights.sum() ** 2, (weights**2).sum()))


def _more_true_needed(count: int, kept: float, size: float) -> int:
    """Return how many further true alarms, all kept, would bring the bound on the loss under 1%."""
    lost, worth = (size * (1 - kept), size / count) if count else (0, 1)
    enough = math.ceil((2 * lost + 10) / ACCEPTED_LOSS / worth)
    sizes = size + worth * np.arange(enough)
    return int(np.argmax(exact_interval(sizes - lost, sizes)[0] > 1 - ACCEPTED_LOSS))


def _agreement(first: pd.Series, second: pd.Series) -> dict[str, Any]:
    """Return Cohen's kappa on the alarms of which both reviewers were sure."""
    both = first.notna() & second.notna()
    one, other = first[both].astype(bool), second[both].astype(bool)
    by_chance = one.mean() * other.mean() + (1 - one.mean()) * (1 - other.mean())
    return {
        "reviewer": first.name,
        "other_reviewer": second.name,
        "alarms": both.sum(),
        "disagreements": (one != other).sum(),
        "kappa": ratio((one == other).mean() - by_chance, 1 - by_chance),
    }
