"""Recognises the dates that databases write for an unknown time, such as 9999-12-31."""

import numpy as np

from icualarms.sources.tables.zones import DAY, MINUTE

# Outside these years a date stands for "unknown". MIMIC-II's shifted dates reach 3500.
FIRST_YEAR, LAST_YEAR = 1800, 3600
# So does the first or last day of a common system, if no ordinary time of the data is near it.
_PLACEHOLDER_DAYS = np.array(
    [
        *("1840-12-31", "1858-11-17", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01"),
        *("1960-01-01", "1969-12-31", "1970-01-01", "2079-06-06", "2262-04-11"),
    ],
    "datetime64[D]",
)
_NEAR_DAYS = 30
# And so does the start or end of any year, as in 2099-12-31, if the data lies decades away.
_NEAR_YEAR_END_DAYS = 20 * 365
# Zero, and 9999-12-31 as a serial day or in Unix time.
PLACEHOLDER_NUMBER = r"^(0|2958465|25340[23]\d{6}(\d{3})?)([.,]\d+)?$"


def is_placeholder(written: np.ndarray) -> np.ndarray:
    """Mark times such as 1900-01-01 or 2099-12-31 that lie far from all ordinary ones."""
    days = written.astype("datetime64[D]")
    is_listed = np.isin(days.view(np.int64), _PLACEHOLDER_DAYS.view(np.int64))
    is_suspect = is_listed.copy()
    # Only times around midnight can be a year's end, and finding the year is slow.
    rows = np.flatnonzero((written - days <= MINUTE) | (written - days >= DAY - MINUTE))
    to_new_year = (written[rows] + DAY).astype("datetime64[Y]") - written[rows]
    is_suspect[rows] |= (to_new_year == DAY) | (np.abs(to_new_year) <= MINUTE)
    rows = np.flatnonzero(is_suspect)
    if not len(rows):
        return is_suspect
    ordinary = np.unique(days[~is_suspect & ~np.isnat(written)].view(np.int64))
    reach = np.where(is_listed[rows], _NEAR_DAYS, _NEAR_YEAR_END_DAYS)
    ends = (days[rows].view(np.int64) + side * reach for side in (-1, 1))
    first, last = (np.searchsorted(ordinary, end) for end in ends)
    is_suspect[rows] = (first == last) & bool(len(ordinary))
    return is_suspect
