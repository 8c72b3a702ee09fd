"""Windows over the hourly table. They are row numbers: values are gathered only on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.errors import InputError

# The prefixes of the columns that hold the other vitals and the patients' attributes.
OTHER, ATTRIBUTE = "other_", "attribute_"


class OutOfReachError(InputError):
    """A model has asked for something that it is not given."""


@dataclass(frozen=True)
class Windows:
    """Stretches of consecutive hours of a vital sign, each to be continued by one hour.

    A forecasting model's ``fit`` and ``predict`` get these. They are row numbers into one table,
    so overlapping windows cost no memory.

    Parameters
    ----------
    hours : pandas.DataFrame
        The hourly table, as `prepare_tables` returns it. Its rows are in order of time within each
        chunk, an unbroken run of hours of one stay and vital, and ``hours_so_far`` counts them.
        Columns such as ``other_resp`` and ``attribute_age`` feed `other` and `attribute`.
    ends : numpy.ndarray of int
        The row of `hours` on which each window ends.
    lags : int
        The number of hours in a window.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from icualarms import Windows
    >>> hours = pd.DataFrame({"median": [80, 84, 90, 99], "hours_so_far": [1, 2, 3, 4]})
    >>> windows = Windows(hours, ends=np.array([1, 2]), lags=2)
    >>> windows.values("median")
    array([[80, 84],
           [84, 90]])
    >>> windows.following("median")
    array([90, 99])
    >>> hours = hours.assign(other_resp=[14, 15, 22, 30], attribute_age=71)
    >>> windows = Windows(hours, ends=np.array([1, 2]), lags=2)
    >>> windows.other("resp")
    array([[14, 15],
           [15, 22]])
    >>> windows.attribute("age")
    array([71, 71])
    """

    hours: pd.DataFrame
    ends: np.ndarray
    lags: int

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def vital(self) -> str:
        """The vital's name in the config, such as "hr"."""
        return str(self.hours["vital"].iloc[self.ends[0]])

    @property
    def others(self) -> list[str]:
        """The names that `other` takes."""
        return self._names(OTHER)

    @property
    def attributes(self) -> list[str]:
        """The names that `attribute` takes."""
        return self._names(ATTRIBUTE)

    def values(self, column: str) -> np.ndarray:
        """Gather a column over each window's hours.

        Parameters
        ----------
        column : str
            "median", "min", "max", "last", "alarm_high" or "alarm_low".

        Returns
        -------
        numpy.ndarray of shape (windows, lags)
            Oldest hour first. A chunk that is shorter than the window repeats its first hour.
        """
        return self._column(column)[self.rows()]

    def other(self, vital: str) -> np.ndarray:
        """Gather any vital's hourly medians over each window's hours.

        Parameters
        ----------
        vital : str
            One of `others`: a key of ``forecast.vitals`` or ``forecast.inputs``, such as "resp".

        Returns
        -------
        numpy.ndarray of shape (windows, lags)
            Oldest hour first, and NaN for an hour in which it was not measured.
        """
        if vital not in self.others:
            raise OutOfReachError(
                f"windows.other() has no vital '{vital}', only: {_listed(self.others)}."
            )
        return self.values(OTHER + vital)

    def attribute(self, name: str) -> np.ndarray:
        """Look up an attribute of each window's stay.

        Parameters
        ----------
        name : str
            One of `attributes`, such as "age".

        Returns
        -------
        numpy.ndarray of shape (windows,)
            Numbers with NaN, or texts with "", where it is unknown.
        """
        if name not in self.attributes:
            raise OutOfReachError(
                f"windows.attribute() has no attribute '{name}', only: {_listed(self.attributes)}. "
                "They come from a set's table of patients: see docs/patients.md."
            )
        values = self.last(ATTRIBUTE + name)
        if values.dtype != object:
            return values
        return np.where(pd.isna(values), "", values).astype(str)

    def rows(self) -> np.ndarray:
        """The rows of `hours` that `values` reads, of shape (windows, lags)."""
        back = np.minimum(np.arange(self.lags)[::-1], self.last("hours_so_far")[:, None] - 1)
        return self.ends[:, None] - back

    def last(self, column: str) -> np.ndarray:
        """A column's value in the last hour of each window."""
        return self._column(column)[self.ends]

    def following(self, column: str) -> np.ndarray:
        """A column's value in the hour to be forecast. A model can read it only in ``fit``."""
        return self._column(column)[self.ends + 1]

    def limit(self, direction: str) -> np.ndarray:
        """The "high" or "low" limit at the start of the hour to be forecast; NaN if none is set."""
        return self.last(f"next_limit_{direction}")

    def select(self, which: np.ndarray | slice) -> "Windows":
        """The windows that a mask, an array of positions or a slice picks."""
        return replace(self, ends=self.ends[which])

    def of(self, vital: str) -> "Windows":
        """The windows of one vital."""
        return self.select(self.hours["vital"].eq(vital).to_numpy()[self.ends])

    def blocks(self, size: int = 50_000) -> Iterator["Windows"]:
        """The windows in runs of at most `size`. Empty windows give one empty block."""
        for start in range(0, max(len(self), 1), size):
            yield self.select(slice(start, start + size))

    def _column(self, name: str) -> np.ndarray:
        if name not in self.hours:
            own = [c for c in self.hours.columns if not c.startswith((OTHER, ATTRIBUTE))]
            raise OutOfReachError(
                f"windows have no column '{name}', only: {_listed(own)}. "
                f"windows.other() has: {_listed(self.others)}. "
                f"windows.attribute() has: {_listed(self.attributes)}."
            )
        return self.hours[name].to_numpy()

    def _names(self, prefix: str) -> list[str]:
        return [name.removeprefix(prefix) for name in self.hours.columns if name.startswith(prefix)]


def _listed(names: list[str]) -> str:
    return ", ".join(names) or "none"


def read_hours(path: Path, vital: str) -> pd.DataFrame:
    """One vital's rows of hours.parquet."""
    return pd.read_parquet(path, filters=[("vital", "==", vital)], read_dictionary=["vital"])


def read_series(paths: list[Path], vitals: list[str]) -> pd.DataFrame:
    """The vitals' hours in one table. No two vitals share a chunk, and no two sets an id."""
    parts = []
    for vital in vitals:
        for number, path in enumerate(paths):
            part = read_hours(path, vital)
            part["vital"] = part["vital"].astype("category").cat.set_categories(vitals)
            if len(paths) > 1:
                for key in ("patient_id", "stay_id"):
                    part[key] = f"{number}/" + part[key].astype(str)
            parts.append(part)
    hours = pd.concat(parts, ignore_index=True)
    return hours.assign(chunk=hours["hours_so_far"].eq(1).cumsum())


def complete_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """All windows whose next hour lies in the same chunk."""
    continues = hours["chunk"].eq(hours["chunk"].shift(-1))
    return Windows(hours, np.flatnonzero((hours["hours_so_far"] >= lags) & continues), lags)


def scored_windows(hours: pd.DataFrame, lags: int) -> Windows:
    """The complete windows that have a limit: those on which every model is scored."""
    return with_limit(complete_windows(hours, lags))


def with_limit(windows: Windows) -> Windows:
    """The windows that have a high or a low limit."""
    return windows.select(np.isfinite(windows.limit("high")) | np.isfinite(windows.limit("low")))


def margin(value: np.ndarray, limit: np.ndarray, direction: str) -> np.ndarray:
    """Measure how far values lie beyond an alarm limit.

    Parameters
    ----------
    value, limit : numpy.ndarray
        In the same unit. They are broadcast against each other.
    direction : {"high", "low"}
        Which limit it is.

    Returns
    -------
    numpy.ndarray
        Positive beyond the limit, negative on the safe side, and NaN where there is no limit.

    Raises
    ------
    ValueError
        If `direction` is neither "high" nor "low".

    Examples
    --------
    >>> import numpy as np
    >>> from icualarms import margin
    >>> margin(np.array([88, 95]), np.array([90, 90]), "low")
    array([ 2, -5])
    """
    if direction not in ("high", "low"):
        raise ValueError(f'direction must be "high" or "low", not {direction!r}')
    return value - limit if direction == "high" else limit - value
