# Roychoudhury et al.: early, interpretable classification of arrhythmia alarms with shapelets.


def shapelets_files(*names):
    return [f"{SHAPELETS_OUT}/{dataset}/{name}" for dataset in SHAPELETS_SETS for name in names]


def shapelets_tables(*names):
    return {name: SHAPELETS_TABLES[name] for name in names}


SHAPELETS = SETTINGS["shapelets"]
SHAPELETS_OUT = f"{RESULTS}/shapelets"
SHAPELETS_SET = f"{SHAPELETS_OUT}/{{dataset}}"
# Without any data, the reader of the first set says what to add.
SHAPELETS_SETS = list(ALARM_SETS.training) or ["challenge2015"]
SHAPELETS_TITLES = {
    key: f"{'Simulated ' * SIMULATED}{data.title}" for key, data in ALARM_SETS.training.items()
}
SHAPELETS_SEARCHES = [
    f"search/{first}-{min(first + SHAPELETS['repeats_per_job'], SHAPELETS['repeats']) - 1}"
    for first in range(0, SHAPELETS["repeats"], SHAPELETS["repeats_per_job"])
]
SHAPELETS_TABLES = {
    name: f"{SHAPELETS_OUT}/{name}.csv"
    for name in ("scores", "split_scores", "comparisons", "sweep", "quality")
}

if SHAPELETS["search"]["min_length"] > SHAPELETS["search"]["max_length"]:
    stop("config: shapelets.search.min_length is above max_length.")


use rule job as shapelets_cases with:
    """Turn the 20 s of lead II before each alarm into a series of 250 points."""
    input:
        **waveform_files("{dataset}"),
    output:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        counts=f"{SHAPELETS_SET}/case_counts.parquet",
    log:
        f"{LOGS}/shapelets/{{dataset}}_cases.log",
    resources:
        mem_mb=scaled(400, 0.1),
        runtime=scaled(5, 0.005),
    params:
        task=task(
            "shapelets.cases:prepare_cases",
            source=lambda wildcards: alarm_set(wildcards).path,
            alarm_types=SHAPELETS["alarm_types"],
            protocol=SHAPELETS["protocol"],
        ),


use rule job as shapelets_search with:
    """Learn the shapelets of some repeats, and find where they match the test alarms."""
    input:
        cases=f"{SHAPELETS_SET}/cases.parquet",
    output:
        folder=directory(f"{SHAPELETS_SET}/search/{{first}}-{{last}}"),
    log:
        f"{LOGS}/shapelets/{{dataset}}_search_{{first}}-{{last}}.log",
    wildcard_constraints:
        first=r"\d+",
        last=r"\d+",
    threads: SHAPELETS["threads"]
    resources:
        mem_mb=scaled(600, 150),
        runtime=scaled(10, 5 * SHAPELETS["repeats_per_job"]),
    params:
        task=task(
            "shapelets.search_job:search_repeats",
            protocol=SHAPELETS["protocol"],
            search=SHAPELETS["search"],
            seed=SEED,
        ),


use rule job as shapelets_decide with:
    """Decide from the saved matches: EDSC, MEDSC-U, 1-MEDSCU and the confidence sweep."""
    input:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        searches=[f"{SHAPELETS_SET}/{name}" for name in SHAPELETS_SEARCHES],
    output:
        decisions=f"{SHAPELETS_SET}/decisions.parquet",
        sweep=f"{SHAPELETS_SET}/sweep.parquet",
        counts=f"{SHAPELETS_SET}/decision_counts.parquet",
    log:
        f"{LOGS}/shapelets/{{dataset}}_decide.log",
    resources:
        mem_mb=scaled(700, 30),
        runtime=scaled(10, 0.1),
    params:
        task=task(
            "shapelets.decide_job:decide_alarms",
            confidence=SHAPELETS["confidence"],
            levels=SHAPELETS["sweep"],
        ),


use rule job as shapelets_baselines with:
    """Train and apply both Behar baselines in every split."""
    input:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        strips=waveform_files("{dataset}")["strips"],
    output:
        decisions=f"{SHAPELETS_SET}/baselines.parquet",
    log:
        f"{LOGS}/shapelets/{{dataset}}_baselines.log",
    resources:
        mem_mb=scaled(500, 0.2),
        runtime=scaled(5, 0.01),
    params:
        task=task(
            "shapelets.baseline_job:decide_by_quality",
            protocol=SHAPELETS["protocol"],
            repeats=SHAPELETS["repeats"],
            seed=SEED,
        ),


use rule job as shapelets_scores with:
    """Score every method, with deviations, intervals and paired comparisons."""
    input:
        cases=shapelets_files("cases.parquet"),
        decisions=shapelets_files("decisions.parquet"),
        baselines=shapelets_files("baselines.parquet"),
        sweeps=shapelets_files("sweep.parquet"),
        counts=shapelets_files("case_counts.parquet", "decision_counts.parquet"),
    output:
        **SHAPELETS_TABLES,
    log:
        f"{LOGS}/shapelets/scores.log",
    resources:
        mem_mb=scaled(600, 60),
        runtime=scaled(5, 0.1),
    params:
        task=task(
            "shapelets.score_job:score_methods",
            labels={key: data.label for key, data in ALARM_SETS.training.items()},
            seed=SEED,
        ),


use rule local_job as shapelets_claims with:
    input:
        **shapelets_tables("scores", "comparisons"),
    output:
        claims=f"{SHAPELETS_OUT}/claims.csv",
    log:
        f"{LOGS}/shapelets/claims.log",
    params:
        task=task(
            "report.roychoudhury.claims:judge_claims", titles=SHAPELETS_TITLES, simulated=SIMULATED
        ),


SHAPELETS_CASES = {"cases": shapelets_files("cases.parquet")}
SHAPELETS_EXAMPLES = SHAPELETS_CASES | {"searches": shapelets_files(SHAPELETS_SEARCHES[0])}
SHAPELETS_ITEMS = [
    Item(
        "roychoudhury_table1",
        "Weighted accuracy in percent: mean and deviation over the splits.",
        "report.roychoudhury.tables:table1",
        shapelets_tables("scores"),
    ),
    Item(
        "roychoudhury_table3",
        "Alarms with 20 s of lead II and no missing sample.",
        "report.roychoudhury.tables:table3",
        SHAPELETS_CASES,
    ),
    Item(
        "roychoudhury_table4",
        "True alarm detection (TAD), false alarm suppression (FAS), earliness and weighted "
        "accuracy (WAcc) in percent: mean and deviation over the splits. The paired t-test compares "
        "1-MEDSCU with the best of the paper's baselines; the splits share their data, so its "
        "p-values are too small.",
        "report.roychoudhury.tables:table4",
        shapelets_tables("scores", "comparisons"),
    ),
    Item(
        "roychoudhury_fig1",
        "The best shapelet (black) of each class in the first split, in the alarm that it comes from.",
        "report.roychoudhury.examples:figure1",
        SHAPELETS_EXAMPLES,
        {"titles": SHAPELETS_TITLES},
    ),
    Item(
        "roychoudhury_fig2",
        "True alarms kept and false alarms suppressed, by the confidence needed to suppress. "
        "The baselines, at the right, use no confidence.",
        "report.roychoudhury.sweeps:figure2",
        shapelets_tables("sweep", "scores"),
        {"titles": SHAPELETS_TITLES},
    ),
    Item(
        "roychoudhury_fig3",
        "How early 1-MEDSCU decides, by the confidence needed to suppress. Higher is earlier.",
        "report.roychoudhury.sweeps:figure3",
        shapelets_tables("sweep", "scores"),
        {"titles": SHAPELETS_TITLES},
    ),
    Item(
        "roychoudhury_fig4",
        "A true alarm that EDSC suppresses and 1-MEDSCU keeps: of those in the first repeat, the "
        "one with the longest wait between the two decisions.",
        "report.roychoudhury.examples:figure4",
        SHAPELETS_EXAMPLES,
        {"titles": SHAPELETS_TITLES, "confidence": SHAPELETS["confidence"]},
    ),
]

STUDIES.append(
    Study(
        "shapelets",
        ALARM_SETS.training,
        ("challenge2015", "mimic2", "alarm_sets"),
        SHAPELETS_ITEMS,
        scores=SHAPELETS_TABLES["scores"],
        quality=SHAPELETS_TABLES["quality"],
        claims=f"{SHAPELETS_OUT}/claims.csv",
        files=list(shapelets_tables("split_scores", "comparisons", "sweep").values()),
    )
)
