"""`compare_periods`: whether a change worked, in one call, without the workflow."""

from datetime import date
from pathlib import Path
from typing import Any

from icualarms.audit.comparison import FILES
from icualarms.audit.comparison.results import Comparison, Design, compare, write_comparison
from icualarms.sources.logs.discovery import log_files
from icualarms.sources.logs.log import AlarmLog
from icualarms.sources.logs.reader import LogSource, log_paths, read_log
from icualarms.storage.outputs import check_output_folder, output_folder


def compare_periods(
    log: LogSource | AlarmLog,
    change: str | date,
    unit: str | None = None,
    control: str | None = None,
    *,
    out: str | Path | None = None,
    title: str = "",
    **options: Any,
) -> Comparison:
    """Compare the alarms per bed-day after a change with those before it.

    Parameters
    ----------
    log : path, list of paths, pandas.DataFrame or AlarmLog
        Anything that `read_log` reads or returns.
    change : str or datetime.date
        The first day of the new practice, as "2026-03-01", on the ward's clock. It may have a time.
    unit : str, optional
        The care unit that had the change. By default, all but the control.
    control : str, optional
        A unit that had none. Each ratio is then the change beyond this unit's.
    out : path, optional
        A folder for `index.html` and the tables. Other files in it are left alone.
    title : str, optional
        The ward's name, for the page's heading.
    **options
        `first_day` and `last_day` limit the days that count, both included. The others are those
        of `read_log`, such as `stays` and `columns`, singly or as one dict `options`.

    Returns
    -------
    Comparison
        The tables, and the page as text.

    Raises
    ------
    InputError
        If the log cannot be read, lacks a unit, or has no time before or after the change.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> before = pd.date_range("2026-02-01", "2026-03-01", freq="1h")
    >>> times = before.union(pd.date_range("2026-03-01", "2026-03-29", freq="2h"))
    >>> rows = [(bed, time, "** HR 122 > 120") for bed in "ABCDEF" for time in times]
    >>> log = pd.DataFrame(rows, columns=["stay_id", "time", "text"])
    >>> total = icualarms.compare_periods(log, change="2026-03-01").effects.iloc[0]
    >>> total["verdict"], round(float(total["ratio"]), 2)
    ('fell', 0.5)
    """
    if out is not None:
        check_output_folder(Path(out))
    first_day, last_day = options.pop("first_day", None), options.pop("last_day", None)
    options = (options.pop("options", None) or {}) | options
    read = log if isinstance(log, AlarmLog) else read_log(log, options)
    comparison = compare(read, Design(change, unit, control, first_day, last_day), title)
    if out is not None:
        paths = [] if isinstance(log, AlarmLog) else log_paths(log)
        inputs = [file for path in paths for file in log_files(path, options)]
        with output_folder(Path(out), inputs) as folder:
            write_comparison(comparison, {name: folder / file for name, file in FILES.items()})
    return comparison
