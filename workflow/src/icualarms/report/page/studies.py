"""What the page says about each study, and how a run's data compares with the paper's."""

from dataclasses import dataclass

import pandas as pd

from icualarms.report.page.tables import Table, as_cells, number_text

# The rows of the quality tables that say how much data a run had.
_ALARMS_READ = "alarms read"
_EXTENT = (_ALARMS_READ, "chunks")


@dataclass(frozen=True)
class Ranking:
    """A leaderboard: the best `score` first among the rows that agree in `groups`.

    `only` is a pandas query that picks the rows.
    """

    groups: tuple[str, ...]
    entry: str
    score: str
    details: tuple[str, ...]
    only: str = ""

    def apply(self, scores: pd.DataFrame) -> Table:
        rows = scores.query(self.only) if self.only else scores
        group = rows.groupby(list(self.groups), sort=False, dropna=False).ngroup()
        rows = rows.assign(group=group).sort_values(["group", self.score], ascending=[True, False])
        shown = (*self.groups, self.entry, self.score, *self.details, "data")
        columns = [name + end for name in shown for end in ("", "_low", "_high")]
        return as_cells(rows.filter(columns), self.groups, intervals=True)


@dataclass(frozen=True)
class About:
    """`paper_data` describes the paper's data, which a run can have only as `dataset`.

    `alarms` is the number of alarms in the whole of that set, where it is known. Without a
    `ranking`, the leaderboard appears as the study wrote it.
    """

    title: str
    question: str = ""
    score_note: str = ""
    paper_data: str = ""
    dataset: str | None = None
    alarms: int | None = None
    ranking: Ranking | None = None


_CHALLENGE_SCORE = "The score is (TP + TN) / (TP + TN + FP + 5 FN), in percent."
_RATES = ("sensitivity", "specificity", "auc")
_STUDIES = {
    "forecast": About(
        "Forecasting threshold alarms (Chromik et al.)",
        "Will a vital sign cross its alarm limit in the next hour?",
        "The score is TP / (TP + 5 FP + FN), from 0 to 1. The baseline is persistence. The new "
        "score counts only alarms that did not sound in the hour before.",
        "a sample of 2,000 chunks per vital from the full MIMIC-III",
        ranking=Ranking(
            ("lags",), "model", "score", ("times_persistence", "new_score", "tp", "fp", "fn")
        ),
    ),
    "attention": About(
        "Attention CNN-LSTM (Mousavi et al.)",
        "Is this arrhythmia alarm true?",
        f"{_CHALLENGE_SCORE} Each epoch is chosen on an inner split, without the test fold.",
        "all 750 public records of Challenge 2015",
        "challenge2015",
        750,
        Ranking(
            ("table", "alarm_type"),
            "signals",
            "score",
            (*_RATES, "n", "note"),
            only="selection == 'validation' and table != 5",  # Table 6 repeats Table 5's run
        ),
    ),
    "shapelets": About(
        "Early classification with shapelets (Roychoudhury et al.)",
        "Can a false alarm be told before it sounds, with visible evidence?",
        "In percent: true alarms kept (tad), false alarms suppressed (fas), share of the signal "
        "seen before deciding (earliness), and weighted accuracy at beta 2 and 3 (wacc).",
        "261 asystole and 629 ventricular tachycardia alarms from MIMIC-II",
        "mimic2",
        ranking=Ranking(
            ("dataset", "alarm_type"), "method", "wacc2", ("tad", "fas", "earliness", "wacc3", "n")
        ),
    ),
    "triage": About(
        "Triage of arrhythmia alarms (this project)",
        "Is this arrhythmia alarm true, judged from the beats on every channel?",
        f"{_CHALLENGE_SCORE} The baseline keeps every alarm.",
        ranking=Ranking(("setting",), "alarm_type", "score", ("keep_all_score", *_RATES, "n")),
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
