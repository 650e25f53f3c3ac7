"""A model's nodes and links into a circuit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np

from rcnet.circuit.arrays import NO_FLOW, Branches, Circuit, Constraints, ItemPath, NodalLoad
from rcnet.circuit.lowering import Branch, Lumps
from rcnet.core.errors import ModelError
from rcnet.expr.algebra import Expr, Value, linear_parts
from rcnet.linalg.matrices import groups
from rcnet.model.elements.links import Flow
from rcnet.model.elements.solids import Solid
from rcnet.model.materials import Latent
from rcnet.model.reading import Edge
from rcnet.model.scope import require_values

# A link is rigid, and merges its nodes, when it conducts this well (W/K) and this many times better than all
# that leads away from them. The drop across it is then below what the rest of the solution can resolve.
_RIGID = 1e6
_RIGID_RATIO = 1e9


def wire(lumps: Lumps, circuit: Circuit) -> dict[Hashable, int]:
    """Add the lumps to an empty circuit, and return each node's point."""
    names = list(lumps.nodes)
    points = {name: point for point, name in enumerate(names)}
    circuit.add_points(len(names), lambda point: ("nodes", names[point]))
    heats, capacities, branches = _Gathered(), _Gathered(), _Gathered()
    for point, (name, node) in enumerate(lumps.nodes.items()):
        if node.Q is not None:
            heats.add(node.Q, ("nodes", name, "Q"), (NO_FLOW, 1.0), point)
        for key, value in (("C", node.C), ("latent", node.latent)):
            if value is not None:
                capacities.add(value, ("nodes", name, key), (NO_FLOW, 1.0), point)
    rigid = _rigid(lumps, points)
    for index, (edge, conductance) in enumerate(lumps.branches):
        i, j, link, part = points[edge.source], points[edge.target], edge.link, edge.part
        path = ("links", edge.whole)
        flow = circuit.flow(path[1]) if part is None or part.deliver else NO_FLOW
        if index in rigid:
            weight = np.array([min(conductance, 1e15)])
            circuit.constraints.append(Constraints(np.array([i]), np.array([j]), weight, flow, path))
        else:
            branches.add(conductance, path, (link.law,), i, j, flow)
        if isinstance(link, Solid):
            _share_out(link, path, (i, j), flow, heats, capacities)
    for value, path, (law,), weights, (i, j, flow) in branches.arrays():
        circuit.branches.append(
            Branches(law, i, j, weights * value if isinstance(value, Expr) else weights, flow, path)
        )
    for gathered, nodal_loads in ((heats, circuit.heats), (capacities, circuit.capacities)):
        for value, path, (flow, sign), weights, (at,) in gathered.arrays():
            nodal_loads.append(NodalLoad(at, weights, value, path, flow, sign))
    return points


def _share_out(
    solid: Solid, path: ItemPath, ends: tuple[int, int], flow: int, heats: _Gathered, capacities: _Gathered
) -> None:
    """Put a solid's heat and capacity on its nodes. What arrives at `to` is net of that end's share."""
    stores = [] if solid.c is None else [solid.capacity(), *solid.latents()]
    sources = [] if solid.Q is None and solid.generation is None else [solid.heat()]
    if not stores and not sources:
        return
    share = solid.share()
    if isinstance(share, Expr):
        try:
            require_values(share)
        except ModelError as error:
            raise ModelError(error.message, path=path) from None
        message = "a fin that stores or releases heat needs a constant k and h. Refine it (--cells)."
        raise ModelError(message, path=path)
    for gathered, values, sign in ((heats, sources, 1.0), (capacities, stores, -1.0)):
        for value in values:
            gathered.add(value, path, (NO_FLOW, 1.0), ends[0], scale=share)
            gathered.add(value, path, (flow, sign), ends[1], scale=1 - share)


class _Gathered:
    """Single values sorted into arrays: one for the constants, and one for each distinct tree."""

    def __init__(self) -> None:
        self._groups: dict[Hashable, tuple[Value, ItemPath, tuple[Any, ...], list[tuple[Any, ...]]]] = {}

    def add(self, value: Value, path: ItemPath, kind: tuple[Any, ...], *indices: int, scale: float = 1.0) -> None:
        key: Hashable = None
        if isinstance(value, Latent):
            scale, value, key = (
                scale * _known(value.heat, path),
                value._with(heat=1.0),
                (value.start, value.end),
            )
        elif isinstance(value, Expr):
            if len(parts := list(linear_parts(value))) == 1:
                scale, value = scale * parts[0][0], parts[0][1]
            key = (value.key(), path)
        else:
            scale, value = scale * value, 1.0
        if (key, kind) not in self._groups:
            self._groups[key, kind] = (value, path, kind, [])
        self._groups[key, kind][3].append((scale, *indices))

    def arrays(self) -> Any:
        for value, path, kind, rows in self._groups.values():
            table = np.array(rows).T
            yield value, path, kind, table[0].copy(), table[1:].astype(np.int32, order="C")


def _known(value: Value, path: ItemPath) -> float:
    if isinstance(value, Expr):
        raise ModelError("latent heat needs a constant density, with a value. Give `rho` a number.", path=path)
    return value


def _rigid(lumps: Lumps, points: dict[Hashable, int]) -> set[int]:
    """The branches that merge their nodes: those with no resistance, and the rigid ones."""
    strong = {
        k: b for k, b in enumerate(lumps.branches) if isinstance(b.conductance, float) and b.conductance >= _RIGID
    }
    rigid = {k for k, branch in strong.items() if branch.conductance == math.inf}
    strong = {k: branch for k, branch in strong.items() if branch.edge.link.law == "conduction"}
    if strong.keys() <= rigid:
        return rigid
    i, j = np.array([(points[edge.source], points[edge.target]) for edge, _ in lumps.branches]).T
    g = np.array([_typical(branch) for branch in lumps.branches])
    fixed = np.array([node.T is not None for node in lumps.nodes.values()])
    for decade in sorted({math.floor(math.log10(g[k])) for k in strong.keys() - rigid}):
        chosen = np.array([k for k in strong if g[k] >= 10.0**decade])
        label = groups(len(points), i[chosen], j[chosen])
        leaving = label[i] != label[j]
        outward = sum(np.bincount(label[end], np.where(leaving & ~fixed[end], g, 0), len(points)) for end in (i, j))
        mergeable = (
            (outward > 0) & (outward * _RIGID_RATIO < 10.0**decade) & (np.bincount(label, fixed, len(points)) < 2)
        )
        rigid.update(chosen[mergeable[label[i[chosen]]]].tolist())
    return rigid


def _typical(branch: Branch) -> float:
    """W/K, roughly; a varying conductance counts as a fair one."""
    if not isinstance(branch.conductance, float):
        return 1.0
    return branch.conductance * (6.0 if branch.edge.link.law == "radiation" else 1.0)


def stream_balances(lumps: Lumps) -> dict[Hashable, tuple[list[Edge], list[Edge]]]:
    """The flow links into and out of each node that must conserve mass.

    Fixed nodes are reservoirs, and a node that coolant only enters is an outlet.
    """
    ends: dict[Hashable, tuple[list[Edge], list[Edge]]] = defaultdict(lambda: ([], []))
    for edge, _ in lumps.branches:
        if isinstance(edge.link, Flow):
            ends[edge.target][0].append(edge)
            ends[edge.source][1].append(edge)
    return {name: edges for name, edges in ends.items() if lumps.nodes[name].T is None and edges[1]}
