# Mousavi et al.: an attention CNN-LSTM on ECG, ABP and PPG, for false arrhythmia alarms.

from icualarms.attention import plan as attention_plan

ATTENTION = SETTINGS["attention"]
ATTENTION_PLAN = attention_plan.AttentionPlan(ATTENTION, SEEDS)
ATTENTION_SET = f"{RESULTS}/attention/{{folder}}"
ATTENTION_LOG = f"{LOGS}/attention/{{folder}}"
ATTENTION_JOB = f"{ATTENTION_SET}jobs/{{seed_folder}}{{experiment}}/{{signal}}/{{loss}}/{{fold}}"
ATTENTION_FUSION = ATTENTION_JOB.replace("{signal}", "fused")
ATTENTION_ARGUMENTS = {
    "job": lambda wildcards: ATTENTION_PLAN.job(
        wildcards.experiment,
        wildcards.get("signal", attention_plan.FUSED),
        wildcards.fold,
        wildcards.seed_folder,
    ),
    "training": lambda wildcards: ATTENTION["training"] | {"loss": wildcards.loss},
}


use rule job as attention_windows with:
    """Cut and scale the window before each alarm."""
    input:
        unpack(lambda wildcards: waveform_files(alarm_set(wildcards).name)),
    output:
        cases=f"{ATTENTION_SET}cases.parquet",
        windows=f"{ATTENTION_SET}windows.npz",
        repairs=f"{ATTENTION_SET}repairs.parquet",
    log:
        f"{ATTENTION_LOG}windows.log",
    params:
        task=task("attention.windows:cut_windows", seconds=ATTENTION["seconds"]),


use rule job as attention_train with:
    """Train the network of one signal in one fold."""
    input:
        cases=f"{ATTENTION_SET}cases.parquet",
        windows=f"{ATTENTION_SET}windows.npz",
    output:
        predictions=f"{ATTENTION_JOB}/predictions.parquet",
        attention=f"{ATTENTION_JOB}/attention.parquet",
        features=f"{ATTENTION_JOB}/features.safetensors",
        model=directory(f"{ATTENTION_JOB}/model"),
    log:
        f"{ATTENTION_LOG}{{seed_folder}}{{experiment}}_{{signal}}_{{loss}}_{{fold}}.log",
    wildcard_constraints:
        experiment="|".join(ATTENTION["experiments"]),
        signal="|".join(attention_plan.SIGNALS),
        loss="mfe|msfe|mse",
        fold=r"\d+",
    resources:
        **RESOURCES,
        gpu=SETTINGS["gpus"],
    params:
        task=task("attention.jobs:train_network", **ATTENTION_ARGUMENTS),


use rule attention_train as attention_fuse with:
    """Train the fusion heads of one fold on the features of its three frozen networks."""
    input:
        cases=f"{ATTENTION_SET}cases.parquet",
        features=expand(
            f"{ATTENTION_JOB}/features.safetensors",
            signal=attention_plan.SIGNALS,
            allow_missing=True,
        ),
    output:
        predictions=f"{ATTENTION_FUSION}/predictions.parquet",
        model=directory(f"{ATTENTION_FUSION}/model"),
    log:
        f"{ATTENTION_LOG}{{seed_folder}}{{experiment}}_fused_{{loss}}_{{fold}}.log",
    params:
        task=task("attention.jobs:train_fusion", **ATTENTION_ARGUMENTS),


include: "attention_report.smk"
