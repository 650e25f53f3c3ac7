"""The circuit: numbered points, and arrays of the elements on and between them, from links and bodies alike.

A value here is a float, an array with one entry per element, or an `Expr` in ``T``, ``dT``, ``t``, signals and
other unknowns, whose constants may be such arrays. ``T`` is a point's temperature, or a branch's mean.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from rcnet.expr.algebra import Value
from rcnet.model.elements.laws import Law
from rcnet.model.materials import Latent
from rcnet.model.reading import Edge

NO_FLOW = -1
ItemPath = tuple[Hashable, ...]  # to an item of the model, for messages
Kind = Literal["temperature", "state", "algebraic"]


class Branches(NamedTuple):
    """Conductances from the points ``i`` to the points ``j``, with a `Law`.

    ``flow`` is the reported flow to which each adds (one index for all, or one each), or `NO_FLOW`. Where a
    surface's film is in series with the half cell behind it, ``interior`` is that cell's part of the resistance.
    """

    law: Law
    i: np.ndarray
    j: np.ndarray
    conductance: Value
    flow: int | np.ndarray
    path: ItemPath
    interior: np.ndarray | float = 1.0


class Constraints(NamedTuple):
    """Pairs of points at one temperature. What passes from ``i`` to ``j`` adds to the reported ``flow``.

    Where several ties lead from one point, they share its heat in proportion to ``weights``.
    """

    i: np.ndarray
    j: np.ndarray
    weights: np.ndarray
    flow: int
    path: ItemPath


class NodalLoad(NamedTuple):
    """``weights × value`` on each of ``points``: heat in W, capacity in J/K, or a `Latent` heat.

    The value holds no arrays. ``sign`` × the total (for a capacity: the rate of storing) adds to ``flow``.
    """

    points: np.ndarray
    weights: np.ndarray
    value: Value | Latent
    path: ItemPath
    flow: int = NO_FLOW
    sign: float = 1.0


class Rows(NamedTuple):
    """``size`` temperatures, each a weighted sum of points, as the triplets of a sparse matrix."""

    size: int
    row: np.ndarray
    point: np.ndarray
    weight: np.ndarray


class Variable(NamedTuple):
    """A point that is no node or cell. Its error is measured against ``scale``, as a temperature's is against 1 K.

    A "temperature" is a rise above the reference, and heat flows into it. Any other kind is a plain value
    whose "heat" is its rate, or the residual of its equation; that is no part of the energy balance.
    """

    point: int
    kind: Kind
    scale: float


@dataclass
class Circuit:
    """Collects points, branches, heat and capacity, from links and bodies alike."""

    size: int = 0
    branches: list[Branches] = field(default_factory=list)
    constraints: list[Constraints] = field(default_factory=list)
    heats: list[NodalLoad] = field(default_factory=list)
    capacities: list[NodalLoad] = field(default_factory=list)
    flows: dict[Hashable, int] = field(default_factory=dict)
    unknown_capacities: list[ItemPath] = field(default_factory=list)  # what a transient must refuse
    unknowns: dict[Hashable, int] = field(default_factory=dict)  # the point that a leaf reads, by its key
    variables: list[Variable] = field(default_factory=list)
    _blocks: list[tuple[int, Callable[[int], ItemPath]]] = field(default_factory=list)

    def add_points(self, count: int, owner: Callable[[int], ItemPath]) -> int:
        """Number ``count`` new points and return the first. ``owner`` gives the item that holds the k-th."""
        self._blocks.append((self.size, owner))
        self.size += count
        return self.size - count

    def add_unknown(self, key: Hashable, path: ItemPath, kind: Kind, scale: float = 1.0) -> int:
        """Number one more point, which the leaves with this ``key`` read."""
        point = self.unknowns[key] = self.add_points(1, lambda _: path)
        self.variables.append(Variable(point, kind, scale))
        return point

    def flow(self, name: Hashable) -> int:
        """The index of a reported flow."""
        return self.flows.setdefault(name, len(self.flows))

    def flow_of(self, edge: Edge) -> int:
        """The reported flow to which an edge adds, or `NO_FLOW` for an inner piece of a link."""
        return self.flow(edge.whole) if edge.part is None or edge.part.deliver else NO_FLOW

    def owner(self, point: int) -> ItemPath:
        """``("nodes", name)``, or ``("bodies", name, "regions", region)``."""
        first, owner = self._blocks[bisect_right(self._blocks, point, key=lambda block: block[0]) - 1]
        return owner(int(point) - first)
