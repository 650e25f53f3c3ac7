"""The steady heat balance of a sketch: its temperatures and flows as terms.

Fixed nodes cut a network into regions that are solved apart. A region is linear in T; or, with radiation,
falls into blocks that are each linear in T or in σT⁴; or else is linearised about the solved state.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from rcnet.errors import ModelError, SolveError, listing
from rcnet.model.algebra import POW
from rcnet.model.reading import located
from rcnet.model.solids import Solid
from rcnet.model.units import SIGMA
from rcnet.numeric.steady import steady_states
from rcnet.symbolic.calculus import derivative, straightened, substitute, symbols
from rcnet.symbolic.elimination import GROUND, Heat, Linear, Path
from rcnet.symbolic.sketch import Joint, Sketch, varies
from rcnet.symbolic.terms import (
    CONSTANT,
    HALF,
    ONE,
    ZERO,
    Term,
    cancelled,
    named,
    number,
    split,
    symbol,
    term,
    total,
)
from rcnet.system.assembly import build

_ENDS = ("T at from", "T at to")  # symbols that no parameter can share
_FROM, _TO = map(symbol, _ENDS)


class Gain(NamedTuple):
    """The heat that a node gains, as a term in the temperatures of two ``ends``."""

    node: Hashable
    heat: Term
    ends: tuple[Hashable, Hashable]


@dataclass
class Region:
    """Free nodes that are linked to each other, with the links and heats that touch them."""

    nodes: dict[Hashable, None]
    joints: list[Joint] = field(default_factory=list)
    heats: list[Heat] = field(default_factory=list)
    gains: list[Gain] = field(default_factory=list)  # the heats that depend on temperature
    varying: bool = False  # whether any conductance or heat does

    @property
    def is_linear(self) -> bool:
        return not self.varying and all(joint.edge.link.law != "radiation" for joint in self.joints)


class _Solved(NamedTuple):
    temperature: Callable[[Hashable], Term]
    flow: Callable[[Joint], Term]


def local(value: Term, first: Term, second: Term) -> Term:
    """A link's value, given the temperatures of its ends."""
    return substitute(value, {"T": (first + second) / 2, "dT": first - second}) if varies(value) else value


def path_of(joint: Joint) -> Path:
    assert joint.conductance is not None
    if joint.edge.link.law == "flow":
        return Path(joint.target, joint.source, joint.conductance, mutual=False)
    return Path(joint.source, joint.target, joint.conductance)


def _cut_off(region: Region, paths: list[Path]) -> list[Hashable]:
    felt = nx.DiGraph()
    felt.add_nodes_from([GROUND, *region.nodes])
    for path in paths:
        node, other = (end if end in region.nodes else GROUND for end in path[:2])
        felt.add_edges_from([(other, node), (node, other)][: 1 + path.mutual])
    reached = nx.descendants(felt, GROUND)
    return [node for node in region.nodes if node not in reached]


class Balance:
    """Derives each temperature and flow when it is first asked for."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.words, self.fixed = sketch, sketch.words, sketch.fixed
        self.sigma = named(self.words.new("sigma"), number(SIGMA)).called(CONSTANT)
        self.joints = [joint for joint in sketch.joints if joint.conductance and joint.source != joint.target]
        self.regions = self._regions()
        self.region_of = {node: region for region in self.regions for node in region.nodes}
        for joint in self.joints:
            if region := self.region_of.get(joint.source) or self.region_of.get(joint.target):
                region.joints.append(joint)
                region.varying |= varies(joint.conductance or ZERO)
        for heat in self.sources():
            if region := self.region_of.get(node := sketch.group[heat.node]):
                if varies(heat.source) or varies(heat.weight):
                    region.gains.append(Gain(node, local(heat.source * heat.weight, _FROM, _FROM), (node, node)))
                    region.varying = True
                else:
                    region.heats.append(heat._replace(node=node))
        self.linearised: dict[Hashable, Term] = {}  # the temperatures about which a region was linearised
        self._solved: dict[Hashable, _Solved] = {}

    def _regions(self) -> list[Region]:
        graph = nx.Graph()
        graph.add_nodes_from(node for node in self.sketch.group.values() if node not in self.fixed)
        graph.add_edges_from([(j.source, j.target) for j in self.joints if j.source in graph and j.target in graph])
        rank = {node: i for i, node in enumerate(graph)}
        return [Region(dict.fromkeys(sorted(n, key=rank.__getitem__))) for n in nx.connected_components(graph)]

    def sources(self) -> Iterator[Heat]:
        """Each heat at one of the model's nodes, before any are tied together."""
        for name, node in self.sketch.nodes.items():
            if node.Q:
                yield Heat(name, term(node.Q))
        for edge, solid in self.sketch.solids():
            if heat := term(solid.heat()):
                yield Heat(edge.source, heat, term(solid.share()))
                yield Heat(edge.target, heat, 1 - term(solid.share()))

    def part(self, nodes: dict[Hashable, None], joints: list[Joint], heated: bool) -> Region:
        """Any nodes as a region, with or without their heats that depend on temperature."""
        gains = [gain for region in self.regions for gain in region.gains if heated and gain.node in nodes]
        return Region(nodes, joints, [], gains, bool(gains) or any(varies(j.conductance or ONE) for j in joints))

    def floating(self, region: Region) -> list[Hashable]:
        """The nodes that feel no fixed temperature, however indirectly."""
        held = [Path(gain.node, GROUND, ONE, mutual=False) for gain in region.gains]
        return _cut_off(region, [*held, *map(path_of, region.joints)])

    def solve(self) -> Balance:
        """Refuse a model with no steady state now, rather than at the first formula."""
        for region in self.regions:
            self._solution(next(iter(region.nodes)))
        return self

    def temperature(self, node: Hashable) -> Term:
        node = self.sketch.group[node]
        return self.fixed[node] if node in self.fixed else self._solution(node).temperature(node)

    def carried(self, joint: Joint) -> Term:
        """What a link's conductance carries from ``from`` to ``to``."""
        if not joint.conductance or joint.source == joint.target:
            return ZERO
        for end in (joint.source, joint.target):
            if end not in self.fixed:
                return self._solution(end).flow(joint)
        return self._between(self._law(joint, _FROM, _TO), joint[1:3], self.temperature)

    def delivered(self, joint: Joint) -> Term:
        """W into a link's ``to``, with its share of the heat released inside."""
        link = joint.edge.link
        if not isinstance(link, Solid) or not term(link.heat()):
            return self.carried(joint)
        return self.carried(joint) + self.at(term(link.heat() * (1 - link.share())), joint.target, joint.target)

    def at(self, value: Term, source: Hashable, target: Hashable) -> Term:
        """A value that may depend on temperature, in the steady state."""
        if not varies(value):
            return value
        ends = [self.sketch.group[end] for end in (source, target)]
        return self._expanded(local(value, _FROM, _TO), ends, self.temperature)

    def tangent(self, region: Region) -> list[Path]:
        """The linear network that governs small changes about the steady state."""
        if region.is_linear:
            return [path_of(joint) for joint in region.joints]
        if self.is_affine(region):
            return self._tangent(region, lambda node: ZERO)
        return self._tangent(region, self.about)

    def about(self, node: Hashable) -> Term:
        """The temperature about which small changes are taken."""
        steady = self.temperature(node)
        return self.linearised.get(self.sketch.group[node], steady)

    def is_affine(self, region: Region) -> bool:
        """Whether all that varies is heat, and linearly, so that the tangent is exact."""
        heats = [gain.heat for gain in self._gains(region, varying_only=True)]
        return all(set(_ENDS).isdisjoint(symbols(derivative(heat, end))) for heat in heats for end in _ENDS)

    def reference(self, held: Mapping[Hashable, Term]) -> Term:
        """The boundary that a formula starts from: the coldest, or else the last."""
        if len(held) < 2:
            return next(iter(held.values()), ZERO)
        values = {node: self.words.value(temperature) for node, temperature in reversed(list(held.items()))}
        known = not any(map(math.isnan, values.values()))
        return held[min(values, key=values.__getitem__) if known else next(iter(values))]

    def boundaries(self, joints: Collection[Joint]) -> dict[Hashable, Term]:
        """The fixed temperatures that are felt through some links."""
        paths = [path_of(joint) for joint in joints]
        felt = [end for path in paths for end in (path[:2] if path.mutual else path[1:2])]
        return {node: self.fixed[node] for node in felt if node in self.fixed}

    def _solution(self, node: Hashable) -> _Solved:
        if node not in self._solved:
            region = self.region_of[node]
            if lost := self.floating(region):
                _ = self._state  # with numbers, the solver can say where the heat piles up
                with located(self.sketch.model.lines):
                    raise ModelError(
                        f"no steady state: there is no path from {listing(lost)} to a fixed temperature. "
                        "Link one of them to a node with T."
                    )
            if region.is_linear:
                held = self.boundaries(region.joints)
                self._solved |= dict.fromkeys(region.nodes, self._block(region, held))
            elif not self._solve_in_blocks(region):
                self._solved |= dict.fromkeys(region.nodes, self._linearise(region))
        return self._solved[node]

    def _fourth(self, temperature: Term) -> Term:
        kelvin = temperature + self.sketch.scope.offset
        return Term("call", POW, (kelvin, number(4))) if kelvin and kelvin.kind == "number" else kelvin**4

    def _law(self, joint: Joint, first: Term, second: Term) -> Term:
        conductance = local(joint.conductance or ZERO, first, second)
        if joint.edge.link.law == "radiation":
            return self.sigma * conductance * (self._fourth(first) - self._fourth(second))
        return conductance * (first - second)

    def _block(self, block: Region, held: Mapping[Hashable, Term]) -> _Solved:
        """Solve nodes whose links are all linear in T, or all in σT⁴."""
        start, radiant = self.reference(held), block.joints[0].edge.link.law == "radiation"
        levels = {
            node: self.sigma * (self._fourth(level) - self._fourth(start)) if radiant else level - start
            for node, level in held.items()
        }
        paths = {joint.edge.name: path_of(joint) for joint in block.joints}
        network = Linear(block.nodes, paths.values(), block.heats, levels)

        def temperature(node: Hashable) -> Term:
            rise = network.rise(node)
            if not radiant or not rise:
                return start + rise
            gains = [part / self.sigma for part in (rise.parts if rise.kind == "sum" else [rise])]
            return total([self._fourth(start), *gains]) ** (HALF / 2) - self.sketch.scope.offset

        def flow(joint: Joint) -> Term:
            path = paths[joint.edge.name]
            if path.mutual:
                return network.flow(path)
            return cancelled(path.conductance * (at(joint.source) - at(joint.target)))

        def at(node: Hashable) -> Term:
            return self.fixed[node] if node in self.fixed else temperature(node)

        return _Solved(temperature, flow)

    def _solve_in_blocks(self, region: Region) -> bool:
        """Solve outwards from the boundaries, if no loop mixes radiation with conduction.

        All the heat beyond a cut node passes through it, whatever the laws on either side.
        """
        if region.varying or any(joint.edge.link.law == "flow" for joint in region.joints):
            return False
        ends = [[end if end in region.nodes else GROUND for end in joint[1:3]] for joint in region.joints]
        graph = nx.Graph(ends)
        depth = nx.shortest_path_length(graph, GROUND)
        blocks = []
        for members in sorted(nx.biconnected_components(graph), key=lambda nodes: min(map(depth.get, nodes))):
            joints = [joint for joint, pair in zip(region.joints, ends, strict=True) if members.issuperset(pair)]
            if len({joint.edge.link.law for joint in joints}) > 1:
                return False
            anchor = min(members, key=depth.__getitem__)
            blocks.append((anchor, Region({n: None for n in region.nodes if n in members - {anchor}}, joints)))
        heats = list(region.heats)
        for anchor, block in reversed(blocks):
            block.heats = [heat for heat in heats if heat.node in block.nodes]
            heats += [heat._replace(node=anchor) for heat in block.heats]
        flows = {}
        for anchor, block in blocks:
            held = self.boundaries(block.joints) if anchor is GROUND else {anchor: self.temperature(anchor)}
            solved = self._block(block, held)
            flows |= {joint.edge.name: solved.flow for joint in block.joints}
            routed = solved._replace(flow=lambda joint: flows[joint.edge.name](joint))
            self._solved |= dict.fromkeys(block.nodes, routed)
        if any(self.words.value(self._fourth(self.temperature(node))) < 0 for node in region.nodes):
            raise SolveError("no steady state: more heat is drawn than radiation can bring. Lower the cooling.")
        return True

    def _gains(self, region: Region, varying_only: bool = False) -> Iterator[Gain]:
        yield from region.gains
        for joint in region.joints:
            law, ends = joint.edge.link.law, (joint.source, joint.target)
            if not varying_only or law == "radiation" or varies(joint.conductance or ZERO):
                carried = self._law(joint, _FROM, _TO)
                if joint.source in region.nodes and law != "flow":
                    yield Gain(joint.source, -carried, ends)
                if joint.target in region.nodes:
                    yield Gain(joint.target, carried, ends)

    def _between(self, heat: Term, ends: Collection[Hashable], about: Callable[[Hashable], Term]) -> Term:
        return straightened(substitute(heat, dict(zip(_ENDS, map(about, ends), strict=True))), self.words.values)

    def _slopes(self, heat: Term, ends: Collection[Hashable], about: Callable[[Hashable], Term]) -> list[Term]:
        scale, rest = split(heat)
        sign = -1 if scale < 0 else 1  # kept outside, where it can cancel
        slopes = [sign * self._between(abs(scale) * derivative(rest, end), ends, about) for end in _ENDS]
        # |dT|^n dT is flat at dT = 0, where the rule for powers gives 0 × ∞.
        known = all(name in self.words.values for name in symbols(*slopes))
        return [ZERO if known and math.isnan(self.words.value(slope)) else slope for slope in slopes]

    def _tangent(self, region: Region, about: Callable[[Hashable], Term]) -> list[Path]:
        plain = [j for j in region.joints if j.edge.link.law != "radiation" and not varies(j.conductance or ONE)]
        paths = [path_of(joint) for joint in plain]
        for node, heat, ends in self._gains(region, varying_only=True):
            slopes = self._slopes(heat, ends, about)
            free = [(end, slope) for end, slope in zip(ends, slopes, strict=True) if end in region.nodes]
            paths += [Path(node, end, slope, mutual=False) for end, slope in free if end != node]
            paths.append(Path(node, GROUND, total(-slope for _, slope in free), mutual=False))
        return [path for path in paths if path.conductance]

    def _expanded(self, heat: Term, ends: Collection[Hashable], temperature: Callable[[Hashable], Term]) -> Term:
        """A term in two temperatures, to first order about the state where those were linearised."""
        now = [temperature(end) for end in ends]
        about = {end: self.linearised.get(end, level) for end, level in zip(ends, now, strict=True)}
        changes = [
            named(self.words.new("dT", end), level - about[end]) if end in self.linearised else ZERO
            for end, level in zip(ends, now, strict=True)
        ]
        slopes = self._slopes(heat, ends, about.__getitem__) if any(changes) else changes
        start = self._between(heat, ends, about.__getitem__)
        return total([start, *(slope * change for slope, change in zip(slopes, changes, strict=True))])

    def _linearise(self, region: Region) -> _Solved:
        """One step of Newton's method from the solved state: exact there, and in its first derivatives."""
        state = self._state  # also where the tangent is exact, for it refuses a thermal runaway
        if self.is_affine(region):
            start = dict.fromkeys(region.nodes, self.reference(self.boundaries(region.joints)))
        else:
            names = {node: self.words.new("Top", node) for node in region.nodes}
            start = {n: named(name, number(state[n])) if state else symbol(name) for n, name in names.items()}
            self.linearised |= start
        about = (self.fixed | start).__getitem__
        surplus: dict[Hashable, list[Term]] = {node: [] for node in region.nodes}
        for node, source, weight in region.heats:
            surplus[node].append(source * weight)
        for node, heat, ends in self._gains(region):
            surplus[node].append(self._between(heat, ends, about))
        heats = [Heat(node, total(parts).called("Q")) for node, parts in surplus.items()]
        paths = self._tangent(region, about)
        if _cut_off(region, [path for path in paths if self.words.value(path.conductance) != 0]):
            self.sketch.notes.append(
                f"In the solved state nothing conducts away from {listing(region.nodes)}, so their temperatures "
                "have no slope and are given as they are. Give the model a load to see how they change."
            )
            heats = []
        network = Linear(region.nodes, paths, heats)

        def temperature(node: Hashable) -> Term:
            return about(node) + network.rise(node)

        def flow(joint: Joint) -> Term:
            return self._expanded(self._law(joint, _FROM, _TO), joint[1:3], temperature)

        return _Solved(temperature, flow)

    @cached_property
    def _state(self) -> dict[Hashable, float]:
        """Each node's temperature from the numeric solver; nothing if a parameter has no value."""
        sketch = self.sketch
        used = [*self.fixed.values(), *(joint.conductance or ZERO for joint in self.joints)]
        used += [heat.source for heat in self.sources()]
        if set(symbols(*used)).difference(self.words.values, ("T", "dT")):
            return {}
        assembly = build(replace(sketch.model, probes={}))
        with located(sketch.model.lines), np.errstate(all="ignore"):
            rises = steady_states(assembly, sketch.scope.time).theta[0][assembly.index]
        return dict(zip(assembly.lumps.nodes, assembly.equations.frame.reference + rises, strict=False))
