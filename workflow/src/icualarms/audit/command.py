"""`icualarms audit`."""

import argparse
import sys
from pathlib import Path

from icualarms.audit.plan import FILES
from icualarms.audit.policies import KINDS
from icualarms.sources.logs import options
from icualarms.sources.tables.options import parse_flag

_STEPS = "{hr: 5, spo2: 1}"
_SETTINGS = ("first_day", "last_day", "unit", "shift_hours", "policy", "show_ids")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, nargs="+", metavar="LOG", help="a table of alarms, a folder or a zip")
    add("--out", type=Path, default=Path("audit"), metavar="FOLDER", help="default: audit")
    add("--title", default="", help="the ward's name, for the page's heading")
    add("--from", dest="first_day", metavar="DAY", help="the first day, as in 2026-01-01")
    add("--to", dest="last_day", metavar="DAY", help="the last day, which is included")
    add("--unit", metavar="NAME", help="audit only this care unit")
    purpose = "the hours at which shifts begin; default: 7 15 23"
    add("--shift-hours", type=float, nargs="+", metavar="H", help=purpose)
    purpose = "name stays on the page and in the workbook, and keep names in alarms' texts"
    add("--show-ids", action="store_true", help=purpose)
    add("--triage", type=Path, metavar="FILE", help="the verdicts.csv of icualarms triage")
    add = parser.add_argument_group("policies (see docs/audit.md)").add_argument
    add("--policy", metavar="FILE", help="a YAML file of the ward's own policies")
    for setting, _ in KINDS.values():
        flag = f"--{setting.replace('_', '-')}"
        add(flag, type=float, nargs="*", metavar="N", help="one policy for each")
    add("--steps", metavar="YAML", help=f"the change that counts as worse: '{_STEPS}'")
    options.add_all_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.audit.api import audit_log

    settings = [*_SETTINGS, *(setting for setting, _ in KINDS.values())]
    given = {setting: getattr(arguments, setting) for setting in settings}
    given["steps"] = parse_flag("--steps", arguments.steps, _STEPS)
    audit = audit_log(
        arguments.log,
        arguments.out,
        options=options.options_from(arguments),
        title=arguments.title,
        triage=arguments.triage,
        **{key: value for key, value in given.items() if value is not None},
    )
    counts = (f"{count:>12,}  {what}" for what, count in audit.reading.to_numpy())
    print(*counts, *audit.notes, sep="\n", file=sys.stderr)
    rates = audit.summary.set_index("measure")["estimate"].dropna()
    if "alarms_per_bed_day" in rates:
        colours = [name for name in options.PRIORITIES if f"{name}_per_bed_day" in rates]
        each = ", ".join(f"{rates[f'{name}_per_bed_day']:.1f} {name}" for name in colours)
        print(f"{rates['alarms_per_bed_day']:.1f} alarms per bed and day: {each}")
    for answer, alarms, rate in audit.triage[["advice", "alarms", "per_bed_day"]].to_numpy():
        print(f"Red alarms under triage, {answer}: {alarms:,}, or {rate:.2f} per bed and day")
    print(f"The audit is {arguments.out / FILES['page']}")
