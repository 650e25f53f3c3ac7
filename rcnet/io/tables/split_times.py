"""Times that are split over columns, such as year, month, day and hour, or a stamp and its milliseconds."""

from __future__ import annotations

import re

import numpy as np

from rcnet.io.tables.cells import BadCell
from rcnet.io.tables.headers import Header

_NAMES = {
    "year": r"years?|yr|yy(?:yy)?|jahr|ann[ée]e|año|anno",
    "month": r"months?|mon?|monat|mois|mes|mese",
    "day": r"days?|dy|dd|tag|jour|d[ií]a|giorno",
    "day_of_year": r"doy|day.?of.?(?:the.?)?year|julian.?day|jday",
    "hour": r"hours?|hr|hh|hour.?ending|stunde|heure|hora|ora",
    "hhmm": r"hhmm|hour.?minute|hr.?mn|[ecmp]st|lst|utc|gmt",
    "hhmmss": r"hhmmss",
    "minute": r"minutes?|min|mi|mn|minuto",
    "second": r"seconds?|secs?|ss|sekunde",
    "millisecond": r"ms|msecs?|millis(?:ec(?:ond)?s?)?|millitm",
}
IN_ORDER = ("year", "month", "day", "hour", "minute", "second", "millisecond")
# The seconds in each part of a day, and its largest value.
WITHIN_DAY = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61), "millisecond": (1e-3, 999.999)}
PACKED = {"hhmm": 100, "hhmmss": 1}  # clocks without colons, and the factor that makes each an hhmmss
_SERIAL_1970 = 25_569  # 1 January 1970, as a spreadsheet counts days
Parts = dict[str, np.ndarray]


def named_parts(headers: list[Header]) -> dict[str, int]:
    """The column of each part of a date or a time of day that a title names."""
    found: dict[str, int] = {}
    has_extremes = any(header.stem.casefold() == "max" for header in headers)
    for column, header in enumerate(headers):
        name = header.stem.strip("# ").casefold()
        part = next((part for part, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
        if name == "mm":
            part = "minute" if "hour" in found else "month"
        if part and not (name == "min" and has_extremes):
            found.setdefault(part, column)
    return found


def is_within_day(part: str, values: np.ndarray) -> bool:
    """Whether a column stays in the range of a part of the day, as elapsed time does not."""
    values = values[~np.isnan(values)]
    if part in PACKED:
        digits = values * PACKED[part]
        return bool(((digits >= 0) & (digits <= 240_000) & (digits % 10_000 < 6000) & (digits % 100 < 60)).all())
    return bool(((values >= 0) & (values <= WITHIN_DAY[part][1])).all())


def time_of_day(parts: Parts) -> np.ndarray | float:
    """The seconds that the parts below the day add up to."""
    seconds: np.ndarray | float = 0.0
    for part, (scale, _) in WITHIN_DAY.items():
        seconds = seconds + scale * parts.get(part, 0.0)
    for part in PACKED.keys() & parts.keys():
        digits = parts[part] * PACKED[part]
        seconds = seconds + 3600 * (digits // 10_000) + 60 * (digits // 100 % 100) + digits % 100
    return seconds


def packed_clock(values: np.ndarray) -> str | None:
    """The clock without colons that some numbers are, if they step evenly only when read as one: 1045, 1100, 1115."""
    values = values[~np.isnan(values)]
    if len(values) < 3 or (values % 1).any():
        return None
    for part in PACKED:
        if is_within_day(part, values):
            even = _share_of_even_steps(np.asarray(time_of_day({part: values})))
            if even > max(0.8, _share_of_even_steps(values)):
                return part
    return None


def _share_of_even_steps(times: np.ndarray) -> float:
    steps = np.diff(times)
    return float(np.mean((steps == np.median(steps)) & (steps > 0)))


def days_passed(seconds: np.ndarray) -> np.ndarray:
    """The midnights that a time of day with no date has passed by each row."""
    return np.append(0, np.cumsum(np.diff(seconds) < -43_200))


def midnights(parts: Parts) -> np.ndarray | float:
    """The start of each row's day: in seconds since 1970, or since day 0 if days are only counted."""
    if "serial" in parts:
        return 86400 * (parts["serial"] - _SERIAL_1970)
    if "yyyymmdd" in parts:
        date = parts["yyyymmdd"]
        parts = {"year": date // 10_000, "month": date // 100 % 100, "day": date % 100}
    if "month" in parts and "day" in parts:
        month, day = parts["month"], parts["day"]
    elif "day_of_year" in parts:
        month, day = np.ones_like(parts["day_of_year"]), parts["day_of_year"]
    else:
        return 86400 * parts.get("day", 0.0)
    year = parts["year"] if "year" in parts else unstated_years(month, day)
    year = year + np.select([year < 69, year < 100], [2000, 1900])
    present = ~np.isnan(year + month + day)
    in_range = (year < 10_000) & (month >= 1) & (month <= 12) & (month % 1 == 0) & (day >= 1)
    months = np.where(in_range, 12 * (year - 1970) + month - 1, 0).astype(int).astype("datetime64[M]")
    starts = (months, months + np.timedelta64(1, "M"))
    first, following = (start.astype("datetime64[D]").astype(float) for start in starts)
    length = following - first if "day" in parts and "month" in parts else 366
    if (wrong := present & ~(in_range & (day < length + 1))).any():
        raise BadCell(wrong.argmax(), "is not a date. Correct it, or name the columns of the time with `time`.")
    return np.where(present, 86400 * (first + day - 1), np.nan)


def unstated_years(month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Years for dates that have none: one more at each new year, and a leap year only if the dates need it."""
    passed = np.append(0, np.cumsum((np.diff(month) == -11) | (np.diff(day) < -360)))
    leap_days = ((month == 2) & (day == 29)) | (day >= 366)
    return passed + (2004 - passed[leap_days.argmax()] if leap_days.any() else 2001)
