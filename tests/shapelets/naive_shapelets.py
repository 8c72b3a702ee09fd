"""The paper's equations as plain loops, which the tests hold the package against."""

import numpy as np


def normalised(window):
    return np.zeros(len(window)) if np.ptp(window) == 0 else (window - window.mean()) / window.std()


def distances(shapelet, series):
    """Equation 2 at every start."""
    own, length = normalised(shapelet), len(shapelet)
    windows = [series[start : start + length] for start in range(len(series) - length + 1)]
    return np.array([np.sqrt(np.mean((own - normalised(window)) ** 2)) for window in windows])


def rated_candidates(series, true, search):
    for source, values in enumerate(series):
        own = true == true[source]
        for length in range(search.min_length, search.max_length + 1):
            for start in range(len(values) - length + 1):
                found = np.array([distances(values[start : start + length], one) for one in series])
                other = found[~own].min(axis=1)
                threshold = other.mean() - search.deviations * other.std(ddof=1)
                if threshold <= 0:
                    continue
                matched = (found <= threshold).any(axis=1)
                ends = (found <= threshold).argmax(axis=1) + length
                precision = (matched & own).sum() / matched.sum()
                recall = sum(np.sort(ends[matched & own]) ** (-1 / 3)) / own.sum()
                near = [one.min() for at, one in enumerate(found) if matched[at] and at != source]
                yield {
                    "key": (source, start, length),
                    "threshold": threshold,
                    "precision": precision,
                    "utility": round(2 * precision * recall / (precision + recall), 9),
                    "sigma": found.min(axis=1).std(ddof=1),
                    "sigma_matching": max(np.std(near or [0]), 1e-6),
                    "covers": set(np.flatnonzero(matched & own)),
                }


def learn(series, true, search):
    """Section III-A, step 3, word for word."""
    ranked = sorted(rated_candidates(series, true, search), key=lambda one: -one["utility"])
    remaining, kept = set(range(len(series))), {}
    for candidate in ranked:
        if candidate["covers"] & remaining:
            remaining -= candidate["covers"]
            kept |= {one["key"]: one for one in ranked if one["utility"] == candidate["utility"]}
    return kept
