"""How a model answers, about its working point, to heat at each port and to each fixed temperature."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rcnet.expr.algebra import Expr, Leaf, Value, evaluate, names_in
from rcnet.expr.waveforms import Timed
from rcnet.linalg.factorisation import Factoriser, Solver
from rcnet.linalg.matrices import Matrix, apply, plus_diagonal, scatter
from rcnet.model.places.geometry import GEOMETRY
from rcnet.model.reading import Model
from rcnet.solvers.steady import steady_states
from rcnet.system.assembly import build
from rcnet.system.samples import Sampled
from rcnet.system.schedule import Moment, reads_solution

_NUDGE = 0.01  # K: the step of a central difference
_SHIFTS = (0.0, 10.0, 100.0)  # where a mesh's response in time is matched, in units of its slowest rate
_MOMENTS = (3, 1, 1)  # and to how many derivatives at each
_NEGLIGIBLE = 1e-12


class Ports(NamedTuple):
    """The ``nodes`` that are compared. The inputs are 1 W at each of the ``heated``, then 1 K at each ``fixed`` one."""

    nodes: list[Hashable]
    heated: list[Hashable]
    fixed: list[Hashable]


class Answers(NamedTuple):
    """With a column for each input: the rise of each node, and the heat that each fixed node supplies."""

    rises: np.ndarray
    supplies: np.ndarray


class Modes(NamedTuple):
    """A step response: final − Σ amplitudes × exp(−t/τ), by node, mode and input."""

    final: np.ndarray
    amplitudes: np.ndarray
    taus: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        """By time, node and input."""
        decays = np.exp(-times[:, None] / self.taus)
        return self.final - np.einsum("tm,nmi->tni", decays, self.amplitudes).real


def modes_of(J: np.ndarray, capacity: np.ndarray, loads: np.ndarray, outputs: np.ndarray) -> Modes:
    """The step response of diag(capacity) dx/dt = loads − J x, as ``outputs`` read it."""
    massive = np.flatnonzero(capacity > _NEGLIGIBLE * capacity.max())
    final, through = np.split(
        np.linalg.solve(J, np.hstack([loads, np.diag(capacity)[:, massive]])), [loads.shape[1]], 1
    )
    taus, shapes = np.linalg.eig(through[massive])
    excited = np.linalg.solve(shapes, final[massive])
    kept = taus.real > _NEGLIGIBLE * np.abs(taus).max()
    seen = outputs @ through @ shapes[:, kept] / taus[kept]
    return Modes(outputs @ final, seen[:, :, None] * excited[kept], taus[kept])


class WorkingPoint:
    """A model's equations at its steady state, or at that of one with the same unknowns that it is ``like``."""

    def __init__(self, model: Model, time: float, ports: Ports, like: WorkingPoint | None = None) -> None:
        self.assembly, self.ports, self.time, self._like = build(model), ports, time, like
        self.equations = equations = self.assembly.equations
        self.free, self.total = equations.free, equations.total
        self.fixed = [self.free + self.assembly.fixed.index(name) for name in ports.fixed]

    @cached_property
    def _state(self) -> Sampled:
        return steady_states(self.assembly, self.time) if self._like is None else self._like._state

    @property
    def theta(self) -> np.ndarray:
        return self._state.theta[0]

    @cached_property
    def moment(self) -> Moment:
        """The time, and which nodes are held at the edge of their band."""
        return Moment.at(self.time, self._state.moment.on) if self.equations.schedule.switches else Moment.at(self.time)

    @cached_property
    def u(self) -> np.ndarray:
        return self.equations.schedule.values(self.moment)

    @property
    def is_linear(self) -> bool:
        return self.equations.is_linear and not self.equations.schedule.switches

    @property
    def _centre(self) -> np.ndarray:
        """Where to take derivatives. Those of a linear model are the same anywhere, which saves a solve."""
        is_linear = self.is_linear and not self.equations.storage.stores
        return np.zeros(self.total) if is_linear else self.theta

    def jacobian(self) -> tuple[Matrix, bool]:
        return self.equations.jacobian(self.moment, self._centre)

    def present(self, parameter: str) -> Value:
        """A parameter's value, with any signal in it read."""
        value = self.assembly.scope.parameter(parameter).value
        if not isinstance(value, Expr) or reads_solution(value) or names_in(value) - {"t"}:
            return value

        def read(leaf: Leaf) -> float:
            return leaf.at(self.time, self.time) if isinstance(leaf, Timed) else self.time

        return float(evaluate(value, read))

    def heat(self) -> np.ndarray:
        return self.equations.heat(self.moment, self.theta, self.u)

    def loss(self, change: np.ndarray) -> np.ndarray:
        """The heat that each point loses for a small change of θ, in proportion."""
        step = (1.0 if self.is_linear else _NUDGE) / (np.abs(change).max() or 1.0)
        below, above = (self.equations.heat(self.moment, self._centre + s * change, self.u) for s in (-step, step))
        return (below - above) / (2 * step)

    @property
    def capacity(self) -> np.ndarray:
        return self.equations.storage.capacity(self._centre)[: self.free]

    @cached_property
    def outputs(self) -> np.ndarray:
        """A row of weights for each node. Its heat is spread with the same weights."""
        return np.array([self._weights(name) for name in self.ports.nodes])

    @cached_property
    def inputs(self) -> tuple[np.ndarray, np.ndarray]:
        """By point and input: the heat that is put in, and the rise that is imposed."""
        heated = [self.ports.nodes.index(name) for name in self.ports.heated]
        heat, rises = np.zeros((2, self.total, len(heated) + len(self.fixed)))
        heat[:, : len(heated)] = self.outputs[heated].T
        rises[self.fixed, np.arange(len(heated), rises.shape[1])] = 1.0
        return heat, rises

    def _weights(self, name: Hashable) -> np.ndarray:
        assembly = self.assembly
        if name in assembly.lumps.nodes:
            points, weights = np.array([list(assembly.lumps.nodes).index(name)]), np.ones(1)
        else:
            site = str(assembly.model.probes[name].target).removeprefix(f"{GEOMETRY}.")
            points, weights = assembly.bodies[GEOMETRY].sites.shares(site)
        return scatter(assembly.index[points], weights, self.total)


class MeshResponse:
    """The answers of a large model, from sparse solves."""

    def __init__(self, point: WorkingPoint, rtol: float = 1e-9) -> None:
        self.point, self.rtol = point, rtol
        self.J, self.symmetric = point.jacobian()
        heat, self.imposed = point.inputs
        self.loads = (heat - np.column_stack([point.loss(column) for column in self.imposed.T]))[: point.free]
        self._steady_solver = self._solver(self.J)
        self.steady = self._solved(self._steady_solver, self.loads)

    def answers(self) -> Answers:
        point, rises = self.point, self.imposed.copy()
        rises[: point.free] = self.steady
        losses = np.column_stack([point.loss(column) for column in rises.T]) - point.inputs[0]
        return Answers(point.outputs @ rises, losses[point.fixed])

    def modes(self) -> Modes:
        """The step response, from a projection on a rational Krylov space."""
        point, capacity = self.point, self.point.capacity[:, None]
        blocks, slowest = [self.steady], 1.0
        for shift, moments in zip(_SHIFTS, _MOMENTS, strict=True):
            solver = self._steady_solver
            if shift:
                solver = self._solver(plus_diagonal(self.J, shift / slowest * capacity[:, 0]))
            block = self.steady
            for _ in range(moments):
                before, block = block, self._solved(solver, capacity * block)
                blocks.append(block)
            if not shift:
                slowest = float(np.linalg.norm(block) / np.linalg.norm(before))
        vectors = np.hstack(blocks)
        basis, sizes, _ = np.linalg.svd(vectors / np.linalg.norm(vectors, axis=0).clip(1e-300), full_matrices=False)
        basis = basis[:, sizes > 10 * self.rtol * sizes[0]]
        masses, turn = np.linalg.eigh(basis.T @ (capacity * basis))
        basis = basis @ turn
        outputs = point.outputs[:, : point.free] @ basis
        found = modes_of(basis.T @ apply(self.J, basis.T).T, masses.clip(0), basis.T @ self.loads, outputs)
        return found._replace(final=found.final + point.outputs @ self.imposed)

    def _solver(self, matrix: Matrix) -> Solver:
        return Factoriser(solves=4 * self.loads.shape[1], rtol=self.rtol)(matrix, self.symmetric)

    @staticmethod
    def _solved(solver: Solver, loads: np.ndarray) -> np.ndarray:
        return np.column_stack([solver.solve(column) if column.any() else column for column in loads.T.copy()])
