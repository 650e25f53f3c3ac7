"""A laid-out schematic as Matplotlib artists."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from rcnet.plot.schematics.geometry import DOT, SIDE, Drawing, Label, Placed
from rcnet.plot.style import COLOURS, INK

BLUE, RED, AMBER = COLOURS[0], "#B84A00", "#C98500"
_GREY, _PALE = "#5F6670", "#EAEEF3"
_STROKE = 1.2
_HOP = 3.5

# Symbols run along the real axis from -1 to 1, and are 1 to each side at their broadest.
_ZIGZAG = np.array([-1, *(np.linspace(-0.75, 0.75, 6) + 0.6j * (-1) ** np.arange(6)), 1]) * 0.9
_ZIGZAG = np.array([-1, *_ZIGZAG, 1])
_WAVE = np.linspace(-1, 1, 73) + 0.5j * np.sin(np.linspace(0, 6 * np.pi, 73))
_EARTH = [[1.8 + 0.3 * i - side * 1j, 1.8 + 0.3 * i + side * 1j] for i, side in enumerate((0.7, 0.45, 0.18))]


def font(is_name: bool, size: float = 8.0) -> FontProperties:
    # DejaVu Sans comes with Matplotlib, so labels have the same size everywhere.
    return FontProperties(family=["DejaVu Sans", "sans-serif"], size=size, weight="bold" if is_name else "normal")


@lru_cache(maxsize=4096)
def text_width(text: str, is_name: bool) -> float:
    """In points, with a little to spare for hinting."""
    return 1.06 * text_to_path.get_text_width_height_descent(text, font(is_name), ismath=False)[0] if text else 0.0


class _Lettering(Text):
    """Text whose size is in the drawing's units, so that it keeps to its room in axes of any size."""

    height = 8.0

    def _fit(self) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (self.height, 0)])
        size = (right - left) * 72 / self.figure.dpi
        if size != self.get_fontsize():
            self.set_fontsize(size)

    def draw(self, renderer: Any) -> None:
        self._fit()
        super().draw(renderer)


def write(ax: Axes, label: Label, colour: str | None = None, size: float = 8.0) -> None:
    text = _Lettering(
        *label.at,
        label.text,
        fontproperties=font(label.name, size),
        color=colour or (RED if label.heat else INK if label.name else _GREY),
        ha="center" if label.centred else "left",
        va="center_baseline",
        parse_math=False,
        usetex=False,
        zorder=5,
        clip_on=False,
        gid=label.mark,
    )
    text.height = size
    text.set_in_layout(False)
    ax.add_artist(text)


class Painter:
    """Paints at ``scale`` points to the drawing's unit."""

    def __init__(self, ax: Axes, scale: float, colour_of: Callable[[Any], Any]) -> None:
        self.ax, self.stroke, self.colour_of = ax, _STROKE * scale, colour_of

    def paint(self, drawing: Drawing) -> None:
        self._lines(drawing.wires, INK, layer=1)
        for x, y in drawing.hops:
            self._patch(Rectangle((x - _HOP, y - 1.5), 2 * _HOP, 3), "white", layer=1.5)
            turn = np.linspace(0, np.pi, 13)
            arc = np.column_stack([x + _HOP * np.cos(turn), y - _HOP * np.sin(turn)])
            self._lines([arc, [(x, y - 2), (x, y + 2)]], INK)
        for at in drawing.junctions:
            self._patch(Circle(at, 1.9), INK)
        for (left, top), (right, bottom) in drawing.blocks:
            box = FancyBboxPatch((left, top), right - left, bottom - top, "round,pad=0,rounding_size=4")
            self._patch(box, _PALE, INK)
        for symbol in drawing.symbols:
            self._symbol(symbol)
        for point, (x, y) in drawing.dots:
            square = Rectangle((x - 0.9 * DOT, y - 0.9 * DOT), 1.8 * DOT, 1.8 * DOT)
            fill = "white" if point.temperature is None else self.colour_of(point.temperature)
            dot = Circle((x, y), DOT) if point.fixed is None else square
            dot.set_gid(f"dot-{point.tag}")
            self._patch(dot, fill, INK)
        for start, end, mark in drawing.arrows:
            self._arrow(complex(*start), complex(*end), mark)
        for label in drawing.labels:
            write(self.ax, label)

    def _symbol(self, placed: Placed) -> None:
        start, end, kind = complex(*placed.start), complex(*placed.end), placed.element.symbol
        middle, along = (start + end) / 2, (end - start) / 2
        across = 1j * SIDE * along / abs(along)

        def turned(points: Any) -> np.ndarray:
            return _pairs(middle + np.real(points) * along + np.imag(points) * across)

        if kind == "solid":
            self._patch(Polygon(turned([-1 - 0.8j, 1 - 0.8j, 1 + 0.8j, -1 + 0.8j])), _PALE, layer=0.5)
        if kind in ("resistor", "solid", "wire"):
            self._lines([turned([-1, 1] if kind == "wire" else _ZIGZAG)], INK)
        elif kind == "radiation":
            self._lines([turned(_WAVE)], AMBER, weight=1.25)
        elif kind == "flow":
            self._lines([turned([-1, 1])], INK)
            self._patch(Polygon(turned([-0.45 - 0.7j, 0.55, -0.45 + 0.7j, -0.2])), BLUE, BLUE)
        else:
            self._lines([turned(bar) for bar in _EARTH], INK)
        if kind == "capacitor":
            self._lines([turned([-1, -0.27]), turned([0.27, 1])], INK)
            self._lines([turned([x - 0.95j, x + 0.95j]) for x in (-0.27, 0.27)], INK, weight=1.5)
        elif kind in ("source", "fixed"):
            self._patch(Circle((middle.real, middle.imag), SIDE), "white", RED if kind == "source" else BLUE)
        if kind == "source":
            self._arrow(middle + 0.6 * along, middle - 0.65 * along)
        elif kind == "fixed":
            self._lines([turned([-0.4 - 0.4j, -0.4 + 0.4j]), turned([-0.4, 0.52])], BLUE, layer=4)

    def _arrow(self, start: complex, end: complex, mark: str | None = None) -> None:
        length = abs(end - start)
        side = np.array([0, 5.5 + 2.6j, 5.5 + 0.6j, length + 0.6j])
        outline = end - (end - start) / length * np.concatenate([side, side[:0:-1].conj()])
        self._patch(Polygon(_pairs(outline), gid=mark), RED, layer=4)

    def _lines(self, lines: Any, colour: str, layer: float = 2, weight: float = 1.0) -> None:
        strokes = LineCollection(lines, colors=colour, linewidths=weight * self.stroke, zorder=layer)
        strokes.set(capstyle="round", joinstyle="round", snap=False, clip_on=False)
        self.ax.add_collection(strokes, autolim=False)

    def _patch(self, patch: Any, fill: Any, edge: str = "none", layer: float = 3) -> None:
        patch.set(facecolor=fill, edgecolor=edge, linewidth=self.stroke, zorder=layer, snap=False, clip_on=False)
        self.ax.add_artist(patch)


def _pairs(points: Any) -> np.ndarray[Any, Any]:
    return np.column_stack([np.real(points), np.imag(points)])
