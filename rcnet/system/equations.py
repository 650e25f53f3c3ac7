"""dH(θ)/dt = heat(t, θ), as arrays. This is all that a solver knows of a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rcnet.circuit.arrays import ItemPath, Variable
from rcnet.linalg.matrices import Matrix, Triplets, apply, dense, laplacian, matrix, plus_diagonal, scatter
from rcnet.system.blocks import BranchBlock, ElementBlock, SourceBlock
from rcnet.system.schedule import Frame, Moment, Schedule
from rcnet.system.storage import Storage


class _Audit(NamedTuple):
    """The parts of `Equations.entering`: the weights of the inputs and of θ, and a function for each block."""

    of_u: np.ndarray
    of_theta: np.ndarray
    of_blocks: list[Callable[[Moment, np.ndarray], np.ndarray]]


@dataclass(frozen=True, eq=False)
class Equations:
    """The balance of ``total`` points, of which the first ``free`` are unknown and the rest are fixed.

    θ is the rise above ``frame.reference``, so that small changes keep their digits. With the inputs u(t),

        heat = loads u − (constant conductances) θ + blocks(t, θ),    θ[free:] = boundaries u.

    A point that is not a temperature, such as a state, holds its plain value in θ.
    """

    frame: Frame
    free: int
    total: int
    conductions: Triplets  # (i, j, W/K)
    streams: Triplets  # the same for coolant, which only j feels
    loads: Matrix  # total × inputs
    boundaries: Matrix  # fixed × inputs
    branches: Sequence[BranchBlock]  # those that radiate or vary
    sources: Sequence[SourceBlock]  # those that read an unknown
    storage: Storage
    owner: Callable[[int], ItemPath]  # the item that holds a point, for messages
    variables: Sequence[Variable] = ()  # the points that are no nodes or cells

    @property
    def exchanges(self) -> Sequence[BranchBlock]:
        return self.branches

    @property
    def heatings(self) -> Sequence[SourceBlock]:
        return self.sources

    @cached_property
    def blocks(self) -> list[ElementBlock]:
        return [*self.branches, *self.sources]

    @cached_property
    def is_temperature(self) -> np.ndarray:
        """Which points hold a temperature, and so take part in the energy balance."""
        mask = np.ones(self.total, bool)
        mask[[variable.point for variable in self.variables if variable.kind != "temperature"]] = False
        return mask

    @cached_property
    def scale(self) -> np.ndarray:
        """The change in each point that counts as much as 1 K."""
        scale = np.ones(self.total)
        for variable in self.variables:
            scale[variable.point] = variable.scale
        return scale

    @property
    def schedule(self) -> Schedule:
        return self.frame.schedule

    @property
    def is_linear(self) -> bool:
        """Whether the heat is linear in θ, with constant coefficients."""
        return not self.blocks

    @property
    def has_streams(self) -> bool:
        return len(self.streams[0]) > 0 or any(block.law.advective for block in self.branches)

    @cached_property
    def radiating(self) -> np.ndarray:
        """The points whose absolute temperature matters."""
        mask = np.zeros(self.total, bool)
        for block in self.branches:
            if block.law.quartic:
                mask[block.i] = mask[block.j] = True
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
        for block in self.blocks:
            block.add_heat(heat, moment, theta, careful)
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
        generated = u @ self._audit.of_u[:, 0]
        for block in self.sources:
            generated = generated + block.flows(moment, theta) @ self.is_temperature[block.points]
        return generated

    @cached_property
    def _audit(self) -> _Audit:
        heated, fixed = self.is_temperature * 1.0, (np.arange(self.total) >= self.free) * 1.0
        up, down, m = self.streams
        of_u = np.column_stack([heated @ self.loads, -(fixed @ self.loads), np.zeros(self.loads.shape[1])])
        carried = scatter(up, m, self.total) - scatter(down, m, self.total)
        of_theta = np.column_stack([np.zeros(self.total), fixed @ self.conductance, carried])
        of_blocks = []
        for block in self.blocks:
            weights = np.zeros((block.size, 3))
            unbalanced = 0 if isinstance(block, SourceBlock) else 2  # where heat that no terminal loses is counted
            for points, sign in block.terminals:
                weights[:, unbalanced] += sign * heated[points.index]
                weights[:, 1] -= sign * fixed[points.index]
            if weights.any():
                of_blocks.append(block.summing(weights))
        return _Audit(of_u, of_theta, of_blocks)

    def entering(self, moment: Moment, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """W generated, drawn from fixed points, and brought by coolant."""
        of_u, of_theta, of_blocks = self._audit
        entering = u @ of_u + theta @ of_theta
        for of_block in of_blocks:
            entering += of_block(moment, theta)
        return entering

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

        ``damped`` leaves out the feedback of sources that grow with their own temperature.
        """
        symmetric = not len(self.streams[0])
        if self.is_linear:
            return self.K, symmetric
        entries = [part for block in self.branches for part in block.jacobian(moment, theta)]
        for block in self.sources:
            derivatives = block.derivatives(moment, theta)
            if damped:
                derivatives[0] = np.minimum(derivatives[0], 0)
            entries += block.entries(derivatives)
        diagonal, across = np.zeros(self.total), []
        for rows, columns, values in entries:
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
