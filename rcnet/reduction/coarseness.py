"""Whether a linear response would differ much with the model's solid links and meshes cut finer."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from rcnet.core.checking import is_checking
from rcnet.core.display import label, number
from rcnet.core.errors import listing, warn
from rcnet.reduction.ports import Ports
from rcnet.reduction.projection import reduce
from rcnet.reduction.state_space import Dynamics
from rcnet.solvers.coarseness.links import cut_finely, lagging_links, stores_in_links
from rcnet.solvers.coarseness.misses import quietly

Respond = Callable[[Ports], np.ndarray]  # along samples, outputs and sources

_ALLOWED = 0.04  # of the response
_OF_THE_LARGEST = 0.2  # an output that answers less than this share of the largest is judged by that
_CHEAP_CELLS, _MOST_CELLS = 8000, 4000  # of a mesh that is cut finer for the check, and of one that is checked at all
_RTOL = 1e-3


def warn_of_coarse_response(
    ports: Ports, found: np.ndarray, respond: Respond, shortest: float, each_counts: bool = False
) -> None:
    """Compare what was ``found`` with the response of a finer model, which follows the ``shortest`` time, s.

    With ``each_counts`` each sample is judged by its own size, and not by the largest.
    """
    if not is_checking():
        return
    finer, factor = ports.model, 1.0
    if bodies := _given_meshes(ports):
        from rcnet.solvers.coarseness.meshes import finer_meshes

        meshed, factor = finer_meshes(ports.assembly, bodies, _CHEAP_CELLS)
        meshes = {name: finer.bodies[name]._with(mesh=meshed.bodies[name].mesh) for name in bodies}
        finer = replace(finer, bodies={**finer.bodies, **meshes})
    links = lagging_links(ports.assembly, shortest) if stores_in_links(ports.assembly) else {}
    if links:
        finer, factor = cut_finely(finer, links, ports.assembly.scope, shortest), max(factor, 1.0)
    if not links and not bodies:
        return
    better = found
    with quietly():
        sources = [source.name for source in ports.sources]
        better = respond(Ports(finer, sources, ports.outputs, linearise=ports.linearised, flows="W" in ports.units))
    errors = factor * np.abs(found - better)
    shares = errors / _scales(np.maximum(np.abs(found), np.abs(better)), ports.units, each_counts)
    worst = np.unravel_index(np.argmax(shares), shares.shape)
    if shares[worst] > _ALLOWED:
        unit = f"{ports.units[worst[1]]}/{ports.sources[worst[2]].symbol}"
        miss = f"{number(errors[worst], 2)} {unit}, {100 * min(shares[worst], 1):.0f} % of the response"
        _warn(list(links), bodies, f"{label(ports.outputs[worst[1]])!r} is off by about {miss}")


def warn_of_coarse_steps(ports: Ports, dynamics: Dynamics, times: np.ndarray, width: float = np.inf) -> None:
    """The same for the responses at some ``times`` above zero to a step, or to a pulse of this ``width``."""

    def pulses(system: Dynamics) -> np.ndarray:
        rises, is_over = system.step(times), times > width
        if is_over.any():
            rises[is_over] -= system.step(times[is_over] - width)
        return rises

    if len(times):
        first, last = float(times.min()), float(times.max())
        warn_of_coarse_response(ports, pulses(dynamics), lambda finer: pulses(reduce(finer, _RTOL, last, first)), first)


def _given_meshes(ports: Ports) -> list[Hashable]:
    """The bodies with a small mesh of the user's. A default mesh has been graded for the response."""
    if not ports.assembly.bodies:
        return []
    from rcnet.mesh.body import has_default_mesh

    sizes = {name: meshed.scheme.grid.fill.size for name, meshed in ports.assembly.bodies.items()}
    if sum(sizes.values()) > _MOST_CELLS:
        return []
    return [name for name in sizes if not has_default_mesh(ports.model.bodies[name])]


def _scales(sizes: np.ndarray, units: list[str], each_counts: bool) -> np.ndarray:
    if not each_counts:
        sizes = sizes.max(axis=0, keepdims=True)
    scales = sizes.copy()
    for unit in set(units):
        alike = np.array(units) == unit
        scales[:, alike] = np.maximum(sizes[:, alike], _OF_THE_LARGEST * sizes[:, alike].max(axis=1, keepdims=True))
    return np.maximum(scales, 1e-12)


def _warn(links: list[Hashable], bodies: list[Hashable], finding: str) -> None:
    suspects, remedies = [], []
    if links:
        suspects.append(f"link {listing(map(label, links), 'or')}")
        remedies.append("Refine with --cells (rcnet.refine), until the answer settles.")
    if bodies:
        suspects.append(f"the mesh of {listing(map(label, bodies), 'or')}")
        remedies.append("Take `mesh` out, for a default that is graded towards the sources; or give it more cells.")
    warn(f"{' or '.join(suspects)} is too coarse: {finding}. {' '.join(remedies)}")
