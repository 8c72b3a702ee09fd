"""Finds patients who are in both a training set and a set that is scored.

Equal ids prove nothing, since two hospitals may both count from 1, and a second export may give
new ids and shift the clock. So patients are matched by fingerprints: digests of stretches of
their data that are too varied to be equal by chance.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

COLUMNS = ["tested_on", "trained_on", "patients", "shared", "equal_ids_only", "warning"]
# A fingerprint covers this many rows in a row, of which so many must differ. An hourly heart rate
# then holds over 50 bits, which keeps chance matches out of millions of hours.
RUN_LENGTH, MIN_DISTINCT = 16, 10
# A patient with too little for that is matched on the id and all rows, if there are this many.
MIN_ROWS = 4
# A flat line, or a monitor's square wave, is the same in many patients.
MIN_SIGNAL_LEVELS = 16
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def table_fingerprints(
    table: pd.DataFrame, patient: str, series: Sequence[str], time: str, values: Sequence[str]
) -> pd.DataFrame:
    """Return the columns `patient` and `fingerprint` for a table of readings or alarms.

    The other arguments name columns. Rows that agree in all of `series` form one time series.
    Every patient gets at least one row, in which the fingerprint 0 means that there is none.
    """
    table = table.sort_values(list(dict.fromkeys([*series, time, *values])))
    codes, ids = pd.factorize(table[patient], use_na_sentinel=False)
    ids = np.asarray(ids.astype(str), dtype=object)
    seconds = table[time].to_numpy("datetime64[s]").astype(np.int64)
    readings = _hashed(table[list(values)])

    whole = pd.util.hash_array(ids)
    np.add.at(whole, codes, pd.util.hash_array(readings + pd.util.hash_array(seconds)))
    whole[np.bincount(codes, minlength=len(ids)) < MIN_ROWS] = 0

    steps = readings + pd.util.hash_array(np.diff(seconds, append=0))
    starts, runs = _varied_runs(steps, _hashed(table[list(series)]))
    patients = pd.Categorical.from_codes(np.append(np.arange(len(ids)), codes[starts]), ids)
    return pd.DataFrame({"patient": patients, "fingerprint": np.append(whole, runs)})


def signal_fingerprints(signals: Iterable[tuple[str, np.ndarray]]) -> pd.DataFrame:
    """Return the same table for pairs of a patient and the samples of one channel."""
    rows = []
    for patient, samples in signals:
        digest = hashlib.sha256(samples.astype(np.float32).tobytes()).digest()
        is_varied = len(np.unique(samples)) >= MIN_SIGNAL_LEVELS
        rows.append((str(patient), int.from_bytes(digest[:7], "big") if is_varied else 0))
    return pd.DataFrame(rows, columns=["patient", "fingerprint"])


def shared_patients(sets: Mapping[str, pd.DataFrame], training: Collection[str]) -> pd.DataFrame:
    """Compare each set's fingerprints with those of each other set that is in `training`.

    Of the set's `patients`, `shared` have equal data in the training set, and `equal_ids_only`
    have only their id there. `warning` is a sentence for the user, if any are shared.
    """
    rows = []
    for name, tested in sets.items():
        for other in (other for other in training if other != name):
            known = tested["fingerprint"].isin(sets[other]["fingerprint"])
            shared = set(tested.loc[known & tested["fingerprint"].ne(0), "patient"].unique())
            ids = set(tested["patient"].unique())
            equal_ids = ids & set(sets[other]["patient"].unique()) - shared
            warning = (
                f"{len(shared):,} of the {len(ids):,} patients of '{name}' are also in the "
                f"training set '{other}', with equal data. A model that learns from '{other}' "
                f"scores too well on '{name}'. Remove them from one of the two."
            )
            counts = len(ids), len(shared), len(equal_ids)
            rows.append((name, other, *counts, warning if shared else ""))
    return pd.DataFrame(rows, columns=COLUMNS)


def _hashed(columns: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(columns, index=False).to_numpy()


def _varied_runs(rows: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the digest of each varied run of `rows` that lies within one series."""
    count = max(len(rows) - RUN_LENGTH + 1, 0)
    shifted = [rows[offset : offset + count] for offset in range(RUN_LENGTH)]
    digests, distinct = np.zeros(count, np.uint64), np.zeros(count, np.uint8)
    for offset, row in enumerate(shifted):
        digests = digests * _MULTIPLIER + row
        distinct += np.all([row != earlier for earlier in shifted[:offset]], axis=0)
    in_one_series = series[:count] == series[RUN_LENGTH - 1 :]
    starts = np.flatnonzero(in_one_series & (distinct >= MIN_DISTINCT))
    return starts, digests[starts]
