"""Applies a trained model to records, or to signals in memory. For research only."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icualarms.errors import InputError
from icualarms.runtime.progress import progress
from icualarms.sources.waveforms.alarms import Alarm, ReadingSettings, ReadLog
from icualarms.sources.waveforms.layouts.overrides import Overrides
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.strip import Strip
from icualarms.sources.wfdb.records import UnreadableRecordError
from icualarms.triage.decision.calibration import SOUND
from icualarms.triage.evidence.channels import SECONDS
from icualarms.triage.judging import Judgement, checked_time_error, judge
from icualarms.triage.model import TriageModel

COLUMNS = ["record", "alarm_type", "probability", "verdict", "reason", "time", "channels"]
COLUMNS += ["witness", "ignored", "other_arrhythmia", "advice"]


class Judging:
    """A model, and the options of its verdicts. It refuses wrong ones at once."""

    def __init__(self, model: Any, cutoff: str | float, time_error: float, keep_others: bool):
        self.model = model if isinstance(model, TriageModel) else TriageModel.load(model)
        self.model.decision.cutoff(cutoff)
        self.cutoff, self.keep_others = cutoff, keep_others
        self.time_error = checked_time_error(time_error)

    def table(
        self, paths: Sequence[Any], alarms: list[Alarm], read_log: ReadLog, plots: Path | str | None
    ) -> pd.DataFrame:
        """Return a row for each of the alarms in `paths`, and then for each skipped record."""
        rows = [
            {"record": alarm.record, "alarm_type": alarm.alarm_type, "time": alarm.time}
            | self._cells(alarm, read_log, plots, number)
            for number, alarm in enumerate(progress(alarms, "Judging alarms", unit="alarm"), 1)
        ]
        rows += [{"record": record} | _unread(cause) for record, cause in sorted(read_log.skipped)]
        if not rows:
            raise InputError(
                f"{', '.join(map(str, paths)) or 'paths'}: no arrhythmia alarm found. "
                "To judge a moment of each record, give --alarm-time and --alarm-type."
            )
        table = pd.DataFrame(rows, columns=COLUMNS)
        others = pd.DataFrame([dict(alarm.other_cells) for alarm in alarms])
        for name in others:
            column = name
            while column in table:
                column = f"label_{column}"
            table[column] = others[name]
        return table

    def _cells(
        self, alarm: Alarm, read_log: ReadLog, plots: Path | str | None, number: int
    ) -> dict[str, Any]:
        error = max(self.time_error, alarm.time_error or 0)
        try:
            reach = min(error, alarm.signals.seconds)
            strip = alarm.read(SECONDS + reach, reach)
        except UnreadableRecordError as unreadable:
            if not read_log.settings.skip_unreadable:
                raise
            return _unread(unreadable.cause)
        judged = judge(strip, alarm.alarm_type, self.model, self.cutoff, error, self.keep_others)
        judged = replace(judged, reason="; ".join([judged.reason, *alarm.notes]))
        if plots is not None:
            _draw(alarm, judged, Path(plots), number)
        return judged.cells()


def triage_records(
    paths: Iterable[Path | str] | Path | str,
    model: TriageModel | Path | str | None = None,
    *,
    cutoff: str | float = "score",
    alarm_time: float | None = None,
    alarm_type: str | None = None,
    time_error: float = 0.0,
    keep_other_arrhythmias: bool = False,
    plots: Path | str | None = None,
    skip_unreadable: bool = False,
) -> pd.DataFrame:
    """Judge each arrhythmia alarm in WFDB records. For research only.

    Parameters
    ----------
    paths : path or iterable of paths
        Records, folders or zips.
    model : path, optional
        The folder `triage/model` of a run. By default, the model that the package ships.
    cutoff : {"score", "sensitive"} or float, default "score"
        The two names suppress only alarms that the signals refute. A number is the probability
        from which an alarm is kept, refuted or not.
    alarm_time : float, optional
        Seconds from each record's start. It replaces the files' time.
    alarm_type : str, optional
        ASY, EBR, ETC, VTA or VFB. It replaces the files' type.
    time_error : float, default 0
        Seconds by which a time may be off, either way. An alarm is suppressed only if it would be
        at every such time. A larger `time_error` in `labels.csv` takes its place.
    keep_other_arrhythmias : bool, default False
        Keep a refuted alarm if the signal meets another lethal definition.
    plots : path, optional
        A folder for one drawing of each alarm.
    skip_unreadable : bool, default False
        Keep the alarm of an unreadable record and name the cause, instead of raising.

    Returns
    -------
    pandas.DataFrame
        A row for each alarm: `record`, `alarm_type`, `probability`, `verdict` (keep or suppress),
        `reason`, `time`, `channels`, `witness`, `ignored`, `other_arrhythmia` and `advice` (sound,
        lower or suppress). The other columns of `labels.csv` follow, as text.

    Raises
    ------
    InputError
        If a record or the model cannot be read, an option is invalid, or no alarm is found.

    Examples
    --------
    >>> import tempfile, numpy as np, wfdb
    >>> from icualarms import triage_records
    >>> folder = tempfile.TemporaryDirectory()
    >>> line = np.random.default_rng(0).normal(0, 0.01, (60 * 125, 1))
    >>> wfdb.wrsamp("bed1", 125, ["mV"], ["II"], line, fmt=["16"], write_dir=folder.name)
    >>> verdicts = triage_records(folder.name, alarm_time=60, alarm_type="ASY")
    >>> verdicts[["record", "verdict"]]
      record verdict
    0   bed1    keep
    >>> folder.cleanup()
    """
    paths = [paths] if isinstance(paths, str | Path) else list(paths)
    judging = Judging(model, cutoff, time_error, keep_other_arrhythmias)
    read_log = ReadLog(ReadingSettings(skip_unreadable=skip_unreadable))
    with find_alarms(
        paths, labelled=False, alarm_time=alarm_time, alarm_type=alarm_type, read_log=read_log
    ) as alarms:
        return judging.table(paths, alarms, read_log, plots)


def triage_alarm(
    signals: ArrayLike,
    channels: Sequence[str],
    fs: float,
    alarm_type: str,
    model: TriageModel | Path | str | None = None,
    *,
    cutoff: str | float = "score",
    alarm_time: float | None = None,
    time_error: float = 0.0,
    keep_other_arrhythmias: bool = False,
) -> pd.Series:
    """Judge one arrhythmia alarm from signals in memory. For research only.

    Parameters
    ----------
    signals : array_like of shape (channels, time) or (time, channels)
        In any unit, with NaN where missing. At least 24 s must precede the alarm.
    channels : sequence of str
        The channels' names, such as "II", "V", "ABP" and "PLETH".
    fs : float
        The sampling rate in Hz.
    alarm_type : str
        ASY, EBR, ETC, VTA or VFB, or a monitor's words for one.
    model, cutoff, time_error, keep_other_arrhythmias
        As for `triage_records`.
    alarm_time : float, optional
        Seconds from the first sample. By default, the signals end at the alarm.

    Returns
    -------
    pandas.Series
        `probability`, `verdict` (keep or suppress), `reason`, `channels`, `witness`, `ignored`,
        `other_arrhythmia` and `advice` (sound, lower or suppress).

    Raises
    ------
    InputError
        If the signals do not fit the names, the alarm lies outside them, or an option is invalid.

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import triage_alarm
    >>> line = np.random.default_rng(0).normal(0, 0.01, 60 * 250)
    >>> triage_alarm([line], ["II"], 250, "Asystole")["verdict"]
    'keep'
    """
    model = Judging(model, cutoff, time_error, keep_other_arrhythmias).model
    code = Overrides.parse(alarm_time, alarm_type or "none").alarm_type
    strip = _as_strip(
        signals, [channels] if isinstance(channels, str) else channels, fs, alarm_time
    )
    return pd.Series(judge(strip, code, model, cutoff, time_error, keep_other_arrhythmias).cells())


def _as_strip(signals: ArrayLike, names: Sequence[str], fs: float, time: float | None) -> Strip:
    try:
        samples = np.atleast_2d(np.asarray(signals, dtype=float))
    except (TypeError, ValueError):
        raise InputError("signals: give numbers, with equally many for each channel.") from None
    if samples.ndim > 2 or len(names) not in samples.shape:
        raise InputError(f"signals: the shape {samples.shape} does not fit {len(names)} channels.")
    if not 0 < fs < np.inf:
        raise InputError(f"'{fs}' is no sampling rate. Give it in Hz.")
    samples = samples if len(samples) == len(names) else samples.T
    length = samples.shape[1]
    at = length if time is None else round(time * fs)
    if not 0 < at <= length:
        raise InputError(f"signals: they last {length / fs:g} s, and the alarm lies outside them.")
    return Strip(tuple(map(str, names)), samples, fs, at)


def _unread(cause: str) -> dict[str, Any]:
    return {"verdict": "keep", "advice": SOUND, "reason": f"unreadable: {cause}"}


def _draw(alarm: Alarm, judged: Judgement, folder: Path, row: int) -> None:
    # Matplotlib is slow to import, and most runs draw nothing.
    from icualarms.triage.plotting import draw_strip

    name = re.sub(r"[^\w-]", "_", alarm.record)[-100:]
    drawn = f", drawn at {alarm.time + judged.shift:.10g} s" if judged.shift else ""
    title = (
        f"{alarm.record}, {alarm.alarm_type} alarm at {alarm.time:.10g} s{drawn}: {judged.advice} "
        f"(probability of a true alarm {judged.probability:.2f})"
    )
    try:
        draw_strip(judged, title, folder / f"{name}_row{row}.png")
    except OSError as error:
        raise InputError(f"{folder}: cannot write the drawings ({error.strerror}).") from None
