"""A pandas series as the rows of a table."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rcnet.core.errors import ModelError, warn
from rcnet.io.tables.headers import Header


def table_settings(series: pd.Series, origin: Any = None) -> dict[str, Any]:
    """The ``points``, and the units in the names of the series and its index.

    Stamps count from the ``origin``, or else from the first.
    """
    index, time_unit = _index(series), None
    if isinstance(index, pd.DatetimeIndex):
        index = index - (index.min() if origin is None else _stamp(origin, index))
    elif origin is not None:
        raise ModelError("the series has no date stamps for an `origin` to lie among. Shift its index instead.")
    if isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds()
    elif index.name is not None:
        time_unit = Header(str(index.name)).unit
    elif isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1):
        warn("the series only numbers its rows, which are taken for seconds. Give it its times with set_index.")
    try:
        points = np.column_stack([index.to_numpy(float), series.to_numpy(float, na_value=np.nan)])
    except (TypeError, ValueError):
        raise ModelError("a series must hold numbers, with times as its index. See pandas.to_datetime.") from None
    if (gaps := np.isnan(points).any(axis=1)).any():
        raise ModelError(f"the series has no value at {series.index[gaps.argmax()]}. Use its dropna or interpolate.")
    unit = None if series.name is None else Header(str(series.name)).unit
    return {"points": points, "unit": unit, "time_unit": time_unit}


def first_stamp(series: pd.Series) -> tuple[float, float] | None:
    """Its clock's seconds since 1970, and the offset from UTC or NaN; or None if the series has no stamps."""
    index = _index(series)
    if not isinstance(index, pd.DatetimeIndex) or index.empty:
        return None
    first = index.min()
    offset = first.utcoffset()
    return first.tz_localize(None).timestamp(), np.nan if offset is None else offset.total_seconds()


def _index(series: pd.Series) -> pd.Index:
    return series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index


def _stamp(origin: Any, index: pd.DatetimeIndex) -> pd.Timestamp:
    text = str(origin)
    if re.fullmatch(r"\d\d?:[\d:.]+", text):  # a time on the first row's day
        text = f"{index.min().date()} {text}"
    try:
        stamp = pd.to_datetime(text, format="ISO8601")
    except ValueError:
        raise ModelError(f"cannot read the `origin` {origin!r}. Write it as 2024-03-01 12:00.") from None
    if stamp.tz is not None and index.tz is None:
        raise ModelError("the `origin` states its zone, but the series does not. Use its tz_localize.")
    return stamp.tz_localize(index.tz) if stamp.tz is None else stamp
