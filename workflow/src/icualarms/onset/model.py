"""The fitted model, in plain arrays. Applying it needs no PyTorch.

Each member is a small network that gives, for each vital, direction and horizon, the distribution
of the coming extreme as a mixture of logistic curves. The chance of an alarm is the share of it
that lies beyond the limit. So any limit can be asked about, and a wider one is never the likelier.
"""

from collections import defaultdict
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from scipy.special import softmax

from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.vitals import Vital, as_vitals
from icualarms.onset.features import Scales, Summaries, Summariser, features
from icualarms.onset.paths import SHIPPED
from icualarms.onset.timeline import OLDEST, HourlyTimeline
from icualarms.storage.stored_model import StoredModel, load_model

KIND = "onset"
COMPONENTS = 3
# Multiplied by these, a low alarm is a high alarm of the mirrored series.
SIGNS = np.array([1.0, -1.0])
_NO_FOLD = -1
# Small enough for the processor's cache.
_BLOCK = 512


@dataclass(frozen=True)
class Member:
    """One network of the model. `layers` holds each layer's weights, then a row of biases."""

    own: Scales
    other: Scales
    layers: list[np.ndarray]

    def probabilities(self, summaries: Summaries, limits: np.ndarray) -> np.ndarray:
        """Return the chance of an alarm by horizon, for `limits` by hour, vital and direction."""
        signal, unit = features(summaries, self.own, self.other)
        for layer in self.layers[:-1]:
            signal = signal @ layer[:-1] + layer[-1]
            signal *= _logistic(signal)
        output = signal @ self.layers[-1][:-1] + self.layers[-1][-1]
        shape = (len(limits), 3, COMPONENTS, *limits.shape[1:], len(HORIZONS))
        share, centre, log_width = output.reshape(shape).swapaxes(0, 1)
        # A value equal to the limit is no alarm, so the border lies half a charted unit beyond it.
        border = SIGNS * (limits - summaries.level[..., None]) + self.own.resolution[:, None] / 2
        border /= unit[..., None]
        beyond = _logistic((centre - border[:, None, ..., None]) * np.exp(-log_width))
        return (softmax(share, axis=1) * beyond).sum(axis=1)


@dataclass(frozen=True)
class Onset:
    """The ensemble. `context` names series that inform its forecasts but have no limits."""

    vitals: dict[str, Vital]
    context: list[str]
    members: list[Member]
    cutoff: float

    def probabilities(
        self,
        timeline: HourlyTimeline,
        places: np.ndarray,
        limits: np.ndarray,
        folds: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the chance of a value beyond the limit, if one is measured within the horizon.

        `limits` has shape (places, vitals, directions), and the result has horizons as well. It is
        NaN with no limit or no recent value. With `folds`, each place gets only the member that
        left its fold out; otherwise the mean of all.
        """
        summariser = Summariser(timeline, list(self.vitals), self.context)
        folds = np.full(len(places), _NO_FOLD) if folds is None else folds
        found = np.empty((*limits.shape, len(HORIZONS)))
        for start in range(0, len(places), _BLOCK):
            block = slice(start, start + _BLOCK)
            high = summariser.summarise(places[block], "high")
            found[block] = self._chances(high, limits[block], folds[block])
            if not summariser.one_value_an_hour:
                low = summariser.summarise(places[block], "low")
                differ = high.differs_from(low)
                rows = start + np.flatnonzero(differ)
                found[rows, :, 1] = self._chances(low[differ], limits[rows], folds[rows])[:, :, 1]
        ends = np.array([vital.range[::-1] for vital in self.vitals.values()])
        found[SIGNS * limits >= SIGNS * ends] = 0
        found[summariser.ages(places) > OLDEST] = np.nan
        # The last digits of a matrix product depend on the other rows of its block.
        return np.maximum.accumulate(found, axis=-1).round(8)

    def _chances(self, summaries: Summaries, limits: np.ndarray, folds: np.ndarray) -> np.ndarray:
        found = np.zeros((*limits.shape, len(HORIZONS)))
        for fold, member in enumerate(self.members):
            rows = np.flatnonzero((folds == fold) | (folds == _NO_FOLD))
            if len(rows):
                found[rows] += member.probabilities(summaries[rows], limits[rows])
        found[folds == _NO_FOLD] /= len(self.members)
        return found

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {}
        for at, member in enumerate(self.members):
            for name in ("own", "other"):
                arrays[f"{at}.{name}"] = np.array(astuple(getattr(member, name)))
            arrays |= {f"{at}.layer{depth}": layer for depth, layer in enumerate(member.layers)}
        return arrays

    @classmethod
    def of(cls, stored: StoredModel) -> "Onset":
        parts: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
        for key, array in stored.arrays.items():
            member, _, name = key.partition(".")
            parts[int(member)][name] = array
        members = [
            Member(
                Scales(*part.pop("own")),
                Scales(*part.pop("other")),
                [part[f"layer{depth}"] for depth in range(len(part))],
            )
            for _, part in sorted(parts.items())
        ]
        settings = stored.settings
        return cls(as_vitals(settings["vitals"]), settings["context"], members, settings["cutoff"])

    @classmethod
    def load(cls, folder: Path = SHIPPED) -> "Onset":
        return cls.of(load_model(folder, KIND))


def _logistic(values: np.ndarray) -> np.ndarray:
    """Return the logistic function, several times faster than SciPy's `expit` does."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-values))
