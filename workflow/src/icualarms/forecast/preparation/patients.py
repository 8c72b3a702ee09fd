"""The jobs that give each stay its attributes, and hand a user's model all that it may read."""

import logging
import re
from pathlib import Path

import pandas as pd

from icualarms.errors import InputError
from icualarms.forecast.windows import ATTRIBUTE, OTHER, read_hours
from icualarms.sources.tables.discovery import read_header
from icualarms.sources.tables.files import File
from icualarms.sources.tables.ids import plain_id
from icualarms.sources.tables.mapping import FILE_NAME, Recogniser
from icualarms.sources.vitals import attributes
from icualarms.sources.vitals.discovery import find_vitals
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.options import Options, recogniser
from icualarms.sources.vitals.patient_tables import tables_near

IDS = ["patient_id", "stay_id"]
_KNOWN_LATER = re.compile(
    r"disch|outcome|death|mortal|expire|surviv|readmi(t|ssion)_?\d|length_of_stay|outtime"
    r"|(^|_)(los|dod|died|dead|alive|deceased|last_careunit|last_wardid)(_|$)"
)
_DATABASES = {
    ("MIMIC chart events", "icustay_id"): "MIMIC-III",
    ("MIMIC chart events", "stay_id"): "MIMIC-IV",
}
logger = logging.getLogger("icualarms")


def save_patients(
    raw: Path,
    channels: list[Channel],
    options: Options,
    own: list[Path],
    stays: Path,
    hours: Path,
    patients: Path,
) -> None:
    """Write each stay's ids and attributes, from the table `own` if there is one, or by a preset.

    The table's ``attrs`` name the `database`, or else the layout, that the set was read as.
    """
    table = pd.read_parquet(hours, columns=[*IDS, "hour"]).groupby(IDS, as_index=False).min()
    owners = pd.read_parquet(stays).set_index("stay_id")["patient_id"]
    stay = table["stay_id"].astype(str)
    # Where the source names no patients, each stay is its own.
    keys = pd.DataFrame({"stay": stay, "patient": stay.map(owners).fillna(stay)}).map(plain_id)
    keys["start"] = table["hour"]

    known = recogniser(channels, options)
    source = find_vitals(raw, known)
    first, layout, stay_column = source.files[0], "WFDB numerics", FILE_NAME
    if not source.is_wfdb:
        binding = known.bind(first, read_header(first, known))
        layout = binding.mapping.name
        stay_column = binding.name("stay") if "stay" in binding.places else FILE_NAME
    if own:
        found = _named_attributes(File(own[0]), keys, known)
    else:
        try:
            if layout == "Challenge 2019":
                found = attributes.challenge_attributes(source.files, stay_column, keys)
            else:
                found = attributes.preset_attributes(tables_near(first), keys)
        except ValueError as error:
            # Nobody asked for these, so they must not stop the study.
            logger.warning("%s: the patients' attributes are left out: %s", raw, error)
            found = pd.DataFrame()
    for name in found.columns:
        logger.info("%s is unknown for %d of %d stays.", name, found[name].isna().sum(), len(found))
    table = table[IDS].join(found)
    is_eicu = "hospital" in found and not own
    table.attrs["database"] = "eICU" if is_eicu else _DATABASES.get((layout, stay_column), layout)
    table.to_parquet(patients, index=False)


def _named_attributes(file: File, stays: pd.DataFrame, known: Recogniser) -> pd.DataFrame:
    if not attributes.is_preset(file):
        return attributes.own_attributes(file, stays, known)
    found = attributes.preset_attributes(tables_near(file), stays)
    if found.columns.empty:
        raise InputError(f"{file}: it lists under half of the stays of the vital signs.")
    return found


def save_model_hours(
    hours: Path, measured: list[Path], patients: Path, vitals: list[str], widened: Path
) -> None:
    """Write `hours` with the stay's attributes, and each of the `vitals` in the same clock hour.

    `measured` are the hourly tables that hold those.
    """
    table = pd.read_parquet(hours)
    moments = pd.MultiIndex.from_frame(table[["stay_id", "hour"]])
    for vital in vitals:
        rows = pd.concat([read_hours(path, vital) for path in measured])
        medians = rows.set_index(["stay_id", "hour"])["median"]
        table[OTHER + vital] = medians.reindex(moments).to_numpy(dtype=float)
    stays = pd.read_parquet(patients).drop(columns="patient_id").set_index("stay_id")
    later = [name for name in stays.columns if _KNOWN_LATER.search(name)]
    if later:
        logger.warning(
            "No model gets the attributes %s: by their names, they are known only after the stay. "
            "If one is known at admission, rename its column.",
            ", ".join(later),
        )
    shown = stays.drop(columns=later).add_prefix(ATTRIBUTE)
    table.join(shown, on="stay_id").to_parquet(widened, index=False)
