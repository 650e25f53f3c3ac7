"""An Excel sheet as tab-separated text, so that one reader finds the table in both."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

from rcnet.core import limits
from rcnet.core.errors import ModelError, listing, suggest, warn

# A formula whose result is empty text has a type, t="str".
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>').search
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"').findall


def is_workbook(data: bytes, sheet: str | int | None) -> bool:
    """Whether a file is one, as it must be if a ``sheet`` is asked for."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError("it is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    is_archive = data.startswith(b"PK\x03\x04")
    if sheet is not None and not is_archive:
        raise ModelError("it is not an Excel workbook, so it has no sheets. Remove `sheet`.")
    return is_archive


def sheet_text(
    data: bytes, sheet: str | int | None, usual: str | None = None, header: Callable[[list[str]], int] | None = None
) -> str:
    """One line for each row of a sheet, which need not be named if it has the ``usual`` name or alone has numbers.

    Where ``header`` finds the index of the titles' line, a cell below it that is merged down counts in each row.
    """
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.FILE_BYTES:
            raise ModelError(f"it unpacks to more than {limits.FILE_BYTES / 1e6:,.0f} MB. Export it as CSV.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about charts and styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if sheet is None and any(title.casefold() == usual for title in pages):
                sheet = usual
            page = _chosen(pages, sheet)
            lines, uncalculated = _lines(page), _first_uncalculated(data, page)
            merged = merged_down(zipfile.ZipFile(io.BytesIO(data)).read(page._worksheet_path)) if header else []
    except ModelError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and ZIP readers raise
        raise ModelError(f"it is not a readable Excel workbook ({error}). Save it as .xlsx or CSV.") from None
    if header and merged:
        _fill_merged(lines, header(lines), merged)
    if uncalculated:
        warn(
            f"sheet {page.title!r} has formulas with no saved result, first in {uncalculated}, which are read as "
            "empty. Open the workbook in a spreadsheet program and save it."
        )
    return "\n".join(lines)


def merged_down(xml: bytes) -> list[tuple[str, int, int]]:
    """The column, and the first and last row, of each cell that is merged over several rows."""
    return [(column.decode(), int(first), int(last)) for column, first, last in _MERGED(xml) if first != last]


def _fill_merged(lines: list[str], header: int, merged: list[tuple[str, int, int]]) -> None:
    """A row with nothing of its own only makes the one above it taller, and stays empty."""
    from openpyxl.utils import column_index_from_string

    shared = []
    for letters, first, last in merged:
        if not header + 1 < first <= len(lines):
            continue
        place = column_index_from_string(letters) - 1
        value = "".join(lines[first - 1].split("\t")[place : place + 1])
        rows = [row for row in range(first, min(last, len(lines))) if value and lines[row].strip()]
        for row in rows:
            cells = lines[row].split("\t")
            cells += [""] * (place - len(cells))
            lines[row] = "\t".join([*cells[:place], value, *cells[place + 1 :]])
        if rows and value[0] in "+-.0123456789":
            shared.append(f"{letters}{first}:{letters}{last}")
    if shared:
        warn(
            f"the cells {listing(shared)} are merged, so each of their rows takes the whole value. "
            "If it is their total, unmerge them and share it out."
        )


def _first_uncalculated(data: bytes, page: Any) -> str | None:
    """Programs that write a workbook leave its formulas for a spreadsheet to work out."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(_UNCALCULATED(archive.read(name)) for name in archive.namelist() if "worksheets/" in name):
        return None
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[page.title]
    formulas.reset_dimensions()
    for written, saved in zip(formulas.iter_rows(), page.iter_rows(), strict=True):
        for formula, result in zip(written, saved, strict=True):
            if formula.data_type == "f" and result.value is None and result.data_type == "n":
                return formula.coordinate
    return None


def _chosen(pages: dict[str, Any], sheet: str | int | None) -> Any:
    if sheet is None:
        filled = [name for name, page in pages.items() if page.sheet_state == "visible" and _has_table(page)]
        if len(filled) > 1:
            raise ModelError(f"the sheets {listing(filled)} all hold tables. Choose one with `sheet`.")
        return pages[(filled or list(pages))[0]]
    for name, page in pages.items():
        if name.strip().casefold() == str(sheet).strip().casefold():
            return page
    if isinstance(sheet, int) and 1 <= sheet <= len(pages):
        return list(pages.values())[sheet - 1]
    raise ModelError(f"there is no sheet {sheet!r}. {suggest(sheet, pages)}")


def _has_table(page: Any) -> bool:
    page.reset_dimensions()
    rows = page.iter_rows(max_row=200, values_only=True)
    return sum(any(cell is not None and cell_text(cell)[:1] in "-0123456789" for cell in row) for row in rows) > 1


def _lines(page: Any) -> list[str]:
    page.reset_dimensions()  # some programs record a wrong size
    lines, cells = [], 0
    for row in page.iter_rows():
        cells += len(row) + 1
        if cells > limits.TABLE_CELLS:
            raise ModelError(f"the sheet has more than {limits.TABLE_CELLS:,} cells. Export the table as CSV.")
        lines.append("\t".join(map(_shown, row)))
    return lines


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, dt.datetime) and value.time() == dt.time() and "h" not in cell.number_format.lower():
        value = value.date()
    return cell_text(value)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return repr(value) + "0" * (repr(value)[-4:-3] == "." and "e" not in repr(value))
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).replace('"', "″").split())
