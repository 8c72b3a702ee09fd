"""Lists every stay that a source names, and finds the patient to whom it belongs."""

import pyarrow as pa

from icualarms.errors import InputError, named
from icualarms.runtime.database import Connection
from icualarms.sources.tables.discovery import read_header
from icualarms.sources.tables.files import File
from icualarms.sources.tables.ids import as_ids, id_text, plain_id
from icualarms.sources.tables.mapping import Mapping, MissingColumns, Recogniser
from icualarms.sources.tables.table import read_small_table
from icualarms.sources.vitals.layouts import PATIENT_TABLES
from icualarms.sources.vitals.loading import Loader

_USED = "SELECT DISTINCT stay, patient FROM judged WHERE dropped IS NULL ORDER BY ALL"


def identify_stays(
    connection: Connection, loader: Loader, path: object, table: File | None, encoding: str | None
) -> tuple[int, list[str]]:
    """Create `ids` (stay, stay_id, patient_id) for the usable rows and `stays` for all.

    Returns the number of stays without a patient, and notes. `table` may list the patients.
    """
    pairs = connection.execute(_USED).fetchall()
    stay_ids = loader.stays.meanings(stay for stay, _ in pairs if stay >= 0)
    patient_ids = loader.patients.meanings(patient for _, patient in pairs if patient is not None)
    notes = []
    if visitless := {stay: patient_ids[patient] for stay, patient in pairs if stay < 0}:
        stay_ids = _with_patients_as_stays(stay_ids, visitless)
        notes.append(
            f"Warning: some rows have no {loader.bindings[0].name('stay')}. They form one stay "
            "for each patient, under the patient's id: "
            f"{named(sorted(stay_ids[n] for n in visitless))}."
        )
    owners: dict[int | str, int | str] = {}
    for stay, patient in pairs:
        if patient is not None:
            stay_id, patient_id = stay_ids[stay], patient_ids[patient]
            other = owners.setdefault(stay_id, patient_id)
            if other != patient_id:
                raise InputError(
                    f"{path}: the stay {named([stay_id])} belongs to two patients "
                    f"({named([other, patient_id])}). Its id may have been rounded, or may not be "
                    "unique. Export the table again with one id for each stay."
                )
    seen = _seen(loader, as_spelt=any(isinstance(stay, str) for stay in stay_ids.values()))
    listed = _listed_patients(table, encoding) if table and not any(seen.values()) else {}
    looked_up = {stay: listed[plain_id(stay)] for stay in seen if plain_id(stay) in listed}
    # A table of another database would match few of the stays, and those by chance.
    if 2 * len(looked_up) > len(seen):
        notes.append(f"The patients are from {table}.")
        seen |= looked_up
        known = [stay for stay in stay_ids.values() if str(stay) in looked_up]
        owners = dict(zip(known, as_ids([looked_up[str(stay)] for stay in known]), strict=True))
    ids = list(stay_ids.values())
    patients = _patient_ids(ids, owners)
    _create(connection, "ids", stay=list(stay_ids), stay_id=ids, patient_id=patients)
    seen |= {str(stay): str(owners[stay]) if stay in owners else None for stay in ids}
    unread = {plain_id(id_text(cell) or "") for cell in loader.unread}
    _create(
        connection,
        "stays",
        stay_id=list(seen),
        patient_id=pa.array(seen.values(), pa.string()),
        has_unread=[plain_id(stay) in unread for stay in seen],
    )
    return len(set(ids) - owners.keys()), notes


def _with_patients_as_stays(
    stays: dict[int, int | str], patients: dict[int, int | str]
) -> dict[int, int | str]:
    """Join two tables of ids. The patients' get a prefix if a stay has one of them too."""
    if set(map(str, stays.values())) & set(map(str, patients.values())):
        patients = {number: f"patient {patient}" for number, patient in patients.items()}
    both = stays | patients
    is_mixed = len(set(map(type, both.values()))) > 1
    return {number: str(stay) if is_mixed else stay for number, stay in both.items()}


def _seen(loader: Loader, as_spelt: bool) -> dict[str, str | None]:
    seen: dict[str, str | None] = {}
    for stay_cell, patient_cell in loader.seen.items():
        if stay := id_text(stay_cell):
            patient = id_text(patient_cell)
            seen[stay if as_spelt else plain_id(stay)] = patient and plain_id(patient)
    return seen


def _patient_ids(stays: list[int | str], owners: dict[int | str, int | str]) -> list[int | str]:
    """Return each stay's patient. A stay without one is its own, under an id that no one has."""
    own = [-stay if isinstance(stay, int) else f"stay {stay}" if owners else stay for stay in stays]
    patients = [owners.get(stay, itself) for stay, itself in zip(stays, own, strict=True)]
    return patients if len(set(map(type, patients))) == 1 else list(map(str, patients))


def _listed_patients(table: File, encoding: str | None) -> dict[str, str]:
    names = PATIENT_TABLES[table.stem.lower()]
    known = Recogniser([Mapping("patients", {name: (name,) for name in names}, strict=True)])
    try:
        known.bind(table, read_header(table, known) if table.size else ())
    except MissingColumns:
        return {}  # another table of that name
    rows = read_small_table(table, names, encoding=encoding)
    pairs = zip(*(map(id_text, rows[name]) for name in names), strict=True)
    return {plain_id(stay): patient for stay, patient in pairs if stay and patient}


def _create(connection: Connection, name: str, **columns: object) -> None:
    connection.from_arrow(pa.table(columns)).create(name)
