# The forecasting study's scores, and the tables, figures and claims of Chromik et al.


def chromik_item(name, builder, caption, inputs=None, **arguments):
    return Item(f"chromik_{name}", caption, f"report.chromik.{builder}", inputs or {}, arguments)


def chromik_comparison(name, builder, caption, *families, lags=LAGS[0]):
    inputs = {"tallies": forecast_tallies("simple", *families, lags=lags)}
    return chromik_item(name, f"comparisons:{builder}", caption, inputs, wordings=WORDINGS)


FORECAST_TABLES = {
    name: f"{FORECAST_OUT}/{name}.csv"
    for name in ("scores", "summed", "leaderboard", "quality", "claims")
}


use rule local_job as forecast_scores with:
    input:
        tallies=forecast_tallies(*FAMILIES),
    output:
        **{name: FORECAST_TABLES[name] for name in ("scores", "summed", "leaderboard")},
    log:
        f"{LOGS}/forecast/scores.log",
    params:
        task=task("forecast.scores:save_scores", data=FORECAST_DATA),


use rule local_job as forecast_quality with:
    input:
        steps=PREPARED["steps"],
        hours=HOURS,
        fallbacks=expand(FALLBACKS, family=FAMILIES, lags=LAGS),
    output:
        quality=FORECAST_TABLES["quality"],
    log:
        f"{LOGS}/forecast/quality.log",
    params:
        task=task(
            "forecast.quality:save_quality", vitals=list(VITALS), all_lags=LAGS, data=FORECAST_DATA
        ),


use rule local_job as forecast_claims with:
    input:
        tallies=forecast_tallies(*FAMILIES),
    output:
        claims=FORECAST_TABLES["claims"],
    log:
        f"{LOGS}/forecast/claims.log",
    params:
        task=task("report.chromik.claims:save_claims", lags=LAGS[0], simulated=SIMULATED),


CHROMIK_VITALS = {"vitals": VITALS, "wordings": WORDINGS}
CHROMIK_VALUES = {"distributions": PREPARED["distributions"]}
CHROMIK_LIMITS = {"settings": PREPARED["settings"], "events": sliced("")["events"]}
CHROMIK_ITEMS = [
    chromik_item(
        "table1", "tables:item_ids", "The items kept from the chart events.", **CHROMIK_VITALS
    ),
    chromik_item(
        "table2", "tables:ranges", "The valid range of each vital, inclusive.", **CHROMIK_VITALS
    ),
    chromik_item("table3", "tables:statistical_models", "The ARIMA and ARIMAX models.", lags=LAGS),
    chromik_item("table4", "tables:networks", "The network models."),
    chromik_item(
        "fig1",
        "distributions:before",
        "Measurements and limits before cleaning.",
        CHROMIK_VALUES,
        wordings=WORDINGS,
    ),
    chromik_item(
        "fig2",
        "distributions:after",
        "Measurements and limits within the valid range.",
        CHROMIK_VALUES,
        wordings=WORDINGS,
    ),
    chromik_item(
        "fig3",
        "repairs:swap",
        "An exact swap of limits, and its repair.",
        CHROMIK_LIMITS,
        **CHROMIK_VITALS,
    ),
    chromik_item(
        "fig4",
        "repairs:overlap",
        "Overlapping limits, and their removal.",
        CHROMIK_LIMITS,
        **CHROMIK_VITALS,
    ),
    chromik_comparison(
        "fig5",
        "by_lags",
        "Statistical models by input size. Each size has its own windows.",
        "arima",
        lags=LAGS,
    ),
    chromik_comparison(
        "fig6",
        "statistical_by_direction",
        "Statistical models on high and low alarms.",
        "arima",
        lags=LAGS,
    ),
    chromik_comparison("fig7", "by_cell", "Networks by cell type.", "network"),
    chromik_comparison("fig8", "by_scaling", "Networks by scaling.", "network"),
    chromik_comparison(
        "fig9", "networks_by_direction", "Networks on high and low alarms.", "network"
    ),
    chromik_comparison(
        "fig10",
        "best_scores",
        "The best statistical model and the best network. As in the paper, they are picked by the score shown, which flatters them.",
        "arima",
        "network",
    ),
    chromik_comparison(
        "fig11", "best_counts", "Confusion counts of the models in Figure 10.", "arima", "network"
    ),
]

STUDIES.append(
    Study(
        "forecast",
        VITAL_SETS,
        ("chartevents", "vital_sets"),
        [*CHROMIK_ITEMS, *ONSET_ITEMS],
        scores=FORECAST_TABLES["scores"],
        quality=FORECAST_TABLES["quality"],
        claims=FORECAST_TABLES["claims"],
        leaderboard=FORECAST_TABLES["leaderboard"],
        files=[
            *PREPARED.values(),
            *ONSET_FILES,
            FORECAST_TABLES["summed"],
            *([f"{FORECAST_OUT}/model"] if "direct" in FAMILIES else []),
        ],
    )
)
