# Is an arrhythmia alarm true? Every model's validation and scores, and our own saved model.

from icualarms.report.triage.items import paper_items as triage_items
from icualarms.triage.benchmark.plan import Benchmark
from icualarms.triage.paths import SHIPPED as SHIPPED_TRIAGE

TRIAGE_FILES = lambda name: waveform_files(name) | waveform_stretches(name)
with plain_errors():
    TRIAGE = Benchmark(SETTINGS, ALARM_SETS, TRIAGE_FILES)
TRIAGE_TABLES = {
    name: f"{TRIAGE.folder}/{file}.csv"
    for name, file in {
        "leaderboard": "leaderboard",
        "official": "official_split",
        "faults": "faults",
        "spoilt": "spoilt",
        "verdicts": "verdicts",
        "scores": "scores",
        "by_seed": "scores_by_seed",
        "sensitive": "scores_sensitive",
        "variants": "scores_variants",
        "predictions": "predictions",
        "quality": "quality",
    }.items()
}
TRIAGE_RESOURCES = model_resources(TRIAGE.settings["resources"], TRIAGE.name, **RESOURCES)


use rule job as triage_noise with:
    """Read the recorded noise that spoils leads."""
    output:
        noise=f"{TRIAGE.folder}/noise.npz",
    log:
        f"{LOGS}/triage/noise.log",
    params:
        task=task("triage.benchmark.recorded_noise:store_noise", raw=TRIAGE.noise_set),


use rule job as triage_detector with:
    """Train one of the beat detector's two networks."""
    input:
        **TRIAGE.noise,
    output:
        model=directory(f"{TRIAGE.folder}/detector/{{kind}}"),
    log:
        f"{LOGS}/triage/detector/{{kind}}.log",
    params:
        task=task(
            "triage.detector.training:train_detector",
            annotated=TRIAGE.annotated,
            hold_out=TRIAGE.settings["detector"]["hold_out"],
            steps=lambda w: TRIAGE.settings["detector"]["steps"][w.kind],
            seed=SEED,
        ),


use rule job as triage_features with:
    """Measure the evidence for and against each alarm of a set, and each copy of one."""
    input:
        unpack(lambda w: TRIAGE_FILES(alarm_set(w).name)),
        **TRIAGE.detector,
        **TRIAGE.noise,
    output:
        features=TRIAGE.set_file("{dataset}", "features.parquet"),
        quality=TRIAGE.set_file("{dataset}", "quality.csv"),
    log:
        f"{LOGS}/triage/measured/{{dataset}}.log",
    params:
        task=task(
            "triage.benchmark.features:measure_cases",
            watch=TRIAGE.shipped,
            how=lambda w: TRIAGE.measuring(alarm_set(w).label),
        ),


use rule job as triage_validation with:
    """One model's nested cross-validation on all training sets, with one seed."""
    input:
        unpack(TRIAGE.inputs),
    output:
        predictions=f"{TRIAGE.folder}/jobs/{{model}}/repeat{{repeat}}.parquet",
    log:
        f"{LOGS}/triage/{{model}}/repeat{{repeat}}.log",
    wildcard_constraints:
        model=r"[\w-]+",
        repeat=r"\d+",
    threads: model_threads(TRIAGE.settings["resources"], TRIAGE.name)
    resources:
        **TRIAGE_RESOURCES,
    params:
        task=task("triage.benchmark.jobs:cross_validate", TRIAGE.uses, entry=TRIAGE.entry),


use rule job as triage_unseen with:
    """One model on a set that it never trained on, and on its official split, with one seed."""
    input:
        unpack(TRIAGE.inputs),
    output:
        predictions=f"{TRIAGE.folder}/jobs/{{model}}/sets/{{dataset}}/repeat{{repeat}}.parquet",
    log:
        f"{LOGS}/triage/{{model}}/sets/{{dataset}}/repeat{{repeat}}.log",
    wildcard_constraints:
        model=r"[\w-]+",
        repeat=r"\d+",
    threads: model_threads(TRIAGE.settings["resources"], TRIAGE.name)
    resources:
        **TRIAGE_RESOURCES,
    params:
        task=task(
            f"triage.benchmark.{TRIAGE.unseen_job}",
            TRIAGE.uses,
            entry=TRIAGE.entry,
        ),


use rule job as triage_model with:
    """Train our model on all training sets, for `icualarms triage`."""
    input:
        unpack(TRIAGE.inputs),
        **TRIAGE.detector,
        held_out=TRIAGE.builtin_held_out(),
    output:
        model=directory(f"{TRIAGE.folder}/model"),
    log:
        f"{LOGS}/triage/model.log",
    resources:
        **TRIAGE_RESOURCES,
    params:
        task=task(
            "triage.benchmark.final:train_model",
            entries=TRIAGE.builtin_entries,
            data=ALARM_SETS.training.label,
        ),


use rule local_job as ship_triage with:
    """Replaces the package's own `triage` model with this run's. See docs/triage-model.md."""
    input:
        model=lambda w: TRIAGE.saved() or stop("ship_triage needs an alarm set to train on."),
    log:
        f"{LOGS}/triage/ship.log",
    params:
        task=task("storage.shipping:ship", kind="triage", to=str(SHIPPED_TRIAGE)),


use rule local_job as triage_scores with:
    """Score every model's verdicts, with intervals."""
    input:
        **TRIAGE.scoring_inputs(),
    output:
        **TRIAGE_TABLES,
    log:
        f"{LOGS}/triage/scores.log",
    params:
        task=task("triage.benchmark.scoring:score_models", names=TRIAGE.names(), seed=SEED),


STUDIES.append(
    Study(
        "triage",
        ALARM_SETS,
        ("challenge2015", "alarm_sets"),
        triage_items(TRIAGE_TABLES, trained=bool(ALARM_SETS.training)),
        scores=TRIAGE_TABLES["scores"],
        quality=TRIAGE_TABLES["quality"],
        leaderboard=TRIAGE_TABLES["leaderboard"],
        files=[*TRIAGE.saved(), *map(TRIAGE_TABLES.get, ("faults", "spoilt", "official"))],
    )
)
