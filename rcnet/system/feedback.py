"""From a circuit's feedback to the parts of the frozen system that serve it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from rcnet.circuit.arrays import NodalLoad
from rcnet.circuit.feedback import Feedback
from rcnet.core.errors import ModelError, item, listing, suggest
from rcnet.expr.algebra import Leaf, Value, evaluate
from rcnet.expr.waveforms import Switch
from rcnet.linalg.matrices import matrix
from rcnet.model.reading import Model
from rcnet.system.equations import Equations
from rcnet.system.flow_outputs import FlowOutputs
from rcnet.system.holds import Holds
from rcnet.system.probe_equations import ProbeEquation
from rcnet.system.schedule import Frame, Moment, polynomial_degree
from rcnet.system.temperature_outputs import Sensor

Columns = list[list[tuple[int, float]]]


def watch_feedback(feedback: Feedback, frame: Frame) -> Columns:
    """Enter all its signals in the schedule, before the inputs are counted. Returns the inputs of each band's edges."""
    schedule, edges = frame.schedule, []
    for name, output in feedback.outputs.items():
        with item("outputs", name):
            schedule.watch(output.value)
    for mode in feedback.holds:
        path = ("nodes", mode.sensor, "hold")
        with item(*path):
            schedule.watch(mode)
            edges.append(schedule.columns(mode.low - frame.reference, path))
    return edges


def places_read(feedback: Feedback, model: Model, sensors: Mapping[Hashable, Sensor]) -> dict[Hashable, Hashable]:
    """The node or probe of each name that is read. Refuses a name that is neither."""
    places = {}
    for name, path in feedback.readers.items():
        with item(*path):
            places[name] = model.place(name, sensors)
            if places[name] in model.bodies:
                raise ModelError(f"{name!r} is a body, which has many temperatures. Read a probe in it.")
            if places[name] not in sensors:
                raise ModelError(f"{name!r} is not a node or probe. {suggest(name, sensors)}")
    return places


def with_feedback(
    equations: Equations,
    feedback: Feedback,
    edges: Columns,
    sensors: Mapping[Hashable, Sensor],
    places: Mapping[Hashable, Hashable],
    index: np.ndarray,
) -> Equations:
    """The equations with their probes, driven boundaries and holds."""
    if not (feedback.driven or feedback.probes or feedback.holds or equations.schedule.switches):
        return equations
    driven = [(sensors[name], index[point]) for name, point in feedback.driven.items()]
    idle = np.zeros(len(equations.schedule.switches))
    for switch, values in feedback.switched.items():
        if values and all(_vanishes_when_on(value, switch) for value in values):
            idle[equations.schedule.slot(switch)] = 1.0
    equations = replace(
        equations,
        probes=[ProbeEquation(int(index[point]), sensors[places[name]]) for point, name in feedback.probes.items()],
        driven=np.array(driven, int).reshape(-1, 2).T,
        idle=idle,
        metered=frozenset(map(equations.schedule.slot, feedback.metered)),
    )
    return replace(equations, holds=_holds(equations, feedback, edges, sensors)) if feedback.holds else equations


def _vanishes_when_on(value: Value, switch: Switch) -> bool:
    """Whether a value is switched by 1 − the thermostat, so that the thermostat works while it is off."""

    def at(on: float) -> Value:
        def leaf(part: Leaf) -> Value:
            return np.float64(on if part is switch else 0.618)

        return evaluate(value, leaf)

    return not np.any(at(1.0)) and bool(np.any(at(0.0)))


def _holds(equations: Equations, feedback: Feedback, edges: Columns, sensors: Mapping[Hashable, Sensor]) -> Holds:
    modes, schedule = feedback.holds, equations.schedule
    points = np.array([sensors[mode.sensor] for mode in modes], int)
    held: dict[int, Hashable] = {}
    for point, mode in zip(points.tolist(), modes, strict=True):
        if point >= equations.free or held.setdefault(point, mode.sensor) != mode.sensor:
            other = listing([held[point]]) if point in held else "a fixed temperature"
            raise ModelError(
                f"no resistance lies between it and {other}, so its demand is not defined. Give the link one.",
                path=("nodes", mode.sensor, "hold"),
            )
    entries = np.array([(row, *pair) for row, pairs in enumerate(edges) for pair in pairs])
    rows, columns = entries[:, :2].T.astype(int)
    at_rest = Moment.at(0.0, np.zeros(len(schedule.switches)))
    conductances = np.abs(equations.jacobian(at_rest, np.zeros(equations.total))[0].diagonal()[points])
    return Holds(
        schedule,
        equations.storage,
        modes,
        np.array([schedule.slot(mode) for mode in modes]),
        points,
        np.array([mode.sign for mode in modes], float),
        matrix([(rows, columns, entries[:, 2])], (len(modes), len(schedule.inputs))),
        any(polynomial_degree(mode.low) > 0 for mode in modes),
        np.where(conductances > 1e-12, conductances, 1.0),
    )


def meter_holds(equations: Equations, flow_outputs: FlowOutputs, nodes: list[Hashable]) -> None:
    """A held node may be merged with others, and its demand then passes through the links that merge them."""
    if (holds := equations.holds) is None:
        return
    number = {name: point for point, name in enumerate(nodes)}
    load = NodalLoad(np.array([number[mode.sensor] for mode in holds.modes]), holds.signs, 1.0, ())
    flow_outputs.add_source(load, lambda each: equations.holding_heat(each.moment, each.whole(), each.u))
