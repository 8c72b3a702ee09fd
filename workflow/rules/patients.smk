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
