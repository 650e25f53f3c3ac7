"""Named cases from a CSV file or a spreadsheet."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from rcnet.errors import ModelError
from rcnet.files import FilePath
from rcnet.tables.table import DataTable, read_table


def read_cases(file: FilePath, parameters: Collection[str]) -> Any:
    """A row for each case. The first column names them, unless it is a parameter's. A gap changes nothing."""
    table = read_table(file, missing="skip")
    columns = {title: title if title in parameters else table.stem(title) for title in table.names}
    first = table.names[0]
    names = None if columns[first].partition(".")[0] in parameters else table.text(first)
    if names is not None:
        del columns[first]
    if len(set(columns.values())) < len(table.names) - (names is not None) or not columns:
        raise ModelError(
            f"{file}: each parameter needs one column. Title the columns as in: case, P (W), T_air (degC)."
        )
    values = {name: _column(table, title, name) for title, name in columns.items()}
    rows = [{name: cells[k] for name, cells in values.items() if cells[k] is not None} for k in range(len(table))]
    if names is None:
        return rows
    if len(set(names)) < len(names) or not all(names):
        raise ModelError(f"{file}: the column {first!r} names the cases. Give each row a name of its own.")
    return dict(zip(names, rows, strict=True))


def _column(table: DataTable, title: str, name: str) -> list[Any]:
    unit = table.unit(title)
    if title == name:  # a parameter's own name holds no unit, even if it ends as R_K does
        return [cell or None for cell in table.text(title)] if unit else _numbers(table, title, None)
    if unit is None:
        raise ModelError(f"{table.file}: the unit of the column {title!r} is not known. Write it as in 'P (W)'.")
    return _numbers(table, title, unit)


def _numbers(table: DataTable, title: str, unit: str | None) -> list[Any]:
    try:
        numbers = table[title].tolist()
    except ModelError:
        if unit:
            raise
        return [cell or None for cell in table.text(title)]  # quantities and expressions
    return [None if math.isnan(value) else f"{value!r} {unit}" if unit else value for value in numbers]
