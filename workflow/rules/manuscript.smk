# The target `manuscript`: what a paper needs of the studies that have data.

from dataclasses import replace

MANUSCRIPT = f"{RESULTS}/manuscript"
WRITTEN_UP = []
for study in STUDIES:
    if study.sets and study.name in (SETTINGS["manuscript"]["studies"] or [study.name]):
        shared = shared_patients(study.sets)
        if study.name == "attention":  # its items show one set, but its scores all
            study = replace(study, sets=ATTENTION_SETS)
        WRITTEN_UP.append((study, shown_files(study, f"{RESULTS}/paper", waveform_quality, shared)))
HAS_FLOW = any(study.name == "forecast" for study, _ in WRITTEN_UP)
# Beside its own section, these settings bear on a study.
SHARED_SETTINGS = {
    "vital_sets": ["vital_sets", "date_order"],
    "alarm_sets": ["alarm_sets", "waveforms"],
    "alarm_logs": ["alarm_logs", "date_order"],
}


use rule local_job as manuscript with:
    """Tables, numbers, methods, references and a flow diagram for a paper."""
    input:
        lambda w: [] if WRITTEN_UP else stop("manuscript.studies names no study that has data."),
        results=[
            [*files["tables"], *files["quality"], *files["shared_patients"]]
            for _, files in WRITTEN_UP
        ],
    output:
        **{form: f"{MANUSCRIPT}/flow.{form}" for form in ("csv", "png", "pdf") if HAS_FLOW},
        tables=directory(f"{MANUSCRIPT}/tables"),
        numbers=f"{MANUSCRIPT}/numbers.tex",
        methods=f"{MANUSCRIPT}/methods.tex",
        references=f"{MANUSCRIPT}/references.bib",
    log:
        f"{LOGS}/manuscript.log",
    params:
        task=task(
            "report.manuscript.job:write_manuscript",
            studies=[files for _, files in WRITTEN_UP],
            settings=without_paths(SETTINGS),
            sections={
                study.name: ["seed", "seeds", study.name, *SHARED_SETTINGS[data.kind]]
                for study, _ in WRITTEN_UP
                for data in study.sets.values()
            },
            file_names={
                study.name: {name: Path(data.path).name for name, data in study.sets.items()}
                for study, _ in WRITTEN_UP
            },
        ),
