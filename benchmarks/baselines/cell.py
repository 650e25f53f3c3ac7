"""The layered cell of models/cell.yaml. Each function gives the rise at the centre of the copper face, every 5 s."""

from __future__ import annotations

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from benchmarks.timing import Timed

SIDE, FILM, NX, NY, STEP, END = 0.2, 15.0, 15, 21, 5.0, 60_000.0
LOAD = [7.0, 0.0, 5.0, 0.0, 2.0]  # W, for 30 s each

# k and ρc
_AL, _CU, _ALUMINA, _PVDF, _GRAPHITE, _LTO, _NCA = np.array(
    [
        [237, 398, 25, 0.2, 25, 1.04, 2.49],
        np.multiply([2700, 8900, 3720, 1780, 2100, 3510, 1240], [902, 385, 880, 1400, 710, 1437, 601]),
    ]
).T
_ANODE, _CATHODE = (0.8 * active + 0.1 * _GRAPHITE + 0.1 * _PVDF for active in (_LTO, _NCA))
_LAYERS = np.array([_CU, _ANODE, 0.4 * _ALUMINA + 0.6 * _PVDF, _CATHODE, _AL])
_THICKNESS, _HEATED = 1e-6 * np.array([10, 70, 25, 70, 15]), np.array([0, 1, 0, 1, 0])
CENTRE = NY // 2 * NX + NX // 2


def layers(repeats: int) -> tuple[np.ndarray, ...]:
    """Thickness, k, ρc and share of the heat. With fewer than 40 repeats the layers are thicker."""
    dz, k, rho_c, heated = (np.tile(x, repeats) for x in (_THICKNESS * 40 / repeats, *_LAYERS.T, _HEATED))
    return dz, k, rho_c, heated * dz / (heated @ dz)


def system(repeats: int = 40) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """K, C and the load of one watt, with the layers outermost."""
    dz, k, rho_c, share = layers(repeats)
    shape = (len(dz), NY, NX)
    widths = [np.broadcast_to(w, shape) for w in (dz[:, None, None], SIDE / NY, SIDE / NX)]
    volume, diagonal, bands, offsets = np.prod(widths, axis=0), np.zeros(shape), [], []
    for axis, stride in enumerate((NX * NY, NX, 1)):
        low, high, first, last = ((slice(None),) * axis + (i,) for i in (slice(None, -1), slice(1, None), 0, -1))
        area, half, g = volume / widths[axis], widths[axis] / (2 * k[:, None, None]), np.zeros(shape)
        g[low] = area[low] / (half[low] + half[high])
        diagonal += g
        diagonal[high] += g[low]
        for end in (first, last):
            diagonal[end] += area[end] / (half[end] + 1 / FILM)
        bands += [-g.ravel()[:-stride]] * 2
        offsets += [stride, -stride]
    K = sparse.diags_array([diagonal.ravel(), *bands], offsets=[0, *offsets], format="csr")
    return K, (volume * rho_c[:, None, None]).ravel(), np.repeat(share / (NX * NY), NX * NY)


def power(t: float) -> float:
    return LOAD[int(t // 30)] if t < 30 * len(LOAD) else 0.0


def with_scipy(steps: int, solver: str = "band", step: float = STEP) -> Timed:
    """Backward Euler, factorised once. The time of the whole run is extrapolated from ``steps`` steps."""
    started = time.perf_counter()
    K, C, watt = system()
    A = K + sparse.diags_array(C / step)
    if solver == "band":
        band = np.zeros((NX * NY + 1, len(C)), order="F")
        for offset in (0, 1, NX, NX * NY):
            band[offset, : len(C) - offset] = A.diagonal(offset)
        factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

        def solve(b: np.ndarray) -> np.ndarray:
            return linalg.cho_solve_banded((factor, True), b, check_finite=False)
    else:
        solve = splu(A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve
    ready, rise, centre = time.perf_counter(), np.zeros(len(C)), [0.0]
    for n in range(steps):
        rise = solve(C / step * rise + power((n + 0.5) * step) * watt)
        centre.append(rise[CENTRE])
    seconds = ready - started + (time.perf_counter() - ready) * END / step / steps
    return Timed(np.array(centre)[:: round(STEP / step)], seconds)


def converged(outputs: int) -> np.ndarray:
    """Backward Euler at two short steps, extrapolated to no step at all."""
    coarse, fine = (with_scipy(outputs * split, step=STEP / split).answer for split in (4, 8))
    return 2 * fine - coarse


def with_fipy(steps: int) -> Timed:
    """Backward Euler with plain conjugate gradients, which beat its LU and its preconditioners here."""
    import fipy
    from fipy.solvers.scipy import LinearPCGSolver

    started = time.perf_counter()
    dz, k, rho_c, share = layers(40)
    mesh = fipy.Grid3D(nx=NX, ny=NY, dx=SIDE / NX, dy=SIDE / NY, dz=dz)
    k, rho_c, watt = (fipy.CellVariable(mesh, value=np.repeat(x, NX * NY)) for x in (k, rho_c, share / dz / SIDE**2))
    films = (mesh.exteriorFaces * FILM * mesh.faceNormals).divergence  # half a cell resists far less than a film
    rise, load = fipy.CellVariable(mesh, value=0.0), fipy.Variable(0.0)
    cooling = fipy.ImplicitSourceTerm(fipy.CellVariable(mesh, value=films.value))
    equation = fipy.TransientTerm(rho_c) == fipy.DiffusionTerm(k.harmonicFaceValue) + load * watt - cooling
    solver = LinearPCGSolver(tolerance=1e-6, criterion="RHS", precon=None, iterations=5000)
    ready, centre = time.perf_counter(), [0.0]
    for n in range(steps):
        load.value = power((n + 0.5) * STEP)
        equation.solve(rise, dt=STEP, solver=solver)
        centre.append(float(rise.value[CENTRE]))
    return Timed(np.array(centre), ready - started + (time.perf_counter() - ready) * END / STEP / steps)


def with_ngspice(repeats: int) -> np.ndarray:
    """The whole run, with steps as long as its error control allows."""
    K, C, watt = system(repeats)
    upper = sparse.triu(K, 1).tocoo()
    corners = [(30 * n + 1e-3 * late, power(30 * n - 1 + 2 * late)) for n in range(1, 6) for late in (0, 1)]
    lines = ["cell", f"V1 p 0 PWL(0 {LOAD[0]} {' '.join(f'{t} {watts}' for t, watts in corners)})"]
    lines += [f"R{i}_{j} n{i} n{j} {-1 / g}" for i, j, g in zip(upper.row, upper.col, upper.data, strict=True)]
    lines += [f"RF{i} n{i} 0 {1 / g}" for i, g in enumerate(K.sum(axis=1)) if g > 1e-9]
    lines += [f"C{i} n{i} 0 {c}" for i, c in enumerate(C)]
    lines += [f"G{i} 0 n{i} p 0 {share}" for i, share in enumerate(watt) if share]
    with tempfile.TemporaryDirectory() as folder:
        lines += [
            ".control",
            f"save n{CENTRE}",
            f"tran {STEP} {END} 0 300 uic",
            f"wrdata out n{CENTRE}",
            "quit",
            ".endc",
        ]
        Path(folder, "cell.cir").write_text("\n".join([*lines, ".end\n"]))
        subprocess.run(["ngspice", "-b", "cell.cir"], cwd=folder, check=True, capture_output=True)
        t, rise = np.loadtxt(Path(folder, "out")).T
    return np.interp(np.arange(0, END + 1, STEP), t, rise)
