# Reads any waveform data set into the alarm table and the strips that the waveform studies share.

# For a set with rhythm annotations: the table of its ordinary stretches, and their signals.
waveform_stretches = lambda dataset: {
    "stretches": f"{RESULTS}/waveforms/{dataset}/stretches.parquet",
    "stretch_strips": f"{RESULTS}/waveforms/{dataset}/stretches.npz",
}


use rule job as waveform_alarms with:
    """Read a waveform data set into one alarm table and the signals around each alarm."""
    input:
        lambda w: alarm_set(w).inputs,
    output:
        **waveform_files("{dataset}"),
        **waveform_stretches("{dataset}"),
        quality=waveform_quality("{dataset}"),
        skipped=f"{RESULTS}/waveforms/{{dataset}}/skipped.csv",
    log:
        f"{LOGS}/waveforms/{{dataset}}.log",
    params:
        task=task(
            "sources.waveforms.prepare:prepare_alarms",
            raw=alarm_set,
            dataset=lambda w: {
                "name": w.dataset,
                "label": alarm_set(w).label,
                "settings": SETTINGS["waveforms"] | alarm_set(w).options,
            },
        ),
