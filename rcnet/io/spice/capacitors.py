"""Capacitors between two nodes, which no real body has, as heat capacities."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from rcnet.core.errors import ModelError, listing
from rcnet.io.spice.cards import note
from rcnet.model.network import Network
from rcnet.reduction.ladders import Cauer, Foster


def add_capacity(net: Network, node: Hashable, C: float) -> None:
    net.add_node(node, C=net.nodes[node].get("C", 0.0) + C)


def place_capacitors(
    net: Network,
    floating: nx.Graph,
    pins: Sequence[str],
    hot: set[str],
    cold: set[str],
    starts: dict[str, float],
    notes: list[str],
) -> None:
    """Move the capacitors of ``floating``, whose edges have a ``C`` and a ``name``, into ``net``.

    ``hot`` nodes are known to take in heat, and ``cold`` ones to give it off. The ``starts`` of a Foster chain's nodes
    become those of its ladder.
    """
    fixed = [node for node, T in net.nodes(data="T") if T is not None]
    _return_to_pins(net, floating, [pin for pin in [*pins, *fixed] if pin not in hot], cold, notes)
    for a, b, name in floating.edges(data="name"):
        if not _resistance(net, a, b):
            raise ModelError(
                f"{name} joins {a!r} to {b!r}, but is neither part of a Foster chain nor returned to node 0 "
                "or a reference pin. A heat capacity belongs to one node: return it to node 0."
            )
    if not floating.number_of_edges():
        return
    whole = nx.Graph(net.to_undirected(as_view=True).edges())
    sources = (hot & set(whole)) or {pin for pin in pins[:1] if pin in whole and pin not in cold}
    sinks = ({*fixed} or cold - sources) & set(whole)
    near: list[dict[str, float]] = [
        nx.multi_source_dijkstra_path_length(whole, ends) if ends else {} for ends in (sources, sinks)
    ]
    for chain in list(_chains(whole, floating, {*pins, *hot, *(node for node in net if net.nodes[node])})):
        first, last = ((near[0].get(end, math.inf), -near[1].get(end, 0)) for end in (chain[0], chain[-1]))
        if first > last:
            chain.reverse()
        if (known := starts.keys() & chain[:-1]) and not starts.keys() >= {*chain}:
            text = f"Only some nodes of the Foster chain from {chain[0]!r} have a start, so all were left out."
            note(notes, f"{text} Give each an .ic, or add a .tran line.", is_doubt=True)
            for node in known:
                del starts[node]
        _to_cauer(net, floating, chain, starts)
        notes.append(
            f"Converted the Foster chain from {chain[0]!r} (heated) to {chain[-1]!r} into its Cauer ladder, "
            "which has the same Zth and may be joined to a heat sink."
        )


def _return_to_pins(net: Network, floating: nx.Graph, pins: list[str], cold: set[str], notes: list[str]) -> None:
    """A pin that collects capacitors with no resistor beside them stands in for node 0."""
    while returns := [p for p in pins if p in floating and any(not _resistance(net, p, n) for n in floating[p])]:
        pin = max(reversed(returns), key=lambda pin: (floating.degree(pin), pin in cold))
        names = [name for _, _, name in floating.edges(pin, data="name")]
        for _, node, C in floating.edges(pin, data="C"):
            add_capacity(net, node, C)
        floating.remove_node(pin)
        notes.append(
            f"{listing(names)}, returned to {pin!r}, became plain heat capacities. "
            f"The response is the same while {pin!r} is held at one temperature."
        )


def _resistance(net: Network, a: str, b: str) -> float:
    links = [*net.get_edge_data(a, b, default={}).values(), *net.get_edge_data(b, a, default={}).values()]
    values = [link.get("R", 0) for link in links]
    return 1 / sum(1 / R for R in values) if values and all(values) else 0.0


def _chains(whole: nx.Graph, floating: nx.Graph, outputs: set[str]) -> Iterator[list[str]]:
    """Runs of parallel R and C, which end wherever anything else is attached."""
    inner = {n for n in floating if floating.degree(n) == 2 and whole.degree(n) == 2 and n not in outputs}
    unseen = set(map(frozenset, floating.edges))
    for start in (node for node in floating if node not in inner):
        for second in floating[start]:
            if frozenset((start, second)) in unseen:
                chain = [start, second]
                while chain[-1] in inner:
                    chain += [node for node in floating[chain[-1]] if node != chain[-2]]
                if chain[-1] != start:
                    unseen.difference_update(map(frozenset, pairwise(chain)))
                    yield chain
    if unseen:
        raise ModelError(f"the Foster chain through {listing(min(map(sorted, unseen)))} is a loop. Open it.")


def _to_cauer(net: Network, floating: nx.Graph, chain: list[str], starts: dict[str, float]) -> None:
    R = [_resistance(net, a, b) for a, b in pairwise(chain)]
    tau = [r * floating.edges[pair]["C"] for r, pair in zip(R, pairwise(chain), strict=True)]
    cauer = Foster(R, tau).to_cauer()
    names = []
    for a, b in pairwise(chain):
        links = [(u, v, key) for u, v in ((a, b), (b, a)) for key in net.get_edge_data(u, v, default={})]
        names.append(links[0][2])
        net.remove_edges_from(links)
    stages = len(cauer.R)  # fewer than the chain's, if time constants repeat
    net.remove_nodes_from(chain[stages:-1])
    nodes = [*chain[:stages], chain[-1]]
    if chain[0] in starts:
        drops = [starts[a] - starts[b] for a, b in pairwise(chain)]
        rises = _ladder_state(cauer, tau, drops)
        starts.update(
            {node: float(f"{starts[chain[-1]] + rise:.12g}") for node, rise in zip(nodes, rises, strict=False)}
        )
    for i in range(stages):
        add_capacity(net, nodes[i], cauer.C[i])
        net.add_edge(nodes[i], nodes[i + 1], names[i], R=cauer.R[i])


def _ladder_state(cauer: Cauer, tau: Sequence[float], drops: Sequence[float]) -> np.ndarray:
    """The rises in a ladder that decay, at its first node, as the drops across the Foster stages do.

    Each stage is one mode of the ladder, and its drop is that mode's amplitude at the first node.
    """
    G, root = 1 / np.array(cauer.R), np.sqrt(cauer.C)
    conductances = np.diag(G + np.append(0, G[:-1])) - np.diag(G[:-1], 1) - np.diag(G[:-1], -1)
    rates, vectors = np.linalg.eigh(conductances / np.outer(root, root))
    shapes = vectors / root[:, None]
    modes = np.abs(np.outer(tau, rates) - 1).argmin(axis=1)
    return (shapes / shapes[0])[:, modes] @ np.array(drops)
