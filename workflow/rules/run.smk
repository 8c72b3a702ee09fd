# What happens around each run: the lock, the provenance record and the closing words.

import time
from contextlib import suppress

from icualarms.pipeline.fingerprint import package_digest
from icualarms.pipeline.ownership import ledger_for, take_over
from icualarms.pipeline.provenance import record_run

LEDGER = ledger_for(RESULTS)
STARTED = time.time()
ALL_SETS = [*VITAL_SETS.values(), *ALARM_SETS.values()]
RAW_PATHS = {data.name: data.path for data in ALL_SETS}
PROVENANCE = f"{RESULTS}/provenance/report.json"


use rule local_job as provenance with:
    input:
        [data.inputs for data in ALL_SETS],
    output:
        provenance=PROVENANCE,
    log:
        f"{LOGS}/provenance.log",
    params:
        task=task(
            "pipeline.provenance:save_provenance",
            settings=SETTINGS,
            overrides=dict(config),
            paths=RAW_PATHS,
        ),
        covers=lambda w: [package_digest(), *(data.signature for data in ALL_SETS)],


onstart:
    with plain_errors():
        take_over(Path(RESULTS), Path(LEDGER))


onsuccess:
    record_run(SETTINGS, dict(config), RAW_PATHS, "finished")
    for study in STUDIES:
        if not study.sets:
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
