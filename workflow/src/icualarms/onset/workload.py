"""Scores as a ward would ask for them: alarms foreseen for the work caused, and calibration."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from icualarms.evaluation.calibration import Reliability
from icualarms.evaluation.horizons import HORIZONS
from icualarms.evaluation.intervals import Bootstrap
from icualarms.evaluation.metrics import Confusion, ratio
from icualarms.evaluation.rows import Row
from icualarms.forecast.vitals import DIRECTIONS
from icualarms.onset.timeline import HOUR

CUTOFFS = np.round([0.01, 0.02, 0.03, 0.04, 0.07, *np.arange(0.05, 1, 0.05)], 2)
CUTOFFS.sort()
# `margin` needs one scale for all vitals: the distance to the limit in typical hourly steps.
_STEPS = np.round([*-np.geomspace(8, 0.125, len(CUTOFFS) - 1), 0], 3)
_LEVELS = {"onset": CUTOFFS, "margin": _STEPS}
_BIN_EDGES = (0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85)


def new_cases(table: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Return the hours within the limit that have a value within the horizon, with their labels."""
    cases = table[table["within"] & table["measured_in"].between(1, horizon)]
    return cases.assign(true=cases["alarm_in"].between(1, horizon))


class Workload:
    """Sums tasks and foreseen alarms over alarm types. A lasting risk is a task in every hour."""

    def __init__(self, bootstrap: Bootstrap, bed_days: float) -> None:
        self._bootstrap, self._bed_days = bootstrap, bed_days
        self._sums: dict[tuple, dict[str, np.ndarray]] = defaultdict(dict)
        self._calibration: dict[tuple, Reliability] = defaultdict(
            lambda: Reliability(bootstrap, _BIN_EDGES)
        )

    def add(self, table: pd.DataFrame, step: float) -> None:
        """Add one alarm type's cases."""
        within = table[table["within"]]
        for horizon in HORIZONS:
            risks = {"onset": within[f"probability_{horizon}"], "margin": within["margin"] / step}
            for model, risk in risks.items():
                passed = np.searchsorted(_LEVELS[model], risk, side="right")
                _add(self._sums[model, horizon], self._foresight(within, passed, horizon))
            for alarms, rows in table[table["measured_in"].between(1, horizon)].groupby("within"):
                kind = "new" if alarms else "continuing"
                true, risk = rows["alarm_in"].between(1, horizon), rows[f"probability_{horizon}"]
                self._calibration[kind, horizon].add(rows["patient_id"], true, risk)

    def foresight(self) -> list[Row]:
        """Return the share of alarms foreseen, and the tasks raised, at each cut-off."""
        rows = []
        for (model, horizon), sums in self._sums.items():
            by_cutoffs_reached = self._bootstrap.resample(sums["alarms"])
            alarms, foreseen = by_cutoffs_reached.sum(axis=1), _beyond(by_cutoffs_reached)
            rows += [
                {"model": model, "horizon": horizon, "cutoff": cutoff, "alarms": int(alarms[0])}
                | {"tasks_per_bed_day": sums["tasks"][at] / self._bed_days}
                | {"foreseen": ratio(foreseen[:, at], alarms)}
                | {"warning_hours": ratio(sums["warning"][at], foreseen[0, at])}
                for at, cutoff in enumerate(_LEVELS[model])
            ]
        return rows

    def calibration(self) -> list[Row]:
        """Return the expected and the observed share of alarms in each bin of probability."""
        return [
            {"alarms": kind, "horizon": horizon} | row
            for (kind, horizon), bins in self._calibration.items()
            for row in bins.rows()
        ]

    def _foresight(
        self, within: pd.DataFrame, passed: np.ndarray, horizon: int
    ) -> dict[str, np.ndarray]:
        """Count alarms, warning hours and tasks. `passed` is how many cut-offs a case reaches."""
        leads = within["alarm_in"].between(1, horizon).to_numpy()
        before = within[leads]
        alarm = before.groupby(["stay_id", before["hour"] + before["alarm_in"] * HOUR]).ngroup()
        count, size = alarm.nunique(), len(CUTOFFS) + 1
        # Per alarm and cut-off: how many hours before it the first task was raised.
        warning = np.zeros((count, len(CUTOFFS)), dtype=np.int8)
        raised = passed[leads, None] > np.arange(len(CUTOFFS))
        np.maximum.at(warning, alarm.to_numpy(), raised * before["alarm_in"].to_numpy()[:, None])
        patients = before["patient_id"].groupby(alarm).first()
        return {
            "alarms": self._bootstrap.tally(patients, (warning > 0).sum(axis=1), size),
            "warning": warning.sum(axis=0),
            "tasks": _beyond(np.bincount(passed, minlength=size)),
        }


def score_by_cutoff(predictions: Iterable[pd.DataFrame], bootstrap: Bootstrap) -> list[Row]:
    """Return the paper's one-hour score at each cut-off, for new and continuing alarms together."""
    sums: dict[str, np.ndarray] = {}
    for table in predictions:
        for direction in DIRECTIONS:
            rows = table[table[f"probability_{direction}"].notna()]
            patients, true = rows["patient_id"], rows[f"alarm_{direction}"].to_numpy()
            passed = np.searchsorted(CUTOFFS, rows[f"probability_{direction}"], side="right")
            persists = rows[f"persistence_{direction}"].to_numpy(dtype=int)
            for name, cases in (("tp", true), ("fp", ~true)):
                own = bootstrap.tally(patients[cases], passed[cases], len(CUTOFFS) + 1)
                base = bootstrap.tally(patients[cases], persists[cases], 2)
                # The columns: all cases, persistence, and then the cut-offs.
                _add(sums, {name: np.column_stack([base.sum(axis=1), base[:, 1], _beyond(own)])})
    if not sums:
        return []
    sums = {name: bootstrap.resample(counts) for name, counts in sums.items()}
    tp, fp = sums["tp"][:, 1:], sums["fp"][:, 1:]
    scores = Confusion(tp, fp, sums["tp"][:, :1] - tp, 0).forecast_score
    return [
        {
            "cutoff": cutoff,
            "tp": int(tp[0, at]),
            "fp": int(fp[0, at]),
            "fn": int(sums["tp"][0, 0] - tp[0, at]),
            "score": scores[:, at],
            "persistence_score": scores[0, 0],
            "times_persistence": ratio(scores[:, at], scores[:, 0]),
        }
        for at, cutoff in enumerate(CUTOFFS, start=1)
    ]


def _beyond(counts: np.ndarray) -> np.ndarray:
    """Turn counts by the number of cut-offs reached into counts that reach each cut-off."""
    reach = np.flip(np.flip(counts, axis=-1).cumsum(axis=-1), axis=-1)
    return reach[..., 1:]


def _add(sums: dict[str, np.ndarray], part: dict[str, np.ndarray]) -> None:
    for name, value in part.items():
        sums[name] = sums.get(name, 0) + value
