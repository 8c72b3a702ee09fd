"""One study's saved tables, and what they say about its data."""

from functools import cached_property

import pandas as pd

from icualarms.evaluation.tuning import is_ranked
from icualarms.forecast.catalogue import name_of
from icualarms.report.page.files import StudyFiles
from icualarms.report.page.numbers import Row, listed
from icualarms.report.page.tables import load_table

# The rows of the quality tables that say how large a data set is, and of what.
_SIZES = {
    "alarms read": "alarms",
    "stays used": "stays",
    "patients used": "patients",
    "stays scored": "stays scored",
    "patients scored": "patients scored",
}
_ASSUMED = " (assumed limits)"
_WORDS = ["label", "unit", "dataset", "untestable", "provided", "remark"]
_NO_TRAINING = {
    "shipped": "with the shipped model, which may know this data",
    "nothing": "without training",
}


def is_unseen(row: Row) -> bool:
    """Tell whether a row's model trained on this run's other sets alone."""
    trained_on = row.get("trained_on", "")
    tested_on = row.get("tested_on", row.get("dataset"))
    return bool(trained_on) and not {tested_on, *_NO_TRAINING} & {*trained_on.split("+")}


class Results:
    """Reads one study's tables, and words the names of its data sets."""

    def __init__(self, files: StudyFiles, simulated: bool) -> None:
        self.files, self.simulated = files, simulated

    def table(self, name: str) -> pd.DataFrame:
        """Return the study's table of this name, or an empty one if it wrote none."""
        paths = [path for path in self.files.tables if path.stem == name]
        return load_table(paths[0]) if paths else pd.DataFrame()

    def ranked(self, name: str) -> pd.DataFrame:
        """Return a table without a setting's fixed values, for which the tuned row stands."""
        table = self.table(name)
        if table.empty or "model" not in table:
            return table
        models = table["model"]
        return table[models.map(is_ranked) | ~models.map(name_of).isin(models)]

    @cached_property
    def quality(self) -> pd.DataFrame:
        """The reader's counts, then the study's, which may repeat them."""
        tables = pd.concat([load_table(file) for file in self.files.quality], ignore_index=True)
        columns = [name for name in tables if name not in ("count", "data")]
        return tables[[*columns, "count"]].drop_duplicates()

    @cached_property
    def claims(self) -> pd.DataFrame:
        """The claims that the run could measure."""
        if not self.files.claims:
            return pd.DataFrame()
        table = load_table(self.files.claims)
        table[_WORDS] = table[_WORDS].astype(object).fillna("")
        table = table[(table["untestable"] == "") & table["estimate"].notna()]
        keys = {title: key for key, title in self.files.datasets.items()}
        sets = table["tested_on"] if "tested_on" in table else table["dataset"].replace(keys)
        return table.assign(set=sets, dataset=sets.map(self.name))

    @cached_property
    def _shared(self) -> list[Row]:
        tables = map(load_table, self.files.shared_patients)
        rows = [row for table in tables for row in table.to_dict("records")]
        return [r for r in rows if {r["tested_on"], r["trained_on"]} <= self.files.datasets.keys()]

    @property
    def warnings(self) -> list[str]:
        """A sentence for each pair of the study's sets that has patients in common."""
        return [row["warning"] for row in self._shared if row["shared"]]

    @property
    def equal_ids(self) -> list[str]:
        """A sentence for each pair of sets that has only ids in common."""
        return [
            f"{row['equal_ids_only']:,} ids of {self.name(row['tested_on'])} also occur in "
            f"{self.name(row['trained_on'])}, with other data. They are taken to be other patients."
            for row in self._shared
            if row["equal_ids_only"] and not row["shared"]
        ]

    def name(self, dataset: str) -> str:
        """Return the page's name for a data set, or for several joined by "+". "" is the first."""
        if "+" in dataset:
            return listed([*map(self.name, dataset.split("+"))])
        dataset = dataset or next(iter(self.files.datasets))
        title = self.files.datasets.get(dataset, dataset)
        if dataset in self._assumed:
            title += _ASSUMED
        return f"simulated {title}" if self.simulated else title

    def tested(self, row: Row) -> str:
        """Name the data set of a row of scores."""
        name = self.name(row.get("tested_on", row.get("dataset", "")))
        return f"{name} (derived alarms)" if row.get("derived") else name

    def trained(self, row: Row) -> str:
        """Say what the model of a row of scores trained on."""
        if is_unseen(row):
            return f"trained on {self.name(row['trained_on'])}"
        return _NO_TRAINING.get(row.get("trained_on", ""), "cross-validated")

    def sizes(self, dataset: str) -> dict[str, int]:
        """Return a set's size in each unit that the counts give. The shortest lag comes last."""
        rows = self.quality[self.quality["dataset"] == dataset]
        counts = dict(zip(rows["reason"], rows["count"], strict=True))
        return {unit: int(counts[reason]) for reason, unit in _SIZES.items() if reason in counts}

    @property
    def extent(self) -> list[str]:
        """Each data set with its size and role."""
        described = []
        for dataset in self.files.datasets:
            sizes = self.sizes(dataset)
            facts = [f"{sizes[unit]:,} {unit}" for unit in ("alarms", "stays") if unit in sizes]
            if "stays scored" in sizes:
                stays, patients = sizes["stays scored"], sizes["patients scored"]
                facts.append(f"of which {stays:,} ({patients:,} patients) were scored")
            if dataset in self.files.test_only:
                facts.append("test only")
            name = self.name(dataset)
            described.append(f"{name}: {', '.join(facts)}" if facts else name)
        return described

    @cached_property
    def _assumed(self) -> set[str]:
        tables = [self.table(name) for name in ("leaderboard", "new_alarms", "new_alarms_summary")]
        return {
            name
            for table in tables
            if "limits" in table
            for name in table.loc[table["limits"] == "assumed", "tested_on"]
        }
