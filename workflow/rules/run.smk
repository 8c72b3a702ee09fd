# What happens around each run: the lock, the provenance record and the closing words.

import time
from contextlib import suppress

from icualarms.pipeline.fingerprint import package_digest
from icualarms.pipeline.provenance import record_run

STARTED = time.time()
RAW_PATHS = {key: raw_path(key) for key in available(*DATA_KEYS)}
PROVENANCE = f"{RESULTS}/provenance/report.json"


rule provenance:
    input:
        list(RAW_PATHS.values()),
        ledger=LEDGER,
    output:
        provenance=PROVENANCE,
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(200),
        runtime=scaled(5, 0.001),
    params:
        task=task(
            "pipeline.provenance:save_provenance",
            settings=SETTINGS,
            overrides=dict(config),
            paths=RAW_PATHS,
        ),
        covers=lambda w: [package_digest(), *map(raw_signature, RAW_PATHS)],
    script:
        SCRIPT


onstart:
    with plain_errors():
        take_over(Path(RESULTS), Path(LEDGER))


onsuccess:
    record_run(SETTINGS, dict(config), RAW_PATHS, "finished")
    for study in STUDIES:
        if not available(*study.needs):
            print(f"No data for {study.name}: set {' or '.join(study.needs)}.", file=sys.stderr)
    report_page = Path(RESULTS, "report.html").resolve()
    if report_page.exists() and report_page.stat().st_mtime >= STARTED:
        print(f"Done. The report is {report_page}", file=sys.stderr)
    else:
        print(f"Done. The results are in {report_page.parent}", file=sys.stderr)


onerror:
    # The disk may be full, and the job's own message matters more.
    with suppress(OSError):
        record_run(SETTINGS, dict(config), RAW_PATHS, "failed")
