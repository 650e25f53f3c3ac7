"""The modes of a linear network: all of a small one, or the few that the inputs of a large one excite.

With A = K + σC, a basis V with VᵀAV = I and VᵀCV = diag(μ) turns C x′ + K x = B w into separate modes,
μ z′ + (1 − σμ) z = VᵀB w. The shift σ keeps A regular when parts of the network float.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcnet import progress
from rcnet.numeric.linear import Factoriser, Singular
from rcnet.system.equations import Equations
from rcnet.system.matrices import Matrix, dense, plus_diagonal, scatter

MOST_DENSE = 300  # unknowns
_MOST_VECTORS_PER_INPUT = 120
_MOST_VECTORS = 600
_MOST_BASIS_BYTES = 1.5e9


class Modes(NamedTuple):
    """x = zᵀ shapes, with z′ = −rates z + gains w."""

    shapes: np.ndarray  # modes × points
    rates: np.ndarray  # 1/s
    gains: np.ndarray  # modes × inputs


def all_modes(equations: Equations, B: np.ndarray, shift: float) -> Modes:
    """Every mode, each accurate relative to its own time constant however stiff the network is."""
    n, capacity = equations.free, equations.storage.constant[: equations.free]
    root = _inverse_root(equations, shift)
    massive = capacity > 0
    left, singular, _ = np.linalg.svd(root[:, massive] * np.sqrt(capacity[massive]), full_matrices=False)
    shapes = (left.T @ root).reshape(-1, n)
    return _modes(shapes, singular**2, shapes @ B, shift)


def _inverse_root(equations: Equations, shift: float) -> np.ndarray:
    """L⁻¹, where A = L Lᵀ. Each pivot is a sum of conductances, so no weak link is lost to cancellation."""
    n, (i, j, g) = equations.free, equations.conductions
    grounded = shift * equations.storage.constant[:n]
    for near, far in ((i, j), (j, i)):
        grounded = grounded + scatter(near, g * (far >= n), equations.total)[:n]
    between, root = -dense(equations.K), np.eye(n)
    for k in range(n):
        links = between[k, k + 1 :]
        pivot = grounded[k] + links.sum()
        if not pivot > 0:
            raise Singular
        near = k + 1 + np.flatnonzero(links)
        shares = between[k, near] / pivot
        between[np.ix_(near, near)] += np.outer(shares, between[k, near])
        grounded[near] += shares * grounded[k]
        root[near] += np.outer(shares, root[k])
        root[k] /= np.sqrt(pivot)
    return root


def _modes(shapes: np.ndarray, mu: np.ndarray, forcing: np.ndarray, shift: float) -> Modes:
    mu = np.maximum(mu, 1e-32 * mu.max(initial=0) + 1e-300)
    return Modes(shapes, np.maximum(1 / mu - shift, 0), forcing / mu[:, None])


def excited_modes(equations: Equations, B: np.ndarray, times: np.ndarray, typical: float, rtol: float) -> Modes | None:
    """Modes from shift-invert Lanczos vectors, or None if too many would be needed.

    The basis grows until, at ``times``, the last vectors change no point's response to a step in any input
    by more than ``rtol`` of that response's size then (or at the ``typical`` time, if that is later).
    """
    n, capacity = equations.free, equations.storage.constant[: equations.free]
    shift = 1 / np.sqrt(times[0] * min(times[-1], 1e4 * times[0]))
    A = plus_diagonal(equations.K, shift * capacity)
    chains = {k: B[:, k] for k in np.flatnonzero(np.abs(B).max(axis=0))}
    room = int(min(_MOST_VECTORS_PER_INPUT * len(chains) + 1, _MOST_VECTORS, _MOST_BASIS_BYTES / (8 * n)))
    if room < 8 * len(chains):
        return None
    solver = Factoriser(solves=15 * len(chains), rtol=min(rtol / 10, 1e-6))(A, True)
    basis = _Basis(A, capacity, B, room)
    basis.add(np.ones(n))  # with a uniform rise in the basis, the modes conserve energy exactly
    responses: list[np.ndarray] = []
    while chains:
        if basis.size + len(chains) > room:
            return None
        for k in list(chains):
            if basis.add(solver.solve(chains[k])):
                chains[k] = capacity * basis.vectors[basis.size - 1]
            else:
                del chains[k]
        mu, rotation = np.linalg.eigh(basis.mass[: basis.size, : basis.size])
        small = _modes(rotation.T, mu, rotation.T @ basis.forcing[: basis.size], shift)
        responses = [*responses[-2:], _step_responses(small, times)]
        if len(responses) == 3:
            error = basis.change(responses[0], responses[-1], times >= typical, rtol)
            progress.report("Finding the modes", float(np.clip(np.log(error + 1e-300) / np.log(rtol), 0, 1)))
            if error <= rtol:
                break
    if not responses:
        return Modes(np.zeros((0, n)), np.zeros(0), np.zeros((0, B.shape[1])))
    return small._replace(shapes=small.shapes @ basis.vectors[: basis.size])


def _step_responses(modes: Modes, times: np.ndarray) -> np.ndarray:
    """inputs × times × points."""
    decay = np.maximum(times[:, None] * modes.rates, 1e-300)
    return (modes.gains.T[:, None, :] * (times[:, None] * -np.expm1(-decay) / decay)) @ modes.shapes


class _Basis:
    """Vectors that are orthonormal under A, with C and B projected on them."""

    def __init__(self, A: Matrix, capacity: np.ndarray, B: np.ndarray, room: int) -> None:
        self.A, self.capacity, self.B, self.size = A, capacity, B, 0
        self.vectors = np.empty((room, len(capacity)))  # pages are only taken as they are written
        self.mass, self.forcing = np.zeros((room, room)), np.zeros((room, B.shape[1]))

    def add(self, vector: np.ndarray) -> bool:
        """False if the vector holds nothing new."""
        known, image = self.vectors[: self.size], self.A @ vector
        before = vector @ image
        for _ in range(2):
            vector = vector - (known @ image) @ known
            image = self.A @ vector
        if not vector @ image > 1e-22 * before:
            return False
        k, self.size = self.size, self.size + 1
        self.vectors[k] = vector = vector / np.sqrt(vector @ image)
        self.mass[k, : k + 1] = self.mass[: k + 1, k] = self.vectors[: k + 1] @ (self.capacity * vector)
        self.forcing[k] = vector @ self.B
        return True

    def change(self, old: np.ndarray, new: np.ndarray, late: np.ndarray, rtol: float) -> float:
        """The largest relative change between two sets of step responses in this basis."""
        difference = new.copy()
        difference[..., : old.shape[-1]] -= old
        first_late = int(np.argmax(late))

        def relative(points: slice) -> float:
            vectors, worst = self.vectors[: self.size, points], 0.0
            for response, error in zip(new, difference, strict=True):
                size = np.abs(response @ vectors).max(axis=1) + 1e-300
                worst = max(worst, (np.abs(error @ vectors).max(axis=1) / np.maximum(size, size[first_late])).max())
            return worst

        glance = relative(slice(None, None, max(self.vectors.shape[1] // 2003, 1)))  # is all worth a look?
        return glance if glance > 3 * rtol else relative(slice(None))
