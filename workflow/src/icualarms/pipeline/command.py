"""`icualarms run` and `icualarms plan`, which start Snakemake on the package's workflow."""

import argparse
import os
import sys
from pathlib import Path

from icualarms.pipeline.config_files import with_readable_config_files
from icualarms.runtime.paths import workflow_root

COMMANDS = {
    "run": "run the workflow in this folder",
    "plan": "tell which jobs a run needs, and their time and memory; run nothing",
}
# Set, this variable ends a dry run with the plan. Its value is the path of the table, if any.
PLAN = "ICUALARMS_PLAN"
_TARGETS = (
    "what to build: a study (forecast, attention, shapelets, triage, log_forecast), audit, "
    "manuscript, a paper's item (chromik_fig10) or a file; default: all that has data"
)
# Under `python -m`, Snakemake's messages would call the program __main__.py.
_START = "import sys; sys.argv[0] = 'icualarms {}'; from snakemake.cli import main; main()"


def start(command: str, words: list[str]) -> None:
    """Replace this process by Snakemake, which gets all words but those that ask for help."""
    if {"-h", "--help"} & set(words):
        _help(command).parse_args(["--help"])
    if command == "plan":
        own = argparse.ArgumentParser("icualarms plan", add_help=False, allow_abbrev=False)
        own.add_argument("--csv", type=Path)
        given, words = own.parse_known_args(words)
        os.environ[PLAN] = str(given.csv.absolute()) if given.csv else ""
        words = ["--dry-run", *words]
    root = workflow_root()
    words = ["--help" if word == "--help-all" else _shipped(word, root) for word in words]
    words = ["--snakefile", str(root / "Snakefile"), *with_readable_config_files(words)]
    os.execv(sys.executable, [sys.executable, "-c", _START.format(command), *words])


def _shipped(word: str, root: Path) -> str:
    """Return the path of a shipped profile or config file, which keeps its name in a checkout."""
    is_shipped = word.startswith(("config/", "profiles/")) and (root / word).exists()
    return str(root / word) if is_shipped and not Path(word).exists() else word


def _help(command: str) -> argparse.ArgumentParser:
    """Return a parser that only describes Snakemake's most used options."""
    parser = argparse.ArgumentParser(
        prog=f"icualarms {command}",
        usage="%(prog)s [TARGET ...] --cores N [options] [--config KEY=VALUE ...]",
        description=f"{COMMANDS[command].capitalize()}. Every option of Snakemake works.",
    )
    add = parser.add_argument
    add("targets", nargs="*", metavar="TARGET", help=_TARGETS)
    add("--cores", metavar="N", help="how many cores to use, or `all`")
    add("--config", metavar="KEY=VALUE", help="settings, such as chartevents=FILE; give it last")
    add("--configfile", metavar="FILE", help="settings in YAML")
    add("--profile", metavar="FOLDER", help="profiles/slurm runs the jobs on a cluster")
    add("--forcerun", metavar="RULE", help="run these jobs although they are up to date")
    add("--keep-going", action="store_true", help="after a failure, go on with other jobs")
    if command == "plan":
        add("--csv", metavar="FILE", help="write a row for each job")
    add("--help-all", action="store_true", help="show all of Snakemake's options")
    return parser
