"""Sensible studies for a model that lists none: those that it can answer, and answer quickly."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import rcnet as rc
from rcnet.core.display import label
from rcnet.core.errors import RcnetError
from rcnet.expr.waveforms import Switch, Waveform
from rcnet.mesh.refine import segments_of
from rcnet.model.network import Network, with_parameters
from rcnet.solvers.initial import initial_state
from rcnet.solvers.transient import require_capacities
from rcnet.studies import kind
from rcnet.studies.study import Study
from rcnet.system.assembly import Assembly, build

Choice = tuple[str, dict[str, Any]]

_READABLE_LINKS = 12  # the formulas of a larger model fill pages
_READABLE_PARTS = 30
_CELLS = 20
_COMPARED = 2  # temperatures in the table of sketch against mesh
_MOST_SOLIDS = 200  # more solid links than this are a mesh already
_MESH_SHARE = 0.01  # of the range of temperatures: the tolerance to which bodies are refined
_MOST_REFINED = 300_000  # points
_QUICK = 20_000  # points, up to which time constants and cycles take a few seconds
_MOST_CYCLES = 10
_HOUR = 3600.0


def sensible(net: Network) -> list[tuple[str, Study]]:
    """The studies that a model can answer. If it can answer none, a steady solve is left to say why."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the studies themselves will warn
        chosen = list(_chosen(net)) or [("steady", {})]
    return [(name, kind(name).from_mapping(settings)) for name, settings in chosen]


def _chosen(net: Network) -> Iterator[Choice]:
    assembly = _tried(build, net)
    state = assembly and _tried(rc.steady, assembly)
    if state:
        yield "steady", _tolerance(assembly, state)
    elif assembly:
        yield from _thermostats_held(net, assembly)
    if net.number_of_edges() <= _READABLE_LINKS and _tried(_has_readable_formulas, net):
        yield "formula", {}
    if not assembly:
        return
    if assembly.model.places is not None and _tried(rc.to_mesh, net):
        yield from _placed(net, assembly, bool(state))
        return
    mesh = _is_refinable(assembly) and _tried(lambda: build(rc.refine(net, _CELLS)))
    in_time = dict(_in_time(mesh or assembly, bool(state))) if _tried(_has_capacities, assembly) else {}
    for name, settings in in_time.items():
        yield name, settings | ({"cells": _CELLS} if mesh else {})
    if mesh and not assembly.bodies:
        yield from _against_mesh(assembly, state, in_time.get("transient", {}))


def _placed(net: Network, sketch: Assembly, has_steady_state: bool) -> Iterator[Choice]:
    """A placed sketch goes to its mesh and back, and is followed in time on the mesh if that has its capacities."""
    if has_steady_state:
        yield "refine", {}
    mesh = _tried(build, rc.to_mesh(net))
    for assembly, choice in ((mesh, {"mesh": True}), (sketch, {})):
        if assembly and _tried(_has_capacities, assembly):
            yield from ((name, settings | choice) for name, settings in _in_time(assembly, has_steady_state))
            return


def _against_mesh(assembly: Assembly, state: Any, run: dict[str, Any]) -> Iterator[Choice]:
    """The sketch beside its meshes, at its warmest places: in time if it can be, for there they differ most."""
    model = assembly.model
    names = [*model.probes, *(name for name, node in model.nodes.items() if node.T is None)]
    if state:
        names.sort(key=lambda name: -round(state.temperatures[name], 6))
    until = {"until": run["until"]} if run and "initial" not in run else {}
    if names and (until or state):
        yield "compare", {"refine": [1, 4, _CELLS], "of": list(map(label, names[:_COMPARED])), **until}


def _tolerance(assembly: Assembly, state: Any) -> dict[str, float]:
    span = float(np.ptp(state._last))
    is_refined = assembly.bodies and span > 1e-9 and assembly.equations.free <= _MOST_REFINED
    return {"tolerance": float(f"{_MESH_SHARE * span:.0e}")} if is_refined else {}


def _thermostats_held(net: Network, assembly: Assembly) -> Iterator[Choice]:
    """The two steady states between which thermostats switch."""
    names = [name for name in net.parameters if isinstance(assembly.scope.parameter(str(name)).value, Switch)]
    for word, level in (("on", 1), ("off", 0)) if names else ():
        values = dict.fromkeys(map(str, names), level)
        if _tried(rc.steady, with_parameters(net, values)):
            yield "steady", {"set": values, "title": f"Steady state, with {' and '.join(values)} held {word}"}


def _in_time(assembly: Assembly, has_steady_state: bool) -> Iterator[Choice]:
    equations, schedule = assembly.equations, assembly.equations.schedule
    is_quick, is_driven = equations.free <= _QUICK, bool(schedule.signals or schedule.switches or schedule.in_t)
    modes = is_quick and _tried(rc.time_constants, assembly, 1)
    if modes:
        yield "modes", {"count": 6}
    if equations.holds is not None:
        modes = None  # those of the steady state say little of how long a held node takes to get there
    period, length = _time_scales(assembly, modes[0] if modes else None, _MOST_CYCLES if is_quick else 2)
    is_telling = is_driven or not has_steady_state or (is_quick and assembly.model.initial != "steady")
    if is_telling and equations.storage.mass[: equations.free].any():
        is_given = assembly.model.initial is not None  # if it cannot be used, the study says why
        start = {} if is_given or _tried(initial_state, assembly) else {"initial": "steady"}
        if not start or (is_driven and has_steady_state):
            yield "transient", {"until": length, **start, **({} if is_quick else {"rtol": 1e-3})}
    if period and modes and not modes.floating and not schedule.thermostat_slots and not schedule.in_t:
        yield "periodic", {"period": period}


def _has_readable_formulas(net: Network) -> bool:
    """Long formulas are still the only answer of a model that lacks values."""
    found = rc.symbolic.formulas(net).to_dict()
    return len(found["where"]) <= _READABLE_PARTS or None in net.parameters.values()


def _has_capacities(assembly: Assembly) -> bool:
    require_capacities(assembly)
    return True


def _is_refinable(assembly: Assembly) -> bool:
    solids = [edge for edge in assembly.model.edges if segments_of(edge.link)]
    return 0 < len(solids) <= _MOST_SOLIDS and all(edge.part is None for edge in solids)


def _time_scales(assembly: Assembly, slowest: float | None, most_cycles: int) -> tuple[float | None, float]:
    """The period of the signals, if they share one, and a length of run that shows the model settle."""
    equations = assembly.equations
    waves = [wave for wave in equations.schedule.signals.values() if isinstance(wave, Waveform)]
    if slowest is None:  # as with a thermostat: all of the capacity over all that leads to the boundaries
        mass, leak = (
            equations.storage.mass[: equations.free] @ equations.is_temperature[: equations.free],
            equations.K.sum(),
        )
        slowest = float(mass / leak) if leak > 1e-9 * abs(equations.K).sum() else _HOUR
    settling = float(
        f"{(1 if equations.schedule.thermostat_slots else 5) * slowest:.1e}"
    )  # a thermostat cycles far sooner
    if periods := {wave.period for wave in waves if wave.period}:
        period, is_shared = max(periods), len(periods) == 1 and all(wave.period for wave in waves)
        return period if is_shared else None, period * min(max(math.ceil(settling / period), 3), most_cycles)
    last = max((float(wave.times[-1]) for wave in waves), default=0.0)
    return None, float(f"{last + min(settling, 10 * last or settling):.3g}")


def _tried(action: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except RcnetError:
        return None
