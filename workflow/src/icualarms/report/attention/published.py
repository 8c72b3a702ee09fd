"""The counts and scores that Mousavi et al. publish."""

from pathlib import Path

import pandas as pd

AUTHORS = "Mousavi et al."
# Table II: false and true alarms among the 750 public records.
ALARM_COUNTS = {
    "ASY": (100, 22),
    "EBR": (43, 46),
    "ETC": (9, 131),
    "VTA": (252, 89),
    "VFB": (52, 6),
}


def published_scores(table: int) -> pd.DataFrame:
    """Return one of Tables III to VI, in percent but for `auc`.

    The authors' own "AUC" is their balanced_accuracy. That of the studies that they cite is not
    the mean of their sensitivity and specificity, and is taken as the area under the ROC curve.
    """
    scores = pd.read_csv(Path(__file__).with_name("published.csv"))
    return scores[scores["table"] == table]
