# report.html, from every study that has data.

from icualarms.report.page.files import shown_files

SHOWN_STUDIES = [
    shown_files(study, f"{RESULTS}/paper", waveform_quality, shared_patients(study.sets))
    for study in STUDIES
    if study.sets
]


use rule local_job as report_page with:
    """The findings and the papers' claims on one screen, with all tables and figures beneath."""
    input:
        provenance=PROVENANCE,
        results=[study_files(study) for study in STUDIES if study.sets],
        quality=[study["quality"] for study in SHOWN_STUDIES],
        shared=[study["shared_patients"] for study in SHOWN_STUDIES],
        audit_files=expand(rules.audit_page.output, dataset=list(ALARM_LOGS)),
    output:
        **{form: f"{RESULTS}/paper/claims.{form}" for form in ("csv", "png", "pdf")},
        page=f"{RESULTS}/report.html",
        findings=f"{RESULTS}/findings.txt",
    log:
        f"{LOGS}/report.log",
    params:
        task=task(
            "report.page.job:write_page",
            studies=SHOWN_STUDIES,
            without_data={study.name: study.needs for study in STUDIES if not study.sets},
            simulated=SIMULATED,
            audits={name: str(Path(page).parent) for name, page in AUDIT_PAGES.items()},
        ),
