"""Tells units, beds and stays apart, from a log's own rows or from a table of stays.

Here `bed` is a row of the table of beds, whose columns are `care_unit` and `label`.
"""

import numpy as np
import pandas as pd

from icualarms.errors import InputError, named
from icualarms.sources.logs.gaps import by_unit, shortest_gap
from icualarms.sources.logs.ordering import latest, microseconds, sort_order

_DAY = pd.Timedelta(days=1)
_FROM_ROWS = "from its first row in the log to its last"
_TOO_HIGH = "Quiet time at either end is not seen, so rates err too high."


def number_beds(rows: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Return each row's bed, and the table of beds. A bed is known by its unit and label."""
    labels = rows["label"].cat.categories
    label = rows["label"].cat.codes.to_numpy(np.int32)
    if "unit" not in rows:
        return label, pd.DataFrame({"care_unit": "", "label": labels})
    units = rows["unit"].cat.codes
    if (units < 0).any():  # an empty cell means the label's only unit
        known = units.where(units >= 0).groupby(label)
        only = known.transform("min").where(known.transform("nunique") == 1)
        units = units.where(units >= 0, only.fillna(-1))
    names = np.array(["", *rows["unit"].cat.categories])
    bed, pairs = pd.factorize((units.to_numpy(np.int64) + 1) * len(labels) + label, sort=True)
    unit, label = np.divmod(pairs, len(labels))
    return bed.astype(np.int32), pd.DataFrame({"care_unit": names[unit], "label": labels[label]})


def stays_from_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the stays that rows of `bed`, `time`, `event` and perhaps `patient` show.

    A stay `is_whole` if both its admission and its discharge are logged.
    """
    if "patient" not in rows and not rows["event"].isin(["admitted", "discharged"]).any():
        stays = rows.groupby("bed")["time"].agg(start="min", end="max").reset_index()
        return stays.assign(patient=None, is_whole=False)
    rank = np.select([rows["event"] == "discharged", rows["event"] == "admitted"], [0, 1], 2)
    rows = rows.take(sort_order(rows["bed"].to_numpy(), microseconds(rows["time"]), rank))
    rows = rows.reset_index(drop=True)
    if "patient" not in rows:
        rows["patient"] = pd.Series(index=rows.index, dtype="category")
    admitted, discharged = rows["event"] == "admitted", rows["event"] == "discharged"
    is_vacant = (rows["bed"].diff() != 0) | discharged.shift(fill_value=False)
    visit = (is_vacant | admitted).cumsum()
    patient = rows["patient"].groupby(visit).ffill().groupby(visit).bfill()
    is_other = patient.cat.codes.diff() != 0
    # The admission of a patient who is known to be in the bed already begins no stay.
    stay = (is_vacant | is_other | (admitted & patient.isna())).cumsum()
    flags = {"admitted": admitted, "discharged": discharged, "has_alarm": rows["event"] == "start"}
    stays = rows.groupby(stay).agg(bed=("bed", "first"), start=("time", "min"), end=("time", "max"))
    stays = stays.join(pd.DataFrame(flags).groupby(stay).any())
    stays["patient"] = patient.groupby(stay).first().astype(object)
    stays["is_whole"] = stays["admitted"] & stays["discharged"]
    return stays.loc[~_is_empty_bed(stays), ["bed", "start", "end", "patient", "is_whole"]]


def _is_empty_bed(stays: pd.DataFrame) -> pd.Series:
    """Mark the rows after a discharge that show no new patient, as of leads that were taken off."""
    before, after = stays.groupby("bed").shift(1), stays.groupby("bed").shift(-1)
    is_new_patient = stays["patient"].notna() & (stays["patient"] != before["patient"])
    is_leftover = before["discharged"].eq(True) & ~stays["admitted"] & ~is_new_patient
    awaits_admission = after["admitted"].eq(True) & ~stays["discharged"]
    return is_leftover & (awaits_admission | ~stays["has_alarm"] | (stays["end"] == before["end"]))


def listed_stays(
    listed: pd.DataFrame, rows: pd.DataFrame, beds: pd.DataFrame, path: object, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the stays that `listed` gives, and the beds with those that only it has.

    Only the log's units and its period count. A bed that is not listed has the stays of its rows.
    """
    keys = ["care_unit", "label"]
    if not (listed["care_unit"].any() and beds["care_unit"].any()):
        beds, listed = _with_shared_units(beds, listed, path)
    is_listed = pd.MultiIndex.from_frame(beds).isin(pd.MultiIndex.from_frame(listed[keys]))
    if unlisted := beds.index[~is_listed].tolist():
        if len(unlisted) == len(beds):
            raise InputError(f"{path}: it lists none of the log's beds ({named(beds['label'])}).")
        notes.append(
            f"Warning: {len(unlisted):,} of the log's beds are not in the table of stays. Their "
            f"stays last {_FROM_ROWS}."
        )
    listed = _within_period(listed, by_unit(rows, beds), notes)
    if listed.empty:
        raise InputError(f"{path}: none of its stays lies in the log's period.")
    logged = len(beds)
    beds = pd.concat([beds, listed[keys]]).drop_duplicates(ignore_index=True)
    if len(beds) > logged:
        notes.append(
            f"Warning: {len(beds) - logged:,} beds in the table of stays have no row in the log. "
            "They count as quiet. If the export lacks them, rates are too low."
        )
    stays = listed.merge(beds.reset_index(names="bed")).drop_duplicates(["bed", "start", "end"])
    stays = stays.sort_values(["bed", "start", "end"], ignore_index=True)
    following = stays.groupby("bed")["start"].shift(-1)
    if overlaps := ((following < stays["end"]) & ~stays["is_open"]).sum():
        notes.append(
            f"Warning: {overlaps:,} stays overlap the next in their bed, and end with its start."
        )
    stays = stays.assign(end=np.fmin(stays["end"], following), is_whole=True)
    others = stays_from_rows(rows[rows["bed"].isin(unlisted)])
    return pd.concat([stays[others.columns], others]), beds


def _with_shared_units(
    beds: pd.DataFrame, listed: pd.DataFrame, path: object
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where only the log or only the table names units, give them to the other by the label."""
    pairs = pd.concat([beds, listed])[["label", "care_unit"]].drop_duplicates()
    pairs = pairs[(pairs["care_unit"] != "") & pairs["label"].isin(beds["label"])]
    if twice := pairs["label"][pairs["label"].duplicated()].tolist():
        raise InputError(
            f"{path}: several units have a bed {named(twice)}. Both the log and the table of stays "
            "need the column care_unit."
        )
    units = dict(pairs.to_numpy().tolist())
    beds, listed = (
        table.assign(care_unit=list(map(units.get, table["label"], table["care_unit"])))
        for table in (beds, listed)
    )
    return beds, listed


def _within_period(
    listed: pd.DataFrame, units: dict[str, pd.DataFrame], notes: list[str]
) -> pd.DataFrame:
    """Cut the stays where they reach implausibly far beyond their unit's first or last row."""
    parts = []
    for unit, rows in units.items():
        times = np.sort(rows["time"].to_numpy())
        first, last, longest = times[0], times[-1], shortest_gap(times)
        stays = listed[listed["care_unit"] == unit]
        stays = stays.assign(is_open=stays["end"].isna(), end=stays["end"].fillna(last))
        stays = stays[(stays["start"] < last + _DAY) & (stays["end"] > first - _DAY)]
        if first - stays["start"].min() >= longest:
            stays["start"] = stays["start"].clip(lower=first)
        if stays["end"].max() - last >= longest:
            stays["end"] = stays["end"].clip(upper=last)
        parts.append(stays[stays["start"] <= stays["end"]])
    kept = pd.concat(parts)
    if len(kept) < len(listed):
        notes.append(
            f"{len(listed) - len(kept):,} listed stays lie outside the log's units or period."
        )
    return kept


def named_stays(stays: pd.DataFrame, beds: pd.DataFrame) -> pd.DataFrame:
    """Return the stays in order of their ids, such as "7", or "CCU 7 #2" if more must be said."""
    stays = stays.sort_values(["bed", "start"], ignore_index=True).join(beds, on="bed")
    label = stays["label"].astype(str)
    in_several_units = stays.groupby("label")["care_unit"].transform("nunique") > 1
    ids = label.mask(in_several_units, (stays["care_unit"].astype(str) + " " + label).str.strip())
    number = (ids.groupby(ids).cumcount() + 1).astype(str)
    ids = ids.mask(ids.duplicated(keep=False), ids + " #" + number)
    stays = stays.assign(stay_id=ids, patient_id=stays["patient"].fillna(ids).astype(str))
    return stays.sort_values("stay_id", ignore_index=True)


def stay_of(rows: pd.DataFrame, stays: pd.DataFrame) -> np.ndarray:
    """Return the last of `stays` that had begun in each row's bed, or -1."""
    bed = rows["bed"].to_numpy()
    if stays["bed"].is_unique:  # no search is needed
        stay = pd.Index(stays["bed"]).get_indexer(bed)
        return np.where(rows["time"].to_numpy() >= stays["start"].to_numpy()[stay], stay, -1)
    begun = microseconds(stays["start"])
    return latest(bed, microseconds(rows["time"]), stays["bed"].to_numpy(), begun)


def independent_unit(stays: pd.DataFrame, column: str) -> str:
    """Return `AlarmLog.independent`. `column` is the name of the log's column of stays or beds."""
    if stays["patient"].notna().any():
        return "patient"
    return "stay" if stays["is_whole"].any() or column == "stay_id" else "bed"


def stay_rule(stays: pd.DataFrame, independent: str) -> str:
    """Say when a stay starts and ends, and which way the rates err."""
    whole = "A stay lasts from admission to discharge."
    if stays["is_whole"].all():
        return whole
    if stays["is_whole"].any():
        lacking = (~stays["is_whole"]).sum()
        return f"{whole} For {lacking:,} that lack either, the nearest row stands in. {_TOO_HIGH}"
    if independent == "patient":
        return f"A stay lasts {_FROM_ROWS}. {_TOO_HIGH}"
    return (
        f"A stay lasts {_FROM_ROWS}, since occupancy is not known. Rates err too low if a bed "
        "stood empty in between, and too high for short stays."
    )
