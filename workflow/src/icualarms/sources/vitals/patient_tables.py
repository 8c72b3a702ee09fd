"""Finds the tables of patients that databases ship. It is light, since the Snakefile imports it."""

from pathlib import Path

from icualarms.sources.tables.discovery import FORMS, one_form_each
from icualarms.sources.tables.files import File, folder_levels, zip_levels

# Each table's name and columns: those that it must have, and then the others that are read.
# Only what is known at admission belongs here: no outcome, length of stay or last unit.
PRESETS = {
    "patient": (["patientunitstayid", "age", "gender"], ["unittype", "hospitalid"]),
    "patients": (["subject_id", "gender", "dob or anchor_age"], ["anchor_year"]),
    "icustays": (["icustay_id or stay_id", "intime", "first_careunit"], []),
}
_MIMIC_IV_FOLDERS = ("hosp", "core", "icu")


def tables_near(file: File) -> list[File]:
    """Return the tables with a preset's name beside a file, or in MIMIC-IV's other folders."""
    folder = file.path.parent
    folders = [folder]
    if folder.absolute().name in _MIMIC_IV_FOLDERS:
        root = folder.parent if folder.name else Path("..")
        folders += [root / name for name in _MIMIC_IV_FOLDERS if name != folder.absolute().name]
    if file.archive:
        members = (member for level in zip_levels(file.on_disk, _is_preset) for member in level)
        found = [member for member in members if member.path.parent in folders]
    else:
        levels = (next(folder_levels(one, _is_preset)) for one in folders if one.is_dir())
        found = [table for level in levels for table in level]
    return one_form_each(found).files


def _is_preset(name: str) -> bool:
    file = File(Path(name))
    return file.stem.lower() in PRESETS and file.suffix in FORMS
