"""Puts the times in a study's tables on the ward's clock, where the source gave them a zone."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from icualarms.runtime.database import Connection
from icualarms.sources.tables.zones import MINUTE, WardClock, offset_name

_OFFSETS = "SELECT stay_id, utc_offset FROM stays WHERE utc_offset NOT NULL"


class StayClocks:
    """Each stay's offset from UTC at its first row. Without a `clock`, no table is changed.

    The offset holds for the whole stay, so a change of clocks neither merges hours nor parts them.
    """

    def __init__(self, connection: Connection, clock: WardClock | None) -> None:
        self._stays = pa.table(connection.sql(_OFFSETS)) if clock else None
        self._base = clock.base if clock else 0

    def applied(self, table: pa.Table) -> pa.Table:
        """Return the table with its `hour` or `time` on these clocks, which `time_zone` names."""
        if self._stays is None:
            return table
        ids = self._stays["stay_id"].cast(pa.string())
        stays = pc.index_in(table["stay_id"].cast(pa.string()), ids)
        minutes = self._stays["utc_offset"].take(stays).to_numpy()
        name = "hour" if "hour" in table.column_names else "time"
        times = pa.array(table[name].to_numpy() + (minutes - self._base) * MINUTE)
        offsets, rows = np.unique(minutes, return_inverse=True)
        zones = pa.array(map(offset_name, offsets), pa.string()).take(rows)
        table = table.set_column(table.column_names.index(name), name, times)
        return table.append_column("time_zone", zones)
