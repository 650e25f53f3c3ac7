"""A solution in time, as every method hands it over: block by block, so that none is held whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rcnet.system.equations import Equations
from rcnet.system.matrices import apply
from rcnet.system.schedule import Moment
from rcnet.system.states import Sampled, States


class Block(Protocol):
    """Consecutive smooth pieces. The run's last piece has no length, and stands for its end."""

    edges: np.ndarray
    is_last: bool
    width: int  # of the arrays that it needs per time

    def samples(self) -> np.ndarray:
        """Times that show each piece's shape, both ends included: one row per piece."""

    def states(self, pieces: np.ndarray, t: np.ndarray) -> States: ...

    def energies(self, pieces: np.ndarray, t: np.ndarray) -> np.ndarray:
        """J since the start: the heat stored in the free points, then the integrals of `Equations.powers`."""


class State(NamedTuple):
    """Where a run stands."""

    theta: np.ndarray
    on: np.ndarray  # the thermostats


@dataclass(frozen=True)
class Step:
    """One step, as cubics in the fraction of it that has passed: ``levels[k]`` multiplies its k-th power."""

    start: float
    length: float
    within: float
    on: np.ndarray
    theta: np.ndarray  # at its start
    levels: np.ndarray  # 4 × free points
    energies: np.ndarray  # 4 × powers, from zero at its start


def hermite(first: np.ndarray, last: np.ndarray, first_change: np.ndarray, last_change: np.ndarray) -> np.ndarray:
    """The cubic with these end values, and these slopes per whole step."""
    change = last - first
    return np.array(
        [
            first,
            first_change,
            3 * change - 2 * first_change - last_change,
            first_change + last_change - 2 * change,
        ]
    )


class Steps:
    """A `Block` of steps. ``before`` holds the energies at its start."""

    def __init__(self, equations: Equations, steps: Sequence[Step], before: np.ndarray, is_last: bool = False) -> None:
        self.equations, self.is_last, self.width = equations, is_last, 4 * equations.total
        self._lengths = np.array([step.length for step in steps])
        self.edges = np.array([*(step.start for step in steps), steps[-1].start + steps[-1].length])
        self._within = np.array([step.within for step in steps])
        self._on = np.array([step.on for step in steps])
        self._theta = np.array([step.theta for step in steps]) if equations.storage.stores else None
        self._levels = [step.levels for step in steps] if equations.free > 1000 else np.array([s.levels for s in steps])
        mass = equations.storage.mass[: equations.free]
        self._energies = np.array([np.column_stack([step.levels @ mass, step.energies]) for step in steps])
        self._energies[:, 0] = 0
        totals = before + np.cumsum(self._energies.sum(axis=1), axis=0)
        self._energies[:, 0] = np.vstack([before, totals[:-1]])
        self.after = totals[-1]

    def samples(self) -> np.ndarray:
        return self.edges[:-1, None] + self._lengths[:, None] * np.linspace(
            0, 1, 3 if self.equations.free > 1000 else 5
        )

    def _powers(self, pieces: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The powers of the fraction passed, and their rates."""
        per_second = 1 / np.where(self._lengths[pieces] > 0, self._lengths[pieces], 1.0)[:, None]
        powers = np.clip((t - self.edges[pieces])[:, None] * per_second, 0, 1) ** np.arange(4)
        return powers, powers[:, [0, 0, 1, 2]] * np.arange(4) * per_second

    def _cubics(self, pieces: np.ndarray, powers: np.ndarray) -> np.ndarray:
        if isinstance(self._levels, np.ndarray):
            return np.einsum("kp,kpn->kn", powers, self._levels[pieces])
        return np.array([row @ self._levels[piece] for piece, row in zip(pieces, powers, strict=True)])

    def states(self, pieces: np.ndarray, t: np.ndarray) -> States:
        equations, storage = self.equations, self.equations.storage
        moment = Moment(t[:, None], self._within[pieces, None], self._on[pieces])
        u, (powers, rates) = equations.schedule.values(moment), self._powers(pieces, t)
        theta = equations.complete(self._cubics(pieces, powers), u)
        if self._theta is not None:
            fixed = theta[:, equations.free :].copy()
            theta = storage.rise(theta, self._theta[pieces])
            theta[:, equations.free :] = fixed

        def rate() -> np.ndarray:
            free = self._cubics(pieces, rates)
            if storage.stores:
                capacity = storage.capacity(theta)[:, : equations.free]
                free = free * np.where(capacity > 0, storage.mass[: equations.free] / capacity, 1.0)
            return np.hstack([free, apply(equations.boundaries, equations.schedule.rates(moment))])

        return Sampled(moment, u, theta, rate)

    def energies(self, pieces: np.ndarray, t: np.ndarray) -> np.ndarray:
        return np.einsum("kp,kpn->kn", self._powers(pieces, t)[0], self._energies[pieces])
