"""A pandas series as the rows of a table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcnet.core.errors import ModelError, warn
from rcnet.io.tables.headers import Header


def table_settings(series: pd.Series) -> dict[str, Any]:
    """The ``points``, and the units in the names of the series and its index. Stamps count from the first."""
    index, time_unit = series.index, None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        index = index - index.min()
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
