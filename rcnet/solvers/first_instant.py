"""What the probes of a body read at t = 0, before its films have had time to act.

A cell-centred face has no capacity, so it would jump part of the way to its fluid at once, by an amount that
falls only as fast as the cell. The true face starts at the body's own temperature.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from rcnet.system.assembly import Assembly
from rcnet.system.samples import Sampled
from rcnet.system.schedule import Moment


def first_readings(assembly: Assembly, theta: np.ndarray) -> dict[Hashable, float]:
    """For the bodies that start at one temperature throughout, from the initial θ."""
    found: dict[Hashable, float] = {}
    place = dict(zip(assembly.lumps.nodes, assembly.index, strict=False)) if assembly.bodies else {}
    for name, meshed in assembly.bodies.items():
        surfaces = assembly.model.bodies[name].surfaces.values()
        held = {place[surface.to] for surface in surfaces if surface.is_held}
        fluids = {place[surface.to] for surface in surfaces if surface.to is not None and not surface.is_held}
        points = assembly.index[meshed.points]
        cells = points[: int(meshed.scheme.grid.solid.sum())]
        uniform = np.ptp(theta[cells]) < 1e-9 and assembly.equations.storage.mass[cells].all()
        # A flux is a load, and must read alike at t = 0 and at every later switch for responses to add up.
        if not meshed.probes or not uniform or held & fluids or any(surface.flux is not None for surface in surfaces):
            continue
        still = theta.copy()
        still[points] = still[[*fluids]] = theta[cells[0]]
        still[[*held]] = theta[[*held]]
        moment = Moment(np.zeros((1, 1)), np.zeros((1, 1)))
        readings = assembly.temperature_outputs.only(meshed.probes).read(Sampled(moment, np.zeros((1, 0)), still[None]))
        found.update(zip(meshed.probes, readings[0].tolist(), strict=True))
    return found
