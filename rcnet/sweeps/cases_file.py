"""Named cases from a CSV file or a spreadsheet.

`read_table` takes lines without numbers for titles and footers. Here such a line is a case, with expressions
or with no change at all, so the first line is the header and every other line counts.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection
from typing import Any

from rcnet.core.errors import ModelError, suggest
from rcnet.core.files import FilePath
from rcnet.io.tables.cells import BadCell, decimal_marks, numbers
from rcnet.io.tables.headers import Header, as_unit
from rcnet.io.tables.text import decode, read_bytes
from rcnet.io.tables.workbook import sheet_text

_IS_NUMBER = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?").fullmatch
_LAYOUT = "The first line holds the titles, as in: case, P (W), T_air (degC)."


def read_cases(file: FilePath, parameters: Collection[str]) -> Any:
    """A row for each case. The one column that is no parameter's names them. An empty cell changes nothing."""
    data = read_bytes(file)
    text = None if data.startswith(b"PK\x03\x04") else decode(data, file)
    try:
        return _cases(*_cells(sheet_text(data, None) if text is None else text), parameters)
    except ModelError as error:
        raise ModelError(error.message, where=str(file)) from None
    except csv.Error as error:
        raise ModelError(f"it cannot be read as CSV: {error}. Save it again.", where=str(file)) from None


def _cells(text: str) -> tuple[list[Header], list[list[str]], set[str]]:
    """The headers, the columns, and the decimal marks that the file speaks for."""
    text = re.sub(r"\A(?:sep=.|#.*|[ \t,;]*)(?:\n(?:#.*|[ \t,;]*))*\n", "", text)
    separator = next((mark for mark in "\t;" if mark in text.partition("\n")[0]), ",")
    lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    titles, *rows = [cells for line in lines if any(cells := [cell.strip() for cell in line])] or [[]]
    if not rows:
        raise ModelError(f"it has no cases. {_LAYOUT}")
    width = max(map(len, [titles, *rows]))
    columns = [
        list(column) for column in zip(*(row + [""] * (width - len(row)) for row in [titles, *rows]), strict=True)
    ]
    columns = [column for column in columns if any(column)]
    if not all(column[0] for column in columns[1:]):
        raise ModelError(f"a column has values but no title. {_LAYOUT}")
    below = [column[1] for column in columns if column[1].strip("[]()-")]
    has_units = columns[0][1] not in below and all(Header("", cell).unit and not cell[0].isdigit() for cell in below)
    marks = decimal_marks(cell for row in rows for cell in row) or (set() if separator == ";" else {"."})
    return [Header(c[0], c[1] * has_units) for c in columns], [c[1 + has_units :] for c in columns], marks


def _cases(headers: list[Header], columns: list[list[str]], marks: set[str], parameters: Collection[str]) -> Any:
    names, values = None, {}
    for place, (header, cells) in enumerate(zip(headers, columns, strict=True)):
        is_bare = header.title in parameters or re.fullmatch(r"\w+\.\w+", header.title)  # R_K is no R in kelvin
        name = header.title if is_bare else header.stem
        if name in values:
            raise ModelError(f"{name!r} has two columns. Keep one of them.")
        if name.partition(".")[0] in parameters:
            unit = as_unit(header.below.strip("[]()")) if is_bare else header.unit
            if unit is None and not is_bare:
                raise ModelError(f"the unit of the column {header.title!r} is not known. {_LAYOUT}")
            values[name] = _values(name, cells, unit, marks)
        elif names is None and (name.casefold() in ("case", "name") or not (place or all(map(_IS_NUMBER, cells)))):
            names = cells
        else:
            raise ModelError(f"the column {header.title!r} is not a parameter. {suggest(name, parameters)} {_LAYOUT}")
    if not values:
        raise ModelError(f"no column is a parameter. {_LAYOUT}")
    rows = [{name: cells[k] for name, cells in values.items() if cells[k] != ""} for k in range(len(columns[0]))]
    if names is not None and (len(set(names)) < len(names) or not all(names)):
        raise ModelError("a case's name is missing or repeated. Give each row a name of its own.")
    return rows if names is None else dict(zip(names, rows, strict=True))


def _values(name: str, cells: list[str], unit: str | None, marks: set[str]) -> list[Any]:
    """Plain numbers take the column's unit. Quantities and expressions stay as they are."""
    plain = [cell for cell in cells if _IS_NUMBER(cell) or (cell and not any(map(str.isalpha, cell)))]
    try:
        found = dict(zip(plain, numbers(plain, None, marks)[0].tolist(), strict=True)) if plain else {}
    except BadCell as bad:
        raise ModelError(f"{plain[bad.row]!r} under {name!r} is unclear. Write it plainly, as in -1500.5.") from None
    return [f"{found[cell]!r} {unit}" if unit and cell in found else found.get(cell, cell) for cell in cells]
