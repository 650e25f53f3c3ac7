"""How soon after a change of load a run must be right, and the default mesh that this calls for."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from rcnet.model.reading import read
from rcnet.system.assembly import Assembly, System, build
from rcnet.system.schedule import Moment

_FIRST_PIECES = 1000  # of the loads, which stand for all
AFTER_JUMP = 0.01  # of a pulse's length: its peak is read as it ends, when the faces of cells jump


class Timing(NamedTuple):
    """The ``edges`` of a run's smooth pieces, from 0; and two short times, s.

    ``shortest`` is the least of the first output and the pieces. ``earliest`` allows for jumps as well.
    """

    edges: np.ndarray
    shortest: float
    earliest: float


def timing_of(assembly: Assembly, outputs: np.ndarray, start: float, length: float) -> Timing:
    """For a run from ``start``, whose ``outputs`` count from there."""
    schedule = assembly.equations.schedule
    edges, within = schedule.edges(start, start + length)
    first = float(outputs[outputs > 0].min(initial=length))
    # The run's own ends cut pieces short, unless a load starts with it.
    pieces = np.diff(edges)[:-1][:_FIRST_PIECES]
    piece = float(pieces[:-1].min(initial=math.inf))
    inner = edges[1 : len(pieces) + 1, None]
    on = np.ones((len(inner), len(schedule.switches)))
    before, after = (schedule.values(Moment(inner, within[k : len(inner) + k, None], on)) for k in (0, 1))
    has_jumps = bool(
        np.any(np.abs(after - before) > 0.05 * np.ptp(np.vstack([before, after]), axis=0) + 1e-9 * np.abs(before))
    )
    jumped = AFTER_JUMP * min(piece, length) if has_jumps else math.inf
    return Timing(edges[:-1] - start, min(first, piece), min(first, piece, jumped))


def meshed_for(net: Any, earliest: float) -> Any:
    """A model whose default meshes are right ``earliest`` seconds after a change of load. A system stays as it is."""
    if isinstance(net, System):
        return net
    if not (model := read(net)).bodies:
        return model
    from rcnet.mesh.body import resolving

    return resolving(model, dict.fromkeys(model.bodies, earliest))


def regridded(assembly: Assembly, earliest: dict[Hashable, float | None]) -> Assembly:
    """The assembly whose default meshes follow the ``earliest`` time of each body; itself, if they do already."""
    from rcnet.mesh.body import gridded, resolving

    model = resolving(assembly.model, earliest)
    for name, body in model.bodies.items():
        if body is not assembly.model.bodies[name]:
            now, wanted = assembly.bodies[name].scheme.grid, gridded(body, assembly.scope)[1]
            if not all(np.array_equal(a.lines, b.lines) for a, b in zip(now.axes, wanted.axes, strict=True)):
                return build(model)
    return assembly
