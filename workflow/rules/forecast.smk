# Will a threshold alarm sound in the next hour? Every model runs through `forecast.job`.

from icualarms.forecast.plan import Forecasters

with plain_errors():
    FORECASTERS = Forecasters(SETTINGS, VITALS, VITAL_SETS, FORECAST_OUT)
LAGS = FORECAST["lags"]
FOLDS = FORECASTERS.folds
FORECAST_JOB = f"{FORECAST_OUT}/{{folder}}{{seed_folder}}jobs/{{model}}/{{vital}}_{{lags}}"
FORECAST_LOG = f"{LOGS}/forecast/{{folder}}{{seed_folder}}{{model}}_{{vital}}_{{lags}}"
TALLIES = f"{FORECAST_OUT}/{{folder}}{{seed_folder}}tallies/{{family}}_{{lags}}"


wildcard_constraints:
    vital="|".join(VITALS),
    lags=r"\d+",


use rule local_job as forecast_folds with:
    input:
        hours=prepared("{folder}")["hours"],
    output:
        folds=FOLDS,
    log:
        f"{LOGS}/forecast/{{folder}}{{seed_folder}}folds.log",
    params:
        task=task(
            "forecast.splits:save_folds",
            count=FORECAST["folds"],
            seed=lambda w: SEEDS[w.seed_folder],
            source=lambda w: vital_set(w).label,
        ),


use rule job as forecast_sample with:
    input:
        hours=prepared("{folder}")["hours"],
    output:
        sample=f"{FORECAST_OUT}/{{folder}}sampled_hours.parquet",
    log:
        f"{LOGS}/forecast/{{folder}}sample.log",
    params:
        task=task(
            "forecast.splits:save_sample",
            vitals=list(VITALS),
            chunks=FORECAST["chunks"],
            lags=LAGS[0],
            seed=SEED,
        ),


use rule job as forecast_own with:
    """A user's class. The rules of the built-in models inherit from this one."""
    input:
        hours=lambda w: FORECASTERS.hours_for(w.model, vital_set(w)),
        folds=lambda w: FORECASTERS.folds_of(vital_set(w), w.seed_folder),
        training=lambda w: FORECASTERS.training_for(w.model, vital_set(w)),
    output:
        predictions=f"{FORECAST_OUT}/{{folder}}{{seed_folder}}jobs/{{model}}/{{lags}}/predictions.parquet",
    log:
        f"{LOGS}/forecast/{{folder}}{{seed_folder}}{{model}}_{{lags}}.log",
    wildcard_constraints:
        model=FORECASTERS.pattern("user"),
    threads: model_threads(FORECAST["resources"], FORECASTERS.name)
    resources:
        **FORECASTERS.resources(**RESOURCES),
    params:
        task=task(
            "forecast.job:save_predictions",
            uses=FORECASTERS.code,
            experiment=lambda w: FORECASTERS.experiment(w, vital_set(w)),
        ),


use rule forecast_own as forecast_direct with:
    wildcard_constraints:
        model=FORECASTERS.pattern("direct"),
    resources:
        **FORECASTERS.resources(**RESOURCES),


use rule forecast_own as forecast_network with:
    output:
        predictions=f"{FORECAST_JOB}/predictions.parquet",
        weights=directory(f"{FORECAST_JOB}/weights"),
    log:
        f"{FORECAST_LOG}.log",
    wildcard_constraints:
        model=FORECASTERS.pattern("network", "paper_bounds"),
    resources:
        **FORECASTERS.resources(**RESOURCES, gpu=SETTINGS["gpus"]),


use rule forecast_own as forecast_simple with:
    input:
        hours=FORECASTERS.hours,
    output:
        predictions=f"{FORECAST_JOB}/predictions.parquet",
    log:
        f"{FORECAST_LOG}.log",
    wildcard_constraints:
        model=FORECASTERS.pattern("simple"),
    localrule: True
    resources:
        **FORECASTERS.resources(**RESOURCES),


use rule job as forecast_arima_compile with:
    output:
        marker=f"{FORECAST_OUT}/jobs/arima_compiled",
    log:
        f"{LOGS}/forecast/arima_compile.log",
    priority: 10
    params:
        task=task("forecast.arima_job:warm_cache"),


use rule forecast_own as forecast_arima with:
    input:
        hours=FORECASTERS.hours,
        # Not ancient(): Snakemake would then skip this job's own check for changed code.
        compiled=rules.forecast_arima_compile.output.marker,
    output:
        predictions=f"{FORECAST_JOB}/predictions.{{shard}}.parquet",
    log:
        f"{FORECAST_LOG}.{{shard}}.log",
    wildcard_constraints:
        model=FORECASTERS.pattern("arima"),
        shard=r"\d+",
    resources:
        **FORECASTERS.resources(**RESOURCES),


use rule job as forecast_tally with:
    input:
        hours=FORECASTERS.hours,
        predictions=lambda w: FORECASTERS.predictions(vital_set(w), w.family, w.lags, w.seed_folder),
    output:
        tallies=f"{TALLIES}.parquet",
        fallbacks=f"{TALLIES}_fallbacks.parquet",
    log:
        f"{LOGS}/forecast/{{folder}}{{seed_folder}}tally_{{family}}_{{lags}}.log",
    wildcard_constraints:
        family="|".join(FORECASTERS.families),
    params:
        task=task(
            "forecast.tallies:save_tallies", job=lambda w: FORECASTERS.tally_job(w, vital_set(w))
        ),


use rule job as forecast_model with:
    input:
        hours=[prepared(data.folder)["hours"] for data in VITAL_SETS.training.values()],
    output:
        model=directory(f"{FORECAST_OUT}/model"),
    log:
        f"{LOGS}/forecast/model.log",
    params:
        task=task(
            "forecast.direct.jobs:save_final_model",
            training=FORECASTERS.direct_training(),
            vital_names=VITAL_NAMES,
            gap_minutes=FORECAST["gap_minutes"],
            data=VITAL_SETS.training.label,
        ),
