# Our own model of whether an arrhythmia alarm is true: validation, scores and the saved model.


def triage_item(name, caption, builder, *tables):
    return Item(
        name, caption, f"report.triage.{builder}", {table: TRIAGE_TABLES[table] for table in tables}
    )


TRIAGE = SETTINGS["triage"]
TRIAGE_FOLDER = f"{RESULTS}/triage"
TRIAGE_DATA = ALARM_SETS.training.label
TRIAGE_FEATURES = f"{TRIAGE_FOLDER}/features.parquet"
TRIAGE_HELD_OUT = [f"{TRIAGE_FOLDER}/held_out/repeat{n}.parquet" for n in range(TRIAGE["repeats"])]
TRIAGE_TRAINING = {
    "learning": TRIAGE["learning"],
    "sensitivity": TRIAGE["sensitivity"],
    "seed": SEED,
}
TRIAGE_TABLES = {
    "scores": f"{TRIAGE_FOLDER}/scores.csv",
    "by_seed": f"{TRIAGE_FOLDER}/scores_by_seed.csv",
    "sensitive": f"{TRIAGE_FOLDER}/scores_sensitive.csv",
    "variants": f"{TRIAGE_FOLDER}/scores_variants.csv",
    "predictions": f"{TRIAGE_FOLDER}/predictions.csv",
}


use rule job as triage_features with:
    """Find the beats in every channel, and measure the evidence for and against each alarm."""
    input:
        **waveform_files("challenge2015"),
    output:
        features=TRIAGE_FEATURES,
        quality=f"{TRIAGE_FOLDER}/quality.csv",
    log:
        f"{LOGS}/triage/features.log",
    resources:
        mem_mb=scaled(400, 0.3),
        runtime=scaled(5, 0.02),
    params:
        task=task(
            "triage.measure_job:measure_alarms",
            seconds_after=TRIAGE["seconds_after"],
            data=TRIAGE_DATA,
        ),


use rule job as triage_validation with:
    """Nested cross-validation with one seed."""
    input:
        features=TRIAGE_FEATURES,
    output:
        predictions=f"{TRIAGE_FOLDER}/held_out/repeat{{repeat}}.parquet",
    log:
        f"{LOGS}/triage/repeat{{repeat}}.log",
    wildcard_constraints:
        repeat=r"\d+",
    resources:
        mem_mb=scaled(400, 50),
        runtime=scaled(5, 5),
    params:
        task=task(
            "triage.training:cross_validate",
            source=SETTINGS["challenge2015"] or TRIAGE_DATA,
            folds=TRIAGE["folds"],
            **TRIAGE_TRAINING,
        ),


use rule job as triage_model with:
    """Train on every alarm, for `icualarms triage`."""
    input:
        features=TRIAGE_FEATURES,
        predictions=TRIAGE_HELD_OUT,
    output:
        model=directory(f"{TRIAGE_FOLDER}/model"),
    log:
        f"{LOGS}/triage/model.log",
    resources:
        mem_mb=scaled(400, 50),
        runtime=scaled(5, 0.2),
    params:
        task=task("triage.training:train_model", data=TRIAGE_DATA, **TRIAGE_TRAINING),


use rule local_job as triage_scores with:
    """Score the held-out verdicts, with intervals."""
    input:
        held_out=TRIAGE_HELD_OUT,
    output:
        **TRIAGE_TABLES,
    log:
        f"{LOGS}/triage/scores.log",
    params:
        task=task("triage.scoring:score_predictions", seed=SEED, data=TRIAGE_DATA),


STUDIES.append(
    Study(
        "triage",
        DataSets({name: ALARM_SETS[name] for name in ALARM_SETS if name == "challenge2015"}),
        ("challenge2015", "alarm_sets"),
        [
            triage_item(
                "triage_table1",
                "Triage by alarm type: nested cross-validation, mean over seeds, with 95% intervals. "
                "The features were designed on the public Challenge records, so expect less on others.",
                "tables:by_alarm_type",
                "scores",
            ),
            triage_item(
                "triage_table2",
                "Triage of all alarms at the sensitive cut-off, with fewer channels, and in both "
                "settings on the records that go on past the alarm.",
                "tables:by_variant",
                "scores",
                "sensitive",
                "variants",
            ),
            triage_item(
                "triage_table3",
                "Official scores of Challenge 2015, as published. They come from a different test, on "
                "hidden records, and cannot be ranked with the cross-validated scores of this run.",
                "tables:official_scores",
            ),
            triage_item(
                "triage_fig1",
                "Real-time triage of held-out alarms, over all seeds: ROC curve, calibration and errors by kind.",
                "figure:performance",
                "predictions",
                "scores",
            ),
        ],
        scores=TRIAGE_TABLES["scores"],
        quality=f"{TRIAGE_FOLDER}/quality.csv",
        files=[f"{TRIAGE_FOLDER}/model"],
    )
)
