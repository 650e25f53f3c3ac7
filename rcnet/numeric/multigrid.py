"""Krylov iterations with an algebraic multigrid preconditioner, for meshes too solid to factorise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from rcnet.errors import SolveError


def multigrid(A: Any, symmetric: bool, rtol: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that solves A x = b to the relative residual ``rtol``."""
    import pyamg
    from scipy import sparse
    from scipy.sparse import linalg

    A = sparse.csr_matrix(A)
    cycle = pyamg.ruge_stuben_solver(A, max_coarse=300, coarse_solver="splu").aspreconditioner()
    iterate = linalg.cg if symmetric else linalg.bicgstab

    def solve(b: np.ndarray) -> np.ndarray:
        size = np.linalg.norm(b)
        if size == 0:
            return np.zeros_like(b)
        x, failed = iterate(A, b / size, M=cycle, rtol=rtol, maxiter=500)
        if failed or not np.isfinite(x).all():
            raise SolveError("the iterative linear solver did not converge. Try a coarser or more even mesh.")
        return x * size

    return solve
