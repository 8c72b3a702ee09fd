# The attention study's scores, claims, tables and figures.

from icualarms.report.attention.items import paper_items as attention_items

ATTENTION_OUT = f"{RESULTS}/attention"
ATTENTION_SETS = ALARM_SETS.training
ATTENTION_LABELS = {name: data.label for name, data in ATTENTION_SETS.items()}
ATTENTION_FOLDERS = [f"{ATTENTION_OUT}/{data.folder}" for data in ATTENTION_SETS.values()]
# The paper's tables and claims come from its own data, or else from the first training set.
ATTENTION_PAPER = next(iter(ATTENTION_SETS.values()), DataSet("alarm_sets", "challenge2015", ""))
ATTENTION_PAPER_OUT = f"{ATTENTION_OUT}/{ATTENTION_PAPER.folder}"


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
    """Gather the scores of all sets."""
    input:
        cases=expand("{set}cases.parquet", set=ATTENTION_FOLDERS),
        group_scores=expand(
            "{set}scores/{group}.parquet", set=ATTENTION_FOLDERS, group=ATTENTION_PLAN.groups
        ),
        # Its job stops the study if no experiment had enough alarms.
        folds=f"{ATTENTION_OUT}/folds.csv",
    output:
        scores=f"{ATTENTION_OUT}/scores.csv",
        losses=f"{ATTENTION_OUT}/losses.csv",
    log:
        f"{LOGS}/attention/summary.log",
    params:
        task=task("attention.summary:gather_scores", sets=ATTENTION_LABELS),


use rule local_job as attention_folds with:
    """Say how training went and what was repaired, in all sets."""
    input:
        cases=expand("{set}cases.parquet", set=ATTENTION_FOLDERS),
        repairs=expand("{set}repairs.parquet", set=ATTENTION_FOLDERS),
        predictions=[file for folder in ATTENTION_FOLDERS for file in ATTENTION_PLAN.files(folder)],
    output:
        folds=f"{ATTENTION_OUT}/folds.csv",
        quality=f"{ATTENTION_OUT}/quality.csv",
    log:
        f"{LOGS}/attention/folds.log",
    params:
        task=task(
            "attention.summary:describe_training",
            sets=ATTENTION_LABELS,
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


STUDIES.append(
    Study(
        "attention",
        DataSets({ATTENTION_PAPER.name: ATTENTION_PAPER} if ATTENTION_SETS else {}),
        ("challenge2015", "alarm_sets"),
        attention_items(ATTENTION_PLAN, ATTENTION_PAPER_OUT, waveform_files(ATTENTION_PAPER.name)),
        scores=f"{ATTENTION_OUT}/scores.csv",
        quality=f"{ATTENTION_OUT}/quality.csv",
        claims=f"{ATTENTION_OUT}/claims.csv",
        files=[f"{ATTENTION_OUT}/losses.csv", f"{ATTENTION_OUT}/folds.csv"],
    )
)
