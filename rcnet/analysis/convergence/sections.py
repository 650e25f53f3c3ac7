"""What cutting solid links into segments cannot see: heat that spreads across them."""

from __future__ import annotations

from collections.abc import Hashable

import networkx as nx

from rcnet.circuit.lowering import lumps
from rcnet.core.display import number
from rcnet.core.errors import listing, warn
from rcnet.model.elements.links import Contact
from rcnet.model.elements.solids import Fin, Solid
from rcnet.model.reading import Model

_ABRUPT = 1.5  # the ratio of two areas from which heat must spread
_MOST_NAMED = 3


def lengths_only(model: Model) -> str:
    """What is left unrefined in a model's solid links, as a sentence; nothing if it has none."""
    if not any(isinstance(edge.link, Solid) for edge in model.edges):
        return ""
    remedy = "Give them places" if model.places is None else "Work on its mesh (--mesh, or `rcnet refine`)"
    return f"Only the length of each link was refined: no heat spreads across a link. {remedy} to see that too."


def warn_of_changing_areas(model: Model) -> None:
    """Warn where heat passes from one solid link to another of a very different area, directly or by contacts."""
    joints = nx.utils.UnionFind()
    ends: list[tuple[Hashable, Hashable, float]] = []
    for edge, _ in lumps(model, model.scope()).branches:
        link, nodes = edge.link, (edge.source, edge.target)
        is_free = [node in model.nodes and model.nodes[node].T is None for node in nodes]
        if isinstance(link, Contact) and all(is_free):
            joints.union(*nodes)
        elif isinstance(link, Solid) and not isinstance(link, Fin):
            span = link.span()[:: -1 if getattr(link, "is_inward", False) else 1]
            ends += [
                (n, edge.whole, link.section(at)) for n, at, free in zip(nodes, span, is_free, strict=True) if free
            ]
    meeting: dict[Hashable, list[tuple[float, Hashable]]] = {}
    for node, name, area in ends:
        if isinstance(area, float):
            meeting.setdefault(joints[node], []).append((area, name))
    changes = []
    for areas in meeting.values():
        *narrow, (widest, name) = sorted(areas, key=lambda pair: pair[0])
        if narrow and widest > _ABRUPT * (rest := sum(area for area, _ in narrow)):
            others = listing(dict.fromkeys(other for _, other in narrow))
            changes.append(f"from {number(rest, 3)} m² in {others} to {number(widest, 3)} m² in {name!r}")
    if changes:
        remedy = "Give the links places, and use" if model.places is None else "Use"
        more = f", and in {len(changes) - _MOST_NAMED:,} more places" * (len(changes) > _MOST_NAMED)
        warn(
            f"only the length of each link was refined, but the area changes {'; '.join(changes[:_MOST_NAMED])}{more}. "
            "Heat spreads there, which adds a resistance that the model lacks, so its temperatures may be far further "
            f"off than the tolerance. {remedy} --mesh or `rcnet refine`."
        )
