# The attention study's scores, claims, tables and figures.

ATTENTION_OUT = f"{RESULTS}/attention"
ATTENTION_SETS = ALARM_SETS.training
ATTENTION_FOLDERS = [f"{ATTENTION_OUT}/{data.folder}" for data in ATTENTION_SETS.values()]
# The paper's tables and claims come from its own data, or else from the first training set.
ATTENTION_PAPER = next(iter(ATTENTION_SETS.values()), DataSet("alarm_sets", "challenge2015", ""))
ATTENTION_PAPER_OUT = f"{ATTENTION_OUT}/{ATTENTION_PAPER.folder}"
ATTENTION_TABLES = {
    3: "All alarms that have ECG, ABP and PPG.",
    4: "Ventricular tachycardia alarms that have ECG, ABP and PPG.",
    5: "Each alarm type on lead II, beside the studies that the paper cites.",
    6: "Each alarm type on lead II, with all metrics.",
}
# The figure of the weights shows ventricular tachycardia, unless that is left out.
ATTENTION_SHOWN = ATTENTION_PLAN.lead_ii("VTA", *ATTENTION["experiments"])[:1]


use rule local_job as attention_score with:
    """Score a group of runs under each way of choosing the epoch, beside the baseline."""
    input:
        cases=f"{ATTENTION_SET}cases.parquet",
        predictions=lambda wildcards: ATTENTION_PLAN.files(
            f"{ATTENTION_OUT}/{wildcards.folder}", ATTENTION_PLAN.groups[wildcards.group]
        ),
    output:
        scores=f"{ATTENTION_SET}scores/{{group}}.parquet",
    log:
        f"{ATTENTION_LOG}score_{{group}}.log",
    wildcard_constraints:
        group="|".join(ATTENTION_PLAN.groups),
    params:
        task=task(
            "attention.scoring:score_runs",
            runs=lambda wildcards: ATTENTION_PLAN.groups[wildcards.group],
            seed=SEED,
        ),


use rule local_job as attention_summary with:
    """Gather the scores of all sets, and say how training went and what was repaired."""
    input:
        cases=expand("{set}cases.parquet", set=ATTENTION_FOLDERS),
        repairs=expand("{set}repairs.parquet", set=ATTENTION_FOLDERS),
        predictions=[file for folder in ATTENTION_FOLDERS for file in ATTENTION_PLAN.files(folder)],
        group_scores=expand(
            "{set}scores/{group}.parquet", set=ATTENTION_FOLDERS, group=ATTENTION_PLAN.groups
        ),
    output:
        **{name: f"{ATTENTION_OUT}/{name}.csv" for name in ("scores", "losses", "folds", "quality")},
    log:
        f"{LOGS}/attention/summary.log",
    params:
        task=task(
            "attention.summary:summarise",
            sets={name: data.label for name, data in ATTENTION_SETS.items()},
            experiments=ATTENTION_PLAN.experiments,
        ),


use rule local_job as attention_claims with:
    """Judge the paper's main claims."""
    input:
        cases=f"{ATTENTION_PAPER_OUT}cases.parquet",
        predictions=ATTENTION_PLAN.files(ATTENTION_PAPER_OUT),
    output:
        claims=f"{ATTENTION_OUT}/claims.csv",
    log:
        f"{LOGS}/attention/claims.log",
    params:
        task=task(
            "report.attention.claims:judge_claims",
            loss=ATTENTION["training"]["loss"],
            loss_experiment=ATTENTION["compare_losses"]["experiment"],
            seed=SEED,
            simulated=ATTENTION_PAPER.origin == "simulated",
            title=ATTENTION_PAPER.title,
        ),


ATTENTION_ITEMS = [
    Item(
        "mousavi_table2",
        "False and true alarms of each type, beside those of the paper's 750 records.",
        "report.attention.tables:alarm_counts",
        {"alarms": waveform_files(ATTENTION_PAPER.name)["alarms"]},
    ),
    *(
        Item(
            f"mousavi_table{number}",
            f"{caption} In percent (ROC AUC from 0 to 1), with 95% intervals. "
            "The paper's AUC is (sensitivity + specificity) / 2; the cited studies' is not. "
            "Test-selected rows choose the epoch on the test fold, and are no result. "
            "Shuffled rows do the same with shuffled labels, on which chance is 50.",
            "report.attention.tables:compare_scores",
            {
                "scores": f"{ATTENTION_PAPER_OUT}scores/{attention_plan.TABLE_GROUPS[number]}.parquet"
            },
            {"number": number},
        )
        for number, caption in ATTENTION_TABLES.items()
    ),
    Item(
        "mousavi_fig4",
        "ECG, arterial blood pressure and photoplethysmogram of one record.",
        "report.attention.examples:three_signals",
        waveform_files(ATTENTION_PAPER.name),
    ),
    Item(
        "mousavi_fig5",
        "Lead II before a true alarm of each type.",
        "report.attention.examples:five_alarms",
        waveform_files(ATTENTION_PAPER.name),
    ),
    Item(
        "mousavi_attention",
        "Attention over the true and the false test alarm that the networks were surest of"
        + "".join(f" ({run['experiment']}, lead II)" for run in ATTENTION_SHOWN)
        + ". The five weights of each 0.8 s segment sum to 1.",
        "report.attention.weights:attention_weights",
        {
            "windows": f"{ATTENTION_PAPER_OUT}windows.npz",
            "predictions": ATTENTION_PLAN.files(ATTENTION_PAPER_OUT, ATTENTION_SHOWN),
            "attention": ATTENTION_PLAN.files(ATTENTION_PAPER_OUT, ATTENTION_SHOWN, "attention"),
        },
    ),
]
STUDIES.append(
    Study(
        "attention",
        DataSets({ATTENTION_PAPER.name: ATTENTION_PAPER} if ATTENTION_SETS else {}),
        ("challenge2015", "alarm_sets"),
        ATTENTION_ITEMS,
        scores=f"{ATTENTION_OUT}/scores.csv",
        quality=f"{ATTENTION_OUT}/quality.csv",
        claims=f"{ATTENTION_OUT}/claims.csv",
        files=[f"{ATTENTION_OUT}/losses.csv", f"{ATTENTION_OUT}/folds.csv"],
    )
)
