"""Solving with a sparse matrix plus many weak couplings, such as radiation's, whose factors would be dense."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from rcnet.linalg.factorisation import Factoriser, Solver
from rcnet.linalg.matrices import Matrix

_NEGLIGIBLE = 0.15  # of a solution: what a Newton iteration mends in passing
_MOST_ITERATIONS = 60


class Remainder(NamedTuple):
    """The entries that are left out of a matrix, none of them positive: their product with a vector, and themselves."""

    times: Callable[[np.ndarray], np.ndarray]
    matrix: Callable[[], Matrix]

    def among(self, points: np.ndarray, size: int) -> Remainder:
        def times(x: np.ndarray) -> np.ndarray:
            whole = np.zeros(size)
            whole[points] = x
            return self.times(whole)[points]

        return Remainder(times, lambda: self.matrix()[points][:, points])


def solver_of(
    factorise: Factoriser, near: Matrix, symmetric: bool, remainder: Remainder | None, *, roughly: bool = False
) -> Solver:
    """A solver for ``near`` plus a ``remainder``: GMRES, with the factors of ``near`` as its preconditioner.

    ``roughly`` allows those factors, or incomplete ones, to serve alone, where the remainder is weak.
    If GMRES fails, the sum is factorised.
    """
    if remainder is None:
        return factorise(near, symmetric)
    size = near.shape[0]
    ones = np.ones(size)
    if roughly and symmetric and (light := factorise.incompletely(near)):
        # What the factors drop has the remainder's sign, so the bound below holds for the two together.
        missed = ones - light.solve(near @ ones + remainder.times(ones))
        if np.abs(missed).max() < _NEGLIGIBLE:
            return light
    first = factorise(near, symmetric)
    # This bounds the spectral radius of near⁻¹ remainder, as neither factor has entries of both signs.
    if roughly and np.abs(first.solve(remainder.times(ones))).max() < _NEGLIGIBLE:
        return Solver(first.solve, False, first.bytes)
    from scipy.sparse.linalg import LinearOperator, gmres

    operator = LinearOperator((size, size), lambda x: x + first.solve(remainder.times(x)), dtype=float)

    # A weak tie to the fixed points makes the error far larger than the residual.
    rtol = _NEGLIGIBLE / 5 if roughly else factorise.rtol / 100

    @cache
    def whole() -> Solver:
        return Factoriser(factorise.solves, factorise.rtol)(near + remainder.matrix(), False)

    def solve(b: np.ndarray) -> np.ndarray:
        if not whole.cache_info().currsize:
            x, failed = gmres(operator, first.solve(b), rtol=rtol, restart=_MOST_ITERATIONS, maxiter=1)
            if not failed:
                return x
        return whole().solve(b)

    return Solver(solve, False, first.bytes)
