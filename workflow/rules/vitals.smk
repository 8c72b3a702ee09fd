# Any vital-sign data set to cleaned limits, alarm events and hourly series.

from dataclasses import asdict

from icualarms.forecast.vitals import as_vitals, as_wordings, item_ids

FORECAST = SETTINGS["forecast"]
with plain_errors():
    ITEM_IDS = item_ids(as_vitals(FORECAST["vitals"]))
VITALS = {name: asdict(vital) for name, vital in as_vitals(FORECAST["vitals"]).items()}
WORDINGS = {name: asdict(wording) for name, wording in as_wordings(FORECAST["vitals"]).items()}


use rule job as chartevents_slice with:
    input:
        lambda w: vital_set(w).inputs,
    output:
        **sliced("{folder}"),
    log:
        f"{LOGS}/forecast/{{folder}}slice.log",
    threads: 2
    resources:
        mem_mb=scaled(1000, 0.7, most=3500, of=vital_set),
        runtime=scaled(15, 0.005, of=vital_set),
    params:
        task=task(
            "forecast.preparation.slicing:save_events",
            raw=vital_set,
            items=ITEM_IDS,
            date_order=SETTINGS["date_order"],
        ),


use rule job as chartevents_clean with:
    input:
        **sliced("{folder}"),
    output:
        **prepared("{folder}"),
    log:
        f"{LOGS}/forecast/{{folder}}clean.log",
    threads: 2
    resources:
        mem_mb=scaled(600, 100, most=3500),
        runtime=scaled(5, 0.1),
    params:
        task=task(
            "forecast.preparation.cleaning:save_tables",
            vitals=VITALS,
            gap_minutes=FORECAST["gap_minutes"],
            data=lambda w: vital_set(w).label,
        ),
