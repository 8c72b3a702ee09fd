# The forecasting jobs' wildcards, arguments and files.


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
        "source": raw_path("chartevents"),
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
