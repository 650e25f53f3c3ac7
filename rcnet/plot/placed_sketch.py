"""A placed sketch drawn over its geometry, beside the temperatures of its mesh."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from rcnet.core.display import degrees, label
from rcnet.core.errors import ModelError
from rcnet.mesh.field import Field
from rcnet.model.places.cuboids import Cuboid, Face
from rcnet.model.places.survey import Survey, placed, survey_of
from rcnet.model.reading import Edge, Model
from rcnet.plot import style
from rcnet.plot.maps import temperature_map

_PANEL = (6.2, 4.4)  # inches
_MARGIN = 0.2  # of the span: room for the lumps that lie outside
_INSET = 0.025  # of the span: the two nodes of a contact are drawn this far into their own solids
_BEND = 0.2  # of the span: how far a link swerves round a node
_MOST_LABELS = 40
_FONT = 7.5  # points
_TINTS = ("#BBD7EA", "#F6D9B8", "#C5E5D3", "#E8CFE0", "#F3ECB4", "#D5D5F0", "#DDDDDD", "#F2C6C2")


def sketch_beside_mesh(
    model: Model,
    temperatures: Mapping[Hashable, float],
    factors: Mapping[Hashable, float],
    field: Field,
    ax: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Two panels. A 3-D model is seen in the plane in which most links run, and sliced through its hottest cell."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, 2, figsize=(2 * _PANEL[0], _PANEL[1]), layout="constrained")[1]
    if np.asarray(ax, dtype=object).shape != (2,):
        raise ModelError("this plot has 2 panels. Pass 2 axes as `ax`.")
    view = _View(survey_of(model.as_typed), style.axes(ax[0]))
    view.draw(temperatures, factors)
    hottest = np.unravel_index(np.nanargmax(field.temperatures), field.temperatures.shape)
    plane = {
        axis: field.centres[axis][at] for axis, at in zip(field.axes, hottest, strict=True) if axis not in view.axes
    }
    temperature_map(field, ax[1], **plane)
    where = "".join(f" at {axis} = {at / view.scale:.3g} {view.unit}" for axis, at in plane.items())
    ax[1].set_aspect("auto")  # stretched as the sketch is
    ax[1].set_title(f"The mesh{where}", fontsize="medium")
    return list(ax)


def _lies_between(point: np.ndarray, start: np.ndarray, stop: np.ndarray) -> bool:
    before, after = np.hypot(*(point - start)), np.hypot(*(stop - point))
    return bool(min(before, after) > _INSET and before + after < 1.002 * np.hypot(*(stop - start)))


class _View:
    """The geometry in two axes. Positions are fractions of its span."""

    def __init__(self, survey: Survey, ax: Axes) -> None:
        self.survey, self.model, self.ax = survey, survey.model, ax
        frame, runs = survey.frame, Counter(placed(edge).direction[0] for edge in survey.edges.values())
        runs.update(contact.faces[0].axis for contact in survey.contacts.values())
        runs.update(film.faces[0].axis for film in survey.films.values() if len({f.axis for f in film.faces}) == 1)
        chosen = sorted(frame.axes, key=lambda axis: -runs[axis])[:2]
        self.axes = [axis for axis in frame.axes if axis in chosen]
        self.low, self.size = np.zeros(2), np.ones(2)
        for a, axis in enumerate(self.axes):
            start, end = frame.span[axis]
            self.low[a], self.size[a] = start.at, end.at - start.at
        self.scale, self.unit = style.length_scale(float(self.size[: len(self.axes)].max()))
        self.taken: list[tuple[np.ndarray, np.ndarray]] = []  # the centres and half sizes of dots and labels

    def draw(self, temperatures: Mapping[Hashable, float], factors: Mapping[Hashable, float]) -> None:
        self._paint()
        nodes = self._nodes()
        routes = {
            edge.name: self._route(edge, nodes)
            for edge in self.model.edges
            if {edge.source, edge.target} <= nodes.keys()
        }
        for name, route in routes.items():
            dashes = "-" if name in self.survey.solids else (0, (3, 1.5))
            self.ax.plot(*self._data(route).T, color=style.COLOURS[0], linestyle=dashes, linewidth=1.3, zorder=4)
        for name, at in nodes.items():
            marker = "s" if self.model.nodes[name].T is not None else "o"
            fill = style.COLOURS[1] if self.model.nodes[name].Q is not None else "white"
            self.ax.plot(*self._data(at), marker, color=fill, markeredgecolor=style.INK, markersize=6, zorder=5)
            self.taken.append((at, np.array([0.012, 0.018])))
        if len(nodes) + len(routes) <= _MOST_LABELS:
            unit = degrees(self.model.temperature_unit)
            for name, at in nodes.items():
                self._label(f"{style.text(name)} {temperatures[name]:.1f} {unit}", at, style.INK)
            for name, route in routes.items():
                factor = f" ×{factors[name]:.3g}" if abs(factors.get(name, 1) - 1) > 5e-3 else ""
                middle = (route[(len(route) - 1) // 2] + route[len(route) // 2]) / 2
                self._label(style.text(name) + factor, middle, style.COLOURS[0])
        self._frame()

    def _corners(self, box: Cuboid) -> np.ndarray:
        corners = np.array([self.low, self.low + self.size])
        for a, axis in enumerate(self.axes):
            corners[:, a] = [end.at for end in box[axis]]
        return (corners - self.low) / self.size

    def _data(self, at: np.ndarray) -> np.ndarray:
        return (self.low + at * self.size) / self.scale

    def _rectangle(self, box: Cuboid, **look: Any) -> None:
        low, high = self._data(self._corners(box))
        self.ax.add_patch(Rectangle(tuple(low), *(high - low), **look))

    def _paint(self) -> None:
        """The materials, with the smaller boxes of a 3-D model in front; and the outline of each placed piece."""
        survey = self.survey
        tints: dict[str, str] = {}
        owners = {id(part): piece.path[1] for piece in survey.pieces() for part in piece.matter}
        for part in sorted(survey.matter, key=lambda each: -np.prod(np.ptp(self._corners(each.box), axis=0))):
            name = part.material if isinstance(part.material, str) else owners.get(id(part), part.region)
            tint = tints.setdefault(label(name), _TINTS[len(tints) % len(_TINTS)])
            self._rectangle(part.box, facecolor=tint, linewidth=0, antialiased=False, zorder=1)
        for box in (box for piece in survey.pieces() for box in piece.boxes):
            self._rectangle(box, fill=False, edgecolor="#666666", linewidth=0.7, zorder=2)
        handles = [Patch(facecolor=tint, label=style.text(name)) for name, tint in tints.items()][: len(_TINTS)]
        look: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1.0, "handlelength": 1.2}
        self.ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, **look)

    def _centre(self, boxes: Sequence[Cuboid]) -> np.ndarray:
        return np.mean([self._corners(box).mean(axis=0) for box in boxes], axis=0)

    def _outward(self, face: Face) -> np.ndarray:
        return np.array([(axis == face.axis) * (2 * face.side - 1) for axis in (*self.axes, None)[:2]], float)

    def _nodes(self) -> dict[Hashable, np.ndarray]:
        """Each placed node, and each lump that is linked to one."""
        survey, nodes = self.survey, {}
        in_contact = {end for e in self.model.edges if e.name in survey.contacts for end in (e.source, e.target)}
        for name, block in survey.blocks.items():
            nodes[name] = self._centre(block.boxes)
        for name, ends in survey.ends.items():
            if name not in nodes:
                nodes[name] = self._centre([end.face.box for end in ends])
                nodes[name] -= _INSET * (name in in_contact) * self._outward(ends[0].face)
        outside: dict[Hashable, np.ndarray] = {}
        for edge in self.model.edges:
            for near, far in ((edge.source, edge.target), (edge.target, edge.source)):
                if near in nodes and far not in nodes and far not in outside:
                    outside[far] = self._beside(edge, nodes[near], list(outside.values()))
        return nodes | outside

    def _beside(self, edge: Edge, near: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
        """Where to draw a lump: outside the faces that its link acts on, or else above."""
        faces = self.survey.films[edge.name].faces if edge.name in self.survey.films else []
        ways = [way for way in map(self._outward, faces) if way.any()]
        way = ways[-1] if ways else np.array([0.0, 1.0])
        at = np.where(way == 0, near, 0.5 + way * (0.5 + 0.7 * _MARGIN))
        while any(np.abs(at - other).max() < 0.1 for other in others):
            at = at + 0.25 * np.abs(way[::-1])
        return at

    def _route(self, edge: Edge, nodes: Mapping[Hashable, np.ndarray]) -> np.ndarray:
        """A solid's line runs through its box. Any other bends round the nodes that lie in its way."""
        start, stop = nodes[edge.source], nodes[edge.target]
        through = []
        if edge.name in self.survey.solids:
            ends = [
                end for node in (edge.source, edge.target) for end in self.survey.ends[node] if end.link == edge.name
            ]
            first, last = (self._centre([end.face.box]) for end in ends)
            through = [first + (last - first) * share for share in (0.3, 0.7)]
        elif any(_lies_between(at, start, stop) for at in nodes.values()):
            across = (stop - start)[::-1] * (1, -1)
            through = [(start + stop) / 2 + _BEND * across / np.hypot(*across)]
        return np.array([start, *through, stop])

    def _label(self, text: str, at: np.ndarray, colour: str) -> None:
        """Write beside a point, at the nearest place that is free."""
        points = 72 * 0.8 * np.array(_PANEL) / (1 + 2 * _MARGIN)  # of type, across the span
        half = np.array([0.29 * len(text) + 0.3, 0.75]) * _FONT / points
        steps = [np.array([x, y]) for x in (0, 1, -1, 1.6, -1.6) for y in (0, 1, -1, 2.4, -2.4, 3.8, -3.8) if x or y]
        places = sorted(
            (at + step * (half + 0.02) for step in steps), key=lambda p: np.hypot(*(p - at) * points * (0.4, 1))
        )

        def clashes(place: np.ndarray) -> int:
            is_out = (np.abs(place - 0.5) + half > 0.5 + _MARGIN).any()
            return 2 * is_out + sum((np.abs(place - centre) < half + size).all() for centre, size in self.taken)

        place = min(places, key=clashes)
        self.taken.append((place, half))
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
        leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 3}
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _FONT, "color": colour, "zorder": 6}
        self.ax.annotate(text, tuple(self._data(at)), tuple(self._data(place)), bbox=box, arrowprops=leader, **look)

    def _frame(self) -> None:
        ax, (low, high) = self.ax, self._data(np.array([[-_MARGIN], [1 + _MARGIN]]))
        ax.grid(False)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=f"{self.axes[0]} ({self.unit})")
        if len(self.axes) > 1:
            ax.set_ylabel(f"{self.axes[1]} ({self.unit})")
        else:
            ax.set_yticks([])
        ax.set_title("The sketch, with each link's factor (not to scale)", fontsize="medium")
