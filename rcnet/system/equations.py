"""dH(θ)/dt = heat(t, θ), as arrays. This is all that a solver knows of a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rcnet.circuit.arrays import ItemPath
from rcnet.linalg.matrices import Matrix, Triplets, apply, dense, laplacian, matrix, plus_diagonal, scatter
from rcnet.system.nonlinear import Exchange, Frame, Heating
from rcnet.system.schedule import Moment, Schedule
from rcnet.system.storage import Storage


@dataclass(frozen=True, eq=False)
class Equations:
    """The balance of ``total`` points, of which the first ``free`` are unknown and the rest are fixed.

    θ is the rise above ``frame.reference``, so that small changes keep their digits. With the inputs u(t),

        heat = loads u − (constant conductances) θ + terms(t, θ),    θ[free:] = boundaries u.
    """

    frame: Frame
    free: int
    total: int
    conductions: Triplets  # (i, j, W/K)
    streams: Triplets  # the same for coolant, which only j feels
    loads: Matrix  # total × inputs
    boundaries: Matrix  # fixed × inputs
    exchanges: Sequence[Exchange]
    heatings: Sequence[Heating]
    storage: Storage
    owner: Callable[[int], ItemPath]  # the item that holds a point, for messages

    @property
    def schedule(self) -> Schedule:
        return self.frame.schedule

    @property
    def is_linear(self) -> bool:
        """Whether the heat is linear in θ, with constant coefficients."""
        return not self.exchanges and not self.heatings

    @property
    def has_streams(self) -> bool:
        return len(self.streams[0]) > 0 or any(exchange.law == "flow" for exchange in self.exchanges)

    @cached_property
    def radiating(self) -> np.ndarray:
        """The points whose absolute temperature matters."""
        mask = np.zeros(self.total, bool)
        for exchange in self.exchanges:
            if exchange.law == "radiation":
                mask[exchange.i] = mask[exchange.j] = True
        return mask

    @cached_property
    def conductance(self) -> Matrix:
        """The constant conductances among all points."""
        conducting, (up, down, m) = laplacian(self.conductions, self.total), self.streams
        return conducting + matrix([(down, down, m), (down, up, -m)], conducting.shape) if len(m) else conducting

    @cached_property
    def K(self) -> Matrix:
        """The constant conductances among the free points."""
        return self.conductance[: self.free, : self.free]

    def complete(self, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """θ of all points, from that of the free ones and the inputs."""
        return np.concatenate([x, apply(self.boundaries, u)], axis=-1)

    def heat(self, moment: Moment, theta: np.ndarray, u: np.ndarray, *, careful: bool = False) -> np.ndarray:
        """The net heat into each point, W. ``careful`` sums branch by branch, which loses no weak link."""
        heat = apply(self._quick_loads, u) - (self.conducted(theta) if careful else apply(self.conductance, theta))
        for exchange in self.exchanges:
            exchange.add_heat(heat, moment, theta)
        for heating in self.heatings:
            heating.add_heat(heat, moment, theta)
        return heat

    @cached_property
    def _quick_loads(self) -> Matrix:
        return np.asfortranarray(dense(self.loads)) if self.loads.shape[1] <= 4 else self.loads

    def conducted(self, theta: np.ndarray) -> np.ndarray:
        """``conductance @ theta``, from the differences across branches."""
        (i, j, g), (up, down, m) = self.conductions, self.streams
        flows = g * (theta[i] - theta[j])
        lost = scatter(i, flows, self.total) - scatter(j, flows, self.total)
        return lost - scatter(down, m * (theta[up] - theta[down]), self.total) if len(m) else lost

    def generated(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The heat of all sources together, W."""
        return u @ self._load_sums + sum(heating.flows(moment, theta).sum(axis=-1) for heating in self.heatings)

    @cached_property
    def _load_sums(self) -> np.ndarray:
        return self.loads.sum(axis=0)

    @cached_property
    def _tallies(self) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """The weights of u, θ and each exchange's flows in the heat that fixed points give, and coolant brings."""
        fixed, (up, down, m) = (np.arange(self.total) >= self.free) * 1.0, self.streams
        of_u = np.column_stack([-(fixed @ self.loads), np.zeros(self.loads.shape[1])])
        of_theta = np.column_stack(
            [fixed @ self.conductance, scatter(up, m, self.total) - scatter(down, m, self.total)]
        )
        of_flows = [
            np.column_stack([fixed[e.i] * (e.law != "flow") - fixed[e.j], np.full(len(e.i), e.law == "flow")])
            for e in self.exchanges
        ]
        return of_u, of_theta, of_flows

    def entering(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """W generated, drawn from fixed points, and brought by coolant."""
        of_u, of_theta, of_flows = self._tallies
        generated, entering = self.generated(moment, theta, u), u @ of_u + theta @ of_theta
        for exchange, weights in zip(self.exchanges, of_flows, strict=True):
            if weights.any():
                entering += exchange.flows(moment, theta) @ weights
        for heating in self.heatings:
            if heating.points.max() >= self.free:
                entering[..., 0] -= heating.flows(moment, theta) @ (heating.points >= self.free)
        return np.array([generated, *entering.T]).T

    def powers(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """W `entering`, and then switched by each thermostat."""
        entering = self.entering(moment, theta, u)
        if not self.schedule.switches:
            return entering
        channels = list(entering.T)
        for k in range(len(self.schedule.switches)):
            off = moment._replace(on=moment.on * (np.arange(moment.on.shape[-1]) != k))
            channels.append(channels[0] - self.generated(off, theta, self.schedule.values(off)))
        return np.array(channels).T

    def jacobian(self, moment: Moment, theta: np.ndarray, *, damped: bool = False) -> tuple[Matrix, bool]:
        """−∂heat/∂θ among the free points, and whether it is symmetric.

        ``damped`` leaves out the feedback of sources that grow with temperature.
        """
        symmetric = not len(self.streams[0])
        if self.is_linear:
            return self.K, symmetric
        diagonal, across = np.zeros(self.total), []
        for heating in self.heatings:
            derivatives = heating.derivatives(moment, theta)
            diagonal -= scatter(heating.points, np.minimum(derivatives, 0) if damped else derivatives, self.total)
        for exchange in self.exchanges:
            for rows, columns, values in exchange.jacobian(moment, theta):
                if rows is columns:
                    diagonal += scatter(rows, values, self.total)
                elif (inner := (rows < self.free) & (columns < self.free)).any():
                    across.append((rows[inner], columns[inner], values[inner]))
        # A massless point whose links are all shut just now, as behind a pump at rest, keeps its temperature.
        diagonal[self._may_idle[diagonal[self._may_idle] == 0]] = 1e-20
        J = plus_diagonal(self.K, diagonal[: self.free])
        return (J + matrix(across, J.shape), False) if across else (J, symmetric)

    @cached_property
    def _may_idle(self) -> np.ndarray:
        return np.flatnonzero((self.storage.mass[: self.free] == 0) & (self.K.diagonal() == 0))

    def name(self, point: int) -> str:
        """A point, for a message."""
        _, name, *rest = self.owner(point)
        return repr(f"{name}.{rest[-1]}" if rest else name)
