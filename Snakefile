# icualarms: ICU alarm studies, from raw data to every table and figure. See README.md.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/job.smk"
include: "workflow/rules/run.smk"
include: "workflow/rules/waveforms.smk"
include: "workflow/rules/vitals.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/forecast.smk"
include: "workflow/rules/patients.smk"
include: "workflow/rules/onset.smk"
include: "workflow/rules/forecast_report.smk"
include: "workflow/rules/log_forecast.smk"
include: "workflow/rules/attention.smk"
include: "workflow/rules/shapelets.smk"
include: "workflow/rules/triage.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/page.smk"
include: "workflow/rules/manuscript.smk"


rule all:
    """Every study that has data, report.html, and the audit of each alarm log."""
    default_target: True
    input:
        f"{RESULTS}/report.html",
        list(AUDIT_PAGES.values()),
        COMPARISONS,
