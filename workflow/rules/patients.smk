# Who the patients of each vital set are: their attributes, and how many of them are scored.

PATIENTS = f"{FORECAST_OUT}/{{folder}}patients.parquet"
SIMULATED_PATIENTS = f"{RESULTS}/simulated/patients.csv"


use rule local_job as simulate_patients with:
    output:
        file=SIMULATED_PATIENTS,
    log:
        f"{LOGS}/simulate/patients.log",
    params:
        task=simulate("chartevents", "chartevents:write_patients"),


use rule job as forecast_patients with:
    input:
        hours=prepared("{folder}")["hours"],
        stays=SLICED["stays"],
        own=lambda w: [SIMULATED_PATIENTS] if SIMULATED else vital_set(w).own_patients,
    output:
        patients=PATIENTS,
    log:
        f"{LOGS}/forecast/{{folder}}patients.log",
    params:
        task=task(
            "forecast.preparation.patients:save_patients",
            watch=lambda w: list(vital_set(w).patient_tables.values()),
            raw=vital_set,
            channels=lambda w: RECIPES[vital_set(w).name]["channels"],
            options=lambda w: RECIPES[vital_set(w).name]["options"],
        ),


use rule job as forecast_model_hours with:
    """The hours of a user's model, which hold the other vitals and the attributes too."""
    input:
        hours=FORECASTERS.hours,
        measured=[prepared("{folder}")["hours"], INPUTS],
        patients=PATIENTS,
    output:
        widened=FORECASTERS.model_hours,
    log:
        f"{LOGS}/forecast/{{folder}}model_hours.log",
    params:
        task=task(
            "forecast.preparation.patients:save_model_hours",
            vitals=lambda w: list(VITALS | RECIPES[vital_set(w).name]["inputs"]),
        ),


use rule job as forecast_flow with:
    input:
        counts=CLEANING_COUNTS,
        hours=prepared("{folder}")["hours"],
        sampled=FORECASTERS.hours,
    output:
        steps=prepared("{folder}")["steps"],
    log:
        f"{LOGS}/forecast/{{folder}}flow.log",
    params:
        task=task("forecast.preparation.flow:save_preparation", vitals=list(VITALS), all_lags=LAGS),


SUBGROUP_TABLES = {name: f"{FORECAST_OUT}/{name}.csv" for name in ("cohort", "subgroups")}
SCORED_SETS = [
    {
        "name": data.name,
        "label": data.label,
        "hours": FORECASTERS.hours.format(folder=data.folder),
        "patients": PATIENTS.format(folder=data.folder),
        "predictions": [
            {
                "family": family,
                "lags": lags,
                "trained_on": FORECASTERS.origin(data, family)["trained_on"],
                "files": FORECASTERS.predictions(data, family, lags, seed_folder),
            }
            for family in FORECASTERS.runnable
            if family != "paper_bounds"
            for lags in LAGS
            for seed_folder in FORECASTERS.seeds(family)
        ],
    }
    for data in VITAL_SETS.values()
]


use rule job as forecast_subgroups with:
    """Describe the scored patients, and score each model by their attributes."""
    input:
        [[data["hours"], data["patients"]] for data in SCORED_SETS],
        [part["files"] for data in SCORED_SETS for part in data["predictions"]],
    output:
        **SUBGROUP_TABLES,
    log:
        f"{LOGS}/forecast/subgroups.log",
    params:
        task=task("forecast.subgroups:save_subgroups", sets=SCORED_SETS, seed=SEED),
