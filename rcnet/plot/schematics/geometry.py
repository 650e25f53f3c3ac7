"""A schematic's geometry, in points, with y downwards: what layout hands to painting."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from rcnet.plot.schematics.content import Element, Point

XY = tuple[float, float]
Width = Callable[[str, bool], float]  # of a text, and whether it is a name

LINE = 11.0  # the height of a line of text
SYMBOL = 36.0  # the length of a link's symbol
SIDE = 10.0  # half the breadth of any symbol
DOT = 5.0  # the radius of a node
ARROW = 18.0  # the room of a heat arrow, before its text


@dataclass(frozen=True)
class Label:
    """A line of text, centred on ``at`` or starting there."""

    text: str
    at: XY
    name: bool = False
    centred: bool = True
    heat: bool = False
    mark: str | None = None  # its class in an SVG file


@dataclass(frozen=True)
class Placed:
    """A symbol whose source end is at ``start`` and target (or ground) end at ``end``."""

    element: Element
    start: XY
    end: XY


@dataclass
class Drawing:
    wires: list[list[XY]] = field(default_factory=list)
    hops: list[XY] = field(default_factory=list)  # where a level wire passes over an upright one
    junctions: list[XY] = field(default_factory=list)
    symbols: list[Placed] = field(default_factory=list)
    dots: list[tuple[Point, XY]] = field(default_factory=list)
    blocks: list[tuple[XY, XY]] = field(default_factory=list)
    arrows: list[tuple[XY, XY, str]] = field(default_factory=list)  # tail, head and mark
    labels: list[Label] = field(default_factory=list)
    width: float = 0.0
    height: float = 0.0
