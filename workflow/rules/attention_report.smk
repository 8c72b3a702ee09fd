# The attention study's scores, claims, tables and figures.


def attention_runs(*experiments):
    """A run is one cross-validation, and each of its folds is a job."""
    return [
        {"experiment": experiment, "signal": signal, "loss": ATTENTION_LOSS}
        for experiment in experiments
        for signal in ATTENTION["experiments"][experiment]
    ]


def attention_lead_ii(*experiments):
    return [run for run in attention_runs(*experiments) if run["signal"] == "II"]


def attention_files(runs, name="predictions"):
    paths = [
        f"{ATTENTION_OUT}/jobs/{run['experiment']}/{run['signal']}/{run['loss']}/{fold}/{name}.parquet"
        for run in runs
        for fold in range(ATTENTION_FOLDS[run["experiment"]])
    ]
    return list(dict.fromkeys(paths))


def attention_scores(group):
    return f"{ATTENTION_OUT}/scores/{group}.parquet"


ATTENTION_COMPARED = ATTENTION["compare_losses"]
# Runs are scored in groups, so that a table needs only its own.
ATTENTION_GROUPS = {
    "subset_all": attention_runs("subset_all"),
    "subset_VTA": attention_runs("subset_VTA"),
    "types": attention_runs("ASY", "EBR", "ETC", "VTA", "VFB"),
    "losses": [
        run | {"loss": loss}
        for run in attention_lead_ii(ATTENTION_COMPARED["experiment"])
        for loss in dict.fromkeys([ATTENTION_LOSS, *ATTENTION_COMPARED["losses"]])
    ],
}
ATTENTION_PREDICTIONS = attention_files(sum(ATTENTION_GROUPS.values(), []))
ATTENTION_TABLES = {
    3: ("subset_all", "All alarms that have ECG, ABP and PPG."),
    4: ("subset_VTA", "Ventricular tachycardia alarms that have ECG, ABP and PPG."),
    5: ("types", "Each alarm type on lead II, beside the studies that the paper cites."),
    6: ("types", "Each alarm type on lead II, with all metrics."),
}
# The figure of the weights shows ventricular tachycardia, unless that is left out.
ATTENTION_SHOWN = attention_lead_ii("VTA", *ATTENTION_FOLDS)[:1]


use rule local_job as attention_score with:
    """Score a group of runs under both epoch selections, beside the baseline."""
    input:
        cases=ATTENTION_CASES,
        predictions=lambda wildcards: attention_files(ATTENTION_GROUPS[wildcards.group]),
    output:
        scores=attention_scores("{group}"),
    log:
        f"{LOGS}/attention/score_{{group}}.log",
    wildcard_constraints:
        group="|".join(ATTENTION_GROUPS),
    params:
        task=task(
            "attention.scoring:score_runs",
            runs=lambda wildcards: ATTENTION_GROUPS[wildcards.group],
            seed=SEED,
        ),


use rule local_job as attention_summary with:
    """Gather the scores, and say how training went and what was repaired."""
    input:
        cases=ATTENTION_CASES,
        repairs=rules.attention_windows.output.repairs,
        predictions=ATTENTION_PREDICTIONS,
        table_scores=[attention_scores(group) for group, _ in ATTENTION_TABLES.values()],
        loss_scores=attention_scores("losses"),
    output:
        **{name: f"{ATTENTION_OUT}/{name}.csv" for name in ("scores", "losses", "folds", "quality")},
    log:
        f"{LOGS}/attention/summary.log",
    params:
        task=task(
            "attention.summary:summarise",
            experiments=[name for name, signals in ATTENTION["experiments"].items() if signals],
            source=ALARM_SETS.training.label,
            data=ALARM_SETS.training.label,
        ),


use rule local_job as attention_claims with:
    """Judge the paper's main claims."""
    input:
        cases=ATTENTION_CASES,
        predictions=ATTENTION_PREDICTIONS,
    output:
        claims=f"{ATTENTION_OUT}/claims.csv",
    log:
        f"{LOGS}/attention/claims.log",
    params:
        task=task(
            "report.mousavi.claims:judge_claims",
            loss=ATTENTION_LOSS,
            loss_experiment=ATTENTION_COMPARED["experiment"],
            seed=SEED,
            simulated=SIMULATED,
        ),


ATTENTION_ITEMS = [
    Item(
        "mousavi_table2",
        "False and true alarms of each type, beside those of the paper's 750 records.",
        "report.mousavi.tables:alarm_counts",
        {"alarms": waveform_files("challenge2015")["alarms"]},
    ),
    *(
        Item(
            f"mousavi_table{number}",
            f"{caption} In percent (ROC AUC from 0 to 1), with 95% intervals. "
            "The paper's AUC is (sensitivity + specificity) / 2; cited studies have their own. "
            "Test-selected rows choose the epoch on the test fold, and are no result.",
            "report.mousavi.tables:compare_scores",
            {"scores": attention_scores(group)},
            {"number": number},
        )
        for number, (group, caption) in ATTENTION_TABLES.items()
    ),
    Item(
        "mousavi_fig4",
        "ECG, arterial blood pressure and photoplethysmogram of one record.",
        "report.mousavi.examples:three_signals",
        waveform_files("challenge2015"),
    ),
    Item(
        "mousavi_fig5",
        "Lead II before a true alarm of each type.",
        "report.mousavi.examples:five_alarms",
        waveform_files("challenge2015"),
    ),
    Item(
        "mousavi_attention",
        "Attention over the true and the false test alarm that the networks were surest of"
        + "".join(f" ({run['experiment']}, lead II)" for run in ATTENTION_SHOWN)
        + ". The five weights of each 0.8 s segment sum to 1.",
        "report.mousavi.weights:attention_weights",
        {
            "windows": ATTENTION_WINDOWS,
            "predictions": attention_files(ATTENTION_SHOWN),
            "attention": attention_files(ATTENTION_SHOWN, "attention"),
        },
    ),
]
STUDIES.append(
    Study(
        "attention",
        DataSets({name: ALARM_SETS[name] for name in ALARM_SETS if name == "challenge2015"}),
        ("challenge2015", "alarm_sets"),
        ATTENTION_ITEMS,
        scores=f"{ATTENTION_OUT}/scores.csv",
        quality=f"{ATTENTION_OUT}/quality.csv",
        claims=f"{ATTENTION_OUT}/claims.csv",
        files=[f"{ATTENTION_OUT}/losses.csv", f"{ATTENTION_OUT}/folds.csv"],
    )
)
