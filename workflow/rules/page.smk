# report.html, from every study that has data.


include: "functions/page.smk"


STUDIES_WITH_DATA = [study for study in STUDIES if available(*study.needs)]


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
