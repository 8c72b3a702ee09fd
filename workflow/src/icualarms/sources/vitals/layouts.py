"""Lists the ready-made mappings, and chooses one by a table's columns."""

from dataclasses import replace

from icualarms.errors import InputError
from icualarms.sources.delimited import Readable, column_name, require_columns
from icualarms.sources.vitals.guessing import guess_mapping, quoted
from icualarms.sources.vitals.mapping import FILE_NAME, Binding, Channel, Mapping

# CLIF's categories, YAIB's concepts and LOINC's codes.
USUAL_NAMES = {
    "hr": ("heart_rate", "8867-4"),
    "nbps": ("sbp", "8480-6"),
    "spo2": ("o2sat", "59408-5", "2708-6"),
    "resp": ("respiratory_rate", "9279-1"),
    "map": ("8478-0",),
    "dbp": ("8462-4",),
    "temp": ("temp_c", "8310-5"),
}
# In a ready-made layout a row may lack these. A patient's rows without one form one stay.
VISIT_COLUMNS = ("visit_id", "visit_occurrence_id", "encounter_id", "hadm_id")
# The ends of the codes that eICU's vitals have in MEDS.
_EICU_CODES = {
    "hr": ("PERIODIC//HEARTRATE",),
    "nbps": ("APERIODIC//BP//NONINVASIVE_SYSTOLIC", "PERIODIC//BP//SYSTEMIC_SYSTOLIC"),
    "spo2": ("PERIODIC//SAO2",),
    "resp": ("PERIODIC//RESPIRATION",),
    "map": ("APERIODIC//BP//NONINVASIVE_MEAN", "PERIODIC//BP//SYSTEMIC_MEAN"),
    "dbp": ("APERIODIC//BP//NONINVASIVE_DIASTOLIC", "PERIODIC//BP//SYSTEMIC_DIASTOLIC"),
    "temp": ("PERIODIC//TEMPERATURE",),
}
# OMOP's concept ids, for LOINC's terms and then for SNOMED's.
_OMOP_CONCEPTS = {
    "hr": (3027018, 4239408),
    "nbps": (3004249, 21492239, 21490853, 4152194),
    "spo2": (40762499, 3016502, 4196147),
    "resp": (3024171, 4313591),
    "map": (3027598, 21492241, 21490852, 4239021),
    "dbp": (3012888, 21492240, 21490851, 4154790),
    "temp": (3020891, 4302666),
}
CHART_EVENTS = Mapping(
    "MIMIC chart events",
    {
        "stay": ("icustay_id", "stay_id"),
        "patient": ("subject_id",),
        "time": ("charttime",),
        "code": ("itemid",),
        "value": ("valuenum",),
        "error": ("error",),
    },
    by_item=True,
    numeric_codes=True,
)
# Where a folder holds several layouts, the first is read.
READY_MADE = (
    CHART_EVENTS,
    Mapping(
        "MEDS",
        {
            "stay": ("icustay_id", "stay_id", *VISIT_COLUMNS, "subject_id", "patient_id"),
            "patient": ("subject_id", "patient_id"),
            "time": ("time",),
            "code": ("code",),
            "value": ("numeric_value",),
        },
        {
            vital: (*names, *(f"VITALS//{code}" for code in _EICU_CODES[vital]))
            for vital, names in USUAL_NAMES.items()
        },
        by_item=True,
        by_key=True,
        code_parts=True,
    ),
    Mapping(
        "OMOP",
        {
            "stay": ("visit_occurrence_id", "person_id"),
            "patient": ("person_id",),
            "time": ("measurement_datetime", "measurement_time"),
            "date": ("measurement_date",),
            "time_of_day": ("measurement_time",),
            "code": ("measurement_concept_id",),
            "value": ("value_as_number",),
        },
        {vital: tuple(map(str, ids)) for vital, ids in _OMOP_CONCEPTS.items()},
    ),
    Mapping(
        "CLIF",
        {
            "stay": ("hospitalization_id",),
            "patient": ("patient_id",),
            "time": ("recorded_dttm",),
            "code": ("vital_category",),
            "value": ("vital_value",),
        },
        USUAL_NAMES,
        by_key=True,
    ),
    Mapping(
        "eICU",
        {"stay": ("patientunitstayid",), "time": ("observationoffset",)},
        {
            "hr": ("heartrate",),
            "nbps": ("noninvasivesystolic", "systemicsystolic"),
            "spo2": ("sao2",),
            "resp": ("respiration",),
            "map": ("noninvasivemean", "systemicmean"),
            "dbp": ("noninvasivediastolic", "systemicdiastolic"),
            "temp": ("temperature",),
        },
        time_unit="minutes",
    ),
    Mapping(
        "Challenge 2019",
        {"stay": ("stay_id", "patient_id", FILE_NAME), "time": ("ICULOS",)},
        {"nbps": ("SBP",), "spo2": ("O2Sat",)},
        time_unit="hours",
        by_key=True,
    ),
    Mapping(
        "a plain wide table",
        {"stay": ("stay_id",), "patient": ("patient_id", "subject_id"), "time": ("time",)},
        USUAL_NAMES | {"nbps_high": ("sbp_high",), "nbps_low": ("sbp_low",)},
        by_key=True,
    ),
)
# Signals go by the names of MIMIC-II and MIMIC-III. `abp` is read only if it is a configured vital.
NUMERICS = Mapping(
    "WFDB numerics",
    {"stay": ("record",), "patient": ("patient",), "time": ("time",)},
    {
        "nbps": ("NBPSys", "NBP Sys", "ABPSys", "ABP Sys", "ARTSys", "ART Sys"),
        "abp": ("ABPSys", "ABP Sys", "ARTSys", "ART Sys"),
        "spo2": ("%SpO2",),
        "map": ("NBPMean", "NBP Mean", "ABPMean", "ABP Mean", "ARTMean", "ART Mean"),
        "dbp": ("NBPDias", "NBP Dias", "ABPDias", "ABP Dias", "ARTDias", "ART Dias"),
        "temp": ("BLOODT", "Tblood"),
    },
    by_key=True,
)
# Tables that lie beside the vitals and say whose each stay is: name, stay column, patient column.
PATIENT_TABLES = {
    "patient": ("patientunitstayid", "uniquepid"),
    "clif_hospitalization": ("hospitalization_id", "patient_id"),
}
_MOST_COLUMNS_SHOWN = 60


class Recogniser:
    """Finds the mapping for each header: the `given` one, or a ready-made one."""

    def __init__(self, channels: list[Channel], given: tuple[Mapping, ...] = READY_MADE) -> None:
        self.channels, self.mappings = channels, given
        self._bindings: dict[tuple[str, ...], Binding] = {}

    @property
    def known_columns(self) -> set[str]:
        """The names that some mapping needs, by which a header line is found."""
        needs = (mapping.needs(self.channels) for mapping in self.mappings)
        return {name for need in needs for names in need for name in names}

    def without_stay_column(self, column: str) -> "Recogniser":
        """Return a recogniser whose mappings take their next column for the stay."""

        def trimmed(mapping: Mapping) -> Mapping:
            rest = tuple(name for name in mapping.roles["stay"] if column_name(name) != column)
            return replace(mapping, roles=mapping.roles | {"stay": rest}) if rest else mapping

        return Recogniser(self.channels, tuple(map(trimmed, self.mappings)))

    def bind(self, file: Readable, spelt: tuple[str, ...]) -> Binding:
        """Apply the nearest mapping to a header, or raise an InputError that says what it lacks."""
        if spelt not in self._bindings:
            columns = [column_name(name) for name in spelt]
            nearest = min(self.mappings, key=lambda mapping: self._distance(mapping, columns))
            if missing := nearest.missing(columns, self.channels):
                raise InputError(f"{file}: {self.explain(nearest, missing, spelt)}")
            binding = Binding(nearest, spelt, self.channels)
            require_columns(file, columns, [columns[place] for place in binding.places.values()])
            self._bindings[spelt] = binding
        return self._bindings[spelt]

    def _distance(self, mapping: Mapping, columns: list[str]) -> float:
        return len(mapping.missing(columns, self.channels)) / len(mapping.needs(self.channels))

    def explain(self, nearest: Mapping, missing: list[list[str]], spelt: tuple[str, ...]) -> str:
        """Say why a header fits no mapping, and what to do about it."""
        listed = ", ".join(map(quoted, spelt[:_MOST_COLUMNS_SHOWN]))
        listed += ", ..." * (len(spelt) > _MOST_COLUMNS_SHOWN)
        lacking = f"the column {' or '.join(missing[0])[:200]} is missing"
        if sum(name[:1].isalpha() for name in spelt) * 2 < sum(map(bool, spelt)):
            return f"found no CSV header. Put the columns' names above the first row ({listed})."
        if nearest.strict:
            return f"{lacking}, which the mapping names. The columns are: {listed}."
        is_near = len(missing) == 1 and len(nearest.needs(self.channels)) > 2
        mapping = guess_mapping(spelt)
        return (
            f"no ready-made mapping fits its columns: {listed}. "
            + f"As {nearest.name}, {lacking}. " * is_near
            + "Write a mapping like this one, and check each name: "
            f"vital_sets: {{mine: {{path: PATH, columns: {mapping}}}}} in the config, or "
            f"--columns '{mapping}' for icualarms schedule. "
            + "Name each vital's code too, as in codes: {hr: CODE} or --codes. "
            * ("code:" in mapping)
            + "See docs/vital-signs.md."
        )
