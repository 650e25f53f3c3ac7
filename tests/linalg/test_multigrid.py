"""The iterative solver against known answers, on the matrices that trouble multigrid."""

import numpy as np
import pytest
from scipy import sparse

import rcnet as rc
from rcnet.linalg import multigrid as module
from rcnet.linalg.multigrid import multigrid

N = 18
CELLS = np.arange(N**3).reshape(N, N, N)


def grid(k=1.0, axes=(1.0, 1.0, 1.0), held=1.0):
    """A cube of cells with one face cooled through the conductance ``held``."""
    k, A = np.broadcast_to(k, CELLS.shape).ravel(), sparse.diags_array(held * (CELLS < N * N).ravel())
    for axis, scale in enumerate(axes):
        i, j = (CELLS.take(range(first, N - 1 + first), axis).ravel() for first in (0, 1))
        A = A + links(i, j, scale * 2 / (1 / k[i] + 1 / k[j]), N**3)
    return sparse.csr_array(A)


def links(i, j, g, size):
    across = sparse.csr_array((np.broadcast_to(g, i.shape), (i, j)), shape=(size, size))
    return sparse.diags_array((across + across.T).sum(axis=0)) - across - across.T


def with_island():
    k = np.full(CELLS.shape, 1e-3)
    k[5:12, 5:12, 5:12] = 400.0
    return grid(k)


def with_hub():
    face = 1 + CELLS[-1].ravel()
    return sparse.block_diag([[[0.5]], grid(held=0.0)]) + links(0 * face, face, 30.0, N**3 + 1)


def with_coolant():
    up, down = CELLS[:-1, ::2, 4].ravel(), CELLS[1:, ::2, 4].ravel()
    jumps = np.append(down, down[:-3]), np.append(up, up[3:])  # some join cells that do not touch
    carried = sparse.csr_array((np.full(len(jumps[0]), 20.0), jumps), shape=(N**3, N**3))
    return grid() + sparse.diags_array(carried.sum(axis=1)) - carried


MATRICES = {
    "even": grid,
    "a copper island in a vacuum panel": with_island,
    "thin layers": lambda: grid(np.resize([400.0, 1.0, 0.02], N), axes=(1.0, 1.0, 1e4)),
    "a board": lambda: grid(axes=(100.0, 1.0, 100.0)),
    "random materials": lambda: grid(10 ** np.random.default_rng(1).uniform(-2, 2, CELLS.shape)),
    "a node on a whole face": with_hub,
    "a very short time step": lambda: grid() + 1e6 * sparse.eye_array(N**3),
    "no links at all": lambda: sparse.diags_array(np.arange(1.0, N**3)),
    "coolant": with_coolant,
}


def problem(name):
    A = sparse.csr_array(MATRICES[name]())
    x = np.random.default_rng(0).uniform(1, 2, A.shape[0])
    return A, x, A @ x


@pytest.mark.parametrize("name", MATRICES)
def test_clusters_alone_solve_it_in_few_steps(name, monkeypatch):
    monkeypatch.setattr(module, "_MOST_DIRECT", 50)
    monkeypatch.setattr(module, "_MOST_STEPS", 60)
    monkeypatch.setattr(module, "_classical", lambda *_: pytest.fail("it fell back"))
    A, x, b = problem(name)
    assert multigrid(A, name != "coolant", 1e-12)(b) == pytest.approx(x, abs=1e-5)


def test_slow_convergence_falls_back_to_the_classical_method(monkeypatch):
    monkeypatch.setattr(module, "_MOST_STEPS", 2)
    A, x, b = problem("even")
    solve = multigrid(A, True, 1e-11)
    assert solve(b) == pytest.approx(x, abs=1e-7)
    assert solve(A @ x[::-1]) == pytest.approx(x[::-1], abs=1e-7)


def test_no_heat_gives_no_rise():
    assert not multigrid(grid(), True, 1e-10)(np.zeros(N**3)).any()


def test_heat_with_nowhere_to_go_is_an_error():
    with pytest.raises(rc.SolveError, match="did not converge"):
        multigrid(grid(held=0.0), True, 1e-10)(np.ones(N**3))
