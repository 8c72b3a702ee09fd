"""`icualarms compare`."""

import argparse
import sys
from pathlib import Path

from icualarms.sources.logs import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, nargs="+", metavar="LOG", help="a table of alarms, a folder or a zip")
    add("--change", required=True, metavar="DATE", help="the first new day, as 2026-03-01")
    add("--unit", help="the care unit that had the change (default: all but the control)")
    add("--control", metavar="UNIT", help="a unit that had none: gives the change beyond its own")
    add("--from", dest="first_day", metavar="DATE", help="the first day that counts")
    add("--to", dest="last_day", metavar="DATE", help="the last day that counts")
    add("--out", type=Path, default="comparison", metavar="FOLDER", help="default: %(default)s")
    add("--title", default="", help="the ward's name, for the page's heading")
    options.add_all_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.audit.comparison.api import compare_periods
    from icualarms.audit.comparison.page import findings

    names = ("log", "change", "unit", "control", "first_day", "last_day", "out", "title")
    given = {name: getattr(arguments, name) for name in names}
    comparison = compare_periods(**given, **options.options_from(arguments))
    print(*comparison.notes, sep="\n", file=sys.stderr)
    print(*findings(comparison.effects, comparison.periods, comparison.weeks_needed), sep="\n")
    print(f"The comparison is {arguments.out / 'index.html'}")
