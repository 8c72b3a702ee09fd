"""Judge arrhythmia alarms with a trained model. For research only."""

import argparse
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from icualarms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from icualarms.triage.apply import Judging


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
    add(
        "--labels",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="one file of labels for each reviewer, with the columns record and true",
    )
    add(
        "--scorecard",
        type=Path,
        metavar="FOLDER",
        help="score the advice against --labels, or else against the records' own labels",
    )


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.sources.waveforms.discovery import waveform_files
    from icualarms.sources.wfdb.records import UnreadableRecordError
    from icualarms.storage.outputs import check_output_file, check_output_folder
    from icualarms.storage.tables import write_csv
    from icualarms.triage.apply import Judging
    from icualarms.triage.scorecard.summary import summarise, write_scorecard
    from icualarms.triage.scorecard.tables import scorecard_tables

    def inputs() -> list[Path]:
        return [*arguments.labels, *chain(*map(waveform_files, arguments.paths))]

    out, card = arguments.out, arguments.scorecard
    check_output_file(arguments, inputs)
    if card:
        check_output_folder(card)
    options = arguments.cutoff, arguments.time_error, arguments.keep_other_arrhythmias
    judging = Judging(arguments.model, *options)
    try:
        verdicts, reviews = _judge(arguments, judging)
    except UnreadableRecordError as error:
        raise InputError(f"{error} To go on without such records, add --skip-unreadable.") from None
    lines = list(_counts(verdicts, out, judging))
    if reviews:
        tables = scorecard_tables(verdicts, reviews)
        lines.append(summarise(tables, verdicts, judging.model.training_records))
        if card:
            write_scorecard(tables, lines[-1], card, inputs())
            lines.append(f"The scorecard is in {card}.")
    try:
        write_csv(verdicts, out)
    except OSError as error:
        raise InputError(f"{out}: cannot write the verdicts ({error.strerror}).") from None
    print("\n".join(lines))


def _judge(
    arguments: argparse.Namespace, judging: "Judging"
) -> tuple["pd.DataFrame", dict[str, "pd.DataFrame"]]:
    """Return the verdicts, and each reviewer's labels. Faulty labels stop it before any verdict."""
    from icualarms.sources.waveforms.alarms import ReadingSettings, ReadLog
    from icualarms.sources.waveforms.reading import find_alarms
    from icualarms.sources.waveforms.reviews import read_review
    from icualarms.triage.scorecard.tables import own_labels

    read_log = ReadLog(ReadingSettings(skip_unreadable=arguments.skip_unreadable))
    labelled = bool(arguments.scorecard and not arguments.labels)
    given = {"alarm_time": arguments.alarm_time, "alarm_type": arguments.alarm_type}
    with find_alarms(arguments.paths, labelled=labelled, read_log=read_log, **given) as alarms:
        reviews = {str(file): read_review(file, alarms) for file in arguments.labels}
        if labelled:
            reviews = {"records": own_labels(alarms)}
        return judging.table(arguments.paths, alarms, read_log, arguments.plots), reviews


def _counts(verdicts: "pd.DataFrame", out: Path, judging: "Judging") -> Iterator[str]:
    suppressed, unread = verdicts["verdict"] == "suppress", verdicts["probability"].isna().sum()
    note = f" ({unread} of them unreadable)" if unread else ""
    yield f"{out}: {(~suppressed).sum()} kept{note}, {suppressed.sum()} suppressed."
    lowered = (verdicts["advice"] == "lower").sum()
    if lowered:
        yield f"Of those kept, {lowered} could sound at a lower priority: see advice."
    if not judging.model.decision.lower_below:
        yield "This model lowers no alarm: it is from an earlier release, or saw too few true ones."
    others = (verdicts["other_arrhythmia"].fillna("").ne("") & suppressed).sum()
    if others:
        yield f"{others} suppressed alarms show another arrhythmia: see other_arrhythmia."
