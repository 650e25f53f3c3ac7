"""A placed sketch, corrected to answer as its mesh does."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from rcnet.analysis.convergence.refining import converge
from rcnet.circuit.arrays import ItemPath
from rcnet.core import limits
from rcnet.core.display import label
from rcnet.core.errors import ModelError, RcnetWarning, inside, warn
from rcnet.expr.algebra import Value
from rcnet.expr.units import unit_name
from rcnet.mesh.refine import copied
from rcnet.model.boxes import Block
from rcnet.model.elements.solids import Solid
from rcnet.model.network import Network
from rcnet.model.places.geometry import CALIBRATION, GEOMETRY
from rcnet.model.reading import Edge, Model, located, read, read_verbatim
from rcnet.model.records import Slot
from rcnet.model.signals.controllers import Thermostat
from rcnet.model.signals.standard import Signal
from rcnet.refinement.calibration import own_factor, percent
from rcnet.refinement.least_change import CapacityFit, ResistanceFit, Target, scaled, times
from rcnet.refinement.meshing import NOT_PLACED, to_mesh
from rcnet.refinement.responses import MeshResponse, Ports, WorkingPoint
from rcnet.solvers.steady import SteadyResult, steady
from rcnet.sweeps.rewriting import as_graph, with_signals

_SHARE = {1: 1e-4, 2: 1e-3, 3: 1e-2}  # of the span of temperatures: the default tolerance, by the number of axes
_MOST_ROUNDS = 8  # of linearising a nonlinear sketch
_MOST_CELLS = 2_000_000  # on the way to the default tolerance
_CELLS_IN_TIME = 50_000
_RTOL_IN_TIME = 1e-7
_SETTLED = 1e-5
_DIGITS = 6
_POOR = 0.05  # an error of the responses above this gets a warning


def correct(net: nx.Graph, tolerance: Value = None, *, time: Value = 0) -> Network:
    """Correct a placed sketch, so that it answers as its mesh does.

    Each link that has a place gets a ``factor`` on its resistance, and each block and placed solid a
    ``capacity_factor``. They are fitted to the mesh's response to heat at each block, source and capacity, and to
    each fixed temperature. A nonlinear model is corrected at its working point, with a warning.

    Parameters
    ----------
    net : networkx graph
    tolerance : Value, optional
        The error of the mesh, K. By default it is 0.1 % of the span of the temperatures, or 1 % in 3-D.
    time : Value
        When signals are read, s. Thermostats are held on.

    Returns
    -------
    Network
        The same nodes and links. Its ``graph["calibration"]`` holds the ``parameters`` at which it was corrected,
        whether it is ``nonlinear``, the ``factors`` and ``capacity_factors``, and what is left: the ``steady_error``
        in K; the ``response_error`` and the ``transient_error``, as fractions of a rise; the slowest
        ``time_constants`` in s; and the ``missing_link`` that would cut the error most.

    Examples
    --------
    A bar with half of its capacity at its tip is too slow by π²/8.

    >>> import rcnet as rc
    >>> net = rc.Network()
    >>> net.add_nodes_from([("tip", {"Q": 1}), ("base", {"T": 300})])
    >>> _ = net.add_edge("tip", "base", "bar", link=rc.Slab(k=1, rho=1, c=1, x=[0, 1]))
    >>> round(rc.correct(net).graph["calibration"]["capacity_factors"]["bar"], 2)
    0.81
    """
    return Correction(net, tolerance, time).corrected


def thermostats_in(model: Model) -> list[Thermostat]:
    found = []

    def note(signal: Signal, path: ItemPath, slot: Slot) -> Signal:
        if isinstance(signal, Thermostat):
            found.append(signal)
        return signal

    with_signals(model, note)
    return found


def held_on(model: Model) -> Model:
    """A model with its thermostats on, which may then have a steady state."""
    return with_signals(model, lambda signal, path, slot: 1.0 if isinstance(signal, Thermostat) else signal)


def converged(model: Model, rough: SteadyResult, tolerance: Value, time: Value) -> SteadyResult:
    """A model's steady state to a tolerance; by default, to a round share of the span of a ``rough`` solution."""
    most_cells = None
    if tolerance is None:
        axes = max((len(body.axes) for body in model.bodies.values()), default=1)
        tolerance, most_cells = float(f"{max(_SHARE[axes] * float(np.ptp(rough._last)), 1e-6):.0e}"), _MOST_CELLS
    return converge(as_graph(model), tolerance, most_cells=most_cells, time=time)


class Correction:
    """The round trip of one sketch: its steady state as a ``sketch``, as a ``mesh``, and once ``corrected``."""

    def __init__(self, net: nx.Graph, tolerance: Value, time: Value) -> None:
        model = read(net)
        if model.places is None:
            raise ModelError(NOT_PLACED)
        with located(model.lines), inside("time"):
            self.time = model.scope().number(time, "s")
        self.meshed = to_mesh(net)
        self.plain = _uncorrected(net, read_verbatim(net).as_typed)
        self.model, self.mesh_model = held_on(read(self.plain)), held_on(read(self.meshed))
        self.links = [edge for edge in self.model.edges if self._has_place(edge)]
        if len(self.links) > limits.CORRECTED_LINKS:
            raise ModelError(
                f"{len(self.links):,} placed links pass the limit of {limits.CORRECTED_LINKS} for a correction. "
                "Use the mesh itself, or a compact model of it."
            )
        self.sketch = steady(self.model, time=self.time)
        self.mesh = converged(self.mesh_model, self.sketch, tolerance, self.time)
        self._keep_finest_grid()
        self.ports = self._ports()
        with located(model.lines), np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RcnetWarning)  # the two solves above have given them
            self._fit()
        self._warn()

    def _keep_finest_grid(self) -> None:
        """Give the meshed model the grid on which it reached the tolerance."""
        assert self.mesh.convergence is not None
        finest = self.mesh.convergence._model.bodies[GEOMETRY].mesh
        lines = {axis: list(at) for axis, at in finest.lines.items() if at}
        body = self.meshed.nodes[GEOMETRY]["body"]
        self.meshed.add_body(GEOMETRY, body._with(mesh=replace(finest, lines=lines or None)))

    def _has_place(self, edge: Edge) -> bool:
        body = self.mesh_model.bodies[GEOMETRY]
        return edge.name in body.links or any(site.reports == edge.name for site in body.sites.values())

    def _ports(self) -> Ports:
        nodes = {name: node for name, node in self.model.as_typed.nodes.items() if name not in self.model.pieces}
        fixed = [name for name, node in nodes.items() if node.T is not None]
        free = {name: node for name, node in nodes.items() if node.T is None and node.hold is None}
        heated = [name for name, node in free.items() if (node.Q, node.C, node.block) != (None, None, None)]
        return Ports([*self.model.nodes], heated, fixed)

    def _fit(self) -> None:
        ports, mesh = self.ports, self.mesh
        assert mesh.convergence is not None
        finest = MeshResponse(WorkingPoint(mesh.convergence._model, self.time, ports))
        self.is_nonlinear = not finest.point.is_linear
        target = Target(
            finest.answers(),
            np.array([mesh.temperatures[name] for name in ports.nodes]),
            np.array([mesh.supplied[name] for name in ports.fixed]),
            dict(mesh.flows),
        )
        del finest
        factors = dict.fromkeys((edge.name for edge in self.links), 1.0)
        for _ in range(_MOST_ROUNDS):
            fit = ResistanceFit(scaled(self.model, factors), self.time, ports, self.links, target)
            logs = fit.best(np.log(list(factors.values())))
            factors = {name: factor * np.exp(log) for (name, factor), log in zip(factors.items(), logs, strict=True)}
            if not self.is_nonlinear or np.abs(logs).max(initial=0.0) < _SETTLED:
                break
        self.factors = {name: _rounded(factor) for name, factor in factors.items()}
        self.worst_response = fit.worst(logs)
        self.capacity_factors: dict[tuple[str, Hashable], float] = {}
        in_time = self._fit_capacities(fit, logs)
        self.corrected = self._written()
        self.result = steady(held_on(read(self.corrected)), time=self.time)
        errors = [abs(self.result.temperatures[name] - mesh.temperatures[name]) for name in ports.nodes]
        self.calibration: dict[str, Any] = {
            "parameters": self._parameters(),
            "nonlinear": self.is_nonlinear,
            "factors": {label(name): factor for name, factor in self.factors.items()},
            "capacity_factors": {label(name): factor for (_, name), factor in self.capacity_factors.items()},
            "steady_error": _rounded(max(errors), 3),
            "response_error": _rounded(fit.error(logs), 3),
            **in_time,
        }
        if missing := fit.missing_link(logs, self.model.edges):
            ends = {"from": label(missing.source), "to": label(missing.target)}
            left = {"R": _rounded(missing.R, 4), "response_error": _rounded(missing.error, 3)}
            self.calibration["missing_link"] = ends | left
        self.corrected.graph[CALIBRATION] = self.calibration

    def _fit_capacities(self, fit: ResistanceFit, logs: np.ndarray) -> dict[str, Any]:
        """Fit the capacities, if the sketch and the mesh both have them. Returns what there is to say."""
        usual = WorkingPoint(self._coarser(), self.time, self.ports)
        if usual.assembly.unknown_capacities or not usual.capacity.any() or not fit.point.capacity.any():
            return {}
        stores = self._stores(fit.point)
        rows = np.reshape(list(stores.values()), (len(stores), fit.point.free))
        mesh = MeshResponse(usual, _RTOL_IN_TIME).modes()
        capacities = CapacityFit(fit, logs, rows, mesh)
        found = capacities.best()
        self.capacity_factors = {key: _rounded(np.exp(log), 4) for key, log in zip(stores, found, strict=True)}
        plain = ResistanceFit(self.model, self.time, self.ports, [], fit.target)
        taus = {
            "sketch": CapacityFit(plain, np.zeros(0), rows, mesh).modes(0 * found).taus,
            "mesh": mesh.taus,
            "corrected": capacities.modes(found).taus,
        }
        return {
            "transient_error": _rounded(capacities.error(found), 3),
            "time_constants": {key: _rounded(each.real.max(), 4) for key, each in taus.items()},
        }

    def _coarser(self) -> Model:
        """The mesh on a grid that is quick to follow in time."""
        grids = self.mesh.convergence
        assert grids is not None
        bodies = {}
        for name, body in grids._model.bodies.items():
            shrink = min(_CELLS_IN_TIME / grids.cells[-1], 1.0) ** (1 / len(body.axes))
            bodies[name] = body._with(mesh=replace(body.mesh, split=max(int(body.mesh.split * shrink), 1)))
        return replace(grids._model, bodies=bodies)

    def _stores(self, point: WorkingPoint) -> dict[tuple[str, Hashable], np.ndarray]:
        """What each block and placed solid adds to the capacities."""
        model = point.assembly.model
        without: dict[tuple[str, Hashable], Model] = {}
        for name, node in model.as_typed.nodes.items():
            if node.block is not None:
                without["nodes", name] = replace(model, nodes={**model.nodes, name: model.nodes[name]._with(C=None)})
        for place, typed in enumerate(model.as_typed.edges):
            if isinstance(typed.link, Solid) and typed.link.is_placed:
                edges = list(model.edges)
                edges[place] = edges[place]._replace(
                    link=edges[place].link._with(material=None, k=1.0, rho=None, c=None), factor=None
                )
                without["links", typed.name] = replace(model, edges=edges)
        stores = {}
        for key, other in without.items():
            lighter = WorkingPoint(other, self.time, self.ports, point)
            if lighter.total == point.total and (store := point.capacity - lighter.capacity).any():
                stores[key] = store
        return stores

    def _written(self) -> Network:
        net = self.plain.copy()
        for edge in read_verbatim(net).as_typed.edges:
            data = net.edges[edge.source, edge.target, edge.key]
            if edge.name in self.factors:
                data["factor"] = times(edge, self.factors[edge.name])
            if ("links", edge.name) in self.capacity_factors:
                data.pop(edge.link.key, None)
                data["link"] = edge.link._with(capacity_factor=self.capacity_factors["links", edge.name])
        for (section, name), factor in self.capacity_factors.items():
            if section == "nodes":
                net.nodes[name]["block"] = Block.from_mapping(net.nodes[name]["block"])._with(capacity_factor=factor)
        return net

    def _parameters(self) -> dict[str, Any]:
        """The values at which it is calibrated: as typed, or for a signal as read."""
        point, values = WorkingPoint(self.model, self.time, self.ports), {}
        for name, typed in self.plain.parameters.items():
            if isinstance(typed, str | int | float):
                values[name] = typed
            elif isinstance(value := point.present(name), float):
                dimension = point.assembly.scope.parameter(name).dimension
                unit = "" if dimension is None else unit_name(dimension)
                values[name] = _rounded(value) if unit in ("", "K") else f"{value:.{_DIGITS}g} {unit}"
        return values

    def _warn(self) -> None:
        calibration = self.calibration
        if self.is_nonlinear:
            warn("the model is nonlinear, so it is corrected at its working point, and the factors hold only near it.")
        lacking = self.mesh.generated - self.result.generated
        if not self.is_nonlinear and abs(lacking) > 1e-6 * max(map(abs, [self.mesh.generated, self.result.generated])):
            warn(
                f"`geometry` releases {lacking:.3g} W outside the placed pieces, which no factor can make up for. "
                "Give that heat to a node with a `block`."
            )
        if calibration["response_error"] > _POOR:
            missing = calibration.get("missing_link")
            remedy = ""
            if missing:
                ends = f"from {missing['from']!r} to {missing['to']!r}"
                remedy = f" Add a link {ends}, with a place: one without would be a new path in the mesh too."
            error = percent(calibration["response_error"])
            warn(f"the corrected sketch is still {error} from its mesh, in {self.worst_response}.{remedy}")


def _rounded(value: float, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")


def _uncorrected(net: nx.Graph, typed: Model) -> Network:
    """A copy of a sketch without the factors that the mesh does not see."""
    plain = copied(net, typed)
    plain.graph.pop(CALIBRATION, None)
    for edge in typed.edges:
        data = plain.edges[edge.source, edge.target, edge.key]
        is_solid = isinstance(edge.link, Solid) and edge.link.is_placed
        data.pop("factor", None)
        if not is_solid and (factor := own_factor(net, edge)) is not None:
            data["factor"] = factor
        if is_solid and getattr(edge.link, "capacity_factor", None) is not None:
            data.pop(edge.link.key, None)
            data["link"] = edge.link._with(capacity_factor=None)
    for name, node in typed.nodes.items():
        if node.block is not None and node.block.capacity_factor is not None:
            plain.nodes[name]["block"] = node.block._with(capacity_factor=None)
    return plain
