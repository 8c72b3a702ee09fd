"""The job that turns alarms into series, and counts those that it drops."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.shapelets.series import LEAD, SECONDS, raw_lead, to_series
from icualarms.shapelets.splits import Protocol, has_enough
from icualarms.sources.waveforms.store import load_alarms, load_strips

USED = "alarms used"
NO_LEAD = f"dropped: no lead {LEAD} in the last {SECONDS:g} s"
GAPS = f"dropped: missing samples in the last {SECONDS:g} s"
DERIVED = "dropped: derived, in a set of real alarms"
UNTRAINED = "dropped: no training set has enough alarms of this type"
_COLUMNS = ["dataset", "trained_on", "alarm_type", "alarm_id", "patient", "true", "derived"]


def prepare_cases(
    alarms: Path,
    strips: Path,
    dataset: str,
    alarm_types: list[str],
    protocol: Protocol,
    cases: Path,
    counts: Path,
    lenders: Sequence[Path] = (),
) -> None:
    """`lenders`, the training sets' cases, make this a test-only set.

    Each of its alarm types is then judged by the models of the first of them that has the type.
    """
    table = load_alarms(alarms)
    has_real = not table["derived"].all()
    table = table[table["alarm_type"].isin(alarm_types)].assign(
        dataset=dataset, trained_on=dataset, fate=USED
    )
    series = {}
    for row, strip in zip(table.index, load_strips(strips, table["alarm_id"]), strict=True):
        known = np.isfinite(raw_lead(strip))
        if known.all():
            series[row] = to_series(strip)
        else:
            table.loc[row, "fate"] = GAPS if known.any() else NO_LEAD
    table.loc[table["derived"] & has_real, "fate"] = DERIVED
    lender_of: dict[object, str] = {}
    for file in reversed(lenders):
        lender_of |= dict(pd.read_parquet(file, columns=["alarm_type", "dataset"]).to_numpy())
    for alarm_type, typed in table[table["fate"] == USED].groupby("alarm_type"):
        if alarm_type in lender_of:
            table.loc[typed.index, "trained_on"] = lender_of[alarm_type]
        elif lenders or not has_enough(typed, protocol):
            table.loc[typed.index, "fate"] = UNTRAINED if lenders else _too_few(typed, protocol)
    usable = table.loc[table["fate"] == USED, _COLUMNS]
    usable.assign(series=[series[row] for row in usable.index]).to_parquet(cases, index=False)
    tally = Counter({(kind, fate): 0 for kind in alarm_types for fate in (USED, NO_LEAD, GAPS)})
    tally.update(zip(table["alarm_type"], table["fate"], strict=True))
    rows = [(dataset, *key, count) for key, count in tally.items()]
    pd.DataFrame(rows, columns=["dataset", "step", "reason", "count"]).to_parquet(counts)


def _too_few(typed: pd.DataFrame, protocol: Protocol) -> str:
    true = typed[typed["true"]]
    return (
        f"dropped: too few to train on, with {len(true)} true (from {true['patient'].nunique()} "
        f"patients) and {len(typed) - len(true)} false. It takes 4 false alarms, and 2 true ones "
        f"in each of {protocol.partitions} partitions by {protocol.split_by}"
    )
