"""Prepares vital signs without the workflow, for `icualarms schedule`, notebooks and benchmarks."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from icualarms.forecast.preparation.cleaning import clean
from icualarms.forecast.preparation.metadata import SourceMetadata, metadata_of
from icualarms.forecast.preparation.recipe import Recipe, recipe_for
from icualarms.forecast.preparation.steps import count_steps
from icualarms.forecast.vitals import Vital
from icualarms.planning.settings import default_settings, load_settings
from icualarms.runtime.database import connect, first_value
from icualarms.sources.tables.files import source_name
from icualarms.sources.vitals.options import Options
from icualarms.sources.vitals.reader import read_events


@dataclass(frozen=True)
class Tables:
    """The tables of one set of vital signs, as `prepare_tables` describes them.

    `until` is the time after which rows were dropped, if any, on the same axis as the tables'.
    """

    alarms: pd.DataFrame
    hours: pd.DataFrame
    steps: pd.DataFrame
    rows: dict[str, int]
    inputs: pd.DataFrame
    limits: pd.DataFrame
    left_out: pd.DataFrame
    notes: list[str]
    metadata: SourceMetadata = SourceMetadata()  # noqa: RUF009 (it is frozen)
    until: pd.Timestamp | None = None


def prepare_tables(
    chartevents: Path | str | pd.DataFrame,
    config: dict | None = None,
    options: Options | None = None,
) -> Tables:
    """Clean a source of vital signs, and return its alarm events and hourly series.

    These are the tables that the workflow's target `prepare` writes.

    Parameters
    ----------
    chartevents : path or pandas.DataFrame
        A table, a folder, a zip or WFDB numerics, in any layout that `vital_sets` reads. A
        DataFrame is read like a file, and the named levels of its index count as columns.
    config : dict, optional
        Overrides the default settings, as a config file would.
    options : dict, optional
        The options of an entry of `vital_sets`: `columns`, `codes`, `time_unit`, `date_order`,
        `time_zone`, `encoding`, `drop_zeros`, `assumed_limits` and `carevue`.

    Returns
    -------
    Tables
        Its DataFrames are `alarms` (each value beyond its limit), `hours` and `inputs` (hourly
        values of the forecast vitals and of the further ones), `limits` (the charted limits in
        force), `steps` (counts by step and reason) and `left_out` (unused stays, and why). `rows`
        counts the source's rows by their fate, and `notes` lists sentences and warnings.

    Raises
    ------
    InputError
        If the source is missing, damaged or ambiguous, or a setting is wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> from icualarms import prepare_tables
    >>> times = pd.date_range("2024-03-01 10:00", periods=3, freq="h")
    >>> tables = prepare_tables(pd.DataFrame({"stay_id": 1, "time": times, "hr": [90, 118, 131]}))
    >>> tables.alarms[["vital", "direction", "value", "threshold"]]
      vital direction  value  threshold
    0    hr      high  131.0      120.0
    """
    return _tables(chartevents, recipe_for(load_settings(config), options), look_ahead=True)


def bedside_tables(
    path: Path | str | pd.DataFrame,
    vitals: dict[str, Vital],
    gap_minutes: float = 65,
    *,
    inputs: bool = True,
    options: Options | None = None,
    until: datetime | float | None = None,
) -> Tables:
    """Return tables in which nothing depends on later rows, with CareVue's stays too.

    Rows after `until` (a number of hours where times are offsets) are dropped. Only whether the
    set charts any limit at all, and so whether limits are assumed, is settled from all that remain.
    """
    settings = default_settings()
    settings["forecast"] |= {
        "vitals": {name: asdict(vital) for name, vital in vitals.items()},
        **({} if inputs else {"inputs": {}}),
        "carevue": True,
        "gap_minutes": gap_minutes,
    }
    return _tables(path, recipe_for(settings, options), False, until)


def _tables(
    source: Path | str | pd.DataFrame,
    recipe: Recipe,
    look_ahead: bool,
    until: datetime | float | None = None,
) -> Tables:
    table = source if isinstance(source, pd.DataFrame) else Path(source)
    with connect(threads=2) as connection:
        reading = read_events(connection, table, recipe.channels, recipe.options)
        times = SourceMetadata(offsets=reading.is_offset, clock=reading.clock)
        end = None if until is None else times.table_time(until, source_name(source))
        if end is not None:
            later = first_value(connection, "DELETE FROM events WHERE time > ?", end)
            reading.rows["rows after the given time"] = later
            reading.rows["rows kept"] = max(reading.rows["rows kept"] - later, 0)
        account, clocks = clean(connection, reading, recipe, look_ahead)
        hours = connection.table("hours").df()
        limits = clocks.applied(pa.table(connection.sql("FROM limits ORDER BY ALL")))
        return Tables(
            alarms=connection.table("alarms").df(),
            hours=hours,
            steps=pd.concat(
                [count_steps(connection, recipe.vitals), account.counts()], ignore_index=True
            ),
            rows=account.rows(),
            inputs=connection.table("inputs").df(),
            limits=connection.from_arrow(limits).df(),
            left_out=account.left_out,
            notes=account.notes(recipe.vitals),
            metadata=replace(metadata_of(hours), clock=None if look_ahead else reading.clock),
            until=end,
        )
