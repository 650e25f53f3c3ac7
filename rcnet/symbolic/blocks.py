"""Closed forms: nodes whose links are all linear in T, or all in σT⁴; and regions that fall into such blocks."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import networkx as nx

from rcnet.core.errors import SolveError
from rcnet.model.elements.solids import Solid
from rcnet.symbolic.elimination import GROUND, Heat, Linear, Path
from rcnet.symbolic.laws import Laws
from rcnet.symbolic.regions import Region, path_of
from rcnet.symbolic.sketch import Joint
from rcnet.symbolic.terms import HALF, Term, term, total
from rcnet.symbolic.tidying import cancelled


class Block:
    """Nodes that are solved together, from the temperatures of some ``held`` ones."""

    def __init__(self, laws: Laws, region: Region, held: Mapping[Hashable, Term]) -> None:
        self.laws, self.region, self.held = laws, region, held
        self.start = start = laws.reference(held)
        self.is_radiant = region.joints[0].edge.link.law == "radiation"
        levels = {
            node: laws.sigma * (laws.fourth(level) - laws.fourth(start)) if self.is_radiant else level - start
            for node, level in held.items()
        }
        self.paths: dict[Hashable, list[Path]] = {}
        middles: list[Heat] = []
        heated = {id(heat.inside) for heat in region.heats if heat.weight.kind == "number"}
        for joint in region.joints:
            self.paths[joint.edge.name] = [path_of(joint)]
            if id(joint.edge) in heated and joint.edge.part is None:
                middles.append(self._halve(joint))
        halved = {id(heat.inside) for heat in middles}
        heats = [heat for heat in region.heats if id(heat.inside) not in halved] + middles
        paths = [path for parts in self.paths.values() for path in parts]
        self.network = Linear([*region.nodes, *(heat.node for heat in middles)], paths, heats, levels)

    def _halve(self, joint: Joint) -> Heat:
        """Release a solid's heat at one point inside it. Its ends feel no difference, and R/2 reads better."""
        solid, middle, conductance = joint.edge.link, object(), path_of(joint).conductance
        assert isinstance(solid, Solid)
        share = term(solid.share())
        self.paths[joint.edge.name] = [
            Path(middle, joint.source, conductance / (1 - share)),
            Path(middle, joint.target, conductance / share),
        ]
        return Heat(middle, term(solid.heat()), inside=joint.edge)

    def temperature(self, node: Hashable) -> Term:
        if node not in self.region.nodes:
            return self.held[node] if node in self.held else self.laws.fixed[node]
        rise = self.network.rise(node)
        if not self.is_radiant or not rise:
            return self.start + rise
        gains = [part / self.laws.sigma for part in (rise.parts if rise.kind == "sum" else [rise])]
        return total([self.laws.fourth(self.start), *gains]) ** (HALF / 2) - self.laws.offset

    def flows(self, joint: Joint) -> list[Term]:
        """What a link carries from ``from`` to ``to``; or, if it is halved, what leaves it at each end."""
        paths = self.paths[joint.edge.name]
        if paths[0].mutual:
            return [self.network.flow(path) for path in paths]
        return [cancelled(paths[0].conductance * (self.temperature(joint.source) - self.temperature(joint.target)))]


def blocks_of(laws: Laws, region: Region) -> list[Block]:
    """A region solved outwards from its boundaries; nothing if a loop mixes radiation with conduction.

    All the heat beyond a cut node passes through it, whatever the laws on either side.
    """
    if region.is_linear:
        return [Block(laws, region, laws.boundaries(region.joints))]
    parts = _parts(region)
    heats = list(region.heats)
    for anchor, part in reversed(parts):
        part.heats = [heat for heat in heats if heat.node in part.nodes]
        heats += [heat._replace(node=anchor) for heat in part.heats]
    blocks: list[Block] = []
    owners: dict[Hashable, Block] = {}
    for anchor, part in parts:
        held = laws.boundaries(part.joints) if anchor is GROUND else {anchor: owners[anchor].temperature(anchor)}
        blocks.append(block := Block(laws, part, held))
        owners |= dict.fromkeys(part.nodes, block)
        for node in part.nodes if block.is_radiant else ():
            if laws.words.value(laws.fourth(block.start) + block.network.rise(node) / laws.sigma) < 0:
                raise SolveError(
                    f"no steady state: more heat is drawn from {node!r} than radiation can bring. Lower the cooling."
                )
    return blocks


def _parts(region: Region) -> list[tuple[Hashable, Region]]:
    """The parts that cut nodes divide a region into, nearest first, each with the node that it hangs from."""
    if region.varying or any(joint.edge.link.law == "flow" for joint in region.joints):
        return []
    ends = [[end if end in region.nodes else GROUND for end in joint[1:3]] for joint in region.joints]
    graph = nx.Graph(ends)
    depth = nx.shortest_path_length(graph, GROUND)
    parts = []
    for members in sorted(nx.biconnected_components(graph), key=lambda nodes: min(map(depth.get, nodes))):
        joints = [joint for joint, pair in zip(region.joints, ends, strict=True) if members.issuperset(pair)]
        if len({joint.edge.link.law for joint in joints}) > 1:
            return []
        anchor = min(members, key=depth.__getitem__)
        parts.append((anchor, Region({n: None for n in region.nodes if n in members and n != anchor}, joints)))
    return parts
