"""The job that turns alarms into series, and counts those that it drops."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError
from icualarms.shapelets.series import LEAD, SECONDS, raw_lead, to_series
from icualarms.shapelets.splits import Protocol, has_enough
from icualarms.sources.waveforms.store import load_strips

USED = "alarms used"
NO_LEAD = f"dropped: no lead {LEAD} in the last {SECONDS:g} s"
GAPS = f"dropped: missing samples in the last {SECONDS:g} s"


def prepare_cases(
    alarms: Path,
    strips: Path,
    dataset: str,
    source: str,
    alarm_types: list[str],
    protocol: Protocol,
    cases: Path,
    counts: Path,
) -> None:
    """`source` is the user's path, for the message if there are too few alarms."""
    table = pd.read_parquet(alarms)
    table = table[table["alarm_type"].isin(alarm_types)]
    series, fates = [], []
    for strip in load_strips(strips, table["alarm_id"]):
        known = np.isfinite(raw_lead(strip))
        fates.append(USED if known.all() else GAPS if known.any() else NO_LEAD)
        if fates[-1] == USED:
            series.append(to_series(strip))
    table = table.assign(dataset=dataset, fate=fates)
    usable = table[table["fate"] == USED]
    _require_enough(table, alarm_types, protocol, source)
    columns = ["dataset", "alarm_type", "alarm_id", "patient", "true"]
    usable[columns].assign(series=series).to_parquet(cases, index=False)
    tally = Counter(zip(table["alarm_type"], fates, strict=True))
    rows = [
        (dataset, alarm_type, fate, tally[alarm_type, fate])
        for alarm_type in alarm_types
        for fate in (USED, NO_LEAD, GAPS)
    ]
    pd.DataFrame(rows, columns=["dataset", "step", "reason", "count"]).to_parquet(counts)


def _require_enough(
    table: pd.DataFrame, alarm_types: list[str], protocol: Protocol, source: str
) -> None:
    short = []
    for alarm_type in alarm_types:
        found = table[table["alarm_type"] == alarm_type]
        usable = found[found["fate"] == USED]
        if not has_enough(usable, protocol):
            true = usable[usable["true"]]
            short.append(
                f"{alarm_type} has {len(true)} true (from {true['patient'].nunique()} patients) "
                f"and {len(usable) - len(true)} false, after {len(found) - len(usable)} were "
                f"dropped for lack of a whole lead {LEAD}"
            )
    if short:
        raise InputError(
            f"{source}: too few alarms for the shapelets study: {'; '.join(short)}. Each type "
            f"needs 4 false alarms, and 2 true ones in each of {protocol.partitions} partitions "
            f"by {protocol.split_by}. Add data, or change shapelets.alarm_types or "
            "shapelets.protocol."
        )
