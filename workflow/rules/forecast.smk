# Chromik et al.: will a threshold alarm sound in the next hour? One job per model, vital and lag.

from icualarms.forecast.catalogue import automatic_shards, chosen_models, model_settings


def forecast_wildcards(family):
    return {
        "model": "|".join(FAMILIES.get(family, [family])),
        "vital": "|".join(VITALS),
        "lags": r"\d+",
    }


def arima_shards(model):
    with plain_errors():
        return model_settings(FORECAST, model)["shards"] or automatic_shards(
            SETTINGS["chartevents"]
        )


def direct_experiment(lags):
    settings = model_settings(FORECAST, "direct")
    return {
        "vitals": VITALS,
        "lags": lags,
        "settings": settings,
        "seed": SEED,
        "source": FORECAST_DATA,
    }


def family_predictions(wildcards):
    if wildcards.family == "direct":
        return [DIRECT_PREDICTIONS]
    files = []
    for model in FAMILIES[wildcards.family]:
        parts = (
            [f".{shard}" for shard in range(arima_shards(model))]
            if wildcards.family == "arima"
            else [""]
        )
        pattern = f"{FORECAST_JOB}/predictions{{part}}.parquet"
        files += expand(pattern, model=model, vital=VITALS, lags=wildcards.lags, part=parts)
    return files


def forecast_tallies(*families, lags=FORECAST["lags"]):
    return expand(TALLIES, family=[family for family in families if family in FAMILIES], lags=lags)


with plain_errors():
    FAMILIES = {family: models for family, models in chosen_models(FORECAST).items() if models}
LAGS = FORECAST["lags"]
PREPARED = prepared("")
FORECAST_DATA = VITAL_SETS.label
HOURS = PREPARED["hours"]
FOLDS = f"{FORECAST_OUT}/folds.parquet"
FORECAST_JOB = f"{FORECAST_OUT}/jobs/{{model}}/{{vital}}_{{lags}}"
FORECAST_LOG = f"{LOGS}/forecast/{{model}}_{{vital}}_{{lags}}"
DIRECT_PREDICTIONS = f"{FORECAST_OUT}/jobs/direct/{{lags}}/predictions.parquet"
TALLIES = f"{FORECAST_OUT}/tallies/{{family}}_{{lags}}.parquet"
FALLBACKS = f"{FORECAST_OUT}/tallies/{{family}}_{{lags}}_fallbacks.parquet"


use rule local_job as forecast_folds with:
    input:
        hours=HOURS,
    output:
        folds=FOLDS,
    log:
        f"{LOGS}/forecast/folds.log",
    params:
        task=task(
            "forecast.splits:save_folds",
            count=FORECAST["folds"],
            seed=SEED,
            source=FORECAST_DATA,
        ),


use rule local_job as forecast_simple with:
    input:
        hours=HOURS,
    output:
        predictions=f"{FORECAST_JOB}/predictions.parquet",
    log:
        f"{FORECAST_LOG}.log",
    wildcard_constraints:
        **forecast_wildcards("simple"),
    params:
        task=task(
            "forecast.simple_job:save_predictions",
            uses=lambda w: [f"forecast.models.{w.model}"],
            settings=lambda w: model_settings(FORECAST, w.model),
        ),


use rule job as forecast_arima_compile with:
    output:
        marker=f"{FORECAST_OUT}/jobs/arima_compiled",
    log:
        f"{LOGS}/forecast/arima_compile.log",
    priority: 10
    resources:
        mem_mb=scaled(800),
        runtime=scaled(10),
    params:
        task=task("forecast.arima_job:warm_cache"),


use rule job as forecast_arima with:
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
    resources:
        mem_mb=scaled(600, 20),
        runtime=scaled(20, 2),
    params:
        task=task(
            "forecast.arima_job:save_predictions",
            shards=lambda w: arima_shards(w.model),
            engine=lambda w: model_settings(FORECAST, w.model)["engine"],
        ),


use rule job as forecast_network with:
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


use rule job as forecast_direct with:
    input:
        hours=HOURS,
        folds=FOLDS,
    output:
        predictions=DIRECT_PREDICTIONS,
    log:
        f"{LOGS}/forecast/direct_{{lags}}.log",
    resources:
        mem_mb=scaled(500, 70),
        runtime=scaled(5, 0.3),
    params:
        task=task(
            "forecast.direct.jobs:save_predictions", experiment=lambda w: direct_experiment(w.lags)
        ),


use rule job as forecast_model with:
    input:
        hours=HOURS,
    output:
        model=directory(f"{FORECAST_OUT}/model"),
    log:
        f"{LOGS}/forecast/model.log",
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


use rule job as forecast_tally with:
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
