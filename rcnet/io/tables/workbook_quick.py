"""A sheet of plain names and numbers, read from its XML several times faster than openpyxl does.

It knows no dates. Whatever else it does not know, it leaves to `workbook.sheet_text`, which also words the errors.
"""

from __future__ import annotations

import html
import io
import re
import zipfile
import zlib

from rcnet.core import limits
from rcnet.io.tables.workbook import cell_text, merged_down

# The column, row and type of a cell, and its value or its own text.
_CELL = re.compile(
    r'<c r="([A-Z]{1,3})(\d{1,7})"(?: s="\d+")?(?: t="(s|n|str|inlineStr)")?'
    r"(?: ?/>|>(?:(?:<f\b[^>]*(?:/>|>[^<]*</f>))?<v>([^<]+)</v>|<is><t\b[^>/]*>([^<]*)</t></is>)?</c>)"
)
_SHARED = re.compile(r"<si><t\b[^>/]*(?:/>|>([^<]*)</t>)</si>")
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}  # those that are built in


def quick_sheet_text(data: bytes, sheet: str | int | None, usual: str) -> str | None:
    """What `sheet_text` gives, for a sheet that is named, or has the ``usual`` name, or is the only one; or None."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            return None
        page = archive.read(_sheet_path(archive, sheet, usual))
        if merged_down(page):
            return None
        xml = page.decode()
        has_shared = "xl/sharedStrings.xml" in archive.namelist()
        strings = archive.read("xl/sharedStrings.xml").decode() if has_shared else ""
        cells, shared = _CELL.findall(xml), _SHARED.findall(strings)
        is_understood = len(cells) == xml.count("<c ") + xml.count("<c>") and len(shared) == strings.count("<si")
        if not cells or not is_understood or _has_dates(archive, xml):
            return None
        return _lines(cells, list(map(_plain, shared)))
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, RuntimeError, EOFError):
        return None


def _sheet_path(archive: zipfile.ZipFile, sheet: str | int | None, usual: str) -> str:
    sheets = _elements(archive, "xl/workbook.xml", "sheet")
    ids = {html.unescape(each["name"]).strip().casefold(): each["r:id"] for each in sheets}
    name = next(iter(ids)) if sheet is None and len(ids) == 1 else str(sheet or usual).strip().casefold()
    targets = {each["Id"]: each["Target"] for each in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")}
    target = targets[ids[name]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _has_dates(archive: zipfile.ZipFile, xml: str) -> bool:
    """Whether a number is shown as a date, which only its style tells."""
    if "xl/styles.xml" not in archive.namelist():
        return False
    formats = set(_DATE_FORMATS)
    for own in _elements(archive, "xl/styles.xml", "numFmt"):
        code = re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", html.unescape(own["formatCode"]))
        if re.search("[dmyhs]", code, re.I):
            formats.add(int(own["numFmtId"]))
    of_cells = archive.read("xl/styles.xml").decode().partition("<cellXfs")[2]
    numbers = re.findall(r'<xf\b(?:[^>]* numFmtId="(\d+)")?', of_cells)
    styles = "|".join(str(style) for style, number in enumerate(numbers) if int(number or 0) in formats)
    return bool(styles and re.search(rf' s="(?:{styles})"(?: t="n")?><[fv]', xml))


def _elements(archive: zipfile.ZipFile, part: str, tag: str) -> list[dict[str, str]]:
    """The attributes of each element of one kind."""
    found = re.findall(rf"<{tag} ([^>]*)>", archive.read(part).decode())
    return [dict(re.findall(r'([\w:]+)="([^"]*)"', attributes)) for attributes in found]


def _plain(text: str) -> str:
    return text if text.isalnum() else cell_text(html.unescape(text))


def _lines(cells: list[tuple[str, str, str, str, str]], shared: list[str]) -> str | None:
    places = {letters: _column(letters) for letters in {cell[0] for cell in cells}}
    width, height = max(places.values()) + 1, int(cells[-1][1])
    if width * height > limits.TABLE_CELLS:
        return None
    texts = [""] * (width * height)
    for letters, row, kind, value, inline in cells:
        if kind == "s":
            value = shared[int(value)]
        elif inline or kind == "str":
            value = _plain(inline or value)
        elif value[-4:-3] == ".":
            value = cell_text(float(value))
        texts[(int(row) - 1) * width + places[letters]] = value
    return "\n".join("\t".join(texts[start : start + width]) for start in range(0, len(texts), width))


def _column(letters: str) -> int:
    """The index of a column, from A for 0."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
