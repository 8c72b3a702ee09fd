"""The job for both Behar baselines: signal-quality indices into a Gaussian SVM, in each split."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from icualarms.shapelets.methods import BEHAR_FILTERED, BEHAR_RAW
from icualarms.shapelets.series import POINTS, filtered_lead, raw_lead
from icualarms.shapelets.signal_quality import quality_indices
from icualarms.shapelets.splits import Protocol, each_split
from icualarms.sources.waveforms.store import load_strips


def decide_by_quality(
    cases: Path, strips: Path, protocol: Protocol, repeats: int, seed: int, decisions: Path
) -> None:
    table = pd.read_parquet(cases)
    indices = np.array(
        [
            [quality_indices(lead(strip), strip.fs) for lead in (raw_lead, filtered_lead)]
            for strip in load_strips(strips, table["alarm_id"])
        ]
    )
    decided = []
    for keys, train, test in each_split(table, protocol, seed, range(repeats)):
        if test.empty:
            continue
        for form, method in enumerate((BEHAR_RAW, BEHAR_FILTERED)):
            model = make_pipeline(StandardScaler(), SVC(C=1.0, gamma="auto"))
            keep = model.fit(indices[train.index, form], train["true"]).predict(
                indices[test.index, form]
            )
            verdicts = test[["alarm_id", "true"]].assign(method=method, keep=keep, time=POINTS)
            decided.append(verdicts.assign(**keys))
    pd.concat(decided).to_parquet(decisions, index=False)
