# The attention study's runs and their files.


def attention_runs(*experiments):
    """A run is one cross-validation, and each of its folds is a job."""
    return [
        {"experiment": experiment, "signal": signal, "loss": ATTENTION_LOSS}
        for experiment in experiments
        for signal in ATTENTION["experiments"][experiment]
    ]


def attention_lead_ii(*experiments):
    return [run for run in attention_runs(*experiments) if run["signal"] == "II"]


def attention_files(runs, name="predictions"):
    paths = [
        f"{ATTENTION_OUT}/jobs/{run['experiment']}/{run['signal']}/{run['loss']}/{fold}/{name}.parquet"
        for run in runs
        for fold in range(ATTENTION_FOLDS[run["experiment"]])
    ]
    return list(dict.fromkeys(paths))


def attention_scores(group):
    return f"{ATTENTION_OUT}/scores/{group}.parquet"
