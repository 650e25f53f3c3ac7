"""Dates and times of day as seconds.

A stamp is cut at its first colon. A year of rows has few distinct heads (date and hour) and tails (minute,
second and zone), so each is read once, and the column is put together by indexing.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcnet.core.errors import ModelError, warn
from rcnet.io.tables.cells import AM, DATE, DAYS, IS_MISSING, MONTH, PM, WEEKDAY, YEAR_LAST, YEARLESS, BadCell
from rcnet.io.tables.split_times import unstated_years

_HEAD = re.compile(rf"{WEEKDAY}(?:({DATE})(?:[ T_,]+|$))?(\d{{1,6}})?", re.I).fullmatch
_TAIL = re.compile(
    r"(\d\d|\d(?=:))(?::(\d\d?))?(?:[.,:](\d+))?\s*(?:([ap])\.?m\.?)?\s*([a-z]{1,5})?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.I,
).fullmatch
_PACKED = r"^(\d{4})(\d\d)(\d\d)"
# Rarer spellings, each with the usual one.
_RESPELLINGS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern, re.I), usual)
    for pattern, usual in (
        (rf"{_PACKED}[T_:]?(\d\d)(\d\d)?(\d\d)?(?=Z?$)", lambda m: "{}-{}-{} {}:{}:{}".format(*m.groups("00"))),
        (rf"{_PACKED} ", r"\1-\2-\3 "),
        (r"^(\d+)[年년] ?(\d+)[月월] ?(\d+)[日일]?", r"\1-\2-\3"),
        (r"^(\d+)\. (\d+)\. (\d+)\.?", r"\1.\2.\3"),
        (rf"^{YEAR_LAST}$", r"\1 \2 \4 \3"),
        (rf"^{DAYS}(\d+)", lambda m: str(24 * int(m[1]) + int(m[2]))),
        (rf"(?![ap]m$)(?:{AM}) ?([\d:.,]*)$", r"\1 AM"),
        (rf"(?![ap]m$)(?:{PM}) ?([\d:.,]*)$", r"\1 PM"),
    )
]
_MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2,
    "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6,
    "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}  # fmt: skip
_UNREADABLE = "is not a date or time that can be read. Correct it, or give a `time_format` such as '%d.%m.%Y %H:%M'."


class Stamps(NamedTuple):
    """Clock readings in seconds since 1970, and their offsets from UTC, which are NaN where not stated."""

    whole: np.ndarray
    fraction: np.ndarray  # kept apart, since a float of 10⁹ s cannot hold microseconds
    offset: np.ndarray


def read_stamps(
    cells: list[str], order: str | None, leading: float | None, absolute: bool, past_midnight: bool = True
) -> Stamps:
    """Read dates, times of day or both. A missing cell gives NaN.

    ``leading`` is the seconds in the first field of a bare ``12:30``. Unless the ``absolute`` dates
    matter, any order of day and month will do that gives the same elapsed times. With ``past_midnight``, a
    clock without dates that goes back has reached the next day.
    """
    cells = _respelled(cells)
    cuts = [cell.find(":") % (len(cell) + 1) for cell in cells]
    head_of, heads = _distinct([cell[:cut] for cell, cut in zip(cells, cuts, strict=True)], _head)
    tail_of, tails = _distinct([cell[cut:] for cell, cut in zip(cells, cuts, strict=True)], _tail)
    hour = np.array([hour for _, hour in heads], float)[head_of]
    minute, second, fraction, noon, offset = np.array(tails, float)[tail_of].T
    dated = np.array([date is not None for date, _ in heads])[head_of]
    present = dated | ~np.isnan(hour)
    wrong = (np.isnan(hour) != np.isnan(minute)) | (present & ~dated & dated.any()) | (dated & (hour > 24))
    if (wrong := wrong | (~np.isnan(noon) & (hour > 12))).any():
        raise BadCell(wrong.argmax(), _UNREADABLE)
    hour = np.where(np.isnan(noon), hour, hour % 12 + noon)
    clock = np.nan_to_num(3600 * hour + 60 * minute) + np.nan_to_num(second)
    if dated.any():
        clock += 86400 * _days([date for date, _ in heads], head_of, order, absolute)
    elif (short := present & np.isnan(second) & np.isnan(noon)).any():
        if leading is None and not fraction[short].any():
            raise BadCell(short.argmax(), "could be h:min or min:s. Set `time_unit` to h or min.")
        clock[short] /= 1 if leading == 3600 else 60
    may_wrap = past_midnight and not dated.any() and clock.max() < 86400
    if may_wrap and (wraps := np.diff(clock[present]) < -64800).any():
        early = cells[np.flatnonzero(present)[wraps.argmax() + 1]]
        warn(f"the times have no dates, so {early!r} is taken as the next day.")
        clock[present] += 86400 * np.cumsum(np.append(0, wraps))
    return Stamps(np.where(present, clock, np.nan), fraction, offset)


def _respelled(cells: list[str]) -> list[str]:
    # The halves of the day and the days of a duration each show in only some rows.
    sample = [*cells[:: len(cells) // 97 + 1], cells[-1]]
    for pattern, usual in _RESPELLINGS:
        if any(map(pattern.search, sample)):
            cells = [pattern.sub(usual, cell) for cell in cells]
    if re.match(YEARLESS, cells[0]):
        dates = np.array([match.groups() if (match := re.match(YEARLESS, cell)) else (1, 1) for cell in cells], float)
        years = unstated_years(*dates.T)
        cells = [cell and f"{year}/{cell}" for year, cell in zip(years, cells, strict=True)]
    return cells


def read_formatted(cells: list[str], time_format: str) -> Stamps:
    """Read stamps by a `time.strptime` format."""
    zoned = "%z" in time_format
    try:
        read = pd.to_datetime(cells, format=time_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise ModelError(f"the `time_format` cannot be used: {error}. Write one like '%d.%m.%Y %H:%M'.") from None
    for row in np.flatnonzero(read.isna()):
        if not IS_MISSING(cells[row]):
            raise BadCell(row, f"does not fit the `time_format` {time_format!r}. Correct one of them.")
    whole = read.floor("s")
    return Stamps(
        np.asarray((whole - pd.Timestamp(0, tz="UTC")).total_seconds()),
        np.asarray((read - whole).total_seconds()),
        np.full(len(cells), 0.0 if zoned else np.nan),
    )


def in_zone(stamps: Stamps, zone: str) -> Stamps:
    """Give the stamps that state no offset that of a named zone, with its daylight saving."""
    fixed = _TAIL(f"00 {zone}")
    if fixed and (fixed[6] or zone.upper() in ("UTC", "GMT", "Z")):
        offset: Any = _tail(f":00 {zone}")[-1]
    else:
        local = pd.to_datetime(stamps.whole, unit="s")
        # In the hour that comes twice, the rows after the clock goes back are on winter time.
        summer = np.append(True, stamps.whole[1:] > np.fmax.accumulate(stamps.whole)[:-1])
        try:
            placed = local.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        except (KeyError, ValueError, OSError):
            raise ModelError(f"{zone!r} is not a `time_zone`. Write one like Europe/Berlin or UTC-8.") from None
        if (skipped := placed.isna() & ~local.isna()).any():
            raise BadCell(skipped.argmax(), f"never occurs in {zone}. Give a fixed `time_zone`, such as UTC+1.")
        offset = np.asarray((local - placed.tz_convert(None)).total_seconds())
    return stamps._replace(offset=np.where(np.isnan(stamps.offset), offset, stamps.offset))


def _distinct(texts: list[str], read: Callable[[str], Any]) -> tuple[np.ndarray, list[Any]]:
    codes, distinct = pd.factorize(np.array(texts, object))
    parts = [read(text) for text in distinct]
    if None in parts:
        raise BadCell(np.argmax(codes == parts.index(None)), _UNREADABLE)
    return codes, parts


def _head(text: str) -> tuple[str | None, float] | None:
    if IS_MISSING(text):
        return None, np.nan
    match = _HEAD(text)
    return (match[1], float(match[2] or "nan")) if match else None


def _tail(text: str) -> Any:
    """Minute, second, fraction, the hours that AM or PM adds, and the offset from UTC."""
    if not text:
        return np.nan, np.nan, 0, np.nan, np.nan
    match = _TAIL(text[1:])
    if not match or int(match[1]) > 59 or int(match[2] or 0) > 60 or (match[5] or "Z").upper() not in _ZONES:
        return None
    minute, second, fraction, half, zone, sign, hours, minutes = match.groups()
    offset = 3600 * _ZONES[zone.upper()] if zone else np.nan
    if sign:
        offset = int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes or 0))
    noon = 12 * (half in "pP") if half else np.nan
    return int(minute), float(second or "nan"), float(f"0.{fraction or 0}"), noon, offset


def _day(date: str | None, order: str) -> float:
    """Days since 1970; infinite if there is no such date."""
    if date is None:
        return 0
    fields = re.findall(rf"\d+|{MONTH}", date.lower())
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif not fields[0].isdigit():
        order = "mdy"
    elif not fields[1].isdigit() and order != "ymd":
        order = "dmy"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    try:
        number = next((i for i, names in enumerate(_MONTHS, 1) if re.match(names, month)), 0) or int(month)
        century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900
        return (dt.date(century + int(year), number, int(day)) - dt.date(1970, 1, 1)).days
    except ValueError:
        return np.inf


def _days(dates: list[str | None], date_of: np.ndarray, order: str | None, absolute: bool) -> np.ndarray:
    distinct = list(dict.fromkeys(dates))
    example = next(filter(None, distinct))
    orders = [order] if order else ["dmy"] if re.search(r"[a-zA-Z]", example) else ["dmy", "mdy", "ymd"]
    readings = {}
    for candidate in orders:
        days = {date: _day(date, candidate) for date in distinct}
        readings[candidate] = np.array([days[date] for date in dates])[date_of]
    valid = {key: days for key, days in readings.items() if np.isfinite(days).all()}
    if not valid:
        row = max(np.isinf(days).argmax() for days in readings.values())
        raise BadCell(row, "is not a date in the order of those above it. Correct it, or set `date_order`.")
    rows = np.flatnonzero(np.array([date is not None for date in dates])[date_of])
    if "." in example and "dmy" in valid:
        valid = _dotted(valid, rows, example)
    if "ymd" in valid and len(valid) > 1 and (np.diff(valid["ymd"][rows]) < 0).any():
        del valid["ymd"]
    first, *others = (days[rows] - (0 if absolute else days[rows[0]]) for days in valid.values())
    for other in others:
        if (differs := other != first).any():
            raise BadCell(
                rows[differs.argmax()],
                f"could have its day or its month first. Set `date_order` to {' or '.join(valid)}.",
            )
    return next(iter(valid.values()))


def _dotted(valid: dict[str, np.ndarray], rows: np.ndarray, example: str) -> dict[str, np.ndarray]:
    """Dotted dates put the day first, unless that makes months or years of what could be the next day."""
    steps = np.diff(valid["dmy"][rows])
    leaps = np.abs(steps[steps != 0])
    if not len(leaps) or leaps.min() < 28:
        return {"dmy": valid["dmy"]}
    daily = {order: days for order, days in valid.items() if set(np.diff(days[rows])) <= {0, 1}}
    is_monthly = steps.all() and re.match(r"0?1\.", example)
    return {"dmy": valid["dmy"], **({} if is_monthly else daily)}
