"""Lists the ready-made mappings, and chooses one by a table's columns."""

from collections.abc import Sequence
from dataclasses import replace

from icualarms.sources.tables.headers import column_name
from icualarms.sources.tables.mapping import FILE_NAME, Mapping, Recogniser
from icualarms.sources.vitals.guessing import guess_mapping, quoted
from icualarms.sources.vitals.mapping import Channel, VitalMapping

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
    "hr": (3027018, 21490872, 4239408),
    "nbps": (3004249, 21492239, 21490853, 4152194),
    "spo2": (40762499, 4196147),  # not 3016502, the saturation in a blood gas
    "resp": (3024171, 4313591),
    "map": (3027598, 21492241, 21490852, 4239021),
    "dbp": (3012888, 21492240, 21490851, 4154790),
    "temp": (3020891, 21490586, 21490588, 21490870, 3022060, 3025085, 3025163, 4302666),
}
CHART_EVENTS = VitalMapping(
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
    file_stem="chartevents",
)
# Where a folder holds several layouts, the first is read.
READY_MADE = (
    CHART_EVENTS,
    VitalMapping(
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
    VitalMapping(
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
    VitalMapping(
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
    VitalMapping(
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
    VitalMapping(
        "Challenge 2019",
        {"stay": ("stay_id", "patient_id", FILE_NAME), "time": ("ICULOS",)},
        {"nbps": ("SBP",), "spo2": ("O2Sat",)},
        time_unit="hours",
        by_key=True,
    ),
    VitalMapping(
        "a plain wide table",
        {
            "stay": ("stay_id",),
            "patient": ("patient_id", "subject_id"),
            "time": ("time",),
            "date": ("date",),
        },
        USUAL_NAMES | {"nbps_high": ("sbp_high",), "nbps_low": ("sbp_low",)},
        by_key=True,
    ),
)
# A second oximeter is named after its side, or as the one before or after the arterial duct.
_SIDES = (" L", " R", "l", "r", "pr", "po")
# Signals go by the names of MIMIC-II and MIMIC-III. `abp` is read only if it is a configured vital.
NUMERICS = VitalMapping(
    "WFDB numerics",
    {"stay": ("record",), "patient": ("patient",), "time": ("time",)},
    {
        "nbps": ("NBPSys", "NBP Sys", "ABPSys", "ABP Sys", "ARTSys", "ART Sys"),
        "abp": ("ABPSys", "ABP Sys", "ARTSys", "ART Sys"),
        "spo2": ("%SpO2", *(start + side for start in ("SpO2", "%SpO2") for side in _SIDES)),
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


class VitalRecogniser(Recogniser):
    """Finds the mapping of the `channels` for each header: the `given` one, or a ready-made one."""

    mappings: list[VitalMapping]

    def __init__(
        self,
        channels: list[Channel],
        given: Sequence[VitalMapping] = READY_MADE,
        encoding: str | None = None,
    ) -> None:
        super().__init__([replace(mapping, channels=channels) for mapping in given], encoding)
        self.channels = channels

    def without_stay_column(self, column: str) -> "VitalRecogniser":
        """Return a recogniser whose mappings take their next column for the stay."""

        def trimmed(mapping: VitalMapping) -> VitalMapping:
            rest = tuple(name for name in mapping.roles["stay"] if column_name(name) != column)
            return replace(mapping, roles=mapping.roles | {"stay": rest}) if rest else mapping

        return VitalRecogniser(self.channels, tuple(map(trimmed, self.mappings)), self.encoding)

    def explain(self, nearest: Mapping, missing: list[list[str]], spelt: tuple[str, ...]) -> str:
        listed = ", ".join(map(quoted, spelt[:_MOST_COLUMNS_SHOWN]))
        if len(spelt) > _MOST_COLUMNS_SHOWN:
            listed += ", ..."
        lacking = f"the column {' or '.join(missing[0])[:200]} is missing"
        if sum(name[:1].isalpha() for name in spelt) * 2 < sum(map(bool, spelt)):
            return f"found no CSV header. Put the columns' names above the first row ({listed})."
        if nearest.strict:
            return f"{lacking}, which the mapping names. The columns are: {listed}."
        is_near = len(missing) == 1 and len(nearest.needs()) > 2
        near = f"As {nearest.name}, {lacking}. " if is_near else ""
        mapping = guess_mapping(spelt)
        codes = "Name each vital's code too, as in codes: {hr: CODE} or --codes. "
        return (
            f"no ready-made mapping fits its columns: {listed}. {near}Write a mapping like this "
            f"one, and check each name: vital_sets: {{mine: {{path: PATH, columns: {mapping}}}}} "
            f"in the config, or --columns '{mapping}' for icualarms schedule. "
            f"{codes if 'code:' in mapping else ''}See docs/vital-signs.md."
        )
