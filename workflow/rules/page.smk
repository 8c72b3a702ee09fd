# report.html, from every study that has data.

STUDIES_WITH_DATA = [study for study in STUDIES if available(*study.needs)]


def quality_files(study):
    """The counts of the waveform reader, which the studies share, and then the study's own."""
    waveforms = [key for key in available(*study.needs) if key in DATA_WRITERS]
    return [*(f"{RESULTS}/waveforms/{key}/quality.csv" for key in waveforms), study.quality]


def shown_files(study):
    return {
        "name": study.name,
        "datasets": {key: DATA_NAMES[key] for key in available(*study.needs)},
        "leaderboard": study.leaderboard or study.scores,
        "quality": quality_files(study),
        "claims": study.claims,
        "items": [
            {
                "name": item.name,
                "caption": item.caption,
                "file": item_files(item)["csv" if item.is_table else "png"],
            }
            for item in study.items
        ],
    }


rule report_page:
    """One page with the verdicts, leaderboards, tables, figures, data quality and provenance."""
    input:
        provenance=PROVENANCE,
        results=[study_files(study) for study in STUDIES_WITH_DATA],
        quality=[quality_files(study) for study in STUDIES_WITH_DATA],
    output:
        page=f"{RESULTS}/report.html",
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(400),
        runtime=scaled(5),
    params:
        task=task(
            "report.page.job:write_page",
            studies=[shown_files(study) for study in STUDIES_WITH_DATA],
            without_data={
                study.name: study.needs for study in STUDIES if study not in STUDIES_WITH_DATA
            },
            simulated=SIMULATED,
        ),
    script:
        SCRIPT
