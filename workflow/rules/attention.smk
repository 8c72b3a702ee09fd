# Mousavi et al.: an attention CNN-LSTM on ECG, ABP and PPG, for false arrhythmia alarms.

ATTENTION = SETTINGS["attention"]
ATTENTION_OUT = f"{RESULTS}/attention"
ATTENTION_CASES = f"{ATTENTION_OUT}/cases.parquet"
ATTENTION_WINDOWS = f"{ATTENTION_OUT}/windows.npz"
ATTENTION_LOSS = ATTENTION["training"]["loss"]
ATTENTION_FOLDS = {
    name: ATTENTION["subset_folds" if name.startswith("subset_") else "type_folds"]
    for name in ATTENTION["experiments"]
}
ATTENTION_JOB = f"{ATTENTION_OUT}/jobs/{{experiment}}/{{signal}}/{{loss}}/{{fold}}"
ATTENTION_FUSION = ATTENTION_JOB.replace("{signal}", "fused")
ATTENTION_WILDCARDS = {
    "experiment": "|".join(ATTENTION_FOLDS),
    "loss": "mfe|msfe|mse",
    "fold": r"\d+",
}
ATTENTION_ARGUMENTS = {
    "design": lambda wildcards: {
        "experiment": wildcards.experiment,
        "folds": ATTENTION_FOLDS[wildcards.experiment],
        "inner_folds": ATTENTION["inner_folds"],
        "seed": SEED,
    },
    "training": lambda wildcards: ATTENTION["training"] | {"loss": wildcards.loss},
}


use rule job as attention_windows with:
    """Cut and scale the window before each alarm."""
    input:
        **waveform_files("challenge2015"),
    output:
        cases=ATTENTION_CASES,
        windows=ATTENTION_WINDOWS,
        repairs=f"{ATTENTION_OUT}/repairs.parquet",
    log:
        f"{LOGS}/attention/windows.log",
    resources:
        mem_mb=scaled(400, 1),
        runtime=scaled(5, 0.01),
    params:
        task=task("attention.windows:cut_windows", seconds=ATTENTION["seconds"]),


use rule job as attention_train with:
    """Train the network of one signal in one fold."""
    input:
        cases=ATTENTION_CASES,
        windows=ATTENTION_WINDOWS,
    output:
        predictions=f"{ATTENTION_JOB}/predictions.parquet",
        attention=f"{ATTENTION_JOB}/attention.parquet",
        model=directory(f"{ATTENTION_JOB}/model"),
    log:
        f"{LOGS}/attention/{{experiment}}_{{signal}}_{{loss}}_{{fold}}.log",
    wildcard_constraints:
        **ATTENTION_WILDCARDS,
        signal="II|ABP|PPG",
    resources:
        mem_mb=scaled(900, 10),
        runtime=scaled(10, 0.5),
        gpu=SETTINGS["gpus"],
    params:
        task=task("attention.jobs:train_network", **ATTENTION_ARGUMENTS),


use rule job as attention_fuse with:
    """Train the fusion head of one fold on the features of its three frozen networks."""
    input:
        cases=ATTENTION_CASES,
        windows=ATTENTION_WINDOWS,
        networks=expand(f"{ATTENTION_JOB}/model", signal=["II", "ABP", "PPG"], allow_missing=True),
    output:
        predictions=f"{ATTENTION_FUSION}/predictions.parquet",
        model=directory(f"{ATTENTION_FUSION}/model"),
    log:
        f"{LOGS}/attention/{{experiment}}_fused_{{loss}}_{{fold}}.log",
    wildcard_constraints:
        **ATTENTION_WILDCARDS,
    resources:
        mem_mb=scaled(800, 3),
        runtime=scaled(5, 0.05),
        gpu=SETTINGS["gpus"],
    params:
        task=task("attention.jobs:train_fusion", **ATTENTION_ARGUMENTS),


include: "attention_report.smk"
