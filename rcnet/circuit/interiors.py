"""The insides of solid links: what makes them right in the steady state when their properties vary.

A slab or shell takes the mean of k between its ends, which is exact. Where no such transformation exists, for a
fin whose k or h varies and for heat that depends on temperature, the solid is cut into segments that the user
does not see. The segments of a refined fin take their exact values.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rcnet.expr.algebra import Expr, Value
from rcnet.expr.averaging import mean_between_ends
from rcnet.expr.stacking import shape_of
from rcnet.expr.variables import unknowns_in
from rcnet.model.elements.fin_segments import FinSegment
from rcnet.model.elements.links import Convection
from rcnet.model.elements.solids import Cylinder, Fin, Slab, Solid, Sphere
from rcnet.model.reading import Edge, Piece
from rcnet.model.scope import depends_on_temperature, depends_on_time

CUTTABLE = (Slab, Cylinder, Sphere, Fin)
# Fractions of the length. A fin's crowd towards its root, since its m is not known before it is solved.
_ALONG_FIN = np.sinh(5 * np.linspace(0, 1, 81)) / math.sinh(5)
_ACROSS_SOLID = np.linspace(0, 1, 65) - np.sin(2 * np.pi * np.linspace(0, 1, 65)) / (4 * np.pi)


class InnerNode(NamedTuple):
    """A node made by cutting, at a ``fraction`` of the way along a link from ``source`` to ``target``."""

    whole: Hashable
    source: Hashable
    target: Hashable
    fraction: float


class Interiors:
    """Turns the edges of one link into those that are solved, and gathers the ``nodes`` that this makes."""

    def __init__(self, cuts: Mapping[Hashable, Callable[[Solid], Sequence[float]]]) -> None:
        self._cuts = cuts  # by link: more fractions at which to cut each of its solids
        self.nodes: dict[Hashable, InnerNode] = {}
        self.bypassing: list[tuple[Edge, Value]] = []  # heat that leaves a fin with the film of that edge

    def edges(self, members: list[Edge]) -> list[Edge] | None:
        """The new edges of a link, given its present ones; None if they serve as they are."""
        solids = [edge for edge in members if type(edge.link) in CUTTABLE]
        others = [edge for edge in members if type(edge.link) not in CUTTABLE]
        if _is_refined_fin(solids, others):
            return self._refined_fin(solids, others)
        found = [self._solid(edge, len(solids)) for edge in solids]
        if all(len(edges) == 1 for edges in found):
            return None
        return [*itertools.chain(*found), *others]

    def _solid(self, edge: Edge, count: int) -> list[Edge]:
        link: Any = edge.link
        if type(link) is not Fin:
            return self._cut(edge, count, _ACROSS_SOLID if _heat_varies(link) else None)
        varies = _fin_varies(link, link.h)
        if not varies and not len(self._asked(edge)):
            return [edge]
        bar = object.__new__(Slab)
        vars(bar).update({key: value for key, value in vars(link).items() if key not in ("perimeter", "h", "tip")})
        tip = f"{edge.name}.tip"
        self.nodes[tip] = InnerNode(edge.whole, edge.source, edge.source, 0.0)
        position = 0 if edge.part is None else edge.part.position
        along = edge._replace(target=tip, link=bar, part=Piece(edge.whole, position))
        segments = self._cut(along, 1, _ALONG_FIN if varies else None, start=edge.source)
        film = edge._replace(part=Piece(edge.whole, None, edge.part is None or edge.part.deliver))
        return self._with_films(segments, film, link.perimeter, link.h, link.area if link.tip == "convecting" else None)

    def _refined_fin(self, solids: list[Edge], films: list[Edge]) -> list[Edge]:
        """The sizes are read back from the films. The tip's is what the last has more than the first."""
        links: list[Any] = [edge.link for edge in (*solids, *films)]
        bar, first, last = links[0], links[len(solids)], links[-1]
        pitch = bar.length * len(solids) / (len(films) - 1)
        h = first.h if films[0].factor is None else first.h / films[0].factor
        grid = _ALONG_FIN if _fin_varies(bar, h) else None
        segments = [piece for edge in solids for piece in self._cut(edge, len(solids), grid)]
        copies = 1 if films[0].count is None else films[0].count
        tip = None if _same(last.area, first.area) else copies * (last.area - first.area)
        film = films[0]._replace(factor=None, count=None)
        return self._with_films(segments, film, 2 * copies * first.area / pitch, h, tip)

    def _with_films(self, segments: list[Edge], film: Edge, perimeter: Value, h: Value, tip: Value) -> list[Edge]:
        edges, areas = [], {edge.source: 0 for edge in segments} | {segments[-1].target: 0 if tip is None else tip}
        bypassing = []
        is_exact = not _fin_varies(segments[0].link, h)
        for edge in segments:
            link: Any = edge.link
            side = perimeter * link.length / 2
            if is_exact:
                link = FinSegment.of(link, perimeter, h, film.target)
                side = side * link.efficiency()
                if link.Q is not None or link.generation is not None:
                    bypassing.append(link.bypassing())
            edges.append(edge._replace(link=link))
            areas[edge.source] += side
            areas[edge.target] += side
        for node, area in areas.items():
            convection = object.__new__(Convection)._with(h=h, area=area)
            name = f"{film.whole}[0].film" if node == film.source else f"{node}.film"
            edges.append(film._replace(name=name, source=node, link=convection))
        self.bypassing += [(edges[-1], sum(bypassing))] if bypassing else []
        return edges

    def _asked(self, edge: Edge) -> Sequence[float]:
        assert isinstance(edge.link, Solid)
        return self._cuts[edge.whole](edge.link) if edge.whole in self._cuts else ()

    def _cut(self, edge: Edge, count: int, grid: np.ndarray | None, start: Hashable = None) -> list[Edge]:
        """Cut one of ``count`` equal solids where the ``grid`` of the whole falls in it."""
        link: Any = edge.link
        _, position, deliver = edge.part or Piece(edge.whole, 0, True)
        inner = np.array(self._asked(edge))
        if grid is not None:
            inner = np.union1d(inner, grid * count - (position or 0) % count)
        inner = inner[(inner > 1e-9) & (inner < 1 - 1e-9)]
        if not len(inner):
            return [edge]
        fractions = [0.0, *inner[np.diff(inner, prepend=0) > 1e-9].tolist(), 1.0]
        ends = [edge.source, edge.target][:: -1 if getattr(link, "is_inward", False) else 1]
        nodes = [ends[0], *(f"{edge.name}.inner[{i}]" for i in range(1, len(fractions) - 1)), ends[1]]
        for node, fraction in zip(nodes[1:-1], fractions[1:-1], strict=True):
            self.nodes[node] = InnerNode(edge.whole, ends[0], ends[1] if start is None else start, fraction)
        edges = []
        for i, (low, high) in enumerate(itertools.pairwise(fractions)):
            source, target = nodes[i : i + 2][:: 1 if ends[0] == edge.source else -1]
            place: Any = (position or 0) + low
            part = Piece(edge.whole, place, deliver and target == edge.target)
            name, segment = f"{edge.name}.inner[{i}:{i + 1}]", _between(link, low, high)
            edges.append(edge._replace(name=name, source=source, target=target, link=segment, part=part))
        return edges


def _between(solid: Any, low: float, high: float) -> Solid:
    """The part of a resolved solid between two fractions of its length."""
    if type(solid) is Slab:
        part = solid._with(length=solid.length * (high - low))
        return part if solid.Q is None else part._with(Q=solid.Q * (high - low))
    depth = solid.r_outer - solid.r_inner
    part = solid._with(
        r_inner=solid.r_inner + depth * low if low else solid.r_inner, r_outer=solid.r_inner + depth * high
    )
    return part if solid.Q is None else part._with(Q=solid.Q * (part.volume() / solid.volume()))


def _is_refined_fin(solids: list[Edge], others: list[Edge]) -> bool:
    """Whether these are the segments and films that `refine` made of a fin, with none changed since."""
    if not solids or len(others) < 2 or len(solids) % (len(others) - 1):
        return False
    if not all(type(edge.link) is Convection and str(edge.name).endswith(".film") for edge in others):
        return False
    bars: list[Any] = [edge.link for edge in solids]
    films: list[Any] = [edge.link for edge in others]
    return (
        all(type(bar) is Slab and _same(bar.length, bars[0].length) and _same(bar.area, bars[0].area) for bar in bars)
        and all(_same(film.h, films[0].h) for film in films)
        and all(_same(film.area, 2 * films[0].area) for film in films[1:-1])
        and all(edge.target == others[0].target for edge in others)
    )


def _same(a: Any, b: Any) -> bool:
    if hasattr(a, "same"):
        return bool(a.same(b))
    if isinstance(a, Expr) or isinstance(b, Expr):
        return _is_alike(a, b)
    return bool(np.allclose(a, b, rtol=1e-9, atol=0))


def _is_alike(a: Any, b: Any) -> bool:
    return isinstance(a, Expr) and isinstance(b, Expr) and shape_of(a) == shape_of(b)


def _tree(value: Any) -> Value:
    """A value as a tree in ``T`` and ``dT``. A formula's term is opened for that."""
    return value.opened() if hasattr(value, "opened") else value


def _heat_varies(solid: Any) -> bool:
    return any(depends_on_temperature(_tree(heat)) for heat in (solid.Q, solid.generation))


def _fin_varies(bar: Any, h: Value) -> bool:
    """Whether no closed form holds. One that holds from moment to moment cannot share out heat or capacity."""
    properties = [_tree(bar.k), _tree(h)]
    if _heat_varies(bar) or any(map(depends_on_temperature, properties)):
        return True
    has_contents = any(value is not None for value in (bar.c, bar.Q, bar.generation))
    return has_contents and any(depends_on_time(value) or unknowns_in(value) for value in properties)


def with_mean_k(solid: Solid, offset: float) -> Solid:
    """A slab or shell whose k is the mean between the temperatures of its ends."""
    tree = _tree(solid.k)
    if type(solid) not in (Slab, Cylinder, Sphere) or (mean := mean_between_ends(tree, offset)) is tree:
        return solid
    return solid._with(k=solid.k.closed(mean) if hasattr(solid.k, "closed") else mean)
