"""The cases of a set: its alarms, and every copy made of them. Each is a row that names its recipe.

A copy's signals are made when they are needed, so the copies take no memory and no disk.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icualarms.evaluation.seeds import derive_seed
from icualarms.sources.waveforms.store import (
    SECONDS_AFTER,
    SECONDS_BEFORE,
    load_alarms,
    load_strips,
)
from icualarms.sources.waveforms.strip import ALARM_TYPES, Strip
from icualarms.triage.benchmark import views
from icualarms.triage.benchmark.faults import FAULTS, SPOILS, ecg_leads
from icualarms.triage.benchmark.noise import load_noise

_ABOUT = ["alarm_id", "record", "patient", "time", "alarm_type", "true", "derived", "split"]
_STRETCH_VIEWS = (views.SPOILT, views.SPOILT_TO_LEARN)
# A stretch without annotated beats has no known rate, so it cannot be called a false EBR or ETC.
_TYPES_WITHOUT_RATE = ("ASY", "VTA", "VFB")
_COPIES_OF_EACH = 3


@dataclass(frozen=True)
class Copies:
    """`triage.copies` of the config: the most of each kind in one set."""

    per_fault: int
    to_learn: int
    stretches: int


class AlarmCases:
    """`table` has the cases of all these sets, and `strips` makes their signals."""

    def __init__(
        self, folders: dict[str, Path], copies: Copies, seed: int, noise: Path | None
    ) -> None:
        self._folders, self._seed, self._noise = folders, seed, noise
        tables = [
            _cases_of(folder, copies, derive_seed(seed, "cases")).assign(set=name)
            for name, folder in folders.items()
        ]
        self.table = pd.concat(tables, ignore_index=True)

    def stored(self, rows: pd.DataFrame) -> Iterator[Strip]:
        """Yield the strip from which each case is made, with any samples after the alarm."""
        files = [
            self._folders[name] / ("stretches.npz" if view in _STRETCH_VIEWS else "strips.npz")
            for name, view in zip(rows["set"], rows["view"], strict=True)
        ]
        ids = rows["alarm_id"].groupby(np.array(files, dtype=object), sort=False)
        readers = {file: load_strips(file, wanted) for file, wanted in ids}
        return (next(readers[file]) for file in files)

    def strips(self, rows: pd.DataFrame, past_time_error: bool = False) -> Iterator[Strip]:
        """Yield each case's strip. All are equally long, and end at the alarm unless asked."""
        recorded = load_noise(self._noise) if rows["fault"].ne("").any() else None
        for case, stored in zip(rows.itertuples(), self.stored(rows), strict=True):
            seconds = min(case.time_error, SECONDS_AFTER) if past_time_error else 0
            later = round(seconds * stored.fs)
            cut = replace(stored, alarm_index=stored.alarm_index + later).window(SECONDS_BEFORE)
            strip = Strip(cut.channels, cut.samples, cut.fs, cut.alarm_index)
            if recorded and case.fault:
                seed = derive_seed(self._seed, case.alarm_id, case.view, case.fault)
                noise = recorded.half(for_training=case.view in views.TO_LEARN)
                fault = FAULTS.get(case.fault) or SPOILS[case.fault]
                strip = fault.apply(strip, np.random.default_rng(seed), noise)
            yield replace(strip, alarm_index=strip.alarm_index - later)


def _cases_of(folder: Path, copies: Copies, seed: int) -> pd.DataFrame:
    alarms = load_alarms(folder / "alarms.parquet")[[*_ABOUT, "time_error"]].assign(
        fault="", rhythm=""
    )
    true = alarms[alarms["true"]]
    rng = np.random.default_rng(seed)
    parts = [alarms.assign(view=view) for view in (*views.SETTINGS, *views.FEWER_CHANNELS)]
    # Each fault draws its own alarms, so that together they reach nearly all.
    for name in FAULTS:
        parts.append(_some(true, copies.per_fault, rng).assign(view=views.FAULTY, fault=name))
    # True alarms are spoilt too, or a spoilt lead would speak for a false one.
    for faults in (FAULTS, SPOILS):
        chosen = _some(pd.concat([true] * _COPIES_OF_EACH), copies.to_learn, rng)
        parts.append(chosen.assign(view=views.FAULTY_TO_LEARN, fault=_deal(faults, chosen, rng)))
    stretches = _some(pd.read_parquet(folder / "stretches.parquet"), copies.stretches, rng)
    # The table names each channel once, and two leads may share a name.
    strips = load_strips(folder / "stretches.npz", stretches["alarm_id"])
    stretches = stretches.loc[[len(ecg_leads(strip)) >= 2 for strip in strips]]
    parts += [_false_alarms(stretches, rng).assign(view=view) for view in _STRETCH_VIEWS]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _false_alarms(stretches: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    has_beats = stretches["beat_times"].map(len).to_numpy() > 0
    types = [_deal(names, stretches, rng) for names in (ALARM_TYPES, _TYPES_WITHOUT_RATE)]
    return stretches[["alarm_id", "record", "patient", "time", "rhythm"]].assign(
        alarm_type=np.where(has_beats, *types),
        true=False,
        derived=True,
        split="",
        time_error=0.0,
        fault=_deal(SPOILS, stretches, rng),
    )


def _some(rows: pd.DataFrame, most: int, rng: np.random.Generator) -> pd.DataFrame:
    return rows.iloc[np.sort(rng.permutation(len(rows))[:most])]


def _deal(names: Any, rows: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Return one of `names` for each row, each about equally often."""
    return rng.permutation(np.resize(rng.permutation(list(names)), len(rows)))
