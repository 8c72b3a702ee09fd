"""Preparation without the workflow, for `icualarms schedule`, notebooks and benchmarks."""

from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from icualarms.errors import InputError
from icualarms.forecast.preparation.account import Account, limits_to_assume
from icualarms.forecast.preparation.metadata import ORIGIN
from icualarms.forecast.preparation.recipe import Recipe, recipe_for
from icualarms.forecast.preparation.steps import count_steps, prepare
from icualarms.forecast.vitals import Vital
from icualarms.planning.settings import default_settings, load_settings
from icualarms.runtime.database import Connection, connect, first_value
from icualarms.sources.vitals.frames import source_name
from icualarms.sources.vitals.options import Options
from icualarms.sources.vitals.reader import read_events


@dataclass(frozen=True)
class Tables:
    """`limits` are the charted ones in force, and `notes` are sentences for the user."""

    alarms: pd.DataFrame
    hours: pd.DataFrame
    steps: pd.DataFrame
    rows: dict[str, int]
    inputs: pd.DataFrame
    limits: pd.DataFrame
    left_out: pd.DataFrame
    notes: list[str]


def prepare_tables(
    chartevents: Path | str | pd.DataFrame,
    config: dict | None = None,
    options: Options | None = None,
) -> Tables:
    """The study's tables for any source of vital signs.

    `config` overrides the default settings, as a config file would. `options` are those of an
    entry of `vital_sets`, such as `columns`.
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
    """Tables in which nothing depends on later rows, with CareVue's stays too.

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
        if until is not None:
            later = _drop_later(connection, source_name(source), until, reading.is_offset)
            reading.rows["rows after the given time"] = later
        assumed = limits_to_assume(connection, reading, recipe.limits)
        prepare(
            connection,
            recipe.vitals,
            recipe.gap_minutes,
            look_ahead,
            inputs=recipe.inputs,
            assumed=assumed,
            is_offset=reading.is_offset,
        )
        account = Account(connection, reading, assumed)
        return Tables(
            alarms=connection.table("alarms").df(),
            hours=connection.table("hours").df(),
            steps=pd.concat(
                [count_steps(connection, recipe.vitals), account.counts()], ignore_index=True
            ),
            rows=reading.rows,
            inputs=connection.table("inputs").df(),
            limits=connection.sql("FROM limits ORDER BY ALL").df(),
            left_out=account.left_out,
            notes=account.notes(recipe.vitals),
        )


def _drop_later(connection: Connection, path: str, until: datetime | float, is_offset: bool) -> int:
    if isinstance(until, datetime) == is_offset:
        kind = "offsets: give a number of hours" if is_offset else "clock times: give one"
        example = "24" if is_offset else "2150-03-14 14:00"
        raise InputError(f"{path}: its times are {kind}, such as {example}.")
    time = until if isinstance(until, datetime) else ORIGIN + pd.Timedelta(hours=until)
    return first_value(connection, "DELETE FROM events WHERE time > ?", time)
