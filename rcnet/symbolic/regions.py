"""Fixed nodes cut a network into regions, which are solved apart."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from rcnet.symbolic.calculus import substitute
from rcnet.symbolic.elimination import GROUND, Admittance, Heat
from rcnet.symbolic.sketch import Sketch, TermBranch, varies
from rcnet.symbolic.terms import ONE, ZERO, Term, symbol, term

ENDS = ("T at from", "T at to")  # symbols that no parameter can share
FROM, TO = map(symbol, ENDS)


class Gain(NamedTuple):
    """The heat that a node gains, as a term in the temperatures of two ``ends``."""

    node: Hashable
    heat: Term
    ends: tuple[Hashable, Hashable]


@dataclass
class Region:
    """Free nodes that are linked to each other, with the links and heats that touch them."""

    nodes: dict[Hashable, None]
    branches: list[TermBranch] = field(default_factory=list)
    heats: list[Heat] = field(default_factory=list)
    gains: list[Gain] = field(default_factory=list)  # the heats that depend on temperature
    varying: bool = False  # whether any conductance or heat does

    @property
    def is_linear(self) -> bool:
        return not self.varying and all(branch.law.linear for branch in self.branches)

    def floating(self) -> list[Hashable]:
        """The nodes that feel no fixed temperature, however indirectly."""
        held = [Admittance(gain.node, GROUND, ONE, mutual=False) for gain in self.gains]
        return self.cut_off([*held, *map(admittance_of, self.branches)])

    def without_dead_ends(self) -> tuple[Region, dict[Hashable, Hashable]]:
        """The part that carries heat; and for each other node, the one whose temperature it takes."""
        live = {heat.node for heat in self.heats} | {gain.node for gain in self.gains}
        live |= {end for branch in self.branches if not branch.law.symmetric for end in branch[1:3]}
        graph = nx.Graph([branch[1:3] for branch in self.branches])
        hung: dict[Hashable, Hashable] = {}
        waiting = list(self.nodes)
        while waiting:
            node = waiting.pop()
            if node in self.nodes and node not in live and node in graph and graph.degree(node) == 1:
                [hung[node]] = graph[node]
                graph.remove_node(node)
                waiting.append(hung[node])
        for node in reversed(hung):
            hung[node] = hung.get(hung[node], hung[node])
        branches = [branch for branch in self.branches if hung.keys().isdisjoint(branch[1:3])]
        varying = any(varies(branch.conductance or ZERO) for branch in branches) or bool(self.gains)
        nodes = {node: None for node in self.nodes if node not in hung}
        return Region(nodes, branches, self.heats, self.gains, varying), hung

    def cut_off(self, admittances: list[Admittance]) -> list[Hashable]:
        """The nodes that some admittances do not lead to ground."""
        felt = nx.DiGraph()
        felt.add_nodes_from([GROUND, *self.nodes])
        for admittance in admittances:
            node, other = (end if end in self.nodes else GROUND for end in admittance[:2])
            felt.add_edges_from([(other, node), (node, other)][: 1 + admittance.mutual])
        reached = nx.descendants(felt, GROUND)
        return [node for node in self.nodes if node not in reached]


def local(value: Term, first: Term, second: Term) -> Term:
    """A link's value, given the temperatures of its ends."""
    return substitute(value, {"T": (first + second) / 2, "dT": first - second}) if varies(value) else value


def admittance_of(branch: TermBranch) -> Admittance:
    assert branch.conductance is not None
    if branch.law.advective:
        return Admittance(branch.target, branch.source, branch.conductance, mutual=False)
    return Admittance(branch.source, branch.target, branch.conductance)


def sources(sketch: Sketch) -> Iterator[Heat]:
    """Each heat at one of the model's nodes, before any are tied together."""
    for source in sketch.lumps.sources:
        if heat := term(source.value):
            yield Heat(source.node, heat, term(source.weight), source.edge)


def regions_of(sketch: Sketch, branches: list[TermBranch]) -> list[Region]:
    """The regions that some links make, with their nodes in the order of the model."""
    graph = nx.Graph()
    graph.add_nodes_from(node for node in sketch.group.values() if node not in sketch.fixed)
    graph.add_edges_from([(j.source, j.target) for j in branches if j.source in graph and j.target in graph])
    rank = {node: i for i, node in enumerate(graph)}
    regions = [Region(dict.fromkeys(sorted(n, key=rank.__getitem__))) for n in nx.connected_components(graph)]
    region_of = {node: region for region in regions for node in region.nodes}
    for branch in branches:
        if region := region_of.get(branch.source) or region_of.get(branch.target):
            region.branches.append(branch)
            region.varying |= varies(branch.conductance or ZERO)
    for heat in sources(sketch):
        if region := region_of.get(node := sketch.group[heat.node]):
            if varies(heat.source) or varies(heat.weight):
                region.gains.append(Gain(node, local(heat.power, FROM, FROM), (node, node)))
                region.varying = True
            else:
                region.heats.append(heat._replace(node=node))
    return regions
