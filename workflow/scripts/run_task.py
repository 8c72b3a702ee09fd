"""The script of every rule: unpack the job and hand it to the package."""

import os
import sys
from pathlib import Path

# The code that runs must be the code that the Snakefile fingerprinted.
sys.path.insert(0, str(Path(snakemake.scriptdir).parent / "src"))

from icualarms.pipeline.launch import launch

offered = {
    name: str(value) if isinstance(value, str) else [str(path) for path in value]
    for name, value in [*snakemake.wildcards.items(), *snakemake.input.items()]
}
status = launch(
    {
        "task": snakemake.params.task,
        "offered": offered | snakemake.params.get("unwatched", {}),
        "outputs": dict(snakemake.output.items()),
        "threads": snakemake.threads,
        "log": snakemake.log[0],
    },
    inputs=list(snakemake.input),
)
sys.stdout.flush()
# All files are closed by now, and unloading torch in the usual way takes a second.
os._exit(status)
