"""What meshing produces: numbered points, and arrays of what lies on and between them.

A value here is a float, an array with one entry per element, or an `Expr` in ``T``, ``dT``, ``t`` and
signals whose constants may be such arrays. ``T`` is a point's temperature, or a branch's mean.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rcnet.expr.algebra import Value
from rcnet.model.materials import Latent

NO_FLOW = -1
ItemPath = tuple[Hashable, ...]  # to an item of the model, for messages


class Branches(NamedTuple):
    """Conductances from the points ``i`` to the points ``j``, with a `Link.law`.

    ``flow`` is the reported flow to which each adds (one index for all, or one each), or `NO_FLOW`.
    """

    law: str
    i: np.ndarray
    j: np.ndarray
    conductance: Value
    flow: int | np.ndarray
    path: ItemPath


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
    _blocks: list[tuple[int, Callable[[int], ItemPath]]] = field(default_factory=list)

    def add_points(self, count: int, owner: Callable[[int], ItemPath]) -> int:
        """Number ``count`` new points and return the first. ``owner`` gives the item that holds the k-th."""
        self._blocks.append((self.size, owner))
        self.size += count
        return self.size - count

    def flow(self, name: Hashable) -> int:
        """The index of a reported flow."""
        return self.flows.setdefault(name, len(self.flows))

    def owner(self, point: int) -> ItemPath:
        """``("nodes", name)``, or ``("bodies", name, "regions", region)``."""
        first, owner = self._blocks[bisect_right(self._blocks, point, key=lambda block: block[0]) - 1]
        return owner(int(point) - first)
