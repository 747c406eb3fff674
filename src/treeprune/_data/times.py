"""The times of a series: whether values run as times do, and the warning of rows that do not follow theirs."""

from __future__ import annotations

import re
from typing import Any

from .._support.errors import warn

_YEAR = r"(?:1[5-9]|20)\d\d"  # 1500 to 2099
_MONTH_AND_DAY = r"(?:-\d\d){0,2}"
_TIME_OF_DAY = r"(?:[ T]\d\d:.*)?"
# The time of day is no part of what is compared, since clocks are put back.
_ISO_DATE = re.compile(f"(?P<date>{_YEAR}{_MONTH_AND_DAY}){_TIME_OF_DAY}")


def is_monotonic(values: Any) -> bool:
    """Tell whether a pandas Series or Index never falls, or never rises."""
    return bool(values.is_monotonic_increasing or values.is_monotonic_decreasing)


def warn_if_times_are_unsorted(names: Any) -> None:
    """A sequence follows the rows, though a user who names them by their times may expect it to follow those."""
    times = None if names is None else _as_times(names)
    if times is not None and not is_monotonic(times):
        warn(
            "The rows are named by times that are out of order, and segments follow the order of the rows. Sort the "
            "rows by time. If their order is meant, leave the times out."
        )


def _as_times(names: Any) -> Any:
    """Return an Index that sorts by time, or None unless the names are all pandas' times, years or ISO dates."""
    import pandas as pd

    if isinstance(names, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return names.dropna()
    dates = []
    for name in names:
        match = _ISO_DATE.fullmatch(str(name))
        if match is None:
            return None
        dates.append(match["date"])
    return pd.Index(dates)
