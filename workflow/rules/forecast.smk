# Chromik et al.: will a threshold alarm sound in the next hour? One job per model, vital and lag.

from icualarms.forecast.catalogue import automatic_shards, chosen_models, model_settings


include: "functions/forecast.smk"


with plain_errors():
    FAMILIES = {family: models for family, models in chosen_models(FORECAST).items() if models}
LAGS = FORECAST["lags"]
HOURS = PREPARED["hours"]
FOLDS = f"{FORECAST_OUT}/folds.parquet"
FORECAST_JOB = f"{FORECAST_OUT}/jobs/{{model}}/{{vital}}_{{lags}}"
FORECAST_LOG = f"{LOGS}/forecast/{{model}}_{{vital}}_{{lags}}"
DIRECT_PREDICTIONS = f"{FORECAST_OUT}/jobs/direct/{{lags}}/predictions.parquet"
TALLIES = f"{FORECAST_OUT}/tallies/{{family}}_{{lags}}.parquet"
FALLBACKS = f"{FORECAST_OUT}/tallies/{{family}}_{{lags}}_fallbacks.parquet"


rule forecast_folds:
    input:
        hours=HOURS,
    output:
        folds=FOLDS,
    log:
        f"{LOGS}/forecast/folds.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(300, 5),
        runtime=scaled(5, 0.01),
    params:
        task=task(
            "forecast.splits:save_folds",
            count=FORECAST["folds"],
            seed=SEED,
            source=raw_path("chartevents"),
        ),
    script:
        SCRIPT


rule forecast_simple:
    input:
        hours=HOURS,
    output:
        predictions=f"{FORECAST_JOB}/predictions.parquet",
    log:
        f"{FORECAST_LOG}.log",
    wildcard_constraints:
        **forecast_wildcards("simple"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(400, 30),
        runtime=scaled(5, 0.05),
    params:
        task=task(
            "forecast.simple_job:save_predictions",
            uses=lambda w: [f"forecast.models.{w.model}"],
            settings=lambda w: model_settings(FORECAST, w.model),
        ),
    script:
        SCRIPT


rule forecast_arima_compile:
    output:
        marker=f"{FORECAST_OUT}/jobs/arima_compiled",
    log:
        f"{LOGS}/forecast/arima_compile.log",
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(800),
        runtime=scaled(10),
    params:
        task=task("forecast.arima_job:warm_cache"),
    script:
        SCRIPT


rule forecast_arima:
    input:
        hours=HOURS,
        # Not ancient(): Snakemake would then skip this job's own check for changed code.
        compiled=rules.forecast_arima_compile.output.marker,
    output:
        predictions=f"{FORECAST_JOB}/predictions.{{shard}}.parquet",
    log:
        f"{FORECAST_LOG}.{{shard}}.log",
    wildcard_constraints:
        **forecast_wildcards("arima"),
        shard=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600, 20),
        runtime=scaled(20, 2),
    params:
        task=task(
            "forecast.arima_job:save_predictions",
            shards=lambda w: arima_shards(w.model),
            engine=lambda w: model_settings(FORECAST, w.model)["engine"],
        ),
    script:
        SCRIPT


rule forecast_network:
    input:
        hours=HOURS,
        folds=FOLDS,
    output:
        predictions=f"{FORECAST_JOB}/predictions.parquet",
        weights=directory(f"{FORECAST_JOB}/weights"),
    log:
        f"{FORECAST_LOG}.log",
    wildcard_constraints:
        **forecast_wildcards("network"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(900, 30),
        runtime=scaled(10, 3),
        gpu=SETTINGS["gpus"],
    params:
        task=task(
            "forecast.networks.job:save_predictions",
            experiment=lambda w: {
                **dict(w),
                "protocol": FORECAST["protocol"],
                "seed": SEED,
                "settings": model_settings(FORECAST, w.model),
            },
            data=FORECAST_DATA,
        ),
    script:
        SCRIPT


rule forecast_direct:
    input:
        hours=HOURS,
        folds=FOLDS,
    output:
        predictions=DIRECT_PREDICTIONS,
    log:
        f"{LOGS}/forecast/direct_{{lags}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 70),
        runtime=scaled(5, 0.3),
    params:
        task=task(
            "forecast.direct.jobs:save_predictions", experiment=lambda w: direct_experiment(w.lags)
        ),
    script:
        SCRIPT


rule forecast_model:
    input:
        hours=HOURS,
    output:
        model=directory(f"{FORECAST_OUT}/model"),
    log:
        f"{LOGS}/forecast/model.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 50),
        runtime=scaled(5, 0.1),
    params:
        task=task(
            "forecast.direct.jobs:save_final_model",
            experiment=direct_experiment(LAGS[0]),
            wordings=WORDINGS,
            gap_minutes=FORECAST["gap_minutes"],
            data=FORECAST_DATA,
        ),
    script:
        SCRIPT


rule forecast_tally:
    input:
        hours=HOURS,
        predictions=family_predictions,
    output:
        tallies=TALLIES,
        fallbacks=FALLBACKS,
    log:
        f"{LOGS}/forecast/tally_{{family}}_{{lags}}.log",
    wildcard_constraints:
        family="|".join(FAMILIES),
        lags=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500, 30, most=4000),
        runtime=scaled(5, 0.01),
    params:
        task=task(
            "forecast.tallies:save_tallies",
            models=lambda w: FAMILIES[w.family],
            vitals=list(VITALS),
            longest_lags=max(LAGS),
            seed=SEED,
        ),
    script:
        SCRIPT
