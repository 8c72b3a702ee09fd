"""Scheduled tasks: the alarms that a saved model expects in the coming hours."""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pandas as pd

from icualarms.errors import InputError
from icualarms.evaluation.horizons import HORIZONS
from icualarms.forecast.direct.model import KIND as DIRECT
from icualarms.history import paths as history
from icualarms.onset.model import KIND as ONSET
from icualarms.onset.paths import SHIPPED
from icualarms.schedule.from_log import log_tasks
from icualarms.schedule.from_vitals import vital_tasks
from icualarms.schedule.request import ScheduleRequest
from icualarms.sources.logs.discovery import is_alarm_log, log_files
from icualarms.sources.vitals.discovery import vital_files
from icualarms.sources.vitals.options import Options
from icualarms.storage.stored_model import StoredModel, load_model


def schedule_tasks(
    chartevents: Path | str | pd.DataFrame,
    model: Path | str | None = None,
    *,
    at: datetime | str | float | None = None,
    replay: bool = False,
    cutoff: float | None = None,
    min_hours: int | None = None,
    date_order: str | None = None,
    horizon: int = 1,
    options: Options | None = None,
    stays: Sequence[object] | None = None,
    plots: Path | str | None = None,
) -> pd.DataFrame:
    """List the alarms to expect in the coming hours, from vital signs or from an alarm log.

    From vital signs it forecasts charted values beyond a limit, and from a log the alarms that
    the monitor will raise. Each forecast uses only what was known when its hour started. For
    research only: this is not a medical device.

    Parameters
    ----------
    chartevents : path or pandas.DataFrame
        Any source of vital signs, or any alarm log. Its columns tell which it is.
    model : path, optional
        A saved `onset`, `direct` or `history` model. The default is the package's own `onset` for
        vital signs, and its `history` for a log.
    at : datetime, str or float, optional
        Forecast from the first full hour at or after this time, a number of hours where times are
        offsets. The default is the hour after each stay's last row, or the moment at which a
        log ends.
    replay : bool, default False
        Forecast every hour of each stay.
    cutoff : float, optional
        The probability that makes a task, in place of the model's. 0 lists every forecast.
    min_hours : int, optional
        The hours of history that a forecast needs: by default 1, or for `direct` its lags.
    date_order : {"day_first", "month_first"}, optional
        For dates that leave it open.
    horizon : {1, 2, 4}, default 1
        The hours to look ahead.
    options : dict, optional
        How to read the source, as in an entry of `vital_sets` or `alarm_logs`.
    stays : sequence, optional
        Forecast only the stays with these ids.
    plots : path, optional
        A folder for a picture of each stay.

    Returns
    -------
    pandas.DataFrame
        One row for each task: `stay_id`, `vital`, `direction`, `hour`, `threshold`, `probability`,
        `already_sounding`, `message`, `trained_on`, `horizon` and `limits`. `attrs["counts"]` and
        `attrs["notes"]` tell what was left out, and why.

    Raises
    ------
    InputError
        If the source or the model cannot be read, they do not fit, or an argument is not valid.

    Examples
    --------
    >>> import icualarms, pandas as pd
    >>> times = pd.date_range("2024-03-01 08:00", "2024-03-01 10:58", freq="4min")
    >>> log = pd.DataFrame({"stay_id": "A", "time": times, "text": "** HR 126 > 120"})
    >>> icualarms.schedule_tasks(log)["message"].tolist()
    ['Stay A: heart rate likely above 120 bpm between 10:56 and 11:56']
    """
    if at is not None and replay:
        raise InputError("Choose either a time or a replay.")
    if cutoff is not None and not 0 <= cutoff <= 1:
        raise InputError(f"The cut-off must lie between 0 and 1, not at {cutoff}.")
    if plots is not None and Path(plots).is_file():
        raise InputError(f"{plots}: this is a file. The plots need a folder.")
    until = None if at is None else _as_time(at)
    options = (options or {}) | ({"date_order": date_order} if date_order else {})
    is_log = is_alarm_log(chartevents, options)
    stored = _load(Path(model or (history.SHIPPED if is_log else SHIPPED)))
    if horizon not in HORIZONS and stored.kind != DIRECT:
        choices = ", ".join(map(str, HORIZONS))
        raise InputError(f"The horizon must be one of {choices} hours, not {horizon}.")
    folder = None if plots is None else Path(plots)
    request = ScheduleRequest(
        chartevents, stored, options, until, replay, cutoff, min_hours, horizon, stays, folder
    )
    if stored.kind == history.KIND:
        return log_tasks(request)
    try:
        return vital_tasks(request)
    except InputError as error:
        # MIMIC-II's records can hold both kinds, so only now is it certain that they do not fit.
        if not is_log:
            raise
        advice = f"This is an alarm log, and `{stored.kind}` needs vital signs: leave out --model."
        raise InputError(f"{error} {advice}") from None


def input_files(path: Path, options: Options) -> list[Path]:
    """Return the files that a reader of logs or of vital signs would open."""
    files = []
    for list_files in (log_files, vital_files):
        with suppress(InputError):
            files += list_files(path, options)
    return files


def _as_time(at: datetime | str | float) -> pd.Timestamp | float:
    """Return a clock time, or a number of hours."""
    if isinstance(at, str):
        with suppress(ValueError):
            at = datetime.fromisoformat(at.strip())
    if isinstance(at, datetime):
        return pd.Timestamp(at)
    with suppress(ValueError):
        if abs(float(at)) < 1e6:
            return float(at)
    raise InputError(
        f"Cannot read the time '{at}'. Write it as 2150-03-14 14:00, or as a number of hours."
    )


def _load(folder: Path) -> StoredModel:
    kind = ONSET
    with suppress(OSError, ValueError, KeyError, TypeError):  # `load_model` explains these
        kind = json.loads((folder / "model.json").read_bytes())["kind"]
    return load_model(folder, kind if kind in (DIRECT, history.KIND) else ONSET)
