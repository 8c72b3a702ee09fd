# Our own model of new alarms, hours ahead, and every model's scores on new alarms.

from icualarms.onset.paths import SHIPPED
from icualarms.onset.plan import OnsetPlan
from icualarms.report.onset.items import paper_items as onset_items

ONSET = OnsetPlan(VITAL_SETS, "onset" in FORECASTERS.names, f"{FORECAST_OUT}/onset")
ONSET_LEARNING = FORECAST["onset"] | FORECAST["per_model"].get("onset", {})
ONSET_JOB = f"{FORECAST_OUT}/{{folder}}{{seed_folder}}jobs/onset"
ONSET_HOURS = prepared("{folder}")["hours"]
ONSET_SEEDS = list(FORECASTERS.seeds("onset")) if ONSET.runs else [""]
ONSET_SCORED = f"{FORECAST_OUT}/{{folder}}jobs/onset/scores"
ONSET_SCORES = [ONSET_SCORED.format(folder=data.folder) for data in VITAL_SETS.values()]


use rule job as onset_train with:
    """Train `onset` on one training set, or on all of them together."""
    input:
        hours=lambda w: ONSET.training_files(ONSET_HOURS, w.trained_on),
        inputs=lambda w: ONSET.training_files(INPUTS, w.trained_on),
        folds=lambda w: ONSET.training_files(FOLDS, w.trained_on, w.seed_folder),
    output:
        model=directory(f"{ONSET.folder}/{{seed_folder}}{{trained_on}}"),
    log:
        f"{LOGS}/forecast/{{seed_folder}}onset_train_{{trained_on}}.log",
    wildcard_constraints:
        trained_on=ONSET.pattern,
    priority: 5
    resources:
        **model_resources(
            FORECAST["resources"],
            lambda w: "onset",
            **RESOURCES,
        ),
    params:
        task=task(
            "onset.training:save_model",
            experiment=lambda w: {
                "vitals": VITALS,
                "vital_names": VITAL_NAMES,
                "gap_minutes": FORECAST["gap_minutes"],
                "learning": ONSET_LEARNING,
                "seed": SEEDS[w.seed_folder],
                "source": ONSET.sources(w.trained_on).label,
            },
        ),


use rule job as onset_cases with:
    """Forecast every hour of one set, at each horizon."""
    input:
        hours=ONSET_HOURS,
        inputs=INPUTS,
        model=lambda w: ONSET.model_for(vital_set(w), w.seed_folder),
        folds=lambda w: FORECASTERS.folds_of(vital_set(w), w.seed_folder) if ONSET.runs else [],
    output:
        cases=f"{ONSET_JOB}/cases.parquet",
    log:
        f"{LOGS}/forecast/{{folder}}{{seed_folder}}onset_cases.log",
    params:
        task=task("onset.predicting:save_cases", vitals=list(VITALS)),


use rule job as onset_windows with:
    """Give `onset`'s one-hour forecasts on the paper's windows, for the common scores."""
    input:
        hours=ONSET_HOURS,
        cases=rules.onset_cases.output.cases,
    output:
        predictions=f"{ONSET_JOB}/{{lags}}/predictions.parquet",
    log:
        f"{LOGS}/forecast/{{folder}}{{seed_folder}}onset_{{lags}}.log",
    params:
        task=task("onset.predicting:save_predictions", vitals=list(VITALS)),


use rule job as onset_scores with:
    """Score `onset`, its baseline and the other models on one set's new alarms."""
    input:
        hours=ONSET_HOURS,
        cases=expand(f"{ONSET_JOB}/cases.parquet", seed_folder=ONSET_SEEDS, allow_missing=True),
        predictions=expand(
            f"{ONSET_JOB}/{LAGS[0]}/predictions.parquet",
            seed_folder=ONSET_SEEDS if ONSET.runs else [],
            allow_missing=True,
        ),
        rivals=lambda w: [
            file
            for rival in FORECASTERS.one_hour_predictions(vital_set(w))
            for files in rival["files"]
            for file in files
        ],
    output:
        scores=directory(ONSET_SCORED),
    log:
        f"{LOGS}/forecast/{{folder}}onset_scores.log",
    params:
        task=task(
            "onset.scoring:save_scores",
            comparison=lambda w: ONSET.comparison(
                vital_set(w), FORECASTERS.one_hour_predictions(vital_set(w))
            ),
            vitals=VITALS,
            seed=SEED,
        ),


use rule local_job as new_alarms with:
    """Gather the scores on new alarms from all sets."""
    input:
        scores=ONSET_SCORES,
    output:
        types=f"{FORECAST_OUT}/new_alarms.csv",
        summary=f"{FORECAST_OUT}/new_alarms_summary.csv",
    log:
        f"{LOGS}/forecast/new_alarms.log",
    params:
        task=task("onset.scoring:save_tables"),


use rule local_job as ship_onset with:
    """Replaces the package's own `onset` model with this run's. See docs/onset-model.md."""
    input:
        model=lambda w: ONSET.trained or stop("ship_onset needs `onset` and a training set."),
    log:
        f"{LOGS}/forecast/ship_onset.log",
    params:
        task=task("storage.shipping:ship", kind="onset", to=str(SHIPPED)),


ONSET_FILES = [*rules.new_alarms.output, *ONSET.trained]
ONSET_ITEMS = onset_items(ONSET_SCORES, ONSET_LEARNING["cutoff"]) if ONSET.runs else []
