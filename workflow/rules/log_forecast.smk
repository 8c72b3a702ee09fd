# Will a logged alarm sound in the coming hours? And do charted values show the real alarms?

from icualarms.history.paths import KIND as HISTORY, SHIPPED as SHIPPED_HISTORY
from icualarms.history.plan import LogForecastPlan
from icualarms.onset.paths import SHIPPED as SHIPPED_ONSET
from icualarms.report.log_forecast.items import paper_items as log_forecast_items

LOG_OUT = f"{RESULTS}/log_forecast"
with plain_errors():
    LOG_PLAN = LogForecastPlan(SETTINGS, ALARM_LOGS, LOG_OUT)
LOG_RESOURCES = SETTINGS["log_forecast"]["resources"]
LOG_MODEL = [f"{LOG_OUT}/model"] if ALARM_LOGS.training else []
SCORED_LOGS = [LOG_PLAN.scored(log, log_files(name)["alarms"]) for name, log in ALARM_LOGS.items()]


use rule job as log_forecast_predictions with:
    """One model's forecasts for each case of one log."""
    input:
        lambda w: log_inputs([w.dataset, *LOG_PLAN.training_for(alarm_log(w))]),
        [] if ALARM_LOGS.training else str(SHIPPED_HISTORY),
    output:
        predictions=LOG_PLAN.predictions,
    log:
        f"{LOGS}/log_forecast/{{dataset}}/{{seed_folder}}{{model}}.log",
    wildcard_constraints:
        model="|".join(LOG_PLAN.models),
    threads: model_threads(LOG_RESOURCES, log_model_name)
    resources:
        **model_resources(LOG_RESOURCES, log_model_name, **RESOURCES),
    params:
        task=task(
            "history.job:save_predictions",
            log=lambda w: log_files(w.dataset)["alarms"],
            training=lambda w: [
                log_files(name)["alarms"] for name in LOG_PLAN.training_for(alarm_log(w))
            ],
            cross_validate=lambda w: alarm_log(w).role == "train",
            experiment=lambda w: LOG_PLAN.experiment(w.model, alarm_log(w), w.seed_folder),
        ),


use rule job as log_forecast_model with:
    """Train `history` on all training logs, for `icualarms schedule`."""
    input:
        log_inputs(ALARM_LOGS.training),
    output:
        model=directory(f"{LOG_OUT}/model"),
    log:
        f"{LOGS}/log_forecast/model.log",
    resources:
        **model_resources(LOG_RESOURCES, log_model_name, **RESOURCES),
    params:
        task=task(
            "history.job:save_final_model",
            training=[log_files(name)["alarms"] for name in ALARM_LOGS.training],
            experiment=LOG_PLAN.experiment(HISTORY),
        ),


use rule local_job as ship_history with:
    """Replaces the package's own `history` model with this run's. See docs/log-model.md."""
    input:
        model=lambda w: LOG_MODEL or stop("ship_history needs an alarm log to train on."),
    log:
        f"{LOGS}/log_forecast/ship.log",
    params:
        task=task("storage.shipping:ship", kind=HISTORY, to=str(SHIPPED_HISTORY)),


use rule job as log_forecast_scores with:
    input:
        log_inputs(ALARM_LOGS),
        forecasts=LOG_PLAN.files,
    output:
        **log_tables("leaderboard", "scores", "calibration", "quality"),
    log:
        f"{LOGS}/log_forecast/scores.log",
    params:
        task=task("history.scoring:save_scores", logs=SCORED_LOGS, seed=SEED),


use rule job as log_forecast_premise with:
    """Compare logged alarms with the values of the same stays, where a set of vitals has them."""
    input:
        rules.log_forecast_scores.input,
        str(SHIPPED_ONSET),
        events=[sliced(data.folder)["events"] for data in VITAL_SETS.values()],
    output:
        **log_tables("premise", "premise_scores"),
    log:
        f"{LOGS}/log_forecast/premise.log",
    params:
        task=task("history.premise:save_premise", logs=SCORED_LOGS, seed=SEED),


use rule local_job as log_forecast_claims with:
    input:
        **log_tables("leaderboard", "premise", "premise_scores"),
    output:
        **log_tables("claims"),
    log:
        f"{LOGS}/log_forecast/claims.log",
    params:
        task=task("report.log_forecast.claims:save_claims", simulated=SIMULATED),


STUDIES.append(
    Study(
        "log_forecast",
        ALARM_LOGS,
        ("alarm_logs",),
        log_forecast_items(rules.log_forecast_scores.output.calibration),
        **log_tables("scores", "quality", "claims", "leaderboard"),
        files=[*LOG_MODEL, *rules.log_forecast_premise.output],
    )
)
