"""Ideal heating and cooling: just the heat that keeps nodes at the edges of their bands.

Each edge has a mode. While it is `HOLDING`, the node's net heat is C d(edge)/dt + G (edge − T), so that the
node follows the edge exactly, with or without a capacity; G only damps rounding. What that takes, beyond the
heat that arrives anyway, is the demand. While it is `SATURATED`, its limit is an ordinary load.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rcnet.expr.waveforms import HoldMode
from rcnet.linalg.matrices import Matrix, apply, plus_diagonal, scatter
from rcnet.system.schedule import Moment, Schedule
from rcnet.system.storage import Storage

OFF, HOLDING, SATURATED = 0.0, 1.0, 2.0


@dataclass(frozen=True, eq=False)
class Holds:
    """The edges of all bands. Every array that a method returns has them along its last axis."""

    schedule: Schedule
    storage: Storage
    modes: Sequence[HoldMode]
    slots: np.ndarray  # of each mode, in `Moment.on`
    points: np.ndarray
    signs: np.ndarray  # 1 heats, −1 cools
    of_inputs: Matrix  # the edges, as rises
    is_moving: bool  # whether an edge changes between breaks
    conductances: np.ndarray  # G: W/K, typical of each node

    def edges(self, u: np.ndarray) -> np.ndarray:
        return apply(self.of_inputs, u)

    def shortfall(self, moment: Moment, theta: np.ndarray, u: np.ndarray, heat: np.ndarray) -> np.ndarray:
        """The heat that each node lacks to follow the edge, W, given the net ``heat`` without the holding."""
        wanted = self.conductances * (self.edges(u) - theta[..., self.points])
        if self.is_moving and not moment.is_frozen:
            capacity = self.storage.capacity(theta)[..., self.points]
            wanted = wanted + capacity * self.edges(self.schedule.rates(moment))
        return wanted - heat[..., self.points]

    def holding(self, moment: Moment) -> np.ndarray:
        return moment.on[..., self.slots] == HOLDING

    def add_heat(self, heat: np.ndarray, moment: Moment, theta: np.ndarray, u: np.ndarray) -> None:
        if (holding := self.holding(moment)).any():
            heat += scatter(self.points, holding * self.shortfall(moment, theta, u, heat), heat.shape[-1])

    def in_jacobian(self, J: Matrix, moment: Moment) -> Matrix:
        """The Jacobian with the rows of the held nodes replaced."""
        holding = self.holding(moment)
        if not holding.any():
            return J
        diagonal = scatter(self.points, holding * self.conductances, J.shape[0])
        kept = (diagonal == 0)[:, None]
        return plus_diagonal(J * kept if isinstance(J, np.ndarray) else J.multiply(kept).tocsr(), diagonal)

    def partners(self) -> np.ndarray:
        """The other edge of each one's band, or itself if there is none."""
        partners = np.arange(len(self.points))
        paired = np.flatnonzero(self.points[1:] == self.points[:-1])
        partners[paired], partners[paired + 1] = paired + 1, paired
        return partners
