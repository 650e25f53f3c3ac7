"""The measured columns, in the model's units, and the rows that count."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcnet.analysis.questions import Output, output
from rcnet.core.errors import ModelError, inside, suggest, warn
from rcnet.expr.unit_parser import KELVIN, parse_unit
from rcnet.expr.units import kelvin_offset
from rcnet.io.tables.table import DataTable
from rcnet.model.scope import ANYTHING, Scope


@dataclass(frozen=True)
class Window:
    """The rows from ``since`` to ``until`` count, and those after ``split`` are held out. All are in s."""

    since: float
    split: float
    until: float

    @classmethod
    def of(cls, time: np.ndarray, since: Any, until: Any, hold_out: Any, scope: Scope) -> Window:
        with inside("since"):
            first = 0.0 if since is None else scope.number(since, "s", "nonnegative")
        with inside("until"):
            last = np.inf if until is None else scope.number(until, "s", "positive")
        kept = time[(time >= first) & (time <= last)]
        if not len(kept) or not np.ptp(kept):
            raise ModelError(
                f"too few rows lie between {first:g} s and {last:g} s: the log runs from {np.nanmin(time):g} s "
                f"to {np.nanmax(time):g} s. Change `since`, `until` or `origin`."
            )
        with inside("hold_out"):
            held = 0.0 if hold_out is None else _length(hold_out, np.ptp(kept), scope)
        return cls(kept[0], kept[-1] - held * (1 - 1e-12), kept[-1])


def _length(typed: Any, whole: float, scope: Scope) -> float:
    _, dimension, bare = scope.measure(typed, ANYTHING)
    is_time = not bare and dimension == parse_unit("s").dimension
    length = scope.number(typed, "s") if is_time else whole * scope.number(typed, "")
    if not 0 <= length < whole:
        raise ModelError(
            f"{typed!r} is not a part of the log's {whole:g} s. Give a share, such as 0.2, or a time with its unit."
        )
    return length


@dataclass(frozen=True)
class Measured:
    """One column, without its gaps, and the ``output`` of the model that it stands beside."""

    output: Output
    time: np.ndarray
    values: np.ndarray
    fitted: np.ndarray  # False in the rows that are held out


def measured_columns(
    log: DataTable, time: np.ndarray, match: Any, units: Mapping[Any, str], window: Window, result: Any, quiet: bool
) -> list[Measured]:
    """The columns that ``match`` names. ``result`` is any run of the model; ``quiet`` accepts gaps."""
    for name in units:
        if name not in match:
            raise ModelError(f"`units` names {name!r}, which is not matched. {suggest(name, match)}")
    columns = []
    for name, column in match.items():
        if log._index(column) in log._time_columns:
            raise ModelError(f"{log.file}: {column!r} is taken as the time. Name the column of times with `time`.")
        values, unit = log[column], units.get(name) or log.series(column).unit
        target, values = _in_model_units(name, values, unit, f"{log.file}, column {column!r}", result)
        if target.is_total:
            raise ModelError(f"{name!r} is one figure of a whole run, and cannot follow a column. Match a temperature.")
        inside_window = ~(time < window.since) & ~(time > window.until)
        gaps = inside_window & np.isnan(time + values)
        if gaps.any() and not quiet:
            warn(
                f"{log.file}, column {column!r}: {gaps.sum():,} row(s) without a value, from row "
                f"{log.lines[gaps.argmax()]} on, are left out. Set `missing: skip` to accept that."
            )
        rows = inside_window & ~gaps
        if not (time[rows] <= window.split).any():
            raise ModelError(f"{log.file}, column {column!r} has no values in the rows that are fitted. Drop it.")
        columns.append(Measured(target, time[rows], values[rows], time[rows] <= window.split))
    return columns


def _in_model_units(name: Hashable, values: Any, unit: str | None, place: str, result: Any) -> tuple[Output, Any]:
    if name not in result.temperatures and name not in result.flows and name in result._values():
        return _as_expression(output(name, result, False), values, unit, place, result)
    if unit is None:
        has_temperature = str(name) in map(str, result.temperatures)
        return output(name, result, False, is_heat=False if has_temperature else None), values
    parsed = parse_unit(unit)
    if parsed.dimension not in (KELVIN, parse_unit("W").dimension):
        raise ModelError(f"{place} is in {unit}, which is neither a temperature nor a heat flow. Choose another.")
    target = output(name, result, False, is_heat=parsed.dimension != KELVIN)
    values = values * float(parsed.factor)
    if target.is_temperature:
        values = values + (float(parsed.zero or 0) - kelvin_offset(result.temperature_unit))
    return target, values


def _as_expression(target: Output, values: Any, unit: str | None, place: str, result: Any) -> tuple[Output, Any]:
    """A column that stands beside an output or a state, in SI units."""
    if unit is None:
        return target, values
    parsed = parse_unit(unit)
    if target.unit and parse_unit(target.unit).dimension != parsed.dimension:
        raise ModelError(f"{place} is in {unit}, but {target.name!r} is in {target.unit}. Choose another.")
    offset = kelvin_offset(result.temperature_unit)
    if target.unit == "K" and offset:  # a difference, or it would be in the model's degrees
        return target, values * float(parsed.factor)
    is_temperature = parsed.zero or target.unit == "°C"
    shift = float(parsed.zero or 0) - offset if is_temperature else 0.0
    return target, values * float(parsed.factor) + shift


def modelled(columns: Sequence[Measured], result: Any) -> list[np.ndarray]:
    """The model's values at each column's times; at the last of the result's, for any that lie beyond."""
    found = []
    for column in columns:
        rows = np.minimum(np.searchsorted(result.time, column.time), len(result.time) - 1)
        found.append(getattr(result, column.output.section)[column.output.name][rows])
    return found
