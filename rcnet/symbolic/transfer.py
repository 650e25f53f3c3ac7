"""A transfer function as a ratio of polynomials in s, from networks that have only conductances.

The coefficient of sᵏ is a sum over k capacities, each times the resistance that it sees with the earlier ones grounded.
In the numerator each such product is also multiplied by the steady response with all k grounded. Nothing is subtracted.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import cache

import networkx as nx

from rcnet.symbolic.calculus import substitute
from rcnet.symbolic.elimination import GROUND, Admittance, Heat, Linear
from rcnet.symbolic.terms import ONE, READABLE, ZERO, Term, total
from rcnet.symbolic.textbook import ratio_in
from rcnet.symbolic.tidying import cancelled, turned_over

_MOST_CAPACITIES = 6
_MOST_NODES = 20

Free = tuple[Hashable, ...]


def transfer(network: Linear, capacities: Mapping[Hashable, Term], at: Hashable, s: Term) -> Term:
    """The response of a node to the one source of a network. A large one stays a tree of shared parts."""
    felt = nx.DiGraph()
    felt.add_nodes_from(network.nodes)
    for node, other, _, mutual in network.admittances:
        felt.add_edges_from([(other, node), (node, other)][: 1 + mutual])
    inner = felt.subgraph(network.nodes)
    # A node off the way from the source would put the same factor above and below the line.
    reached = {node for heat in network.sources for node in nx.dfs_preorder_nodes(inner, heat.node)}
    on_the_way = reached & {at, *nx.ancestors(inner, at)}
    if not on_the_way:
        return ZERO
    nodes = tuple(node for node in network.nodes if node in on_the_way)
    grounded = [node for node in nodes if not on_the_way.issuperset(felt.predecessors(node))]
    is_adrift = not grounded
    # From its grounded end, a ladder needs only sums of resistances.
    inwards = [node for layer in nx.bfs_layers(inner, grounded) for node in layer if node in on_the_way]
    stores = {node: capacities[node] for node in [*inwards, *nodes] if node in capacities}
    is_small = len(stores) <= _MOST_CAPACITIES and len(nodes) <= _MOST_NODES
    if stores and is_small and (network.symmetric or not is_adrift):
        return ratio_in(s, *_coefficients(network, nodes, stores, at, is_adrift))

    def vanishes(conductance: Term) -> bool:
        return conductance.length > READABLE or not substitute(conductance, {s.value: ZERO})

    storing = [Admittance(node, GROUND, s * C, False) for node, C in stores.items()]
    return Linear(network.nodes, [*network.admittances, *storing], network.heats, network.levels, vanishes).rise(at)


def _coefficients(
    network: Linear, nodes: Free, stores: Mapping[Hashable, Term], at: Hashable, is_adrift: bool
) -> tuple[list[Term], list[Term]]:
    """Of the numerator and the denominator, from the constant term up."""
    heats = [Heat(heat.node, heat.power) for heat in network.sources]

    @cache
    def grounded_but(free: Free) -> Linear:
        return Linear(free, network.admittances, heats)

    @cache
    def delay(node: Hashable, free: Free) -> Term:
        if is_adrift and free == nodes:  # every cofactor of a network with no ground is the same
            return stores[node]
        return stores[node] * grounded_but(free).resistance(node)

    def series(gain: Callable[[Free], Term], waiting: list[Hashable], free: Free) -> list[Term]:
        sums: list[list[Term]] = [[gain(free)], *([] for _ in waiting)]
        for i, node in enumerate(waiting if sums[0][0] or free == nodes else []):
            rest = tuple(other for other in free if other != node)
            for power, later in enumerate(series(gain, waiting[i + 1 :], rest), 1):
                sums[power].append(cancelled(turned_over(delay(node, free) * later)) if later else ZERO)
        return [total(each).called("a") for each in sums]

    def response(free: Free) -> Term:
        return ONE if is_adrift and free == nodes else grounded_but(free).rise(at)

    above, below = series(response, list(stores), nodes), series(lambda free: ONE, list(stores), nodes)
    return above, [ZERO, *below[1:]] if is_adrift else below
