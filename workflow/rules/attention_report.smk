# The attention study's scores, claims, tables and figures.


include: "functions/attention_report.smk"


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


rule attention_score:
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
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(400, 30),
        runtime=scaled(5, 0.05),
    params:
        task=task(
            "attention.scoring:score_runs",
            runs=lambda wildcards: ATTENTION_GROUPS[wildcards.group],
            seed=SEED,
        ),
    script:
        SCRIPT


rule attention_summary:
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
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(400, 30),
        runtime=scaled(5, 0.05),
    params:
        task=task(
            "attention.summary:summarise",
            experiments=[name for name, signals in ATTENTION["experiments"].items() if signals],
            source=raw_path("challenge2015"),
            data=data_label("challenge2015"),
        ),
    script:
        SCRIPT


rule attention_claims:
    """Judge the paper's main claims."""
    input:
        cases=ATTENTION_CASES,
        predictions=ATTENTION_PREDICTIONS,
    output:
        claims=f"{ATTENTION_OUT}/claims.csv",
    log:
        f"{LOGS}/attention/claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(400, 30),
        runtime=scaled(5, 0.05),
    params:
        task=task(
            "report.mousavi.claims:judge_claims",
            loss=ATTENTION_LOSS,
            loss_experiment=ATTENTION_COMPARED["experiment"],
            seed=SEED,
            simulated=SIMULATED,
        ),
    script:
        SCRIPT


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
        ("challenge2015",),
        ATTENTION_ITEMS,
        scores=f"{ATTENTION_OUT}/scores.csv",
        quality=f"{ATTENTION_OUT}/quality.csv",
        claims=f"{ATTENTION_OUT}/claims.csv",
        files=[f"{ATTENTION_OUT}/losses.csv", f"{ATTENTION_OUT}/folds.csv"],
    )
)
