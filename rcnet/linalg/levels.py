"""A wide band as a block-tridiagonal matrix. With each block inverted, many solves at once are matrix products."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from rcnet.linalg.matrices import Matrix

_LEAST_LEVEL = 64  # points


def level_solver(A: Matrix) -> tuple[Callable[[np.ndarray], np.ndarray], int] | None:
    """The solver for one or several columns, and its size in bytes; None if A is not positive definite."""
    levels = [slice(*ends) for ends in pairwise(_cuts(A))]
    lowers = [A[level, before] for before, level in pairwise(levels)]
    uppers = [lower.T.tocsr() for lower in lowers]
    inverses: list[np.ndarray] = []
    for k, level in enumerate(levels):
        schur = A[level, level].toarray()
        if k:
            schur -= lowers[k - 1] @ np.ascontiguousarray((lowers[k - 1] @ inverses[-1]).T)
        factor, failed = lapack.dpotrf(schur.T, overwrite_a=1)
        if failed:
            return None
        half = lapack.dpotri(factor, overwrite_c=1)[0]
        inverse = np.add(half, half.T, order="C")
        np.fill_diagonal(inverse, half.diagonal())
        inverses.append(inverse)

    def solve(b: np.ndarray) -> np.ndarray:
        parts = [inverses[0] @ b[levels[0]]]
        for level, lower, inverse in zip(levels[1:], lowers, inverses[1:], strict=True):
            parts.append(inverse @ (b[level] - lower @ parts[-1]))
        for k in reversed(range(len(uppers))):
            parts[k] -= inverses[k] @ (uppers[k] @ parts[k + 1])
        return np.concatenate(parts)

    return solve, sum(inverse.nbytes for inverse in inverses)


def _cuts(A: Matrix) -> list[int]:
    """Where each level ends: at the farthest point that those before it touch."""
    size = A.shape[0]
    reach = np.maximum.accumulate(np.maximum.reduceat(A.indices, A.indptr[:-1]))
    cuts = [0, min(_LEAST_LEVEL, size)]
    while cuts[-1] < size:
        cuts.append(min(max(int(reach[cuts[-1] - 1]) + 1, cuts[-1] + _LEAST_LEVEL), size))
    return cuts
