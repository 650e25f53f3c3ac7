"""Pictures of bodies: temperature maps and slices, material maps, and profiles along a line."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from rcnet.core.errors import ModelError, inside, item, listing, suggest
from rcnet.mesh.body import gridded
from rcnet.mesh.field import Field, Profile
from rcnet.mesh.grid import EMPTY, Axis, Grid
from rcnet.model.reading import located, read
from rcnet.model.scope import Scope
from rcnet.plot import style

_SAMPLES = 150  # along each side of a map, at the least
_TO_SCALE = 5  # a section more slender than this is stretched to fill the picture


@dataclass(frozen=True)
class _Section:
    """A grid's two axes that are drawn, and the position on the third if there is one."""

    grid: Grid
    plane: dict[str, float]

    @classmethod
    def of(cls, grid: Grid, asked: Mapping[str, Any], focus: tuple[Any, ...] = ()) -> _Section:
        """The plane asked for; by default that across the thinnest axis, through the cell ``focus``."""
        if len(asked) > (grid.ndim == 3) or not set(asked) <= set(grid.names):
            remedy = f"Give one of {listing(grid.names, 'or')}." if grid.ndim == 3 else "It is drawn whole."
            raise ModelError(f"a {grid.ndim}-D body cannot be sliced at {listing(asked)}. {remedy}")
        if grid.ndim < 3:
            return cls(grid, {})
        if not asked:
            a = min((2, 1, 0), key=lambda a: np.ptp(grid.axes[a].lines))
            return cls(grid, {grid.names[a]: float(grid.axes[a].centres[focus[a]])})
        ((name, typed),) = asked.items()
        with inside(name):
            section = cls(grid, {name: Scope({}).number(typed, "m")})
        if (section.cut(grid.fill) == EMPTY).all():
            raise ModelError(f"the plane {name} = {typed} misses the body, which spans {grid.span()}. Move it.")
        return section

    @property
    def axes(self) -> list[Axis]:
        drawn = [axis for axis in self.grid.axes if axis.name not in self.plane]
        return drawn if len(drawn) == 2 else [*drawn, Axis("", np.array([0.0, np.ptp(drawn[0].lines) / 8]))]

    @property
    def unit(self) -> tuple[float, str]:
        return style.length_scale(max(float(np.ptp(axis.lines)) for axis in self.grid.axes))

    @property
    def lines(self) -> list[np.ndarray]:
        return [axis.lines / self.unit[0] for axis in self.axes]

    def cut(self, numbers: np.ndarray) -> np.ndarray:
        """The cells' numbers in the plane. On a face between solid and void, those of the solid."""
        if not self.plane:
            return numbers.reshape(len(numbers), -1)
        ((name, at),) = self.plane.items()
        a = self.grid.names.index(name)
        axis = self.grid.axes[a]
        touched = (axis.lines[:-1] <= at + axis.slack) & (axis.lines[1:] >= at - axis.slack)
        return numbers.compress(touched, axis=a).max(axis=a, initial=EMPTY)

    def frame(self, ax: Axes | None, name: Hashable) -> Axes:
        """Axes with labels and a title, to scale unless the section is slender."""
        (scale, unit), (across, up) = self.unit, self.axes
        shape = float(np.ptp(up.lines) / np.ptp(across.lines))
        to_scale = 1 / _TO_SCALE <= shape <= _TO_SCALE or not up.name
        size = (7.0, 1.4 + 5.2 * shape) if shape < 0.75 else (2.4 + 4 / shape, 5.0)
        ax = style.axes(ax, size if to_scale else (7.0, 3.6))
        ax.grid(False)
        ax.set_aspect("equal" if to_scale else "auto")
        ax.set_xlabel(f"{across.name} ({unit})")
        if up.name:
            ax.set_ylabel(f"{up.name} ({unit})")
        else:
            ax.set_yticks([])
        where = "".join(f" at {axis} = {at / scale:.4g} {unit}" for axis, at in self.plane.items())
        ax.set_title(style.text(name) + where + ("" if to_scale else " (not to scale)"), fontsize="medium")
        return ax

    def outline(self, ax: Axes, numbers: np.ndarray, **look: Any) -> None:
        """Draw the faces between cells whose numbers differ."""
        (x, y), padded = self.lines, np.pad(numbers, 1, constant_values=EMPTY)
        segments = []
        for lines, runs, cells, flip in ((x, y, padded, 1), (y, x, padded.T, -1)):
            steps = np.diff((cells[:-1] != cells[1:]).astype(np.int8), axis=1)
            (line, start), (_, stop) = np.nonzero(steps == 1), np.nonzero(steps == -1)
            ends = np.array([[lines[line], runs[start]], [lines[line], runs[stop]]])
            segments.append(ends.transpose(2, 0, 1)[..., ::flip])
        ax.add_collection(LineCollection(list(np.concatenate(segments)), **look))

    def paint(self, ax: Axes, values: np.ndarray, cells: bool, **colours: Any) -> Any:
        painted = ax.pcolormesh(*self.lines, np.ma.masked_invalid(values.T), rasterized=True, **colours)
        if cells:
            each = np.where(np.isnan(values), EMPTY, np.arange(values.size).reshape(values.shape))
            self.outline(ax, each, colors="white", linewidths=0.3, alpha=0.6)
        return painted

    def subdivided(self) -> _Section:
        """With long cells cut up, so that a coarse grid shows its interpolated field rather than steps."""
        lines = []
        for axis in self.grid.axes:
            parts = np.ceil(np.diff(axis.lines) / np.ptp(axis.lines) * _SAMPLES).astype(int)
            marks = np.append(0, np.cumsum(parts))
            lines.append(
                axis.lines if axis.name in self.plane else np.interp(np.arange(marks[-1] + 1), marks, axis.lines)
            )
        return _Section(self.grid.refined(lines), self.plane)


def temperature_map(
    field: Field,
    ax: Axes | None = None,
    *,
    limits: tuple[float, float] | None = None,
    isotherms: bool = True,
    cells: bool = False,
    **plane: Any,
) -> Axes:
    """Draw a body's temperatures, with the outlines of its regions. A 1-D body is drawn as its profile.

    Parameters
    ----------
    field : Field
        From ``result.field(body)``.
    limits : pair of float, optional
        The ends of the colour scale.
    isotherms, cells : bool
        Whether to draw lines of equal temperature, and the grid.
    **plane
        The slice of a 3-D body, such as ``z="2 mm"``. By default it passes through the hottest cell.
    """
    grid = field.grid
    section = _Section.of(grid, plane, np.unravel_index(np.nanargmax(field.temperatures), grid.shape))
    if grid.ndim == 1:
        ax = line_profile(field.profile(), ax)
        for edge in section.lines[0][1:-1][np.diff(field.regions) != 0]:
            ax.axvline(edge, color="#999999", linewidth=0.7, linestyle="-", zorder=1)
        return ax
    painter = section if cells else section.subdivided()
    across, up = painter.axes
    values = field.at(**section.plane, **{across.name: across.centres[:, None], up.name: up.centres})
    ax = section.frame(ax, field.name)
    low, high = limits or (np.nanmin(values), np.nanmax(values))
    uniform = high - low < 1e-9 * max(1.0, abs(high))  # rounding noise must not be painted as a pattern
    scale = {"vmin": low - 0.5 * uniform, "vmax": high + 0.5 * uniform}
    painted = painter.paint(ax, values, cells, cmap=style.HEAT, **scale)
    bar = ax.figure.colorbar(painted, ax=ax, label=style.temperature_label(field.temperature_unit))
    bar.ax.ticklabel_format(useOffset=False)
    levels = [level for level in bar.get_ticks() if np.nanmin(values) < level < np.nanmax(values)]
    if isotherms and levels and not uniform and min(values.shape) > 1:
        x, y = (axis.centres / section.unit[0] for axis in painter.axes)
        look: dict[str, Any] = {"colors": "white", "linewidths": 0.5, "linestyles": ":"}
        ax.contour(x, y, np.ma.masked_invalid(values.T), levels, **look)
    halo = [withStroke(linewidth=1.6, foreground="white")]  # shows on both ends of the colour scale
    section.outline(ax, section.cut(field.regions), colors=style.INK, linewidths=0.6, path_effects=halo)
    return ax


def material_map(
    net: nx.Graph, body: Hashable = None, ax: Axes | None = None, *, cells: bool = False, **plane: Any
) -> Axes:
    """Draw what a body is made of, without solving anything.

    Parameters
    ----------
    net : networkx graph
    body : name, optional
        Needed if the model has several.
    ax : matplotlib.axes.Axes, optional
    cells : bool
        Whether to draw the grid.
    **plane
        The slice of a 3-D body, such as ``z="2 mm"``. By default it is the one that shows the most.

    Returns
    -------
    matplotlib.axes.Axes
        With the regions coloured by their material.

    Examples
    --------
    >>> import rcnet as rc
    >>> net = rc.Network()
    >>> net.add_node("air", T=300)
    >>> slab = {"material": {"k": 2}, "x": [0, 0.1], "y": [0, 0.1], "Q": 10}
    >>> net.add_body("tile", regions={"all": slab}, surfaces={"skin": {"to": "air", "h": 25}}, mesh={"cells": 4})
    >>> ax = rc.plot.material_map(net, cells=True)
    """
    model = read(net)
    body = next(iter(model.bodies)) if body is None and len(model.bodies) == 1 else body
    if body not in model.bodies:
        raise ModelError(f"name one of the model's bodies. {suggest(body, model.bodies)}")
    with located(model.lines), item("bodies", body):
        layout, grid = gridded(model.bodies[body], model.scope())
    regions = layout.region_of_fill()[grid.fill]
    section = _Section.of(grid, plane) if plane or grid.ndim < 3 else _most_telling(layout.grid, grid)
    names, numbers = layout.materials()
    materials = section.cut(numbers[grid.fill])
    palette: list[Any] = [*style.COLOURS[:-1], *(colormaps["tab20b"](n) for n in range(20))]
    colours = [palette[n % len(palette)] for n in range(len(names))]
    ax = section.frame(ax, body)
    values = np.where(materials == EMPTY, np.nan, materials)
    section.paint(ax, values, cells, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(names) - 0.5)
    section.outline(ax, section.cut(regions), colors=style.INK, linewidths=0.7)
    shown = np.unique(materials[materials != EMPTY])[: len(palette)]
    handles = [Patch(facecolor=colours[n], label=style.text(names[n])) for n in shown]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return ax


def _most_telling(coarse: Grid, grid: Grid) -> _Section:
    """The slice that crosses the most fills, and then the most edges between them."""
    scores = {}
    for a, axis in enumerate(coarse.axes):
        for centre, fills in zip(axis.centres, np.moveaxis(coarse.fill, a, 0), strict=True):
            edges = np.count_nonzero(np.diff(fills, axis=0)) + np.count_nonzero(np.diff(fills, axis=1))
            scores[axis.name, float(centre)] = len(np.unique(fills[fills != EMPTY])), edges, a
    return _Section(grid, dict([max(scores, key=scores.__getitem__)]))


def line_profile(profile: Profile, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Draw the temperature along a line. Pass the axes back in, with a ``label``, to add more lines."""
    if ax is None or not ax.lines:
        ax = style.axes(ax)
    moving = [axis for axis, at in profile.positions.items() if at[0] != at[-1]]
    name, x = (moving[0], profile.positions[moving[0]]) if len(moving) == 1 else ("Distance", profile.distance)
    scale, unit = style.length_scale(float(profile.distance[-1]))
    ax.plot(x / scale, profile.temperatures, label=None if label is None else style.text(label))
    ax.set(xlabel=f"{name} ({unit})", ylabel=style.temperature_label(profile.temperature_unit))
    ax.set_title(style.text(profile.name), fontsize="medium")
    ax.ticklabel_format(axis="y", useOffset=False)
    if label is not None:
        style.legend(ax)
    return ax
