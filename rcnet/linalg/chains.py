"""Conjugate gradients for stacks of thin layers, whose cells are joined far better through the stack than along it.

Each column of cells is a chain, which a tridiagonal solve settles exactly. What is left varies slowly along the
chains, so a few knots on each make a small coarse problem that removes it. Every iteration gains about a digit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

_DOMINANCE = 4.0  # a link of a chain beats every link that leads off it by this much
_TYPICAL_DOMINANCE = 25.0  # below this the chains would need nearly as many knots as they have points
_SPAN = 1.5  # between knots, in lengths over which a chain leaks its heat sideways
_MOST_KNOTS = 0.15  # of the points
_MOST_STEPS = 40


def has_chains(A: Any) -> bool:
    """A glance at some rows: does the second greatest conductance dwarf the third?"""
    _, second, third = _greatest(A[:: max(A.shape[0] // 499, 1)])
    return bool(np.mean(second > _TYPICAL_DOMINANCE * third) > 0.7)


def _greatest(A: Any) -> list[np.ndarray]:
    """The three greatest conductances of each row. Every row holds at least its diagonal."""
    g, counts, found = np.maximum(-A.data, 0), np.diff(A.indptr), []
    g *= 1 + 1e-13 * (np.arange(len(g)) % 16)  # equal neighbours in a row must count twice
    for _ in range(3):
        found.append(np.maximum.reduceat(g, A.indptr[:-1]))
        g[g >= np.repeat(found[-1], counts)] = 0
    return found


class Chains:
    """A symmetric matrix in the order of its chains. ``factorise`` gives the solver of the coarse problem."""

    def __init__(self, A: Any, factorise: Callable[[Any], Callable[[np.ndarray], np.ndarray]]) -> None:
        n, third = A.shape[0], _DOMINANCE * _greatest(A)[2]
        strong = -A.data > np.maximum(np.repeat(third, np.diff(A.indptr)), third[A.indices])
        links = sparse.csr_array((strong, A.indices, A.indptr), shape=A.shape, copy=True)
        links.eliminate_zeros()
        self.order = csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)
        place = np.empty(n, A.indices.dtype)
        place[self.order] = np.arange(n)
        rows = A[self.order]
        self.A = A = sparse.csr_array((rows.data, place[rows.indices], rows.indptr), shape=A.shape)
        diagonal, along = A.diagonal(), -A.diagonal(1)
        along *= along > np.maximum(third[self.order[1:]], third[self.order[:-1]])
        *self._tridiagonal, failed = lapack.dpttrf(diagonal, -along)
        sideways = diagonal - np.append(along, 0) - np.append(0, along) - A @ np.ones(n)
        self.spread = _hats(along, np.maximum(sideways, 0))
        self.gather = self.spread.T.tocsr()
        self.is_usable = not failed and self.spread.shape[1] <= _MOST_KNOTS * n
        if self.is_usable:
            self._coarse = factorise(self.gather @ (A @ self.spread))

    def solve(self, b: np.ndarray, rtol: float) -> np.ndarray | None:
        """x to the relative error ``rtol`` in the energy norm; None if the iteration stalls."""
        A, b = self.A, b[self.order]
        x = self.spread @ self._coarse(self.gather @ b)
        residual, direction, last = b - A @ x, np.zeros(len(b)), np.inf
        for _ in range(_MOST_STEPS):
            step = lapack.dpttrs(*self._tridiagonal, residual)[0]
            step += self.spread @ self._coarse(self.gather @ (residual - A @ step))
            size = residual @ step
            # The step is about the whole error that is left, so taking it gains nearly one more digit.
            if abs(size) <= (3 * rtol) ** 2 * abs(x @ b):
                solution = np.empty(len(b))
                solution[self.order] = x + step
                return solution
            direction = step + size / last * direction
            effect = A @ direction
            length, last = size / (direction @ effect), size
            x += length * direction
            residual -= length * effect
        return None


def _hats(along: np.ndarray, sideways: np.ndarray) -> Any:
    """Points × knots: interpolation along each chain, linear in its resistance."""
    n = len(sideways)
    starts = np.flatnonzero(np.append(True, along == 0))
    lengths = np.diff(starts, append=n)
    resistance = np.append(0, np.divide(1, along, out=np.zeros(n - 1), where=along > 0))
    leaks = np.sqrt(np.add.reduceat(resistance, starts) * np.add.reduceat(sideways, starts))
    spans = np.minimum(np.ceil(leaks / _SPAN).clip(1), lengths - 1).astype(int)
    chain = np.repeat(np.arange(len(starts)), spans + 1)
    count = np.arange(len(chain)) - (np.cumsum(spans + 1) - spans - 1)[chain]
    knots = starts[chain] + count * (lengths[chain] - 1) // np.maximum(spans[chain], 1)
    before = np.repeat(np.arange(len(knots)), np.diff(knots, append=n))
    after, distance = np.minimum(before + 1, len(knots) - 1), np.cumsum(resistance)
    gone, gap = distance - distance[knots[before]], distance[knots[after]] - distance[knots[before]]
    share = np.divide(gone, gap, out=np.zeros(n), where=gap > 0)
    columns = np.column_stack([before, after]).ravel().astype(np.int32)
    weights, firsts = np.column_stack([1 - share, share]).ravel(), np.arange(0, 2 * n + 1, 2, dtype=np.int32)
    hats = sparse.csr_array((weights, columns, firsts), shape=(n, len(knots)))
    hats.eliminate_zeros()
    return hats
