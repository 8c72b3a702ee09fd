"""An audit's tables and page: gathered from a log and its replays, and written to files."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from icualarms.audit.measures import Measures
from icualarms.audit.page import render_page
from icualarms.audit.plan import FILES, TABLES, Policy, planned_policies
from icualarms.audit.replay import NO_POLICY, replay
from icualarms.errors import InputError
from icualarms.sources.logs.log import AlarmLog, load_log
from icualarms.storage.atomic import atomic_path
from icualarms.storage.tables import write_csv


@dataclass(frozen=True, repr=False)
class Audit:
    """What `audit_log` found. Each table equals the audit's file of that name.

    Attributes
    ----------
    alarms : pandas.DataFrame
        Every alarm, with the columns of `AlarmLog.alarms`.
    summary, load, stays : pandas.DataFrame
        The headline figures; the number and rate of each alarm; and those of each stay.
    policies : pandas.DataFrame
        For each policy and colour, the `alarms` that were logged and those that still `sounded`.
    repeats, hours, excess, durations, verdicts : pandas.DataFrame
        The page's other tables. One for which the log holds nothing is empty.
    reading : pandas.DataFrame
        The rows read, and those left out by reason.
    notes : list of str
        What the reader assumed, and its warnings.
    html : str
        The page.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> rows = {"stay_id": ["A", "B"], "time": "2024-03-01 08:00", "text": "*** APNEA"}
    >>> icualarms.audit_log(pd.DataFrame(rows))
    <Audit of 2 alarms in 2 stays>
    """

    alarms: pd.DataFrame
    summary: pd.DataFrame
    load: pd.DataFrame
    policies: pd.DataFrame
    stays: pd.DataFrame
    repeats: pd.DataFrame
    hours: pd.DataFrame
    excess: pd.DataFrame
    durations: pd.DataFrame
    verdicts: pd.DataFrame
    reading: pd.DataFrame
    html: str
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Audit of {len(self.alarms):,} alarms in {len(self.stays):,} stays>"


def gather(
    log: AlarmLog,
    replays: dict[Policy, pd.DataFrame],
    settings: dict[str, Any],
    seed: int,
    title: str = "",
) -> Audit:
    """Return the audit of `log`. `settings` are the config's section `audit`."""
    if log.alarms.empty:
        raise InputError(f"{title or 'The log'} holds no alarm.")
    measures = Measures(log, settings["steps"], seed)
    runs = {"none": (NO_POLICY, replay(log.alarms, NO_POLICY, {}))}
    runs |= {policy.name: (policy, flags) for policy, flags in replays.items() if len(flags)}
    tables = {
        "policies": measures.policies(runs),
        "reading": pd.DataFrame(log.counts.items(), columns=["what", "count"]),
    }
    tables |= {name: getattr(measures, name)() for name in TABLES if name not in tables}
    times = {name: log.clock.shown(log.alarms[name]) for name in ("time", "end")}
    html = render_page(log, tables, settings, title)
    return Audit(log.alarms.assign(**times), html=html, notes=[*log.notes, log.stay_rule], **tables)


def write_audit(audit: Audit, files: dict[str, Path]) -> None:
    """Write the audit's files. None replaces an older one unless all could be written."""
    with ExitStack() as stack:
        scratch = {name: stack.enter_context(atomic_path(files[name])) for name in FILES}
        scratch["page"].write_text(audit.html, encoding="utf-8", errors="replace")
        for name in TABLES:
            write_csv(getattr(audit, name), scratch[name])
        # As plain text columns, which every program reads alike; in parts, to spare memory.
        table = pa.Table.from_pandas(audit.alarms, preserve_index=False)
        plain = (
            f.with_type(pa.string()) if pa.types.is_dictionary(f.type) else f for f in table.schema
        )
        schema = pa.schema(plain, table.schema.metadata)
        with pyarrow.parquet.ParquetWriter(scratch["alarms"], schema) as writer:
            for batch in table.to_batches(1 << 18):
                writer.write_batch(batch.cast(schema))


def save_audit(
    log: Path, replays: list[Path], settings: dict[str, Any], seed: int, title: str, **offered: Any
) -> None:
    """The job that writes the audit of a saved log. `offered` holds the paths of `FILES`."""
    policies = planned_policies(settings).values()
    flags = dict(zip(policies, map(pd.read_parquet, replays), strict=True))
    write_audit(gather(load_log(log), flags, settings, seed, title), offered)
