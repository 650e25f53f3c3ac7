"""LabVIEW measurement files (.lvm), whose units and time step stand in the header of each segment."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from rcnet.core.errors import ModelError, warn
from rcnet.io.tables.cells import BadCell
from rcnet.io.tables.detection import Grid, find_table
from rcnet.io.tables.headers import Header
from rcnet.io.tables.stamps import read_stamps


@dataclass
class _Segment:
    tags: dict[str, list[str]] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)  # as indices of the file's lines

    def number(self, tag: str) -> float:
        """A tag's value, which all channels must share."""
        try:
            [value] = {float(cell.replace(",", ".")) for cell in self.tags[tag] if cell}
        except (KeyError, ValueError):
            raise ModelError(f"its channels do not share one {tag}. Save them with one column of times.") from None
        return value

    def stamp(self) -> float:
        try:
            stamp = read_stamps([f"{self.tags['Date'][0]} {self.tags['Time'][0]}"], None, None, absolute=True)
        except (KeyError, IndexError, BadCell):
            raise ModelError("a segment does not say when it starts. Save it with one column of times.") from None
        return float(stamp.whole[0] + stamp.fraction[0])


def labview_table(text: str) -> Grid | None:
    """The segments of a measurement file as one table, or None for any other file."""
    if not text.startswith("LabVIEW Measurement"):
        return None
    separator = "\t" if "\t" in text[:200] else ","
    lines = text.split("\n")
    segments = _segments(lines, separator)
    if not segments:
        return None
    first = segments[0]
    titles = ["X_Value", *first.tags["X_Value"]]
    kept = [""] * len(lines)
    kept[first.rows[0] - 1] = separator.join(titles)
    for segment in segments:
        if segment.tags.get("X_Value", titles[1:]) != titles[1:]:
            raise ModelError(f"the segment at row {segment.rows[0] + 1} has other channels. Split the file there.")
        if titles.count("X_Value") > 1:
            segment.number("Delta_X")  # the first channel's times serve for all
        times = _times(segment, first) if lines[segment.rows[0]].startswith(separator) else [""] * len(segment.rows)
        for row, time in zip(segment.rows, times, strict=True):
            kept[row] = time + lines[row]
    grid = find_table("\n".join(kept), separator)
    units = first.tags.get("Y_Unit_Label", [])
    if titles.count("X_Value") > 1 and len(units) > 1 and units[1]:
        units = [cell for unit in units for cell in (unit, "")]
    units = [*units, *[""] * len(titles)]
    channels = [Header(title, unit) for title, unit in zip(titles[1:], units, strict=False)]
    return replace(grid, headers=[Header("Time", "s", synonyms=("X_Value",)), *channels])


def _segments(lines: list[str], separator: str) -> list[_Segment]:
    segments = [_Segment()]
    for row, line in enumerate(lines):
        tag, *cells = (cell.strip() for cell in line.split(separator))
        if tag[:1].isalpha():
            if segments[-1].rows:
                segments.append(_Segment())
            segments[-1].tags[tag] = cells
        elif not tag.startswith("*") and any(cells) and "X_Value" in segments[0].tags:
            segments[-1].rows.append(row)
    return [segment for segment in segments if segment.rows]


def _times(segment: _Segment, first: _Segment) -> list[str]:
    """The times of a segment that has no column of them."""
    start, step = segment.number("X0"), segment.number("Delta_X")
    if segment is not first and start == first.number("X0"):
        start += segment.stamp() - first.stamp()
    if segment.tags.get("Samples", [])[:1] == ["1"] and len(segment.rows) > 1:
        warn(f"the rows were written one by one and have no times, so they are taken to be {step:g} s apart.")
    return [f"{start + k * step:.15e}" for k in range(len(segment.rows))]
