"""What the page says about each study, and how a run's data compares with the paper's."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from icualarms.forecast.catalogue import name_of
from icualarms.report.page import findings
from icualarms.report.page.results import Results
from icualarms.report.page.tables import Table, as_cells

_SETS = ("dataset", "tested_on", "trained_on")
_ONSET_CUTOFF = (
    "The default cut-off of onset was chosen with Challenge 2019, the eICU demo and the MIMIC "
    "demos in view."
)


@dataclass(frozen=True)
class Leaderboard:
    """A ranking of `table`: the best `score` first among the rows that agree in `groups`.

    Rows of different data sets never rank together. `only` is a pandas query that picks the rows.
    Columns that the table lacks are left out. A manuscript gets a macro for each of the
    `headlines`, and a `note` replaces the study's in its caption.
    """

    title: str
    table: str
    groups: tuple[str, ...]
    entries: tuple[str, ...]
    score: str = ""
    details: tuple[str, ...] = ()
    only: str = ""
    of_models: bool = True  # so that each heading says what they trained on
    headlines: tuple[str, ...] = ()
    note: str | None = None

    def rows(self, results: Results) -> pd.DataFrame:
        """Return the rows that are ranked."""
        rows = results.ranked(self.table)
        return rows.query(self.only) if self.only and len(rows) else rows

    def apply(self, results: Results) -> Table:
        rows = self.rows(results)
        if rows.empty:
            return as_cells(rows)
        if "versus" in rows:
            paired = rows.filter(regex="^(versus|difference)").mask(rows["versus"] == rows["model"])
            rows = rows.assign(**paired)
        if "tested_on" in rows:
            # A set's cross-validated score stands beside that of a model that never saw it.
            rows = rows.iloc[rows["tested_on"].factorize()[0].argsort(kind="stable")]
        groups = [name for name in self.groups if name in rows]
        if any(name in rows for name in _SETS):
            names = [
                f"{results.tested(row)}, {results.trained(row)}"
                if self.of_models
                else results.tested(row)
                for row in rows.to_dict("records")
            ]
            rows, groups = rows.assign(on=names).drop(columns="data"), ["on", *groups]
        if self.score:
            group = rows.groupby(groups, sort=False, dropna=False).ngroup() if groups else 0
            rows = rows.assign(group=group).sort_values(
                ["group", self.score], ascending=[True, False]
            )
        spread = ["seed_sd"] if self.score == "score" else []
        shown = (*groups, *self.entries, self.score, *spread, *self.details, "data")
        columns = [name + end for name in shown for end in ("", "_low", "_high")]
        return as_cells(rows.filter(columns).dropna(axis=1, how="all"), groups)


@dataclass(frozen=True)
class Topic:
    """A finding of the opening screen.

    An `optional` one is left out if it has no sentence. One that is `ours` is not the paper's.
    """

    title: str
    sentence: Callable[[Results], str]
    optional: bool = False
    ours: bool = False


@dataclass(frozen=True)
class StudyText:
    """The page's fixed words and tables for one study.

    `paper_data` describes the paper's data, which a run can have only as `dataset`.
    `alarms` is the number of alarms in the whole of that set, where it is known.
    """

    title: str
    authors: str = "this project"
    topics: tuple[Topic, ...] = ()
    boards: tuple[Leaderboard, ...] = ()
    score_note: str = ""
    paper_data: str = ""
    dataset: str = ""
    alarms: int | None = None

    def note(self, results: Results, own: str | None = None) -> str:
        """Return the note above the leaderboards, or one's `own`, with any caveat."""
        note = self.score_note if own is None else own
        models = results.table("leaderboard").get("model", ())
        has_onset = "onset" in {name_of(model) for model in models}
        return f"{note} {_ONSET_CUTOFF}" if has_onset else note

    def comparison(self, results: Results) -> str:
        """Say whether the run's data is the paper's."""
        if self.dataset in results.files.datasets and not results.simulated:
            if self.alarms is None:
                return "The data may differ from the paper's."
            if results.sizes(self.dataset).get("alarms") == self.alarms:
                return "This run read as many records as the paper."
        return "The data differs from the paper's."


_CHALLENGE_SCORE = "The score is (TP + TN) / (TP + TN + FP + 5 FN), in percent."
_FORECAST_SCORE = "The score is TP / (TP + 5 FP + FN), from 0 to 1."
_PAIRED = "A difference is the score less that of the model under versus, paired over patients."
_NEXT_HOUR = (
    f"{_FORECAST_SCORE} The baseline is persistence. The new score counts only alarms that did not "
    f"sound in the hour before. {_PAIRED}"
)
_NEW_ALARMS = (
    "For new alarms the baseline is margin, the last value's distance to the limit. Models other "
    "than onset forecast only the paper's windows, so their cases differ."
)
_RATES, _VERSUS = ("sensitivity", "specificity", "auc"), ("difference", "versus")
_LOG_SCORES = ("times_recent", "average_precision")
_STUDIES = {
    "triage": StudyText(
        "Triage of arrhythmia alarms",
        topics=(Topic("Is this arrhythmia alarm true?", findings.triage),),
        boards=(
            Leaderboard(
                "All alarms",
                "leaderboard",
                (),
                ("model",),
                "score",
                (*_VERSUS, *_RATES, "n"),
                only="alarm_type == 'all'",
                headlines=("score", "difference", *_RATES),
            ),
            Leaderboard(
                "By alarm type",
                "leaderboard",
                ("alarm_type",),
                ("model",),
                "score",
                (*_VERSUS, *_RATES, "n"),
                only="alarm_type != 'all'",
            ),
            Leaderboard(
                "True alarms lost, over all signal faults",
                "faults",
                (),
                (
                    "model",
                    "alarms",
                    "lost_without_fault",
                    "lost",
                    "newly_lost",
                    "lost_percent",
                    "lowered",
                ),
                only="family == 'all'",
                note="",
            ),
        ),
        score_note=f"{_CHALLENGE_SCORE} The baseline keeps every alarm. {_PAIRED}",
    ),
    "forecast": StudyText(
        "Forecasting threshold alarms",
        "Chromik et al.",
        (
            Topic("Is a new alarm coming?", findings.new_alarms, optional=True, ours=True),
            Topic("Will an alarm sound next hour?", findings.forecast),
        ),
        (
            Leaderboard(
                "The next hour",
                "leaderboard",
                ("lags",),
                ("model",),
                "score",
                (*_VERSUS, "times_persistence", "new_score", "tp", "fp", "fn"),
                headlines=("score", "difference"),
                note=_NEXT_HOUR,
            ),
            Leaderboard(
                "New alarms: average precision as a multiple of margin's, by horizon in hours",
                "new_alarms_summary",
                ("horizon",),
                ("model", "times_margin", "lowest_times_margin", "types"),
                only="model != 'margin'",
                headlines=("times_margin",),
                note=_NEW_ALARMS,
            ),
            Leaderboard(
                "New alarms by type",
                "new_alarms",
                ("horizon",),
                ("vital", "direction", "model", "average_precision"),
                details=("times_margin", "auc", "alarms", "cases"),
                note=_NEW_ALARMS,
            ),
            Leaderboard(
                "The patients who were scored",
                "cohort",
                (),
                ("attribute", "group", "patients", "percent", "stays"),
                details=("median", "lower_quartile", "upper_quartile"),
                only="listed",
                of_models=False,
                note="A patient whose stays differ is counted in each of their groups.",
            ),
            Leaderboard(
                "The next hour, by subgroup",
                "subgroups",
                ("attribute",),
                ("group", "model", "patients", "alarms", "score", "calibration", "brier"),
                only="listed",
                note=f"{_FORECAST_SCORE} Calibration is the number of alarms over the sum of their "
                "probabilities, for models that give any. subgroups.csv has all models and groups.",
            ),
        ),
        f"{_NEXT_HOUR} {_NEW_ALARMS}",
        "a sample of 2,000 chunks per vital from the full MIMIC-III",
    ),
    "log_forecast": StudyText(
        "Forecasting logged alarms",
        "Chromik et al.'s premise",
        (
            Topic("Will the monitor really alarm?", findings.logged_alarms, ours=True),
            Topic("Do charted values show real alarms?", findings.premise, optional=True),
        ),
        (
            Leaderboard(
                "Logged alarms, by horizon in hours",
                "leaderboard",
                ("horizon",),
                ("model",),
                "score",
                (*_LOG_SCORES, "new_average_precision", "new_times_recent", *_VERSUS, "alarms"),
                headlines=("score", "times_recent", "new_times_recent"),
            ),
            Leaderboard(
                "The next hour, by alarm type",
                "scores",
                ("vital", "direction"),
                ("model",),
                "score",
                (*_LOG_SCORES, "new_average_precision", "new_times_recent", "alarms"),
                only="horizon == 1",
            ),
            Leaderboard(
                "Heart rate and SpO2: logged alarms against the values of the same stays",
                "premise",
                (),
                ("of", "percent", "alarms", "stays"),
                of_models=False,
            ),
            Leaderboard(
                "Heart rate and SpO2: every forecast against the next hour's logged alarms",
                "premise_scores",
                (),
                ("model",),
                "score",
                (*_LOG_SCORES, "tp", "fp", "fn"),
            ),
        ),
        f"{_FORECAST_SCORE} The baseline, recent, expects an alarm "
        "that sounded in the last 15 minutes, and ranks cases by the time since. An alarm is new "
        f"if it did not sound in the hour before. {_PAIRED} Where onset is shown, it is the "
        "shipped model, with the limits that the log last showed.",
        "charted values and limits of MIMIC-III, and no logged alarm",
    ),
    "attention": StudyText(
        "Attention CNN-LSTM",
        "Mousavi et al.",
        (Topic("Do three signals beat one?", findings.attention),),
        (
            Leaderboard(
                "By the paper's table",
                "scores",
                ("table", "alarm_type"),
                ("signals",),
                "score",
                (*_RATES, "tuned_sensitivity", "tuned_specificity", "n", "note"),
                # Table 6 repeats Table 5's run.
                only="selection == 'validation' and table != 5 and n > 0",
                headlines=("score", *_RATES),
            ),
        ),
        f"{_CHALLENGE_SCORE} Each epoch is chosen on an inner split, without the test fold. "
        "So is the cut-off of the tuned rates.",
        "all 750 public records of Challenge 2015",
        "challenge2015",
        750,
    ),
    "shapelets": StudyText(
        "Early classification with shapelets",
        "Roychoudhury et al.",
        (Topic("Do false alarms show early?", findings.shapelets),),
        (
            Leaderboard(
                "By alarm type",
                "scores",
                ("alarm_type",),
                ("method",),
                "wacc2",
                ("wacc3", "tad", "fas", "earliness", "decided_early", "n"),
                headlines=("wacc2", "tad", "fas"),
            ),
        ),
        "In percent: weighted accuracy at beta 2 and 3 (wacc), true alarms kept (tad), false "
        "alarms suppressed (fas), share of the signal seen before deciding (earliness), and "
        "alarms decided before they sound.",
        "261 asystole and 629 ventricular tachycardia alarms from MIMIC-II",
        "mimic2",
    ),
}


def about_study(name: str) -> StudyText:
    return _STUDIES.get(name, StudyText(name))


def page_order(name: str) -> int:
    return [*_STUDIES, name].index(name)
