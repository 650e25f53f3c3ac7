"""Sensible studies for a model that lists none."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import rcnet as rc
from rcnet.errors import RcnetError
from rcnet.model.network import Network
from rcnet.model.solids import Solid
from rcnet.model.waveforms import Waveform
from rcnet.numeric.initial import initial_state
from rcnet.numeric.transient import require_capacities
from rcnet.studies import kind
from rcnet.studies.study import Study
from rcnet.system.assembly import Assembly, build

_READABLE_LINKS = 12  # the formulas of a larger model fill pages
_CELLS = 20
_MESH_SHARE = 0.005  # of the range of temperatures: the tolerance to which bodies are refined
_MOST_REFINED = 30_000  # cells of a first grid, from which three finer ones are still quick
_MOST_CYCLES = 10


def sensible(net: Network) -> list[tuple[str, Study]]:
    """The studies that a model can answer. If it can answer none, a steady solve is left to say why."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the studies themselves will warn
        chosen = _chosen(net) or [("steady", {})]
    return [(name, kind(name).from_mapping(settings)) for name, settings in chosen]


def _chosen(net: Network) -> list[tuple[str, dict[str, Any]]]:
    chosen: list[tuple[str, dict[str, Any]]] = []
    assembly = _tried(build, net)
    if assembly and (state := _tried(rc.steady, assembly)):
        span = float(np.ptp(state._last))
        is_refined = assembly.bodies and span > 1e-9 and assembly.equations.free <= _MOST_REFINED
        chosen.append(("steady", {"tolerance": float(f"{_MESH_SHARE * span:.0e}")} if is_refined else {}))
    if net.number_of_edges() <= _READABLE_LINKS and _tried(lambda: rc.symbolic.formulas(net).to_dict()):
        chosen.append(("formula", {}))
    if not assembly or not _tried(lambda: require_capacities(assembly) is None):
        return chosen
    cells = {"cells": _CELLS} if any(isinstance(edge.link, Solid) for edge in assembly.model.edges) else {}
    modes = _tried(rc.time_constants, assembly, 1)
    if modes:
        chosen.append(("modes", {"count": 6, **cells}))
    period, length = _time_scales(assembly, modes[0] if modes else None)
    if length and assembly.equations.storage.mass.any() and _tried(initial_state, assembly):
        chosen.append(("transient", {"until": length, **cells}))
    if period and modes and not modes.floating and not assembly.equations.schedule.switches:
        chosen.append(("periodic", {"period": period, **cells}))
    return chosen


def _time_scales(assembly: Assembly, slowest: float | None) -> tuple[float | None, float | None]:
    """The period of the signals, if they share one, and a length of run that shows the model settle."""
    equations = assembly.equations
    waves = [wave for wave in equations.schedule.signals.values() if isinstance(wave, Waveform)]
    if slowest is None:  # as with a thermostat: all of the capacity over all that leads to the boundaries
        mass, leak = equations.storage.mass[: equations.free].sum(), equations.K.sum()
        slowest = float(mass / leak) if leak > 0 else 720.0
    settling = float(f"{5 * slowest:.1e}")
    periods = {wave.period for wave in waves if wave.period}
    if periods:
        period = max(periods)
        length = period * min(max(np.ceil(settling / period), 3), _MOST_CYCLES)
        return (period if len(periods) == 1 and all(wave.period for wave in waves) else None), float(length)
    return None, max([settling, *(float(wave.times[-1]) for wave in waves)])


def _tried(action: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except RcnetError:
        return None
