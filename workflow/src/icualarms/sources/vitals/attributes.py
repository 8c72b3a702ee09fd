"""Reads the attributes of stays, such as age and sex: from a user's table, or a database's own."""

import re
from contextlib import suppress

import pandas as pd

from icualarms.errors import InputError, named
from icualarms.sources.tables.cells import parse_number
from icualarms.sources.tables.discovery import read_header
from icualarms.sources.tables.files import File
from icualarms.sources.tables.headers import column_name
from icualarms.sources.tables.ids import plain_id
from icualarms.sources.tables.mapping import Mapping, Recogniser
from icualarms.sources.tables.table import read_table
from icualarms.sources.vitals.patient_tables import PRESETS

# The public databases hide any age over 89: as "> 89", 91, 100, or by a birth 300 years back.
OLDEST = 90
_IDS = {
    "stay": ("stay_id", "icustay_id", "patientunitstayid", "hospitalization_id"),
    "patient": ("patient_id", "subject_id", "uniquepid", "person_id"),
}
_OTHER_IDS = ("", "row_id", "hadm_id", "patienthealthsystemstayid")
# These are names, even where they are written as numbers.
_LABELS = re.compile(r"(.*_)?(hospital|site|unit|ward|bed)(id)?|.*_id")
_SEXES = {"f": "female", "m": "male", "unknown": None}


def own_attributes(file: File, stays: pd.DataFrame, vitals: Recogniser) -> pd.DataFrame:
    """Return every column of a user's table for the `stays`, which have `stay` and `patient`.

    The recogniser of the set's `vitals` gives the encoding, and further names of those two.
    """
    mapped = vitals.mappings[0].roles
    ids = {role: (*names, *mapped.get(role, ())) for role, names in _IDS.items()}
    any_id = tuple(map(column_name, ids["stay"] + ids["patient"]))
    known = Recogniser([Mapping("patients", {"id": any_id}, required=["id"])], vitals.encoding)
    spelt = read_header(file, known)
    key = known.bind(file, spelt).name("id")
    names = [name for name in map(column_name, spelt) if name not in (*any_id, *_OTHER_IDS)]
    if not names:
        raise InputError(f"{file}: it has ids, but no column of attributes.")
    role = "stay" if key in map(column_name, ids["stay"]) else "patient"
    table = _read([file], _recogniser([key], names, vitals.encoding))
    if not stays[role].isin(table.index).any():
        raise InputError(
            f"{file}: no {key} of it ({named(table.index)}) is a {role} of the vital signs "
            f"({named(stays[role].unique())})."
        )
    typed = pd.DataFrame({name: _typed(table[name], file) for name in names})
    return _look_up(stays[role], typed)


def preset_attributes(files: list[File], stays: pd.DataFrame) -> pd.DataFrame:
    """Return age, sex, unit and hospital from eICU's or MIMIC's tables among `files`.

    A stay's `start` stands in for its admission where that is unknown.
    """
    tables = {}
    for file in filter(is_preset, files):
        stem = file.stem.lower()
        table = _read([file], _recogniser(*PRESETS[stem]))
        ids = stays["patient" if stem == "patients" else "stay"]
        # A table of another database would match few of the stays, and those by chance.
        if ids.isin(table.index).mean() > 0.5:
            tables[stem] = _look_up(ids, table), file
    if "patient" in tables:
        eicu, file = tables["patient"]
        eicu = eicu.assign(age=_typed(eicu["age"], file))
        return _tidy(eicu.rename(columns={"unittype": "unit", "hospitalid": "hospital"}))
    found, admitted = pd.DataFrame(index=stays.index), stays["start"]
    if "icustays" in tables:
        icustays, file = tables["icustays"]
        found["unit"] = icustays["first_careunit"]
        admitted = _days(icustays["intime"], file).fillna(admitted)
    if "patients" in tables:
        patients, file = tables["patients"]
        found = found.assign(gender=patients["gender"], age=_mimic_ages(patients, admitted, file))
    return _tidy(found)


def challenge_attributes(files: list[File], stay_column: str, stays: pd.DataFrame) -> pd.DataFrame:
    """Return age, sex and unit from Challenge 2019's tables, which repeat them in every row."""
    names = ["age", "gender", "unit1", "unit2"]
    table = _read(files, _recogniser([stay_column, "iculos"], names), first_row=True)
    table = table.reindex(columns=names).apply(_numbers)
    units = table["unit1"].map({1: "MICU"}).combine_first(table["unit2"].map({1: "SICU"}))
    table = table.assign(gender=table["gender"].map({0: "female", 1: "male"}), unit=units)
    return _tidy(_look_up(stays["stay"], table))


def is_preset(file: File) -> bool:
    """Tell whether a table has the name and the columns of a database's own."""
    if file.stem.lower() not in PRESETS:
        return False
    known = _recogniser(*PRESETS[file.stem.lower()])
    with suppress(InputError):
        return bool(known.bind(file, read_header(file, known)))
    return False


def _recogniser(
    required: list[str], optional: list[str], encoding: str | None = None
) -> Recogniser:
    # Roles are numbered, since a user's column may be named as one of the reader's own.
    roles = {str(n): tuple(name.split(" or ")) for n, name in enumerate([*required, *optional])}
    return Recogniser([Mapping("patients", roles, required=list(roles)[: len(required)])], encoding)


def _read(files: list[File], known: Recogniser, first_row: bool = False) -> pd.DataFrame:
    """Return the columns as text, with a row for each id in the first one."""
    read = read_table(files, known, files[0])
    ids = pd.Index(read.ids("0").map(plain_id, na_action="ignore"))
    places = [role for role in read.binding.places if role != "0"]
    table = pd.DataFrame({read.binding.name(role): read.labels(role) for role in places}, ids)
    table = table[ids.notna() & ~ids.duplicated()] if first_row else table[ids.notna()]
    table = table.astype(object).set_axis(table.index.astype(object))
    changing = table.groupby(level=0).nunique().gt(1).stack()
    if changing.any():
        one, column = changing.index[changing][0]
        raise InputError(
            f"{files[0]}: the {read.binding.name('0')} {one} has more than one {column}. Give one "
            "row for each stay_id, or for each patient_id."
        )
    return table.groupby(level=0).first()


def _look_up(ids: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(ids).set_axis(ids.index)


def _typed(cells: pd.Series, file: File) -> pd.Series:
    """Return a column as numbers if all its cells are numbers, as ages must be."""
    if cells.name == "age":
        cells = cells.replace(r"^(> ?89|(>=|≥) ?90|90 ?\+)$", str(OLDEST), regex=True)
    try:
        values = cells if _LABELS.fullmatch(str(cells.name)) else _numbers(cells)
    except ValueError as error:
        if cells.name != "age":
            return cells
        raise InputError(
            f"{file}: an age is no number ({error}). Rename a column of age groups."
        ) from None
    return values.mask(values > 200, OLDEST) if cells.name == "age" else values


def _numbers(cells: pd.Series) -> pd.Series:
    return cells.map(parse_number, na_action="ignore").astype(float)


def _days(cells: pd.Series, file: File) -> pd.Series:
    days = pd.to_datetime(cells.str[:10], format="%Y-%m-%d", errors="coerce")
    wrong = cells[days.isna()].dropna()
    if len(wrong):
        raise InputError(f"{file}: a {cells.name} is no date such as 2150-03-14: {named(wrong)}.")
    return days


def _mimic_ages(patients: pd.DataFrame, admitted: pd.Series, file: File) -> pd.Series:
    """Return the completed years at admission. MIMIC-IV gives only the age in some year."""
    if "dob" not in patients:
        anchor = patients.reindex(columns=["anchor_age", "anchor_year"]).apply(_numbers)
        return anchor["anchor_age"] + (admitted.dt.year - anchor["anchor_year"]).fillna(0)
    born = _days(patients["dob"], file)
    before_birthday = admitted.dt.strftime("%m%d") < born.dt.strftime("%m%d")
    return admitted.dt.year - born.dt.year - before_birthday.astype(int)


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Return a preset's attributes in the same words for every database."""
    table = table.reindex(columns=["age", "gender", "unit", "hospital"])
    sexes = table["gender"].map(lambda sex: _SEXES.get(sex.lower(), sex.lower()), "ignore")
    table = table.assign(age=table["age"].astype(float).clip(upper=OLDEST), gender=sexes)
    return table.rename(columns={"gender": "sex"}).dropna(axis=1, how="all")
