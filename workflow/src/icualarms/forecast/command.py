"""`icualarms schedule`."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chartevents", type=Path, help="CSV, .csv.gz, Parquet or the database's folder")
    add("--model", type=Path, required=True, help="such as results/forecast/model")
    add("--out", type=Path, default=Path("tasks.csv"), help="default: tasks.csv")
    when = parser.add_mutually_exclusive_group()
    when.add_argument(
        "--at",
        metavar="TIME",
        help="such as '2150-03-14 14:00'; default: after each stay's last measurement",
    )
    when.add_argument("--replay", action="store_true", help="every hour, from what was known then")
    add("--cutoff", type=float, help="the probability that makes a task; default: the model's")
    add(
        "--min-hours", type=int, help="unbroken hours that a vital needs; default: the model's lags"
    )
    add("--date-order", choices=["day_first", "month_first"], help="where the dates leave it open")


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.forecast.schedule import schedule_tasks
    from icualarms.tables import write_csv

    options = ("at", "replay", "cutoff", "min_hours", "date_order")
    tasks = schedule_tasks(
        arguments.chartevents,
        arguments.model,
        **{name: getattr(arguments, name) for name in options},
    )
    write_csv(tasks, arguments.out)
    for reason, count in tasks.attrs["counts"].items():
        if count:
            print(f"{count:>12,}  {reason}", file=sys.stderr)
    print(f"{len(tasks):,} tasks are in {arguments.out}")
