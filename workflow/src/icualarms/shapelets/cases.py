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
    training_cases: Sequence[Path] = (),
) -> None:
    """Write a series for each usable alarm to `cases`, and the reasons for the rest to `counts`.

    `training_cases` make this a test-only set. Each of its alarm types is then judged by the models
    of the first training set that has the type.
    """
    table = load_alarms(alarms)
    has_real = not table["derived"].all()
    table = table[table["alarm_type"].isin(alarm_types)].assign(
        dataset=dataset, trained_on=dataset, status=USED
    )
    series = {}
    for row, strip in zip(table.index, load_strips(strips, table["alarm_id"]), strict=True):
        known = np.isfinite(raw_lead(strip))
        if known.all():
            series[row] = to_series(strip)
        else:
            table.loc[row, "status"] = GAPS if known.any() else NO_LEAD
    table.loc[table["derived"] & has_real, "status"] = DERIVED
    training_set_of: dict[object, str] = {}
    for file in reversed(training_cases):
        training_set_of |= dict(pd.read_parquet(file, columns=["alarm_type", "dataset"]).to_numpy())
    for alarm_type, group in table[table["status"] == USED].groupby("alarm_type"):
        if alarm_type in training_set_of:
            table.loc[group.index, "trained_on"] = training_set_of[alarm_type]
        elif training_cases or not has_enough(group, protocol):
            table.loc[group.index, "status"] = (
                UNTRAINED if training_cases else _too_few(group, protocol)
            )
    usable = table.loc[table["status"] == USED, _COLUMNS]
    usable.assign(series=[series[row] for row in usable.index]).to_parquet(cases, index=False)
    tally = Counter({(kind, status): 0 for kind in alarm_types for status in (USED, NO_LEAD, GAPS)})
    tally.update(zip(table["alarm_type"], table["status"], strict=True))
    rows = [(dataset, *key, count) for key, count in tally.items()]
    pd.DataFrame(rows, columns=["dataset", "step", "reason", "count"]).to_parquet(counts)


def _too_few(group: pd.DataFrame, protocol: Protocol) -> str:
    true = group[group["true"]]
    return (
        f"dropped: too few to train on, with {len(true)} true (from {true['patient'].nunique()} "
        f"patients) and {len(group) - len(true)} false. It takes 4 false alarms, and 2 true ones "
        f"in each of {protocol.partitions} partitions by {protocol.split_by}"
    )
