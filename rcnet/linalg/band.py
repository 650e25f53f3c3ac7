"""LAPACK's banded Cholesky factorisation, for symmetric matrices whose unknowns can be put in a narrow order."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from rcnet.linalg.levels import level_solver

Solve = Callable[[np.ndarray], np.ndarray]

_HUB_LINKS = 24
_MOST_HUBS = 32
_LEAST_HALVED = 40  # a narrower band gains nothing from halving


class Band:
    """The order for one sparsity pattern. A few hubs, such as a node under a whole face, stay outside the band.

    Points that do not touch one another, on a grid the red squares of a chessboard, are eliminated first.
    That halves the length of the band and leaves its width.
    """

    def __init__(self, A: Any) -> None:
        n = A.shape[0]
        self.hubs = np.flatnonzero(np.diff(A.indptr) > _HUB_LINKS)
        if len(self.hubs) > _MOST_HUBS:
            self.hubs = self.hubs[:0]
        self.order = np.delete(np.arange(n), self.hubs)
        self._inner = A[self.order][:, self.order] if len(self.hubs) else A
        self.width = _width(self._inner)
        # A regular mesh is numbered well already, and too large a one is not worth the search.
        if self.width**3 > len(self.order) ** 2 or n < self.width**2 < 1e6:
            better = csgraph.reverse_cuthill_mckee(self._inner)
            if (width := _width(self._inner, better)) < self.width:
                self.order, self.width, self._inner = self.order[better], width, self._inner[better][:, better]

    @property
    def length(self) -> float:
        """The number of unknowns that the band is expected to hold."""
        return len(self.order) / (2 if self.width >= _LEAST_HALVED else 1)

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The points that are eliminated first; and the rest, with the hubs last."""
        red = np.zeros(len(self.order), bool)
        if self.width >= _LEAST_HALVED:
            pattern = sparse.csr_array((np.ones(self._inner.nnz), self._inner.indices, self._inner.indptr))
            hops = csgraph.dijkstra(pattern, indices=0, unweighted=True)
            red = np.isfinite(hops) & (np.nan_to_num(hops, posinf=0) % 2 == 0)
            red &= pattern @ red == 1  # itself alone
            red &= red.mean() > 0.45
        return self.order[red], np.append(self.order[~red], self.hubs)

    def factorise(self, A: Any, in_levels: bool = False) -> tuple[Solve, int] | None:
        """The solver and its size in bytes; None if the matrix is not positive definite.

        The solver takes a vector or several columns. For many columns it is far quicker ``in_levels``.
        """
        red, rest = self._parts
        rows, diagonal = A[rest], A.diagonal()[red]
        if not np.all(diagonal > 0):
            return None
        inverse, inward = 1 / diagonal, rows[:, red]
        outward = sparse.csc_array(
            (inward.data * inverse[inward.indices], inward.indices, inward.indptr), inward.shape[::-1]
        ).tocsr()
        found = _bordered(
            (rows[:, rest] - inward @ outward).tocsr(), len(self.hubs), level_solver if in_levels else _cholesky
        )
        if found is None:
            return None
        (solve_rest, size), place = found, np.argsort(np.append(red, rest), kind="stable")

        def solve(b: np.ndarray) -> np.ndarray:
            if not len(red):
                return solve_rest(b.take(rest, 0)).take(place, 0)
            first = (b.take(red, 0).T * inverse).T
            second = solve_rest(b.take(rest, 0) - inward @ first)
            return np.concatenate([first - outward @ second, second]).take(place, 0)

        return solve, size


def _cholesky(A: Any) -> tuple[Solve, int] | None:
    n, inner = A.shape[0], A.tocoo()
    lower = inner.row >= inner.col
    below = (inner.row - inner.col)[lower]
    band = np.zeros((below.max(initial=0) + 1, n), order="F")
    band[below, inner.col[lower]] = inner.data[lower]
    factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
    if failed:
        return None

    def solve_band(b: np.ndarray) -> np.ndarray:
        return lapack.dpbtrs(factor, b, lower=1)[0]

    return solve_band, factor.nbytes


def _bordered(A: Any, hubs: int, factorise: Callable[[Any], tuple[Solve, int] | None]) -> tuple[Solve, int] | None:
    """For a band with ``hubs`` full rows and columns after it."""
    n = A.shape[0] - hubs
    found = factorise(A[:n, :n] if hubs else A)
    if found is None or not hubs:
        return found
    solve_band, size = found
    border = A[n:, :n]
    reach = solve_band(border.T.toarray())
    try:
        corner = np.linalg.inv(A[n:, n:].toarray() - border @ reach)
    except np.linalg.LinAlgError:
        return None

    def solve(b: np.ndarray) -> np.ndarray:
        partial = solve_band(b[:n])
        at_hubs = corner @ (b[n:] - border @ partial)
        return np.concatenate([partial - reach @ at_hubs, at_hubs])

    return solve, size


def _width(A: Any, order: np.ndarray | None = None) -> int:
    rows = np.flatnonzero(np.diff(A.indptr))
    starts, columns = A.indptr[rows], A.indices
    if order is not None:
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        rows, columns = place[rows], place[columns]
    return int(np.max(rows - np.minimum.reduceat(columns, starts), initial=0)) if len(rows) else 0
