"""Judge arrhythmia alarms with a trained model. For research only."""

import argparse
from itertools import chain
from pathlib import Path

from icualarms.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        type=Path,
        metavar="RECORD_OR_FOLDER",
        help="WFDB records, folders or zips",
    )
    add("--model", type=Path, help="the folder triage/model of a run (default: the package's own)")
    add("--out", type=Path, default=Path("verdicts.csv"), help="default: %(default)s")
    add(
        "--cutoff",
        default="score",
        help="score (the default) or sensitive (keeps at least as many), which suppress only "
        "what the signals refute; or the probability from which an alarm is kept",
    )
    add(
        "--alarm-time",
        type=float,
        metavar="SECONDS",
        help="when the alarm sounded, from each record's start; replaces the files' time "
        "(default: from labels.csv, annotations or the layout, else 300 with a warning)",
    )
    add("--alarm-type", metavar="TYPE", help="ASY, EBR, ETC, VTA or VFB; replaces the files' type")
    add(
        "--time-error",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="by how much a time may be off, either way; an alarm is suppressed only if it is "
        "refuted for every such time (default: 0; a larger time_error in labels.csv holds)",
    )
    add(
        "--keep-other-arrhythmias",
        action="store_true",
        help="keep a refuted alarm if the signal meets another lethal definition",
    )
    add("--plots", type=Path, metavar="FOLDER", help="draw each strip with its beats")
    add(
        "--skip-unreadable",
        action="store_true",
        help="keep the alarm of an unreadable record and name the cause, instead of stopping",
    )


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.sources.waveforms.discovery import waveform_files
    from icualarms.sources.wfdb.records import UnreadableRecordError
    from icualarms.storage.outputs import check_output_file
    from icualarms.storage.tables import write_csv
    from icualarms.triage.apply import triage_records

    out = arguments.out
    check_output_file(arguments, lambda: chain(*map(waveform_files, arguments.paths)))
    try:
        table = triage_records(
            arguments.paths,
            arguments.model,
            cutoff=arguments.cutoff,
            alarm_time=arguments.alarm_time,
            alarm_type=arguments.alarm_type,
            time_error=arguments.time_error,
            keep_other_arrhythmias=arguments.keep_other_arrhythmias,
            plots=arguments.plots,
            skip_unreadable=arguments.skip_unreadable,
        )
    except UnreadableRecordError as error:
        raise InputError(f"{error} To go on without such records, add --skip-unreadable.") from None
    try:
        write_csv(table, out)
    except OSError as error:
        raise InputError(f"{out}: cannot write the verdicts ({error.strerror}).") from None
    kept, unread = (table["verdict"] == "keep").sum(), table["probability"].isna().sum()
    note = f" ({unread} of them unreadable)" if unread else ""
    print(f"{out}: {kept} kept{note}, {len(table) - kept} suppressed.")
    others = table["other_arrhythmia"].fillna("").ne("") & table["verdict"].eq("suppress")
    if others.any():
        print(f"{others.sum()} suppressed alarms show another arrhythmia: see other_arrhythmia.")
