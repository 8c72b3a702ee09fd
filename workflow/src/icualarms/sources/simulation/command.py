"""`icualarms example`."""

import argparse
from pathlib import Path

from icualarms.storage.outputs import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", type=Path, metavar="FOLDER", help="where to write the three files")


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.sources.simulation.example_ward import CHANGE, write_example

    with output_folder(arguments.out) as folder:
        write_example(folder)
    print(f"{arguments.out} holds log.csv, stays.csv and policy.yaml, which are made up.")
    print(f"The CCU changed its settings on {CHANGE.date()}, and the MICU did not.")
