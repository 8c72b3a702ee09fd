"""Writes an audit's files."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from icualarms.audit.page import TABLES_WITH_IDS
from icualarms.audit.period import audited_part
from icualarms.audit.plan import TABLES
from icualarms.audit.policies import Policy
from icualarms.audit.results import Audit, audit_tables, gather
from icualarms.audit.workbook import write_workbook
from icualarms.sources.logs.log import load_log
from icualarms.storage.tables import guarded, write_csv


def write_audit(audit: Audit, files: dict[str, Path], figures: Path, show_ids: bool) -> None:
    """Write the `files`, by their keys in `plan.FILES`, and each chart into `figures`."""
    with ThreadPoolExecutor(1) as background:
        written = background.submit(_write_parquet, audit.alarms, files["alarms"])
        _write_parquet(audit.events, files["events"])
        files["page"].write_text(audit.html, encoding="utf-8", errors="replace")
        figures.mkdir(exist_ok=True)
        for name, drawing in audit.figures.items():
            (figures / f"{name}.svg").write_text(drawing, encoding="utf-8", errors="replace")
        tables = {name: getattr(audit, name) for name in TABLES}
        for name, table in tables.items():
            writer = _write_long_csv if name == "unwarned" else write_csv
            writer(table, files[name])
        if not show_ids:
            tables |= {name: _without_ids(tables[name], audit.stays) for name in TABLES_WITH_IDS}
        write_workbook(tables, files["workbook"])
        written.result()


def save_audit(
    log: Path,
    replayed: list[Policy],
    replays: list[Path],
    settings: dict[str, Any],
    seed: int,
    title: str,
    **offered: Any,
) -> None:
    """The job that writes the audit of a saved log. `offered` holds the paths of its outputs."""
    part = audited_part(load_log(log), settings)
    tables, warnings = audit_tables(part, dict(zip(replayed, replays, strict=True)), settings, seed)
    audit = gather(part, tables, warnings, settings, title)
    write_audit(audit, offered, offered["figures"], settings["show_ids"])


def _without_ids(table: pd.DataFrame, stays: pd.DataFrame) -> pd.DataFrame:
    """Give each stay's row number in `stays` in place of its id, which may be a patient's name."""
    numbers = pd.Index(stays["stay_id"]).get_indexer(table["stay_id"]) + 1
    table = table.assign(stay_id=numbers).rename(columns={"stay_id": "stay_number"})
    return table.drop(columns="bed", errors="ignore")


def _write_long_csv(table: pd.DataFrame, file: Path) -> None:
    """As `write_csv`, but ten times as fast, and with quotes around every text."""
    if not table["time"].dt.microsecond.any():
        table = table.assign(time=table["time"].dt.as_unit("s"))
    pyarrow.csv.write_csv(pa.Table.from_pandas(guarded(table), preserve_index=False), file)


def _write_parquet(table: pd.DataFrame, file: Path) -> None:
    """Write categories as plain text columns, which every program reads alike."""
    rows = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    texts = [field.name for field in rows.schema if pa.types.is_dictionary(field.type)]
    plain = [
        field.with_type(pa.string()) if field.name in texts else field for field in rows.schema
    ]
    schema = pa.schema(plain, rows.schema.metadata)
    # Times hardly repeat, so a dictionary of them would only slow the writer.
    options = {"use_dictionary": [*texts, "value", "limit"], "write_statistics": False}
    with pyarrow.parquet.ParquetWriter(file, schema, **options) as writer:
        for batch in rows.to_batches(1 << 18):  # in parts, to spare memory
            writer.write_batch(batch.cast(schema))
