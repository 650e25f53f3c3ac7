"""Solving A x = b, by the method that suits the matrix's structure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcnet.errors import SolveError
from rcnet.system.matrices import Matrix

_MOST_BAND_BYTES = 500e6


class Singular(SolveError):
    """The matrix cannot be factorised."""

    def __init__(self) -> None:
        super().__init__(
            "the equations are singular: the conductances span too many orders of magnitude, or a node is cut "
            "off. Merge near-perfect links with R: 0, and check for links that are open."
        )


@dataclass(frozen=True)
class Solver:
    """A factorised matrix. ``solve`` takes one vector; it is ``direct`` if exact but for rounding."""

    solve: Callable[[np.ndarray], np.ndarray]
    direct: bool = True
    bytes: float = 0.0

    def columns(self, B: np.ndarray) -> np.ndarray:
        return np.column_stack([self.solve(np.ascontiguousarray(b)) for b in B.T])


class Factoriser:
    """Factorises matrices of one sparsity pattern, each for about ``solves`` right-hand sides.

    Small ones are dense. A narrow band goes to LAPACK's Cholesky, a flat mesh to SuperLU, and a solid one,
    whose factors would fill up, to multigrid, which stops at the relative residual ``rtol``.
    """

    def __init__(self, solves: int = 1, rtol: float = 1e-10) -> None:
        self.solves, self.rtol = solves, rtol
        self._band: _Band | None = None

    def __call__(self, A: Matrix, symmetric: bool) -> Solver:
        if isinstance(A, np.ndarray):
            return _dense(A)
        if not np.isfinite(A.data).all():
            raise Singular
        band = self._band = self._band or _Band(A)
        n, width = A.shape[0], band.width
        # Rough seconds for each method, from its operation counts. A mesh's widest front is about its band.
        costs = {
            "band": 2.5e-11 * n * width**2 + n * (width + 10) * (4e-9 + 1e-9 * self.solves),
            "lu": 1.5e-6 * n + 3e-9 * n * width + 8e-9 * width**3 + self.solves * (6e-8 * n + 2e-8 * width**2),
            "multigrid": 0.05 + n * (2e-6 + 2.5e-6 * self.solves) if n > 5000 else np.inf,
        }
        if not symmetric or 8.0 * n * (width + 1) > _MOST_BAND_BYTES:
            del costs["band"]
        method = min(costs, key=costs.__getitem__)
        if method == "multigrid":
            from rcnet.numeric.multigrid import multigrid

            return Solver(multigrid(A, symmetric, self.rtol), False, 4.0 * A.data.nbytes)
        return (band.factorise(A) if method == "band" else None) or _lu(A)


def _dense(A: np.ndarray) -> Solver:
    try:
        inverse = np.linalg.inv(A)
    except np.linalg.LinAlgError:
        raise Singular from None
    return Solver(inverse.dot)


def _lu(A: Any) -> Solver:
    from scipy.sparse.linalg import splu

    try:
        # Conductance matrices are diagonally dominant, so the diagonal pivots keep the symmetric ordering.
        factors = splu(A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    except RuntimeError:
        raise Singular from None
    return Solver(factors.solve, bytes=12.0 * factors.nnz)


class _Band:
    """An order of the unknowns with a narrow band. A few hubs, such as a node under a whole face, stay outside."""

    def __init__(self, A: Any) -> None:
        n, degree = A.shape[0], np.diff(A.indptr)
        self.hubs = np.flatnonzero(degree > 24)
        if len(self.hubs) > 32:
            self.hubs = self.hubs[:0]
        self.order = np.delete(np.arange(n), self.hubs)
        inner = A[self.order][:, self.order] if len(self.hubs) else A
        self.width = _width(inner)
        self.natural = not len(self.hubs)
        # A regular mesh is numbered well already, and too large a one is not worth the search.
        if self.width**3 > len(self.order) ** 2 or (n < 200_000 and self.width**2 > n):
            from scipy.sparse.csgraph import reverse_cuthill_mckee

            better = reverse_cuthill_mckee(inner)
            if (width := _width(inner[better][:, better])) < self.width:
                self.order, self.width, self.natural = self.order[better], width, False

    def factorise(self, A: Any) -> Solver | None:
        """None if the matrix is not positive definite."""
        from scipy.linalg import lapack

        order, hubs = self.order, self.hubs
        inner = (A if self.natural else A[order][:, order]).tocoo()
        lower = inner.row >= inner.col
        band = np.zeros((_width(inner.tocsr()) + 1, len(order)), order="F")
        band[(inner.row - inner.col)[lower], inner.col[lower]] = inner.data[lower]
        factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            return None

        def solve_band(b: np.ndarray) -> np.ndarray:
            return lapack.dpbtrs(factor, b, lower=1)[0]

        if self.natural:
            return Solver(solve_band, bytes=factor.nbytes)
        border = A[hubs][:, order]
        reach = solve_band(border.T.toarray()) if len(hubs) else np.zeros((len(order), 0))
        corner = _dense(A[hubs][:, hubs].toarray() - border @ reach)

        def solve(b: np.ndarray) -> np.ndarray:
            x, partial = np.empty_like(b), solve_band(b[order])
            x[hubs] = corner.solve(b[hubs] - border @ partial)
            x[order] = partial - reach @ x[hubs]
            return x

        return Solver(solve, bytes=factor.nbytes)


def _width(A: Any) -> int:
    rows = np.flatnonzero(np.diff(A.indptr))
    return int(np.max(rows - np.minimum.reduceat(A.indices, A.indptr[rows]), initial=0)) if len(rows) else 0
