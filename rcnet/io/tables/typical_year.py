"""A typical year of weather, whose months come from different years, as one year."""

from __future__ import annotations

import calendar
import datetime as dt

import numpy as np

_DAY = 86400
_YEAR = 365.25 * _DAY
_EPOCH = dt.datetime(1970, 1, 1)


def _date(clock: float) -> dt.datetime:
    return _EPOCH + dt.timedelta(seconds=clock)


def as_one_year(clock: np.ndarray, is_typical: bool) -> np.ndarray | None:
    """Clock readings (s since 1970) with each month following the last, or None if they are no typical year.

    The sign of one is that its year changes from one month to the next, while the day and hour go on.
    """
    rows = np.flatnonzero(~np.isnan(clock))
    readings = clock[rows]
    steps = np.diff(readings)
    regular = steps[(steps > 0) & (steps <= _DAY)]
    if not len(regular):
        return None
    extra = steps - np.median(regular)
    years = np.round(extra / _YEAR)
    whole_years = (extra != 0) & (extra % _DAY == 0) & (np.abs(extra - years * _YEAR) <= 2 * _DAY)
    starts = {row: _date(readings[row + 1]) for row in np.flatnonzero(whole_years)}
    # Within one year, the only day that is left out is 29 February.
    seams = [row for row, start in starts.items() if start.day == 1 and (years[row] or _skips_leap_day(start))]
    if not is_typical and not years[seams].any():
        return None
    steps[seams] -= extra[seams]
    dates = readings.astype("datetime64[s]")
    days_in = dates - dates.astype("datetime64[M]")
    has_leap_day = ((dates.astype("datetime64[M]").astype(int) % 12 == 1) & (days_in.astype(int) > 28 * _DAY)).any()
    year = _date(readings[0]).year
    if seams and np.sum(steps) < 366 * _DAY:
        while calendar.isleap(year) != has_leap_day:
            year += 1
    joined = clock.copy()
    joined[rows] = in_year(readings[0], year) + np.append(0, np.cumsum(steps))
    return joined


def _skips_leap_day(start: dt.datetime) -> bool:
    return start.month == 3 and calendar.isleap(start.year)


def in_year(clock: float, year: int) -> float:
    """The same day and time in another year."""
    date = _date(clock)
    moved = date.replace(year=year, day=1) + dt.timedelta(days=date.day - 1)
    return (moved - _EPOCH).total_seconds()


def year_of(clock: float) -> int:
    return _date(clock).year
