"""`icualarms review`."""

import argparse
from collections import Counter
from pathlib import Path

from icualarms.errors import InputError
from icualarms.storage.outputs import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="RECORDS", help="WFDB records, folders or zips")
    add("--sample", type=int, default=100, metavar="N", help="strips to draw (default: 100)")
    add("--seed", type=int, default=0, help="of the sample and its order (default: 0)")
    add("--out", type=Path, default="review", metavar="FOLDER", help="default: %(default)s")
    add("--show-ids", action="store_true", help="name each record, on the page and in the labels")
    add("--alarm-time", type=float, metavar="SECONDS", help="as for triage")
    add("--alarm-type", metavar="TYPE", help="as for triage")
    add("--skip-unreadable", action="store_true", help="draw another for an unreadable record")


def run(arguments: argparse.Namespace) -> None:
    # Imported here so that --help and the other commands start at once.
    from icualarms.sources.waveforms.alarms import ReadingSettings, ReadLog
    from icualarms.sources.waveforms.reading import find_alarms
    from icualarms.sources.wfdb.records import UnreadableRecordError
    from icualarms.triage.review.page import draw_strips, render_page

    if arguments.sample < 1 or arguments.seed < 0:
        raise InputError("--sample must be at least 1, and --seed at least 0.")
    read_log = ReadLog(ReadingSettings(skip_unreadable=arguments.skip_unreadable))
    given = {"alarm_time": arguments.alarm_time, "alarm_type": arguments.alarm_type}
    try:
        with find_alarms(arguments.paths, labelled=False, read_log=read_log, **given) as alarms:
            strips = draw_strips(
                alarms, arguments.sample, arguments.seed, arguments.show_ids, read_log
            )
    except UnreadableRecordError as error:
        raise InputError(f"{error} To go on without such records, add --skip-unreadable.") from None
    if not strips:
        raise InputError(f"{arguments.paths[0]}: no readable arrhythmia alarm found.")
    with output_folder(arguments.out) as folder:
        (folder / "index.html").write_text(render_page(strips), encoding="utf-8")
    for record, cause in sorted(read_log.skipped):
        print(f"Left out: record {record}: {cause}.")
    types = Counter(strip["cells"]["alarm_type"] for strip in strips)
    each = ", ".join(f"{drawn} {name}" for name, drawn in sorted(types.items()))
    print(f"{arguments.out / 'index.html'} shows {len(strips)} of {len(alarms):,} alarms: {each}.")
