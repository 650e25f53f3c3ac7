"""How results show themselves: plain tables for a terminal, HTML for a notebook, and the way to plots."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_KILOWATT_HOUR = 3.6e6
_BRIEF_ROWS = 4


@dataclass(frozen=True)
class TextTable:
    """Formatted cells under a title. The first column names the row; the others align right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def text(self) -> str:
        lines = [self.title] if self.title else []
        if self.rows:
            widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
            for row in (self.header, ["-" * width for width in widths], *self.rows):
                cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
                lines.append("  ".join(["", row[0].ljust(widths[0]), *cells[1:]]).rstrip())
        return "\n".join([*lines, self.note] if self.note else lines)

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        head = f"<thead>{line('th', self.header)}</thead>" if self.rows else ""
        body = "".join(line("td", row) for row in self.rows)
        note = f'<p class="note">{html.escape(self.note)}</p>' if self.note else ""
        return f"<table>{caption}{head}<tbody>{body}</tbody></table>{note}"


class Shown:
    """A result that prints as its tables."""

    def _tables(self) -> list[TextTable]:
        raise NotImplementedError

    def _brief(self) -> list[str]:
        """The answer in a line or a few, where many results are listed."""
        first = self._tables()[0]
        return replace(first, title="", rows=shortened(first.rows, _BRIEF_ROWS)).text().splitlines()

    def __repr__(self) -> str:
        return printable("\n\n".join(table.text() for table in self._tables()))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


def label(name: Hashable) -> str:
    """The text for a node's or link's name, in tables and JSON."""
    return name if isinstance(name, str) else str(name)


def printable(text: str) -> str:
    """Text with its control characters spelt out, as they would steer a terminal and spoil an SVG file."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


def number(value: float, digits: int = 5) -> str:
    """A number to a few significant digits, with an exponent only when it is far from 1."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    return f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e9 else f"{value:.{digits}g}"


def duration(seconds: float) -> str:
    """A time in seconds, with minutes or hours where that helps; a long one in hours or days alone."""
    size, unit = time_unit(seconds)
    if size > 1:
        return f"{number(seconds / size, 4)} {unit}"
    longer = long_duration(seconds)
    return f"{number(seconds)} s ({longer})" if longer else f"{number(seconds)} s"


def long_duration(seconds: float) -> str:
    """A time in minutes, hours or days; empty if it is short."""
    for size, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{number(seconds / size, 3)} {unit}"
    return ""


def time_unit(seconds: float) -> tuple[float, str]:
    """The unit in which to tabulate a run of this length, and its size in seconds."""
    if seconds >= 5 * 86400:
        return 86400.0, "d"
    if seconds >= 6 * 3600:
        return 3600.0, "h"
    return 1.0, "s"


def energy_unit(joules: Iterable[float]) -> tuple[float, str]:
    """The unit in which to show some energies together, and its size in joules."""
    if max(map(abs, joules), default=0.0) >= _KILOWATT_HOUR / 10:
        return _KILOWATT_HOUR, "kWh"
    return 1.0, "J"


def round_intervals(length: float, most: int = 1000) -> list[float]:
    """The round numbers of seconds, minutes, hours or days that fit ``length`` up to ``most`` times, ascending."""
    decade = math.floor(math.log10(length))
    tens = [m * 10.0**k for k in range(decade - 9, min(decade + 1, 308)) for m in (1, 2, 5)]
    clock = [30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 1800.0, 3600.0, 7200.0, 10800.0, 21600.0, 43200.0]
    steps = [*(s for s in tens if s < 30), *clock, *(86400 * s for s in tens if s >= 1)]
    if length % 60:  # not a time by the clock
        steps = tens
    return [step for step in steps if length / most <= step <= length]


def decimals(temperatures: Iterable[float]) -> int:
    """Decimal places that show the differences between temperatures: three, or more if they are close."""
    values = list(temperatures)
    spread = max(values, default=0.0) - min(values, default=0.0)
    return 3 if spread < 1e-9 else max(3, 2 - math.floor(math.log10(spread)))


def degrees(temperature_unit: str) -> str:
    """The sign of a temperature scale."""
    return "°C" if temperature_unit == "degC" else "K"


def shortened(rows: Sequence[Sequence[str]], most: int = 60) -> Sequence[Sequence[str]]:
    """The two ends of a long table."""
    if len(rows) <= most:
        return rows
    gap = [f"({len(rows) - most:,} more)"] + [""] * (len(rows[0]) - 1)
    return [*rows[: most // 2], gap, *rows[-most // 2 :]]


def plotting() -> ModuleType:
    """`rcnet.plot`, for the ``plot`` methods of the layers below it. Matplotlib loads only now."""
    import rcnet.plot

    return rcnet.plot
