# The forecasting study's scores, and the tables, figures and claims of Chromik et al.

from icualarms.report.forecast.items import paper_items as forecast_items

FORECAST_TABLES = {
    name: f"{FORECAST_OUT}/{name}.csv"
    for name in ("scores", "summed", "leaderboard", "quality", "claims")
}
FORECAST_TALLIES = FORECASTERS.tallies(VITAL_SETS.values())
FORECAST_FOLDERS = [data.folder for data in VITAL_SETS.values()]
SHOWN_FOLDER = FORECASTERS.shown.folder if FORECASTERS.shown else ""


use rule local_job as forecast_scores with:
    """Score every model from its confusion counts, and rank the models."""
    input:
        tallies=FORECAST_TALLIES,
    output:
        **{name: FORECAST_TABLES[name] for name in ("scores", "summed", "leaderboard")},
    log:
        f"{LOGS}/forecast/scores.log",
    params:
        task=task("forecast.scores:save_scores"),


use rule local_job as forecast_quality with:
    """Count what was dropped or repaired, and each model's fallbacks."""
    input:
        steps=[prepared(folder)["steps"] for folder in FORECAST_FOLDERS],
        hours=expand(FORECASTERS.hours, folder=FORECAST_FOLDERS),
        fallbacks=FORECASTERS.tallies(VITAL_SETS.values(), suffix="_fallbacks"),
    output:
        quality=FORECAST_TABLES["quality"],
    log:
        f"{LOGS}/forecast/quality.log",
    params:
        task=task(
            "forecast.quality:save_quality",
            labels={name: data.label for name, data in VITAL_SETS.items()},
            vitals=list(VITALS),
            all_lags=LAGS,
            sampled=bool(FORECAST["chunks"]),
        ),


use rule local_job as forecast_claims with:
    """Judge the paper's main claims."""
    input:
        tallies=FORECAST_TALLIES,
    output:
        claims=FORECAST_TABLES["claims"],
    log:
        f"{LOGS}/forecast/claims.log",
    params:
        task=task(
            "report.forecast.claims:save_claims",
            titles={name: data.title for name, data in VITAL_SETS.items()},
            lags=LAGS[0],
            protocol=FORECAST["protocol"],
            simulated=SIMULATED,
        ),


STUDIES.append(
    Study(
        "forecast",
        VITAL_SETS,
        ("chartevents", "vital_sets"),
        [
            *forecast_items(
                FORECASTERS, VITAL_NAMES, prepared(SHOWN_FOLDER) | sliced(SHOWN_FOLDER)
            ),
            *ONSET_ITEMS,
        ],
        scores=FORECAST_TABLES["scores"],
        quality=FORECAST_TABLES["quality"],
        claims=FORECAST_TABLES["claims"],
        leaderboard=FORECAST_TABLES["leaderboard"],
        files=[
            *(file for folder in FORECAST_FOLDERS for file in prepared(folder).values()),
            *ONSET_FILES,
            FORECAST_TABLES["summed"],
            *SUBGROUP_TABLES.values(),
            *([f"{FORECAST_OUT}/model"] if "direct" in FORECASTERS.runnable else []),
        ],
    )
)
