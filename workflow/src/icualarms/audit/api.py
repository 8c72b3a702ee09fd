"""`audit_log`: an audit in one call, without the workflow."""

from pathlib import Path
from typing import Any

from icualarms.audit.advice import read_advice
from icualarms.audit.earlier import is_earlier_audit_file
from icualarms.audit.period import audited_part
from icualarms.audit.plan import FIGURES, FILES
from icualarms.audit.policies import planned_policies
from icualarms.audit.results import Audit, audit_tables, gather
from icualarms.audit.writing import write_audit
from icualarms.planning.settings import load_settings
from icualarms.sources.logs.discovery import log_files
from icualarms.sources.logs.options import OPTIONS, Options
from icualarms.sources.logs.reader import LogSource, log_paths, read_log
from icualarms.storage.outputs import check_output_folder, output_folder


def audit_log(
    log: LogSource,
    out: str | Path | None = None,
    *,
    options: Options | None = None,
    title: str = "",
    seed: int = 0,
    triage: str | Path | None = None,
    **settings: Any,
) -> Audit:
    """Measure an alarm log's load, and replay policies for fewer yellow alarms on it.

    Parameters
    ----------
    log : path, list of paths or pandas.DataFrame
        Anything that `read_log` reads.
    out : path, optional
        A folder for `index.html`, the tables and the figures. Other files in it are left alone.
    options : dict, optional
        How to read the log, as for `read_log`. Each may also be given as a keyword.
    title : str, optional
        The ward's name, for the page's heading.
    seed : int, default 0
        Of the intervals' resamples.
    triage : path, optional
        The `verdicts.csv` of `icualarms triage`, with each alarm's stay or bed and `alarm_time`.
    **settings
        Any of the config's section `audit`: `first_day`, `last_day`, `unit`, `shift_hours`,
        `policy` (a ward's own file), `hold_off_minutes`, `unless_worse_minutes`,
        `wider_limits_steps`, `delay_seconds`, `steps` and `show_ids`.

    Returns
    -------
    Audit
        The tables, and the page as text.

    Raises
    ------
    InputError
        If the log cannot be read or holds no alarm, if a setting is not valid, or if writing to
        `out` would replace the log.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> times = pd.date_range("2024-03-01 08:00", periods=6, freq="4min")
    >>> log = pd.DataFrame({"stay_id": "A", "time": times, "text": "** HR 122 > 120"})
    >>> policies = icualarms.audit_log(log).policies.set_index(["policy", "priority"])
    >>> int(policies.loc[("hold_off_10", "yellow"), "sounded"])
    2
    """
    options = {**(options or {}), **{key: settings.pop(key) for key in OPTIONS if key in settings}}
    # A unit may be named 007, which the config would read as a number.
    names = {key: str(settings.pop(key)) for key in ("unit", "policy") if settings.get(key)}
    settings = load_settings({"audit": settings, "seed": seed})["audit"] | names
    if out is not None:
        check_output_folder(Path(out))
    policies = dict.fromkeys(planned_policies(settings).values())
    read = read_log(log, options | {"show_ids": settings["show_ids"]})
    verdicts = read_advice(Path(triage).expanduser(), read, options) if triage else None
    part = audited_part(read, settings)
    tables, warnings = audit_tables(part, policies, settings, seed, verdicts)
    audit = gather(part, tables, warnings, settings, title)
    if out is not None:
        inputs = [file for path in log_paths(log) for file in log_files(path, options)]
        inputs += [Path(file).expanduser() for file in (settings["policy"], triage) if file]
        with output_folder(Path(out), inputs, is_earlier_audit_file) as folder:
            files = {name: folder / file for name, file in FILES.items()}
            write_audit(audit, files, folder / FIGURES, settings["show_ids"])
    return audit
