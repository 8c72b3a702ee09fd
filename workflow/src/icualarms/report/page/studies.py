"""What the page says about each study, and how a run's data compares with the paper's."""

from dataclasses import dataclass

import pandas as pd

from icualarms.report.page.tables import number_text

# The rows of the quality tables that say how much data a run had.
_ALARMS_READ = "alarms read"
_EXTENT = (_ALARMS_READ, "stays", "chunks")


@dataclass(frozen=True)
class About:
    """`paper_data` describes the paper's data, which a run can have only as `dataset`.

    `alarms` is the number of alarms in the whole of that set, where it is known.
    """

    title: str
    question: str = ""
    score_note: str = ""
    paper_data: str = ""
    dataset: str | None = None
    alarms: int | None = None


_CHALLENGE_SCORE = "The score is (TP + TN) / (TP + TN + FP + 5 FN), in percent."
_STUDIES = {
    "forecast": About(
        "Forecasting threshold alarms (Chromik et al.)",
        "Will a vital sign cross its alarm limit in the next hour?",
        "The score is TP / (TP + 5 FP + FN), from 0 to 1. The baseline is persistence.",
        "a sample of 2,000 chunks per vital from the full MIMIC-III",
    ),
    "attention": About(
        "Attention CNN-LSTM (Mousavi et al.)",
        "Is this arrhythmia alarm true?",
        f"{_CHALLENGE_SCORE} Selection by test picks each epoch on the test fold: it is an upper "
        "bound, not a result.",
        "all 750 public records of Challenge 2015",
        "challenge2015",
        750,
    ),
    "shapelets": About(
        "Early classification with shapelets (Roychoudhury et al.)",
        "Can a false alarm be told before it sounds, with visible evidence?",
        "In percent: true alarms kept (tad), false alarms suppressed (fas), share of the signal "
        "seen before deciding (earliness), and weighted accuracy (wacc).",
        "261 asystole and 629 ventricular tachycardia alarms from MIMIC-II",
        "mimic2",
    ),
    "triage": About(
        "Triage of arrhythmia alarms (this project)",
        "Is this arrhythmia alarm true, judged from the beats on every channel?",
        _CHALLENGE_SCORE,
    ),
}


def about_study(name: str) -> About:
    return _STUDIES.get(name, About(name))


def data_comparison(about: About, datasets: list[str], quality: pd.DataFrame) -> str:
    """Whether the data is the paper's. `datasets` is empty if the run's data is simulated."""
    if about.dataset in datasets:
        if about.alarms is None:
            return "The data may differ from the paper's."
        read = quality[(quality["dataset"] == about.dataset) & (quality["reason"] == _ALARMS_READ)]
        if read["count"].sum() == about.alarms:
            return "This run read as many records as the paper."
    return "The data differs from the paper's."


def data_extent(labels: dict[str, str], quality: pd.DataFrame) -> str:
    """Each data set by its label, with the counts that give its size."""
    sizes = quality[quality["reason"].isin(_EXTENT)]
    described = []
    for dataset, label in labels.items():
        rows = sizes if len(labels) == 1 else sizes[sizes["dataset"] == dataset]
        words = rows.filter(["count", "vital", "reason"]).itertuples(index=False)
        counts = [" ".join(filter(None, map(number_text, row))) for row in words]
        described.append(f"{label} ({', '.join(counts)})" if counts else label)
    return " and ".join(described)
