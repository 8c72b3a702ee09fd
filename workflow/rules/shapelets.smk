# Roychoudhury et al.: early, interpretable classification of arrhythmia alarms with shapelets.

from icualarms.report.shapelets.items import paper_items as shapelet_items
from icualarms.report.shapelets.published import TAD as PUBLISHED_TAD
from icualarms.shapelets.plan import DETAIL_TABLES, ShapeletPlan

SHAPELETS = SETTINGS["shapelets"]
SHAPELETS_SEEDS = len(study_seeds(SETTINGS, SHAPELETS["repeats"]))
SHAPELETS_PLAN = ShapeletPlan(f"{RESULTS}/shapelets", ALARM_SETS, SHAPELETS, SHAPELETS_SEEDS)
SHAPELETS_SET = f"{RESULTS}/shapelets/{{dataset}}"
SHAPELETS_TABLES = SHAPELETS_PLAN.tables

if SHAPELETS["search"]["min_length"] > SHAPELETS["search"]["max_length"]:
    stop("config: shapelets.search.min_length is above max_length.")


use rule job as shapelets_cases with:
    """Turn the 20 s of lead II before each alarm into a series of 250 points."""
    input:
        **waveform_files("{dataset}"),
        training_cases=SHAPELETS_PLAN.from_training_sets(f"{SHAPELETS_SET}/cases.parquet"),
    output:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        counts=f"{SHAPELETS_SET}/case_counts.parquet",
    log:
        f"{LOGS}/shapelets/{{dataset}}_cases.log",
    params:
        task=task(
            "shapelets.cases:prepare_cases",
            alarm_types=SHAPELETS["alarm_types"],
            protocol=SHAPELETS["protocol"],
        ),


use rule job as shapelets_search with:
    """Learn the shapelets of some repeats, and find where they match the test alarms."""
    input:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        training_cases=SHAPELETS_PLAN.from_training_sets(f"{SHAPELETS_SET}/cases.parquet"),
        learned=SHAPELETS_PLAN.from_training_sets(f"{SHAPELETS_SET}/search/{{first}}-{{last}}"),
    output:
        folder=directory(f"{SHAPELETS_SET}/search/{{first}}-{{last}}"),
    log:
        f"{LOGS}/shapelets/{{dataset}}_search_{{first}}-{{last}}.log",
    wildcard_constraints:
        first=r"\d+",
        last=r"\d+",
    threads: SHAPELETS["threads"]
    params:
        task=task(
            "shapelets.search_job:search_repeats",
            job={"protocol": SHAPELETS["protocol"], "search": SHAPELETS["search"], "seed": SEED},
        ),


use rule job as shapelets_decide with:
    """Decide from the saved matches: EDSC, MEDSC-U, 1-MEDSCU and the confidence sweep."""
    input:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        searches=[f"{SHAPELETS_SET}/{name}" for name in SHAPELETS_PLAN.searches],
    output:
        decisions=f"{SHAPELETS_SET}/decisions.parquet",
        sweep=f"{SHAPELETS_SET}/sweep.parquet",
        counts=f"{SHAPELETS_SET}/decision_counts.parquet",
    log:
        f"{LOGS}/shapelets/{{dataset}}_decide.log",
    params:
        task=task(
            "shapelets.decide_job:decide_alarms",
            sigma=SHAPELETS["sigma"],
            confidence=SHAPELETS["confidence"],
            levels=SHAPELETS["sweep"],
        ),


use rule job as shapelets_baselines with:
    """Train and apply both Behar baselines in every split."""
    input:
        cases=f"{SHAPELETS_SET}/cases.parquet",
        strips=waveform_files("{dataset}")["strips"],
        training_cases=SHAPELETS_PLAN.from_training_sets(f"{SHAPELETS_SET}/cases.parquet"),
        training_strips=SHAPELETS_PLAN.from_training_sets(waveform_files("{dataset}")["strips"]),
    output:
        decisions=f"{SHAPELETS_SET}/baselines.parquet",
    log:
        f"{LOGS}/shapelets/{{dataset}}_baselines.log",
    params:
        task=task(
            "shapelets.baseline_job:decide_by_quality",
            protocol=SHAPELETS["protocol"],
            repeats=SHAPELETS_SEEDS,
            seed=SEED,
        ),


use rule job as shapelets_scores with:
    """Score every method, with deviations, intervals and paired comparisons."""
    input:
        cases=SHAPELETS_PLAN.files("cases.parquet"),
        decisions=SHAPELETS_PLAN.files("decisions.parquet"),
        baselines=SHAPELETS_PLAN.files("baselines.parquet"),
        sweeps=SHAPELETS_PLAN.files("sweep.parquet"),
        counts=SHAPELETS_PLAN.files("case_counts.parquet", "decision_counts.parquet"),
    output:
        **SHAPELETS_TABLES,
    log:
        f"{LOGS}/shapelets/scores.log",
    params:
        task=task(
            "shapelets.score_job:score_methods",
            settings={
                "labels": {key: data.label for key, data in ALARM_SETS.items()},
                "sigma": SHAPELETS["sigma"],
                "confidence": SHAPELETS["confidence"],
                "published_tad": PUBLISHED_TAD,
                "seed": SEED,
            },
        ),


use rule local_job as shapelets_claims with:
    """Judge the paper's main claims."""
    input:
        sigma_scores=SHAPELETS_TABLES["sigma_scores"],
    output:
        claims=f"{RESULTS}/shapelets/claims.csv",
    log:
        f"{LOGS}/shapelets/claims.log",
    params:
        task=task(
            "report.shapelets.claims:judge_claims",
            titles={name: data.title for name, data in ALARM_SETS.items()},
            simulated=SIMULATED,
        ),


STUDIES.append(
    Study(
        "shapelets",
        SHAPELETS_PLAN.sets,
        ("challenge2015", "mimic2", "alarm_sets"),
        shapelet_items(SHAPELETS_PLAN),
        scores=SHAPELETS_TABLES["scores"],
        quality=SHAPELETS_TABLES["quality"],
        claims=f"{RESULTS}/shapelets/claims.csv",
        files=[SHAPELETS_TABLES[name] for name in DETAIL_TABLES],
    )
)
