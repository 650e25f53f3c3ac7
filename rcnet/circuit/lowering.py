"""A model's nodes, links and enclosures with their values resolved, in the arithmetic of a scope.

Numbers, formulas, sweeps and netlists all start from here, so they cannot disagree on what a model means.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcnet.core.errors import item
from rcnet.expr.algebra import Value
from rcnet.model.elements.links import RadiativeConductance
from rcnet.model.reading import Edge, Model, Node, Piece
from rcnet.model.scope import Scope


class Branch(NamedTuple):
    """An edge whose link is resolved, with its conductance: infinite if it merges its nodes."""

    edge: Edge
    conductance: Value


@dataclass(frozen=True)
class Lumps:
    """The lumped part of a model. The heat and capacity of solid links are still in the links."""

    nodes: dict[Hashable, Node]
    branches: list[Branch]
    pieces: dict[Hashable, Piece]  # of the nodes that are not the user's own


def lumps(model: Model, scope: Scope) -> Lumps:
    """Resolve all but the bodies and probes. Each enclosure wall gains a massless node for its radiosity."""
    for name in model.parameters:
        scope.parameter(name)
    nodes, branches, pieces = {}, [], dict(model.pieces)
    with np.errstate(all="ignore"):
        for key, node in model.nodes.items():
            scope.owner = key
            with item("nodes", key):
                nodes[key] = node.resolved(scope)
        for edge in model.edges:
            scope.owner = edge.whole
            with edge.blamed():
                link = edge.link.resolved(scope)
                try:
                    conductance = link.conductance()
                except ZeroDivisionError:
                    conductance = math.inf
            branches.append(Branch(Edge(edge.name, edge.source, edge.target, link, edge.part), conductance))
    for key, enclosure in model.enclosures.items():
        with item("enclosures", key):
            for a, b, GR in enclosure.paths(scope):
                radiosity, link = f"{key}.J[{a}]", RadiativeConductance(GR)
                if a == b:
                    nodes[radiosity], pieces[radiosity] = Node(), Piece(key)
                    edge = Edge(f"{key}.{a}", radiosity, a, link)
                else:
                    edge = Edge(f"{key}.F[{a},{b}]", radiosity, f"{key}.J[{b}]", link, Piece(key))
                branches.append(Branch(edge, GR))
    return Lumps(nodes, branches, pieces)
