"""Where a body's points start: the ``T0`` of their region or of the body, which may depend on position."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rcnet.circuit.arrays import ItemPath
from rcnet.core.errors import ModelError, item
from rcnet.expr.algebra import Expr, Leaf, Name, Value, names_in
from rcnet.expr.parser import to_text
from rcnet.mesh.body import MeshedBody
from rcnet.mesh.fills import nominal
from rcnet.mesh.grid import EMPTY
from rcnet.mesh.scheme import Scheme, groups
from rcnet.model.bodies import axes_in
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import Scope, as_tree, require_values


class _Share(NamedTuple):
    """Some ``points``, counted from the body's first, with the ``capacities`` that start at the ``typed`` T0."""

    points: np.ndarray
    capacities: np.ndarray
    typed: Value
    path: ItemPath


def starting_temperatures(meshed: MeshedBody, scope: Scope) -> np.ndarray | float:
    """For each of a body's points, or one for all; NaN where none is given."""
    scheme, body = meshed.scheme, meshed.scheme.layout.body
    with item(*scheme.path, "T0"):
        if all(part.T0 is None for part in (*body.regions.values(), *body.sites.values())) and not axes_in(
            body.T0, scope
        ):
            return np.nan if body.T0 is None else scope.number(body.T0, TEMPERATURE)
    inner = _inner_temperatures(scheme, scope)
    faces = meshed.points.stop - meshed.points.start - len(inner)  # they are massless, and need only a guess
    return np.append(inner, np.full(faces, np.nan if np.isnan(inner).all() else np.nanmean(inner)))


def _inner_temperatures(scheme: Scheme, scope: Scope) -> np.ndarray:
    """For each cell or vertex. A vertex between regions has their mean, by capacity."""
    positions = _positions(scheme, scope)
    placed = Scope(dict.fromkeys(positions) | dict(scope.parameters), scope.temperature_unit, scope.materials)
    heat, capacity = np.zeros((2, len(scheme.places())))
    for points, capacities, typed, path in _shares(scheme, scope):
        with item(*path), np.errstate(all="ignore"):
            tree = placed.value(typed, Slot(TEMPERATURE, "any", "never"))
            T0 = _placed(tree, {axis: x[points] for axis, x in positions.items()}, numeric=True)
            require_values(T0)
            if not np.all(np.isfinite(T0) & (-scope.offset <= T0)):
                raise ModelError("somewhere in the body it is not finite, or is below absolute zero. Correct it.")
        heat[points] += capacities * T0
        capacity[points] += capacities
    return np.divide(heat, capacity, out=np.full(len(heat), np.nan), where=capacity > 0)


def typed_starts(scheme: Scheme, scope: Scope) -> list[Value]:
    """The same for a graph: in the model's parameters, but for a vertex between regions that start apart."""
    positions, numbers = _positions(scheme, scope), None
    starts: list[Value] = [None] * len(scheme.places())
    for share in _shares(scheme, scope):
        is_placed = bool(axes_in(share.typed, scope))
        for point in share.points.tolist():
            typed = share.typed
            if is_placed:
                at = {axis: float(x[point]) for axis, x in positions.items()}
                typed = to_text(_placed(as_tree(typed), at))
            if starts[point] is not None and starts[point] != typed:
                numbers = _inner_temperatures(scheme, scope) if numbers is None else numbers
                typed = float(numbers[point])
            starts[point] = typed
    return starts


def _placed(tree: Value, at: dict[str, Value], numeric: bool = False) -> Value:
    """A tree with the coordinates filled in, and worked out if it is ``numeric``."""
    if isinstance(tree, Name):
        return at.get(tree.name, tree)
    if isinstance(tree, Leaf) or not names_in(tree):
        return tree
    args = tuple(_placed(arg, at, numeric) for arg in tree.args)
    return tree.function(*args) if numeric else Expr(tree.function, args)


def _positions(scheme: Scheme, scope: Scope) -> dict[str, np.ndarray]:
    """The coordinates of each cell's centre, or of each vertex."""
    at_vertices = len(scheme.corners()) > 1
    pairs = zip(scheme.grid.axes, scheme.places().T, strict=True)
    places = {axis.name: (axis.lines if at_vertices else axis.centres)[index] for axis, index in pairs}
    return {name: at for name, at in places.items() if name not in scope.parameters}


def _shares(scheme: Scheme, scope: Scope) -> Iterator[_Share]:
    body, fills = scheme.layout.body, scheme.grid.fill.ravel().copy()
    for name, (cells, _) in scheme.sites.located.items():
        if (typed := body.sites[name].T0) is not None:
            yield from _of_fills(scheme, scope, cells, fills[cells], (typed, (*scheme.path, "sites", name)))
            fills[cells] = EMPTY
    yield from _of_fills(scheme, scope, np.arange(len(fills)), fills, None)


def _of_fills(
    scheme: Scheme, scope: Scope, some: np.ndarray, fills: np.ndarray, own: tuple[Value, ItemPath] | None
) -> Iterator[_Share]:
    """The shares of some cells. A site's ``own`` start wins over that of their region."""
    body = scheme.layout.body
    for number, at in groups(fills):
        if number == EMPTY:
            continue
        fill, cells = scheme.layout.fills[number], some[at]
        typed, path = own or (body.regions[fill.region].T0, scheme.region_path(number))
        if typed is None:
            typed, path = body.T0, scheme.path
        if typed is not None:
            points, volumes = scheme.volumes(cells)
            rho_c = 1.0 if fill.properties.rho_c is None else nominal(fill.properties.rho_c, scope)
            yield _Share(points - scheme.first, volumes * max(rho_c, 1e-30), typed, (*path, "T0"))
