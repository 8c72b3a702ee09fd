"""Raw data: downloads, the simulator's waveforms, and the alarms that the waveform studies share."""


rule waveform_alarms:
    """Read a waveform data set into one alarm table and the signals around each alarm."""
    input:
        raw=lambda w: raw_input(w.dataset),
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
