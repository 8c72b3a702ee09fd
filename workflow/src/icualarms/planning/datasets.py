"""The data sets of a run, from `alarm_sets`, `vital_sets`, `alarm_logs` and the short forms."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from icualarms.runtime.fingerprint import data_signature
from icualarms.sources.logs.discovery import log_files
from icualarms.sources.tables.files import File
from icualarms.sources.vitals.discovery import vital_files
from icualarms.sources.vitals.patient_tables import tables_near
from icualarms.sources.waveforms.discovery import waveform_files

Kind = Literal["alarm_sets", "vital_sets", "alarm_logs"]
SHORT_FORMS: dict[Kind, dict[str, str]] = {
    "vital_sets": {"chartevents": "chart events"},
    "alarm_sets": {"challenge2015": "Challenge 2015", "mimic2": "MIMIC-II"},
    "alarm_logs": {},
}
SIMULATED_LOG = "ward"
# Snakemake prints and stats each input, which is too slow for a folder of records.
_MOST_INPUTS = 32
_MOST_SHARDS = 16
_PLAIN_TEXT, _COMPRESSION = (".csv", ".tsv", ".psv", ".txt"), 8


@dataclass(frozen=True)
class DataSet:
    """One named source of data. `options` are its further settings, for its reader."""

    kind: Kind
    name: str
    path: str
    role: Literal["train", "test"] = "train"
    origin: Literal["given", "downloaded", "simulated"] = "given"
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return SHORT_FORMS[self.kind].get(self.name, self.name)

    @property
    def label(self) -> str:
        """The text in the column `data` of tables and figures."""
        return "simulated" if self.origin == "simulated" else self.title

    @property
    def folder(self) -> str:
        """Its subfolder within a study's results. The paper's own set has none."""
        return "" if self.name in ("chartevents", "challenge2015") else f"sets/{self.name}/"

    @property
    def inputs(self) -> list[str]:
        """The `input` of the rule that reads the set: its files, unless they are too many."""
        if self.origin != "given":
            return [self.path]
        return [str(file) for file in self.files] if len(self.files) <= _MOST_INPUTS else []

    @cached_property
    def signature(self) -> str | None:
        """A digest of the files' names, sizes and dates, by which even an older copy is noticed."""
        return data_signature(Path(self.path), self.files) if self.origin == "given" else None

    @cached_property
    def files(self) -> list[Path]:
        """The files that the reader will open. Others beside them must rerun nothing."""
        path = Path(self.path)
        if self.kind == "alarm_sets":
            return [*waveform_files(path), *map(Path, self.options.get("labels", []))]
        return (vital_files if self.kind == "vital_sets" else log_files)(path, self.options)

    @property
    def own_patients(self) -> list[str]:
        """The table of patients that the config names, as a list of one or none."""
        return [self.options["patients"]] if "patients" in self.options else []

    @cached_property
    def patient_tables(self) -> dict[Path, str]:
        """The files that may give the patients' attributes, each with its signature."""
        if self.kind != "vital_sets" or self.origin != "given":
            return {}
        own = [Path(path) for path in self.own_patients]
        near = [table.path for table in tables_near(File([*own, *self.files][0]))]
        return {path: data_signature(path, [path]) for path in own + near}

    @cached_property
    def packed_megabytes(self) -> float:
        """About the size of the files when compressed."""
        plain = [file for file in self.files if file.suffix.lower() in _PLAIN_TEXT]
        others = set(self.files).difference(plain)
        return (_bytes(plain) / _COMPRESSION + _bytes(others)) / 1e6

    def default_shards(self, sampled_chunks: int | None) -> int:
        """Return the ARIMA jobs per vital and lag: one per 500 MB of compressed data."""
        if self.origin != "given" or sampled_chunks:
            return 1
        return min(1 + int(self.packed_megabytes // 500), _MOST_SHARDS)


def _bytes(files: Iterable[Path]) -> int:
    return sum(file.stat().st_size for file in files)


class DataSets(dict[str, DataSet]):
    """The sets of one kind, by name."""

    def with_role(self, role: str) -> "DataSets":
        return DataSets({name: data for name, data in self.items() if data.role == role})

    @property
    def training(self) -> "DataSets":
        return self.with_role("train")

    @property
    def label(self) -> str:
        return " and ".join(dict.fromkeys(data.label for data in self.values()))


def data_sets(settings: dict[str, Any], kind: Kind) -> DataSets:
    """Return the sets of one kind, short forms first. A path that was given beats a download."""
    sets, results = DataSets(), Path(settings["results"])
    for name in SHORT_FORMS[kind]:
        file = "CHARTEVENTS.csv" if name == "chartevents" else name
        if settings[name]:
            sets[name] = DataSet(kind, name, _as_path(settings[name]))
        elif name in settings["download"]["sets"]:
            sets[name] = DataSet(kind, name, str(results / "downloads" / file), origin="downloaded")
        elif settings["simulated"]:
            sets[name] = DataSet(kind, name, str(results / "simulated" / file), origin="simulated")
    if kind == "alarm_logs" and settings["simulated"]:
        file = str(results / "simulated" / "alarm_log.csv")
        sets[SIMULATED_LOG] = DataSet(kind, SIMULATED_LOG, file, origin="simulated")
    for name, entry in settings[kind].items():
        options = dict(entry)
        path, role = options.pop("path"), options.pop("role", "train")
        sets[name] = DataSet(kind, name, _as_path(path), role, options=options)
    return sets


def all_sets(settings: dict[str, Any]) -> list[DataSet]:
    return [data for kind in SHORT_FORMS for data in data_sets(settings, kind).values()]


def _as_path(given: str) -> str:
    """Return the path with a slash, so that no task's argument takes it for a set's name."""
    path = str(Path(given))
    return path if "/" in path else f"./{path}"
