# Any vital-sign data set to cleaned limits, alarm events and hourly series.

from dataclasses import asdict

from icualarms.forecast.preparation.recipe import recipe_for
from icualarms.forecast.vitals import as_vitals, as_vital_names

FORECAST = SETTINGS["forecast"]
with plain_errors():
    RECIPES = {
        name: asdict(recipe_for(SETTINGS, data.options)) for name, data in VITAL_SETS.items()
    }
VITALS = {name: asdict(vital) for name, vital in as_vitals(FORECAST["vitals"]).items()}
VITAL_NAMES = {
    name: asdict(wording) for name, wording in as_vital_names(FORECAST["vitals"]).items()
}
INPUTS = f"{FORECAST_OUT}/{{folder}}inputs.parquet"
CLEANING_COUNTS = f"{FORECAST_OUT}/{{folder}}sliced/cleaning.csv"
SLICED = sliced("{folder}") | {
    "stays": f"{FORECAST_OUT}/{{folder}}sliced/stays.parquet",
    "reading": f"{FORECAST_OUT}/{{folder}}sliced/reading.json",
}


use rule job as chartevents_slice with:
    input:
        lambda w: vital_set(w).inputs,
    output:
        **SLICED,
    log:
        f"{LOGS}/forecast/{{folder}}slice.log",
    threads: 2
    params:
        task=task(
            "forecast.preparation.slicing:save_events",
            raw=vital_set,
            channels=lambda w: RECIPES[vital_set(w).name]["channels"],
            options=lambda w: RECIPES[vital_set(w).name]["options"],
        ),


use rule job as chartevents_clean with:
    input:
        **SLICED,
    output:
        **prepared("{folder}") | {"steps": CLEANING_COUNTS},
        inputs=INPUTS,
        left_out=f"{FORECAST_OUT}/{{folder}}left_out.csv",
    log:
        f"{LOGS}/forecast/{{folder}}clean.log",
    threads: 2
    params:
        task=task(
            "forecast.preparation.cleaning:save_tables",
            recipe=lambda w: RECIPES[vital_set(w).name],
            data=lambda w: vital_set(w).label,
        ),
