"""A table's time axis: which columns hold it, and their seconds."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rcnet.core.errors import ModelError, listing
from rcnet.expr.unit_parser import parse_unit
from rcnet.io.tables.cells import IS_CLOCK, IS_DATE, IS_MISSING, IS_STAMP, BadCell, numbers
from rcnet.io.tables.detection import Grid
from rcnet.io.tables.headers import as_unit, find
from rcnet.io.tables.stamps import Stamps, in_zone, read_formatted, read_stamps

_TIME_NAME = re.compile(
    r"(?-i:t)|.*(?<![a-z])(?:(?:date|run)?time(?:stamp)?|elapsed|zeit|temps|tiempo|tempo|tijd)(?![a-z]).*"
    r"|date|datum|secs?|seconds?|minutes?|hours?|days?",
    re.I,
).fullmatch
_EXCEL = (36_526, 55_000)  # days since 1900: the years 2000 to 2050
_UNIX = (9e8, 4e9)  # seconds since 1970: the years 1998 to 2096


@dataclass(frozen=True)
class Settings:
    """What a file may leave open. `read_table` describes each."""

    time: Any = None
    time_unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_format: str | None = None
    time_zone: str | None = None
    origin: Any = None
    missing: str | None = None


class Zero(NamedTuple):
    """The stamp at t = 0: the clock's seconds since 1970 or since midnight, and its offset from UTC or NaN."""

    clock: float
    offset: float

    @property
    def is_dated(self) -> bool:
        return self.clock > 1e7


Axis = tuple[np.ndarray, Zero | None]


def _holding(grid: Grid, is_kind: Callable[[str], Any]) -> list[int]:
    """The columns whose first cells are mostly of one kind."""
    found = []
    for i in range(len(grid.headers)):
        cells = [row[i] for row in grid.sample[:20] if i < len(row) and not IS_MISSING(row[i])]
        if 2 * sum(bool(is_kind(cell)) for cell in cells) > len(cells):
            found.append(i)
    return found


def _dated(cell: str) -> Any:
    return IS_STAMP(cell) or IS_DATE(cell)


def time_columns(grid: Grid, settings: Settings) -> list[int]:
    """The one column of times, or a column of dates and one of times of day."""
    dates, clocks = _holding(grid, IS_DATE), _holding(grid, IS_CLOCK)
    if isinstance(settings.time, tuple):
        if not settings.time or (len(settings.time) > 2 and not settings.time_format):
            raise ModelError("`time` is one column, or a date and a time. For more, give a `time_format`.")
        columns = [find(grid.headers, name) for name in settings.time]
        if len(columns) > 1:
            return columns if settings.time_format else sorted(columns, key=lambda i: i not in dates)
        [column] = columns
    else:
        column = _obvious(grid, settings, clocks) if settings.time is None else find(grid.headers, settings.time)
    if not settings.time_format:
        for date, clock in (
            (column, column + 1),
            (column - 1, column),
            (column, column - 1),
            (column + 1, column),
        ):
            if date in dates and clock in clocks:
                return [date, clock]
    return [column]


def _obvious(grid: Grid, settings: Settings, clocks: list[int]) -> int:
    headers = grid.headers
    named = [i for i, header in enumerate(headers) if _TIME_NAME(header.stem)]
    found = _holding(grid, _dated)[:1] or [i for i in named if headers[i].stem.casefold() == "time"]
    found = found or sorted({*named, *clocks})
    if len(found) > 1:  # a cycler's step time starts again and again
        found = [i for i in found if i in clocks or _never_falls(grid, i, settings)] or found
    if len(found) == 1:
        return found[0]
    if not found and (not headers[0].title or len(headers) == 2 or _seconds_in(headers[0].unit)):
        return 0
    titles = [headers[i].title for i in found or range(len(headers))]
    raise ModelError(f"the time could be {listing(titles, 'or')}. Name its column with `time`.")


def _never_falls(grid: Grid, column: int, settings: Settings) -> bool:
    try:
        return not (np.diff(numbers(grid.cells(column), settings.decimal, grid.likely_marks)[0]) < 0).any()
    except BadCell:
        return False


def _seconds_in(unit: str | None) -> float | None:
    parsed = parse_unit(str(unit)) if unit else None
    return float(parsed.factor) if parsed and parsed.dimension == parse_unit("s").dimension else None


def seconds(grid: Grid, columns: list[int], cells: list[str], settings: Settings) -> Axis:
    """The time of each row, with NaN where it is missing; and for stamps, where they count from."""
    if settings.time_unit and not _seconds_in(settings.time_unit):
        raise ModelError(f"the `time_unit` {settings.time_unit!r} is not a time. Give one such as s, min or h.")
    stamped = len(columns) > 1 or columns[0] in _holding(grid, lambda cell: _dated(cell) or IS_CLOCK(cell))
    if stamped or settings.time_format:
        title = " ".join(f"{grid.headers[i].title} {grid.headers[i].below}" for i in columns)
        time, zero = _from_stamps(cells, title, settings)
    else:
        time, zero = _from_numbers(grid, columns[0], cells, settings)
    rows = np.flatnonzero(~np.isnan(time))
    if len(back := np.flatnonzero(np.diff(time[rows]) < 0)):
        before, row = rows[back[0]], rows[back[0] + 1]
        hint = ", or set `time_zone` if the clocks went back" if stamped else ", or choose another `time` column"
        raise BadCell(row, f"goes back in time from {cells[before]!r}. Sort the rows{hint}.")
    return time, zero


def _from_numbers(grid: Grid, column: int, cells: list[str], settings: Settings) -> Axis:
    header = grid.headers[column]
    time, in_cells = numbers(cells, settings.decimal, grid.likely_marks)
    unit = settings.time_unit or (as_unit(in_cells) or in_cells if in_cells else header.unit)
    label = unit or header.unknown_unit
    if unit == "m" or (label and not _seconds_in(unit) and not re.match(r"ss\b", label)):
        raise ModelError(f"{header.title!r} is in {label!r}, which is not a time. Set `time` or `time_unit`.")
    time = time * (_seconds_in(unit) or 1)
    start = next(iter(time[~np.isnan(time)]), 0)
    is_date = re.fullmatch(r"dat(?:e|um)(?:.?time)?", header.stem, re.I) and not _UNIX[0] < start < _UNIX[1]
    if not unit and (is_date or _EXCEL[0] < start <= np.nanmax(time) < min(start + 4000, _EXCEL[1])):
        raise BadCell(
            0,
            "may be a date written as a number. For a spreadsheet's days set `time_unit: d` and "
            f"`origin: {start:.12g} d`; otherwise set `time_unit` or `time_format`.",
        )
    if not unit and _UNIX[0] < start / 1000 < _UNIX[1]:
        raise BadCell(0, "looks like milliseconds since 1970. Set `time_unit` to ms, or to s if it is not.")
    if _UNIX[0] < start < _UNIX[1] and (settings.origin is None or _dated(str(settings.origin))):
        return _elapsed(Stamps(time, 0 * time, 0 * time), settings)
    if settings.origin is None:
        return time, None
    given = re.fullmatch(r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*([a-z]*)", str(settings.origin))
    if not given or not (scale := _seconds_in(given[2] or "s")):
        raise ModelError(f"the times are numbers, so the `origin` must be one too, not {settings.origin!r}.")
    return time - float(given[1]) * scale, None


def _from_stamps(cells: list[str], title: str, settings: Settings) -> Axis:
    if settings.time_format:
        stamps = read_formatted(cells, str(settings.time_format))
    else:
        # A header such as "DATE (MM/DD/YYYY)" or "Time (mm:ss)" settles what the cells leave open.
        pattern = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", title.lower())
        stated = "".join(pattern.groups()) if pattern else None
        order = settings.date_order or (stated if stated in ("dmy", "mdy", "ymd") else None)
        leading = 3600 if re.search(r"\bhh?:m", title, re.I) else 60 if re.search(r"m:s|min:s", title, re.I) else None
        stamps = read_stamps(cells, order, _seconds_in(settings.time_unit) or leading, _absolute(settings))
    in_title = re.search(r"\b(?:GMT|UTC)(?: ?[-+]\d\d?(?::?\d\d)?)?", title)
    if zone := settings.time_zone or (in_title and in_title[0]):
        stamps = in_zone(stamps, str(zone))
    return _elapsed(stamps, settings)


def _absolute(settings: Settings) -> bool:
    return settings.origin is not None or settings.time_zone is not None


def _elapsed(stamps: Stamps, settings: Settings) -> Axis:
    present = ~np.isnan(stamps.whole)
    first = present.argmax()
    zoned = not np.isnan(stamps.offset[first])
    if (mixed := present & (np.isnan(stamps.offset) == zoned)).any():
        raise BadCell(mixed.argmax(), "differs from the first row in stating its zone. Set `time_zone`.")
    whole, fraction, offset = (part[first] for part in stamps)
    if settings.origin is not None:
        try:
            origin = read_stamps([str(settings.origin)], settings.date_order, 3600, absolute=True)
            if settings.time_zone:
                origin = in_zone(origin, str(settings.time_zone))
        except BadCell:
            raise ModelError(f"cannot read the `origin` {settings.origin!r}. Write it as 2024-03-01 12:00.") from None
        if (origin.whole[0] > 1e7) != (whole > 1e7):
            raise ModelError("only one of the `origin` and the times has a date. Write them alike.")
        if not np.isnan(origin.offset[0]):
            if not zoned:
                raise ModelError("the `origin` states its zone, but the file does not. Set `time_zone`.")
            offset = origin.offset[0]
        whole, fraction = origin.whole[0], origin.fraction[0]
    time = stamps.whole - whole - np.nan_to_num(stamps.offset - offset) + (stamps.fraction - fraction)
    return time, Zero(float(whole + fraction), float(offset))
