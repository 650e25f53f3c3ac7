"""Krylov iterations with an algebraic multigrid preconditioner, for meshes too solid to factorise.

Each level eliminates, exactly, a set of points that do not touch one another: on a grid, the red squares of a
chessboard. The black ones are iterated on. Their preconditioner is the diagonal plus a correction from the next
level, whose points are clusters of strongly joined ones. That level gets two Krylov steps of its own (a K-cycle),
which keeps the count of iterations level as the mesh grows. All this takes a fraction of the time and memory of
classical multigrid, which is held in reserve.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from pyamg import amg_core, ruge_stuben_solver
from scipy import sparse
from scipy.sparse import linalg

from rcnet.core.errors import SolveError

Solve = Callable[[np.ndarray], np.ndarray]

_MOST_DIRECT = 1500  # points on the level that is factorised
_STRONG = 0.24  # of a point's greatest conductance
_BLOCK = 8192  # rows that are worked on together, within the processor's cache
_BOOST = 1.7  # a cluster at one temperature is up to twice as stiff as the solid that it stands for
_ROUNDING = 1e-12  # a relative residual that no further step improves
_MOST_DRIFT = 1e-4  # rounding alone leaves 1e-7 where conductivities differ by a factor of 10⁸
_MOST_STEPS = 100  # meshes take 15 to 40
_DIRECTIONS = 10  # remembered where the matrix is not symmetric


class _Unsuited(Exception):
    """Clustering does not work on this matrix."""


def multigrid(A: Any, symmetric: bool, rtol: float) -> Solve:
    """A function that solves A x = b to the relative residual ``rtol``."""
    A = sparse.csr_array(A)
    A.indices, A.indptr = A.indices.astype(np.int32, copy=False), A.indptr.astype(np.int32, copy=False)
    method: Solve | None = None

    def solve(b: np.ndarray) -> np.ndarray:
        nonlocal method
        size = np.linalg.norm(b)
        if size == 0:
            return np.zeros_like(b)
        try:
            method = method or _clustered(A, symmetric, rtol)
            return size * method(b / size)
        except _Unsuited:
            method = None  # frees its memory
        method = _classical(A, symmetric, rtol)
        return size * method(b / size)

    return solve


def _clustered(A: Any, symmetric: bool, rtol: float) -> Solve:
    level = _Level(A, symmetric)

    def solve(b: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            x, residual = level.iterate(b, rtol, _MOST_STEPS)
        if not (residual <= rtol and _satisfies(A, x, b, rtol)):
            raise _Unsuited
        return x

    return solve


def _classical(A: Any, symmetric: bool, rtol: float) -> Solve:
    cycle = ruge_stuben_solver(sparse.csr_matrix(A), max_coarse=300, coarse_solver="splu").aspreconditioner()
    iterate = linalg.cg if symmetric else linalg.bicgstab

    def solve(b: np.ndarray) -> np.ndarray:
        try:
            x, failed = iterate(A, b, M=cycle, rtol=rtol, maxiter=500)
            if not failed and _satisfies(A, x, b, rtol):
                return x
        except RuntimeError:  # the coarsest level is singular
            pass
        raise SolveError("the iterative linear solver did not converge. Try a coarser or more even mesh.")

    return solve


def _satisfies(A: Any, x: np.ndarray, b: np.ndarray, rtol: float) -> bool:
    """An iteration's own account of the residual drifts from the truth where A is all but singular."""
    return bool(np.linalg.norm(b - A @ x) <= max(2 * rtol, _MOST_DRIFT) * np.linalg.norm(b))


class _Level:
    """A matrix in red and black blocks, with the levels below it."""

    def __init__(self, A: Any, symmetric: bool) -> None:
        diagonal = A.diagonal()
        if not (diagonal > 0).all():
            raise _Unsuited
        self.symmetric = symmetric
        self.red, self.black = red, black = _colours(A if symmetric else abs(A) + abs(A).T)
        self.red_inverse, self.black_inverse = 1 / diagonal[red], 1 / diagonal[black]
        members = _clusters(A, diagonal)
        joined = A @ members
        coarse = members.T.tocsr() @ joined
        # A Jacobi step on the clusters' outlines: each black point interpolates between its neighbours' clusters.
        joined = joined[black]
        joined.data *= np.repeat(self.black_inverse, np.diff(joined.indptr))
        self.spread = members[black] - joined
        self.gather = self.spread.T
        del joined, members
        rows = A[black]
        self.black_red, self.black_black = rows[:, red], rows[:, black]
        del rows
        self.red_black = self.black_red.T if symmetric else A[red][:, black]
        self.below = _coarse_solver(coarse, symmetric, A.shape[0])

    def iterate(self, b: np.ndarray, rtol: float, steps: int) -> tuple[np.ndarray, float]:
        """x and its relative residual, by flexible conjugate gradients, or residuals if A is not symmetric."""
        size, on_red = np.linalg.norm(b), b[self.red] * self.red_inverse
        residual = b[self.black] - self.black_red @ on_red
        on_black, left = np.zeros_like(residual), np.linalg.norm(residual)
        earlier: deque[tuple[np.ndarray, np.ndarray, np.ndarray, float]] = deque(
            maxlen=1 if self.symmetric else _DIRECTIONS
        )
        for _ in range(steps):
            if not left > rtol * size:
                break
            direction = self.spread @ (_BOOST * self.below(self.gather @ residual))
            direction += self.black_inverse * residual
            effect = self.black_black @ direction
            effect -= self.black_red @ (self.red_inverse * (self.red_black @ direction))
            for old_direction, old_effect, test, norm in earlier:
                overlap = test @ effect / norm
                direction -= overlap * old_direction
                effect -= overlap * old_effect
            test = direction if self.symmetric else effect * self.black_inverse
            norm = test @ effect
            earlier.append((direction, effect, test, norm))
            length = test @ residual / norm
            on_black += length * direction
            residual -= length * effect
            left = np.linalg.norm(residual)
        x = np.empty_like(b)
        x[self.black], x[self.red] = on_black, on_red - self.red_inverse * (self.red_black @ on_black)
        return x, float(left / size)


def _coarse_solver(A: Any, symmetric: bool, above: int) -> Solve:
    size = A.shape[0]
    if size == 0:
        return np.copy
    if size <= _MOST_DIRECT:
        try:
            return linalg.splu(A.tocsc(), "MMD_AT_PLUS_A").solve
        except RuntimeError:
            raise _Unsuited from None
    if size > 0.8 * above:
        raise _Unsuited
    # Two steps on a level of half the size would cost as much as the level above.
    level, steps = _Level(A, symmetric), 2 if size < 0.45 * above else 1
    return lambda b: level.iterate(b, _ROUNDING, steps)[0]


def _colours(A: Any) -> tuple[np.ndarray, np.ndarray]:
    """As many points as may be that do not touch one another, and the rest."""
    size = A.shape[0]
    colour = np.where(_hubs(A), 0, -1).astype(np.int32)
    amg_core.maximal_independent_set_serial(size, A.indptr, A.indices, -1, 1, 0, colour)
    return np.flatnonzero(colour == 1), np.flatnonzero(colour != 1)


def _hubs(A: Any) -> np.ndarray:
    """The points, such as a node under a whole face, with far more links than the others."""
    return np.diff(A.indptr) > 8 * A.nnz / A.shape[0]


def _clusters(A: Any, diagonal: np.ndarray) -> Any:
    """A matrix with a one for each point (row) in each cluster (column)."""
    size = A.shape[0]
    cluster, roots = np.empty((2, size), np.int32)
    count = amg_core.standard_aggregation(size, A.indptr, _strong_links(A), cluster, roots)
    # A point with no strong link needs no cluster if its capacity or a boundary holds it.
    loose = np.flatnonzero(cluster < 0)
    loose = loose[A[loose] @ np.ones(size) < 0.5 * diagonal[loose]]
    if len(loose):
        closest = np.where(_hubs(A)[loose], loose, _closest(A[loose]))
        founders = np.unique(closest[cluster[closest] < 0])
        cluster[founders] = count + np.arange(len(founders))
        following = cluster[loose] < 0
        cluster[loose[following]], count = cluster[closest[following]], count + len(founders)
    starts = np.zeros(size + 1, np.int32)
    np.cumsum(cluster >= 0, out=starts[1:])
    return sparse.csr_array((np.ones(starts[-1]), cluster[cluster >= 0], starts), shape=(size, count))


def _strong_links(A: Any) -> np.ndarray:
    """The column indices, with each link that is weak for either of its ends turned back to its own row."""
    bar = _STRONG * np.minimum.reduceat(A.data, A.indptr[:-1])
    bar[_hubs(A)] = -np.inf
    columns = np.empty_like(A.indices)
    for first in range(0, len(bar), _BLOCK):
        starts = A.indptr[first : first + _BLOCK + 1]
        rows = np.repeat(np.arange(first, first + len(starts) - 1), np.diff(starts))
        part = slice(starts[0], starts[-1])
        strong = A.data[part] <= np.minimum(bar.take(rows), bar.take(A.indices[part]))
        columns[part] = np.where(strong, A.indices[part], rows)
    return columns


def _closest(rows: Any) -> np.ndarray:
    """The column of each row's greatest conductance."""
    least = np.minimum.reduceat(rows.data, rows.indptr[:-1])
    places = np.flatnonzero(rows.data == np.repeat(least, np.diff(rows.indptr)))
    return rows.indices[places[np.searchsorted(places, rows.indptr[:-1])]]
