"""The factors with which a sketch answers as its mesh does, by least squares on dense linearised equations.

Heat and its derivatives are linear in the conductance of each link, and in each capacity. So the part of each is
found once, and the search then assembles nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares

from rcnet.core.errors import SolveError
from rcnet.expr.algebra import Value
from rcnet.model.elements.links import Link
from rcnet.model.elements.solids import Solid
from rcnet.model.places.amounts import as_typed
from rcnet.model.reading import Edge, Model
from rcnet.model.scope import as_tree
from rcnet.refinement.responses import Answers, Modes, Ports, WorkingPoint, modes_of

# The weights of the residuals. Each decides only what those above it leave open.
_WORKING_POINT = (10.0, 100.0)  # raised in stages, as a search stalls if it starts with the last
_NONLINEAR_WORKING_POINT = (10.0, 100.0, 1000.0)  # it is no sum of the responses, so it must be met by itself
_PASSIVE_NODE = 0.03  # one with no heat and no block, beside 1 for the others
_FILM_FLOW = 3e-3
_SOLID_FLOW = 2e-4  # in the mesh it is the heat through one end only, which may be little of what the solid carries
_UNCHANGED_LINK = 3e-5
_SLOWEST_MODE = 10.0
_UNCHANGED_CAPACITY = 0.01

_RESTRAINT = 0.2  # of the residual that no factors remove: what a factor of e must gain
_FAINT = 1e-3  # of the largest conductance of a fixed node: one with less, such as deep space, is no input

_NONE = 1e-6  # of what the links at a node would allow: a smaller response is rounding
_WIDEST = math.log(1e4)  # of a factor
_MATCHED = 1e-3  # a smaller error of the responses calls for no further link
_WORTHWHILE = 0.95  # of the residual: a link that leaves more is not named
_MOST_ENDS = 30  # a missing link is sought among so many nodes: the ports, and then those that are furthest off
_NOTICEABLE = 0.05  # of a final rise: a mode with less is not taken for the slowest
_TIMES = np.geomspace(0.01, 4, 14)  # in slowest time constants


class Target(NamedTuple):
    """What the mesh does: its answers; and at its working point, the temperatures, supplies and flows."""

    answers: Answers
    temperatures: np.ndarray
    supplies: np.ndarray
    flows: dict[Hashable, float]


class MissingLink(NamedTuple):
    source: Hashable
    target: Hashable
    R: float
    error: float


def scaled(model: Model, factors: dict[Hashable, float]) -> Model:
    """A model with more factors on the resistances of some links."""
    edges = [
        edge._replace(factor=times(edge, factors[edge.name])) if edge.name in factors else edge for edge in model.edges
    ]
    return replace(model, edges=edges)


def times(edge: Edge, factor: float) -> Value:
    return factor if edge.factor is None else as_typed(factor * as_tree(edge.factor))


def _minimised(residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray:
    if not len(start):
        return start
    bounds = (np.minimum(start, 0) - _WIDEST, np.maximum(start, 0) + _WIDEST)
    found = least_squares(residuals, start, bounds=bounds, xtol=1e-9, ftol=1e-10, gtol=None, max_nfev=200)
    if not np.isfinite(found.cost):
        raise SolveError("the search for the factors failed, as the sketch's equations became singular.")
    return found.x


def _derivatives(point: WorkingPoint) -> np.ndarray:
    return np.column_stack([point.loss(unit) for unit in np.eye(point.total)])


class ResistanceFit:
    """A sketch, linearised at its own steady state, in the logarithms of further factors on some ``links``."""

    def __init__(self, model: Model, time: float, ports: Ports, links: Sequence[Edge], target: Target) -> None:
        self.point = point = WorkingPoint(model, time, ports)
        self.ports, self.target = ports, target
        self.stages = _WORKING_POINT if point.is_linear else _NONLINEAR_WORKING_POINT
        self.working_weight = self.stages[-1]
        self.heat, self.derivatives = point.heat(), _derivatives(point)
        heats, stamps = [], []
        for edge in links:
            halved = WorkingPoint(scaled(model, {edge.name: 2.0}), time, ports, point)
            if not np.array_equal(halved.assembly.index, point.assembly.index):
                halved = point  # a link that merges its nodes has no resistance to change
            heats.append(2 * (self.heat - halved.heat()))
            stamps.append(sparse.csr_array(2 * (self.derivatives - _derivatives(halved)).reshape(1, -1)))
        self.heats = np.reshape(heats, (len(links), point.total))
        self.stamps = sparse.vstack([sparse.csr_array((0, point.total**2)), *stamps]).tocoo()
        self.arrivals = np.array([point.outputs[ports.nodes.index(edge.target)].argmax() for edge in links], int)
        self.flows = np.array([target.flows[edge.whole] for edge in links])
        self.link_weights = np.array([_flow_weight(edge.link) for edge in links])
        self._weigh()

    def _weigh(self) -> None:
        """Each response counts relative to its own size, and not at all if it has none."""
        ports, (rises, supplies), target = self.ports, self.target.answers, self.target
        heated = [ports.nodes.index(name) for name in ports.heated]
        self.is_port = np.isin(np.arange(len(ports.nodes)), heated)
        own = rises[heated, np.arange(len(heated))]
        conductance = self.point.outputs[heated] @ np.abs(np.diag(self.derivatives))
        own = np.where(np.abs(own) * conductance > _NONE, own, 0.0)  # as where a controller holds the node
        self.rise_weights = _inverse(np.append(own, np.ones(len(ports.fixed))))
        own = np.diag(supplies[:, len(heated) :])
        conductance = np.abs(self.derivatives[self.point.fixed, self.point.fixed])
        least = np.maximum(_NONE * conductance, _FAINT * np.abs(own).max(initial=0.0))
        own = np.where(np.abs(own) > least, own, 0.0) * (len(own) > 1)
        self.supply_weights = _inverse(np.append(np.ones(len(heated)), own))
        span = np.ptp(target.temperatures)
        largest = np.abs([*target.supplies, *self.flows]).max(initial=0.0)
        is_working = span > 1e-7
        self.span_weight, self.flow_weight = _inverse(np.array([span, largest]) * is_working)

    def linearised(self, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The heat into each point, and the derivatives of its loss."""
        change = np.expm1(-logs)
        stamped = (self.stamps.T @ change).reshape(self.derivatives.shape)
        return self.heat + change @ self.heats, self.derivatives + stamped

    def _errors(self, logs: np.ndarray, extra: tuple[np.ndarray, float] | None = None) -> list[np.ndarray]:
        """Relative errors: of the rises and supplies by input, then of those at the working point, then of its flows.

        ``extra`` is one more link: the difference across it as weights, and its conductance.
        """
        point, free, target = self.point, self.point.free, self.target
        heat, derivatives = self.linearised(logs)
        if extra is not None:
            across, G = extra
            heat = heat - G * across * (across @ point.theta)
            derivatives = derivatives + G * np.outer(across, across)
        loads = np.column_stack([point.inputs[0], heat])
        rises = np.column_stack([point.inputs[1], np.zeros(point.total)])
        rises[:free] = np.linalg.solve(derivatives[:free, :free], (loads - derivatives @ rises)[:free])
        supplies, step = (derivatives @ rises - loads)[point.fixed], rises[:, -1]
        temperatures = point.outputs @ (point.theta + step) + point.equations.frame.reference
        return [
            (point.outputs @ rises[:, :-1] - target.answers.rises) * self.rise_weights,
            (supplies[:, :-1] - target.answers.supplies) * self.supply_weights,
            (temperatures - target.temperatures) * self.span_weight,
            (supplies[:, -1] - target.supplies) * self.flow_weight,
            (self._flows(logs, step) - self.flows) * self.link_weights * self.flow_weight,
        ]

    def _flows(self, logs: np.ndarray, step: np.ndarray) -> np.ndarray:
        size, each, stamps = self.point.total, np.arange(len(logs)), self.stamps
        row, column = np.divmod(stamps.col, size)
        lost = np.bincount(stamps.row, stamps.data * step[column] * (row == self.arrivals[stamps.row]), len(logs))
        return np.exp(-logs) * (self.heats[each, self.arrivals] - lost)

    def residuals(self, logs: np.ndarray, extra: tuple[np.ndarray, float] | None = None) -> np.ndarray:
        rises, supplies, temperatures, working_supplies, flows = self._errors(logs, extra)
        weights = np.where(self.is_port, 1.0, _PASSIVE_NODE)
        parts = [
            rises * weights[:, None],
            supplies,
            self.working_weight * temperatures * weights,
            self.working_weight * working_supplies,
            flows,
            _UNCHANGED_LINK * logs,
        ]
        return np.concatenate([part.ravel() for part in parts])

    def error(self, logs: np.ndarray, extra: tuple[np.ndarray, float] | None = None) -> float:
        """The largest relative error of a response, at a node or in a supply."""
        rises, supplies, *_ = self._errors(logs, extra)
        return float(max(np.abs(rises).max(initial=0.0), np.abs(supplies).max(initial=0.0)))

    def worst(self, logs: np.ndarray) -> str:
        """The response with that error, in words."""
        ports, errors = self.ports, np.abs(np.vstack(self._errors(logs)[:2]))
        outputs = [f"the temperature of {name!r}" for name in ports.nodes]
        outputs += [f"the heat through {name!r}" for name in ports.fixed]
        inputs = [f"heat at {name!r}" for name in ports.heated] + [f"a change of {name!r}" for name in ports.fixed]
        row, column = np.unravel_index(errors.argmax(), errors.shape)
        return f"{outputs[row]} for {inputs[column]}"

    def best(self, applied: np.ndarray) -> np.ndarray:
        """The logarithms of the best factors, beyond those that are ``applied`` already.

        Where a link is missing, least squares alone would all but cut or short another for a slight gain. So the
        factors are held towards 1, the more so the more is left that they cannot remove.
        """
        unrestrained = np.zeros(len(self.heats))
        for stage in self.stages:
            self.working_weight = stage
            unrestrained = _minimised(self.residuals, unrestrained)
        weight = _RESTRAINT * np.linalg.norm(self.residuals(unrestrained))
        return _minimised(lambda logs: np.append(self.residuals(logs), weight * (applied + logs)), unrestrained)

    def missing_link(self, logs: np.ndarray, edges: Sequence[Edge]) -> MissingLink | None:
        """The further link that would cut the error most, with all factors fitted again."""
        ports = self.ports
        if self.error(logs) < _MATCHED:
            return None
        linked = {frozenset((edge.source, edge.target)) for edge in edges}
        worst = np.argsort(-np.abs(self._errors(logs)[0]).max(axis=1), kind="stable")
        ends = {*[*ports.fixed, *ports.heated, *(ports.nodes[row] for row in worst)][:_MOST_ENDS]}
        names = [name for name in ports.nodes if name in ends]
        rows = {name: self.point.outputs[ports.nodes.index(name)] for name in names}
        pairs = [pair for pair in combinations(names, 2) if frozenset(pair) not in linked]
        unit = float(np.median(np.abs(np.diag(self.derivatives))))

        # To first order: how much of the residual each link removes, beyond what the factors can.
        present, step = self.residuals(logs), 1e-6
        by_factor = [(self.residuals(logs + step * along) - present) / step for along in np.eye(len(logs))]
        reach = np.linalg.qr(np.reshape(by_factor, (len(logs), len(present))).T)[0]
        gains = {}
        for a, b in pairs:
            slope = (self.residuals(logs, (rows[a] - rows[b], step * unit)) - present) / step
            slope -= reach @ (reach.T @ slope)
            if (push := -slope @ present) > 0 and slope @ slope > 1e-14:
                gains[a, b] = push**2 / (slope @ slope), push / (slope @ slope) * unit

        found, least = None, _WORTHWHILE * np.linalg.norm(present)
        for a, b in sorted(gains, key=gains.__getitem__)[-3:]:
            across, G = rows[a] - rows[b], min(gains[a, b][1], unit)

            def with_link(x: np.ndarray, across: np.ndarray = across, G: float = G) -> tuple[np.ndarray, float]:
                return across, G * math.exp(x[-1])

            x = _minimised(lambda x: self.residuals(x[:-1], with_link(x)), np.append(logs, 0.0))
            if (left := np.linalg.norm(self.residuals(x[:-1], with_link(x)))) < least:
                found, least = MissingLink(a, b, 1 / with_link(x)[1], self.error(x[:-1], with_link(x))), left
        return found


def _flow_weight(link: Link) -> float:
    if not isinstance(link, Solid):
        return _FILM_FLOW
    return _SOLID_FLOW if link.Q is None and link.generation is None else 0.0  # the fit knows only what is conducted


def _inverse(sizes: np.ndarray) -> np.ndarray:
    return np.divide(1.0, np.abs(sizes), out=np.zeros(len(sizes)), where=np.abs(sizes) > 1e-300)


class CapacityFit:
    """A sketch's step response, in the logarithms of factors on ``stores``: rows of capacities by point."""

    def __init__(self, fit: ResistanceFit, logs: np.ndarray, stores: np.ndarray, mesh: Modes) -> None:
        self.point, self.stores, self.weights = fit.point, stores, fit.rise_weights
        self.derivatives = fit.linearised(logs)[1]
        self.rows = fit.is_port if fit.is_port.any() else np.ones(len(fit.is_port), bool)
        shares = np.abs(mesh.amplitudes[self.rows] * self.weights).max(axis=(0, 2))
        noticed = mesh.taus.real[shares >= min(_NOTICEABLE, shares.max())]
        self.slowest = float(mesh.taus.real.max())
        self.times = _TIMES * noticed.max()
        self.tau_weight = _SLOWEST_MODE * (noticed.max() > 0.9 * self.slowest)
        # The mesh in time is a coarser one, so its response is scaled to end where that of the finest does.
        exact = fit.target.answers.rises
        is_seen = np.abs(mesh.final) * self.weights > 1e-6
        self.wanted = mesh.at(self.times) * np.divide(exact, mesh.final, out=np.ones_like(exact), where=is_seen)

    def modes(self, logs: np.ndarray) -> Modes:
        point, free = self.point, self.point.free
        heat, imposed = point.inputs
        loads, capacity = heat - self.derivatives @ imposed, point.capacity + np.expm1(logs) @ self.stores
        found = modes_of(self.derivatives[:free, :free], capacity, loads[:free], point.outputs[:, :free])
        return found._replace(final=found.final + point.outputs @ imposed)

    def _errors(self, modes: Modes) -> np.ndarray:
        return (modes.at(self.times) - self.wanted)[:, self.rows] * self.weights

    def residuals(self, logs: np.ndarray) -> np.ndarray:
        modes = self.modes(logs)
        errors = self._errors(modes).ravel()
        lag = self.tau_weight * math.log(modes.taus.real.max() / self.slowest)
        return np.concatenate([errors * 10 / math.sqrt(len(errors)), [lag], _UNCHANGED_CAPACITY * logs])

    def error(self, logs: np.ndarray) -> float:
        """The largest error after a step, relative to the final change."""
        return float(np.abs(self._errors(self.modes(logs))).max())

    def best(self) -> np.ndarray:
        return _minimised(self.residuals, np.zeros(len(self.stores)))
