# Downloads, simulated waveforms, and the alarms that the waveform studies share.

DATA_WRITERS = {"challenge2015": "write_challenge", "mimic2": "write_mimic2"}


rule waveform_alarms:
    """Read a waveform data set into one alarm table and the signals around each alarm."""
    input:
        raw=lambda w: raw_input(w.dataset),
        ledger=LEDGER,
    output:
        **waveform_files("{dataset}"),
        quality=f"{RESULTS}/waveforms/{{dataset}}/quality.csv",
        skipped=f"{RESULTS}/waveforms/{{dataset}}/skipped.csv",
    log:
        f"{LOGS}/waveforms/{{dataset}}.log",
    wildcard_constraints:
        dataset="challenge2015|mimic2",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500),
        runtime=scaled(60),
    params:
        task=task(
            "sources.waveforms.prepare:prepare_alarms",
            origin=lambda w: {
                "dataset": w.dataset,
                "label": data_label(w.dataset),
                "signature": raw_signature(w.dataset),
            },
            settings=SETTINGS["waveforms"],
        ),
    script:
        SCRIPT


if SIMULATED:
    for data_key, data_writer in DATA_WRITERS.items():

        rule:
            name:
                f"simulate_{data_key}"
            input:
                ledger=LEDGER,
            output:
                folder=directory(raw_path(data_key)),
            log:
                f"{LOGS}/simulate/{data_key}.log",
            localrule: True
            conda:
                ENVIRONMENT
            threads: 1
            resources:
                mem_mb=scaled(300),
                runtime=scaled(5),
            params:
                task=task(
                    f"sources.simulation.waveforms:{data_writer}",
                    seed=SEED,
                    **SETTINGS["simulate"][data_key],
                ),
            script:
                SCRIPT


for data_key in SETTINGS["download"]["sets"]:
    if not SETTINGS[data_key]:

        rule:
            name:
                f"download_{data_key}"
            output:
                target=(
                    raw_path(data_key)
                    if data_key == "chartevents"
                    else directory(raw_path(data_key))
                ),
            log:
                f"{LOGS}/download/{data_key}.log",
            localrule: True
            conda:
                ENVIRONMENT
            threads: 1
            resources:
                mem_mb=scaled(300),
                runtime=scaled(120),
            params:
                task=task(
                    f"sources.downloads:download_{data_key}",
                    server={
                        name: SETTINGS["download"][name]
                        for name in ("base_url", "retries", "timeout")
                    },
                    checksum=SETTINGS["download"]["checksums"][data_key],
                ),
            script:
                SCRIPT
