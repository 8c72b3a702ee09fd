"""The job for both Behar baselines: signal-quality indices into a Gaussian SVM, in each split."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from icualarms.shapelets.methods import BEHAR_FILTERED, BEHAR_RAW
from icualarms.shapelets.series import POINTS, filtered_lead, raw_lead
from icualarms.shapelets.signal_quality import quality_indices
from icualarms.shapelets.splits import Protocol, concat_splits, each_split
from icualarms.sources.waveforms.store import load_strips

_LEADS = {BEHAR_RAW: raw_lead, BEHAR_FILTERED: filtered_lead}


def decide_by_quality(
    cases: Path,
    strips: Path,
    protocol: Protocol,
    repeats: int,
    seed: int,
    decisions: Path,
    training_cases: Sequence[Path] = (),
    training_strips: Sequence[Path] = (),
) -> None:
    """Train both baselines in every split, and write their verdicts on its test alarms.

    A test-only set comes with the cases and strips of the training sets.
    """
    table = _with_indices(cases, strips)
    training_sets = [
        _with_indices(*files) for files in zip(training_cases, training_strips, strict=True)
    ]
    decided = []
    for keys, train, test in each_split(table, protocol, seed, range(repeats), training_sets):
        if test.empty:
            continue
        for method in _LEADS:
            model = make_pipeline(StandardScaler(), SVC(C=1.0, gamma="auto"))
            model.fit(np.stack(train[method]), train["true"])
            keep = model.predict(np.stack(test[method]))
            verdicts = test[["alarm_id", "true"]].assign(method=method, keep=keep, time=POINTS)
            decided.append(verdicts.assign(**keys))
    concat_splits(decided).to_parquet(decisions, index=False)


def _with_indices(cases: Path, strips: Path) -> pd.DataFrame:
    """Return the cases with a column of signal-quality indices for each baseline."""
    table = pd.read_parquet(cases)
    indices = [
        {method: quality_indices(lead(strip), strip.fs) for method, lead in _LEADS.items()}
        for strip in load_strips(strips, table["alarm_id"])
    ]
    return table.join(pd.DataFrame(indices, columns=list(_LEADS)))
