# What happens around each run, and the record of what the results were made from.

from icualarms.pipeline.engine.run import Run
from icualarms.runtime.fingerprint import package_digest

ALL_SETS = [*VITAL_SETS.values(), *ALARM_SETS.values()]
PROVENANCE = f"{RESULTS}/provenance/report.json"

with plain_errors():
    # Inside a rule, a set without readable files would end in a traceback.
    for data in ALL_SETS:
        data.inputs
    Run(workflow, SETTINGS, dict(config), STUDIES).attach()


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
            watch=lambda w: [package_digest(), ALL_SETS, without_paths(SETTINGS)],
        ),
        unwatched=lambda w: {"settings": SETTINGS, "overrides": dict(config)},
