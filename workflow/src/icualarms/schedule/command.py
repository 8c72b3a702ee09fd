"""The command `icualarms schedule`: its flags, and what it prints."""

import argparse
import sys
from pathlib import Path

from icualarms.sources.logs import options as log_options
from icualarms.sources.vitals import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "chartevents",
        type=Path,
        metavar="INPUT",
        help="vital signs or an alarm log: a file, folder or zip",
    )
    add("--model", type=Path, help="a saved model's folder; default: the package's own")
    add("--out", type=Path, default=Path("tasks.csv"), help="default: tasks.csv")
    add("--horizon", type=int, default=1, help="hours to look ahead: 1 (the default), 2 or 4")
    when = parser.add_mutually_exclusive_group()
    when.add_argument(
        "--at",
        metavar="TIME",
        help="such as '2150-03-14 14:00', or 24 where times are offsets; "
        "default: after each stay's last row",
    )
    when.add_argument("--replay", action="store_true", help="every hour, from what was known then")
    add(
        "--cutoff",
        type=float,
        help="the probability that makes a task; 0 lists every forecast; default: the model's",
    )
    add(
        "--min-hours",
        type=int,
        help="hours of history needed; default: 1, or for `direct` its lags, unbroken",
    )
    add("--stay", action="append", dest="stays", metavar="ID", help="only this stay; repeatable")
    add(
        "--plots",
        type=Path,
        nargs="?",
        const=Path("plots"),
        metavar="FOLDER",
        help="draw each stay's values, limits, risk and alarms; default folder: plots",
    )
    options.add_arguments(parser)
    log_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.schedule.api import input_files, schedule_tasks
    from icualarms.storage.outputs import check_output_file
    from icualarms.storage.tables import write_csv

    reading = options.options_from(arguments) | log_options.options_from(arguments)
    check_output_file(arguments, lambda: input_files(arguments.chartevents, reading))
    names = ("at", "replay", "cutoff", "min_hours", "horizon", "stays", "plots")
    tasks = schedule_tasks(
        arguments.chartevents,
        arguments.model,
        options=reading,
        **{name: getattr(arguments, name) for name in names},
    )
    write_csv(tasks, arguments.out)
    for reason, count in tasks.attrs["counts"].items():
        if count:
            print(f"{count:>12,}  {reason}", file=sys.stderr)
    for note in tasks.attrs["notes"]:
        print(note, file=sys.stderr)
    assumed = ", against assumed limits" if (tasks["limits"] == "assumed").any() else ""
    print(f"{len(tasks):,} tasks are in {arguments.out}{assumed}")
