"""`icualarms audit`."""

import argparse
import sys
from pathlib import Path

from icualarms.audit.plan import FILES, KINDS
from icualarms.sources.logs import options
from icualarms.sources.tables.options import add_time_arguments, parse_flag

_STEPS = "{hr: 5, spo2: 1}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, nargs="+", metavar="LOG", help="a table of alarms, a folder or a zip")
    add("--out", type=Path, default=Path("audit"), metavar="FOLDER", help="default: audit")
    add("--title", default="", help="the ward's name, for the page's heading")
    add("--show-ids", action="store_true", help="name the stays with the most alarms on the page")
    add = parser.add_argument_group("policies (see docs/audit.md)").add_argument
    for key, *_ in KINDS.values():
        flag = f"--{key.replace('_', '-')}"
        add(flag, type=float, nargs="*", metavar="N", help="one policy for each")
    add("--steps", metavar="YAML", help=f"the change that counts as worse: '{_STEPS}'")
    group = options.add_arguments(parser)
    group.add_argument("--columns", metavar="YAML", help=f"for your table: '{options.EXAMPLE}'")
    add_time_arguments(group)


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.audit.api import audit_log

    given = {key: getattr(arguments, key) for key, *_ in KINDS.values()}
    given |= {"steps": parse_flag("--steps", arguments.steps, _STEPS)}
    audit = audit_log(
        arguments.log,
        arguments.out,
        options=options.options_from(arguments),
        title=arguments.title,
        show_ids=arguments.show_ids,
        **{key: value for key, value in given.items() if value is not None},
    )
    counts = (f"{count:>12,}  {what}" for what, count in audit.reading.to_numpy())
    print(*counts, *audit.notes, sep="\n", file=sys.stderr)
    rates = audit.summary.set_index("measure")["estimate"].dropna()
    if "alarms_per_bed_day" in rates:
        colours = [name for name in options.PRIORITIES if f"{name}_per_bed_day" in rates]
        each = ", ".join(f"{rates[f'{name}_per_bed_day']:.1f} {name}" for name in colours)
        print(f"{rates['alarms_per_bed_day']:.1f} alarms per bed and day: {each}")
    print(f"The audit is {arguments.out / FILES['page']}")
