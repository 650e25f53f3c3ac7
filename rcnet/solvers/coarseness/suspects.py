"""The links and given meshes that may be too coarse for an answer with no history, such as a response or a mode."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from rcnet.core.checking import is_checking
from rcnet.core.display import label
from rcnet.core.errors import listing, warn
from rcnet.model.reading import Model
from rcnet.solvers.coarseness.links import cut_finely, lagging_links, stores_in_links
from rcnet.system.assembly import Assembly

_CHEAP_CELLS, _MOST_CELLS = 8000, 4000  # of a mesh that is cut finer for the check, and of one that is checked at all


class Suspects(NamedTuple):
    """The ``finer`` model has these ``links`` and ``bodies`` cut up. The ``factor`` turns a change into an error."""

    links: list[Hashable]
    bodies: list[Hashable]
    finer: Model
    factor: float

    def tell(self, finding: str) -> None:
        items, remedies = [], []
        if self.links:
            items.append(f"link {listing(map(label, self.links), 'or')}")
            remedies.append("Refine with --cells (rcnet.refine), until the answer settles.")
        if self.bodies:
            items.append(f"the mesh of {listing(map(label, self.bodies), 'or')}")
            remedies.append("Take `mesh` out, for a default that is graded towards the sources; or give it more cells.")
        warn(f"{' or '.join(items)} is too coarse: {finding}. {' '.join(remedies)}")


def suspects_in(model: Model, assembly: Assembly, shortest: float) -> Suspects | None:
    """What may not follow the ``shortest`` time, s. None if there is nothing, or nobody to tell."""
    if not is_checking():
        return None
    finer, factor = model, 1.0
    if bodies := _given_meshes(model, assembly):
        from rcnet.solvers.coarseness.meshes import finer_meshes

        meshed, factor = finer_meshes(assembly, bodies, _CHEAP_CELLS)
        meshes = {name: finer.bodies[name]._with(mesh=meshed.bodies[name].mesh) for name in bodies}
        finer = replace(finer, bodies={**finer.bodies, **meshes})
    links = lagging_links(assembly, shortest) if stores_in_links(assembly) else {}
    if links:
        finer, factor = cut_finely(finer, links, assembly.scope, shortest), max(factor, 1.0)
    return Suspects(list(links), bodies, finer, factor) if links or bodies else None


def _given_meshes(model: Model, assembly: Assembly) -> list[Hashable]:
    """The bodies with a small mesh of the user's. A default mesh has been graded for the answer."""
    if not assembly.bodies:
        return []
    from rcnet.mesh.body import has_default_mesh

    sizes = {name: meshed.scheme.grid.fill.size for name, meshed in assembly.bodies.items()}
    if sum(sizes.values()) > _MOST_CELLS:
        return []
    return [name for name in sizes if not has_default_mesh(model.bodies[name])]
