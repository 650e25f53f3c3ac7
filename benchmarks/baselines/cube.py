"""The cube of models/cube.yaml, solved without rcnet. Each function returns the highest temperature, K."""

from __future__ import annotations

import numpy as np

SIDE, POWER, SINK = 0.1, 10.0, 300.0
K_SHELL, K_CORE, CORE_SIDE = 1.0, 100.0, 0.04
RTOL = 1e-10  # the relative residual at which rcnet stops


def with_pyamg(n: int = 100) -> float:
    """Finite volumes in NumPy, and conjugate gradients with PyAMG.

    Classical coarsening with direct interpolation and one sweep each way is the quickest of PyAMG's choices
    here: its default classical, smoothed-aggregation and pairwise solvers are all slower.
    """
    import pyamg
    from scipy import sparse
    from scipy.sparse.linalg import cg

    h = SIDE / n
    within = np.abs((np.arange(n) + 0.5) * h - SIDE / 2) < CORE_SIDE / 2
    core = within[:, None, None] & within[:, None] & within
    k = np.where(core, K_CORE, K_SHELL)
    diagonal = np.zeros_like(k)
    diagonal[0] = 2 * h * k[0]  # half a cell to the fixed face
    bands, offsets = [], []
    for axis, stride in enumerate((n * n, n, 1)):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        g = np.zeros_like(k)
        g[low] = 2 * h / (1 / k[low] + 1 / k[high])
        diagonal += g
        diagonal[high] += g[low]
        bands += [-g.ravel()[:-stride]] * 2
        offsets += [stride, -stride]
    A = sparse.diags([diagonal.ravel(), *bands], [0, *offsets], format="csr")
    hierarchy = pyamg.ruge_stuben_solver(
        A,
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=500,
        coarse_solver="splu",
    )
    rise, failed = cg(A, core.ravel() * (POWER / core.sum()), M=hierarchy.aspreconditioner(), rtol=RTOL)
    if failed:
        raise RuntimeError("conjugate gradients did not converge")
    return SINK + float(rise.max())


def with_fipy(n: int = 100) -> float:
    """FiPy on its uniform grid, with conjugate gradients and PyAMG, which is quicker than Jacobi or none."""
    import fipy
    from fipy.solvers.pyAMG.preconditioners import SmoothedAggregationPreconditioner
    from fipy.solvers.scipy import LinearPCGSolver

    h = SIDE / n
    mesh = fipy.Grid3D(nx=n, ny=n, nz=n, dx=h, dy=h, dz=h)
    core = (np.abs(np.asarray(mesh.cellCenters) - SIDE / 2) < CORE_SIDE / 2).all(axis=0)
    k = fipy.CellVariable(mesh=mesh, value=np.where(core, K_CORE, K_SHELL))
    source = fipy.CellVariable(mesh=mesh, value=core * (POWER / (core.sum() * h**3)))
    rise = fipy.CellVariable(mesh=mesh, value=0.0)
    rise.constrain(0.0, mesh.facesLeft)
    solver = LinearPCGSolver(tolerance=RTOL, criterion="RHS", precon=SmoothedAggregationPreconditioner())
    (-fipy.DiffusionTerm(coeff=k.harmonicFaceValue) == source).solve(var=rise, solver=solver)
    return SINK + float(rise.value.max())
