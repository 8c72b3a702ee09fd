# Raw chart events to cleaned limits, alarm events and hourly series.

from dataclasses import asdict

from icualarms.forecast.vitals import as_vitals, as_wordings, item_ids

FORECAST = SETTINGS["forecast"]
FORECAST_OUT = f"{RESULTS}/forecast"
FORECAST_DATA = data_label("chartevents")
with plain_errors():
    ITEM_IDS = item_ids(as_vitals(FORECAST["vitals"]))
VITALS = {name: asdict(vital) for name, vital in as_vitals(FORECAST["vitals"]).items()}
WORDINGS = {name: asdict(wording) for name, wording in as_wordings(FORECAST["vitals"]).items()}
SLICED = {name: f"{FORECAST_OUT}/sliced/{name}.parquet" for name in ("events", "counts")}
PREPARED = {
    **{
        name: f"{FORECAST_OUT}/{name}.parquet"
        for name in ("alarms", "hours", "settings", "distributions")
    },
    "steps": f"{FORECAST_OUT}/preparation.csv",
}


rule prepare:
    """The cleaned tables and alarm labels of all data that is set."""
    input:
        list(PREPARED.values()) if available("chartevents") else [],
        [list(waveform_files(key).values()) for key in available("challenge2015", "mimic2")],
    localrule: True


if SIMULATED:

    rule simulate_chartevents:
        input:
            ledger=LEDGER,
        output:
            file=raw_path("chartevents"),
        log:
            f"{LOGS}/simulate/chartevents.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=scaled(400),
            runtime=scaled(5),
        params:
            task=task(
                "sources.simulation.chartevents:write_chartevents",
                seed=SEED,
                vitals=VITALS,
                **SETTINGS["simulate"]["chartevents"],
            ),
        script:
            SCRIPT


rule chartevents_slice:
    input:
        raw=lambda w: raw_input("chartevents"),
        ledger=LEDGER,
    output:
        **SLICED,
    log:
        f"{LOGS}/forecast/slice.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(1000, 0.7, most=3500),
        runtime=scaled(15, 0.005),
    params:
        task=task(
            "forecast.preparation.slicing:save_events",
            items=ITEM_IDS,
            date_order=SETTINGS["date_order"],
        ),
        signature=lambda w: raw_signature("chartevents"),
    script:
        SCRIPT


rule chartevents_clean:
    input:
        **SLICED,
    output:
        **PREPARED,
    log:
        f"{LOGS}/forecast/clean.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=scaled(600, 100, most=3500),
        runtime=scaled(5, 0.1),
    params:
        task=task(
            "forecast.preparation.cleaning:save_tables",
            vitals=VITALS,
            gap_minutes=FORECAST["gap_minutes"],
            data=FORECAST_DATA,
        ),
    script:
        SCRIPT
