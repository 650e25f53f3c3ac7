"""The steady heat balance of a sketch: its temperatures and flows as terms.

A region has a closed form if it falls into blocks. Any other is linearised about the solved state.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rcnet.core.errors import ModelError, listing
from rcnet.model.reading import located
from rcnet.symbolic.blocks import Block, blocks_of
from rcnet.symbolic.calculus import substitute, symbols
from rcnet.symbolic.elimination import Admittance, Heat, Linear
from rcnet.symbolic.laws import Laws, Temperatures
from rcnet.symbolic.regions import ENDS, FROM, TO, Region, admittance_of, local, regions_of, sources
from rcnet.symbolic.sketch import Sketch, TermBranch, varies
from rcnet.symbolic.terms import ONE, ZERO, Term, named, number, symbol, term, total

_NEGLIGIBLE = 1e-13  # of the largest slope: rounding noise


class Balance:
    """Derives each temperature and flow when it is first asked for."""

    takes_feedback = False

    def __init__(self, sketch: Sketch) -> None:
        if sketch.has_feedback and not self.takes_feedback:
            read = listing(dict.fromkeys([*(leaf.name for leaf in sketch.scope.read.values()), *sketch.model.states]))
            raise ModelError(
                f"this derivation cannot take the feedback from {read}. A loop has formulas for its steady state, its "
                "time constants and its transfer function. Solve the rest in numbers."
            )
        self.sketch, self.words, self.fixed, self.laws = sketch, sketch.words, sketch.fixed, Laws(sketch)
        self.branches = [branch for branch in sketch.branches if branch.conductance and branch.source != branch.target]
        self.regions = regions_of(sketch, self.branches)
        self.region_of = {node: region for region in self.regions for node in region.nodes}
        self.linearised: dict[Hashable, Term] = {}  # the temperatures about which a region was linearised
        self._solved: dict[Hashable, Temperatures] = {}
        self._hung: dict[Hashable, Hashable] = {}  # for each node of a dead end, the node that it hangs from
        self._blocks: dict[Hashable, Block] = {}  # by the names of their links

    def part(self, nodes: dict[Hashable, None], branches: list[TermBranch], heated: bool) -> Region:
        """Any nodes as a region, with or without their heats that depend on temperature."""
        gains = [gain for region in self.regions for gain in region.gains if heated and gain.node in nodes]
        return Region(nodes, branches, [], gains, bool(gains) or any(varies(j.conductance or ONE) for j in branches))

    def solve(self) -> Balance:
        """Refuse a model with no steady state now, rather than at the first formula."""
        for region in self.regions:
            self._solution(next(iter(region.nodes)))
        return self

    def temperature(self, node: Hashable) -> Term:
        node = self.sketch.group[node]
        return self.fixed[node] if node in self.fixed else self._solution(node)(node)

    def leaving(self, branch: TermBranch) -> tuple[Term, Term]:
        """W out of a link at ``from`` and at ``to``, each with its share of the heat released inside."""
        flows, released = self._flows(branch), self.sketch.released_in(branch.edge)
        if len(flows) == 2:
            return flows[0], flows[1]
        if not released:
            return -flows[0], flows[0]
        near, far = (term(share.value) * share.weight for share in released)
        source, target = branch.source, branch.target
        return self.at(near, source, source) - flows[0], flows[0] + self.at(far, target, target)

    def _flows(self, branch: TermBranch) -> list[Term]:
        if not branch.conductance or branch.source == branch.target:
            return [ZERO]
        for end in {branch.source, branch.target}.difference(self.fixed):
            self._solution(end)
        if branch.source in self._hung or branch.target in self._hung:
            return [ZERO]
        if block := self._blocks.get(branch.edge.name):
            return block.flows(branch)
        return [self._expanded(self.laws.carried(branch), branch[1:3])]

    def at(self, value: Term, source: Hashable, target: Hashable) -> Term:
        """A value that may depend on temperature, in the steady state."""
        if not varies(value):
            return value
        return self._expanded(local(value, FROM, TO), [self.sketch.group[end] for end in (source, target)])

    def tangent(self, region: Region) -> list[Admittance]:
        """The linear network that governs small changes about the steady state."""
        if region.is_linear:
            return [admittance_of(branch) for branch in region.branches]
        return self.laws.tangent(region, (lambda node: ZERO) if self.laws.is_affine(region) else self.about)

    def about(self, node: Hashable) -> Term:
        """The temperature about which small changes are taken."""
        steady = self.temperature(node)
        node = self.sketch.group[node]
        return self.linearised.get(self._hung.get(node, node), steady)

    def _solution(self, node: Hashable) -> Temperatures:
        if node not in self._solved:
            region = self.region_of[node]
            if lost := region.floating():
                _ = self._state  # with numbers, the solver can say where the heat piles up
                with located(self.sketch.model.lines):
                    raise ModelError(
                        f"no steady state: there is no path from {listing(lost)} to a fixed temperature. "
                        "Link one of them to a node with T."
                    )
            if not region.is_linear:
                region, hung = region.without_dead_ends()
                self._hung |= hung
                self._solved |= dict.fromkeys(hung, lambda end: self.temperature(self._hung[end]))
            blocks = blocks_of(self.laws, region) if region.nodes else []
            for block in blocks:
                self._solved |= dict.fromkeys(block.region.nodes, block.temperature)
                self._blocks |= dict.fromkeys(block.admittances, block)
            if region.nodes and not blocks:
                self._solved |= dict.fromkeys(region.nodes, self._linearise(region))
        return self._solved[node]

    def _expanded(self, heat: Term, ends: Collection[Hashable]) -> Term:
        """A term in two temperatures, to first order about the state where those were linearised."""
        for end in set(ends).difference(self.fixed):
            self._solution(end)
        ends = [self._hung.get(end, end) for end in ends]
        changes = [
            named(self.words.new("dT", end), self.temperature(end) - about) if end in self.linearised else ZERO
            for end, about in zip(ends, map(self.about, ends), strict=True)
        ]
        derivatives = self.laws.derivatives(heat, ends, self.about) if any(changes) else changes
        start = self.laws.between(heat, ends, self.about)
        return total([start, *(derivative * change for derivative, change in zip(derivatives, changes, strict=True))])

    def _linearise(self, region: Region) -> Temperatures:
        """One step of Newton's method from the solved state: exact there, and in its first derivatives."""
        state, laws = self._state, self.laws  # also where the tangent is exact, for it refuses a thermal runaway
        if laws.is_affine(region):
            start = dict.fromkeys(region.nodes, laws.reference(laws.boundaries(region.branches)))
        else:
            names = {node: self.words.new("Top", node) for node in region.nodes}
            start = {n: named(name, number(state[n])) if state else symbol(name) for n, name in names.items()}
            self.linearised |= start
        about = (self.fixed | start).__getitem__
        residual: dict[Hashable, list[Term]] = {node: [] for node in region.nodes}
        for source in region.heats:
            residual[source.node].append(source.power)
        for node, heat, ends in laws.gains(region):
            residual[node].append(laws.between(heat, ends, about))
        heats = [Heat(node, total(parts).called("Q")) for node, parts in residual.items()]
        admittances = laws.tangent(region, about)
        # A slope that is zero in this state would become a resistance, and divide by zero.
        slopes = [abs(self.words.value(admittance.conductance)) for admittance in admittances]
        least = _NEGLIGIBLE * max((slope for slope in slopes if slope < math.inf), default=0.0)
        present = [each for each, slope in zip(admittances, slopes, strict=True) if not slope <= least]
        if lost := region.cut_off(present):
            self.sketch.notes.append(
                f"In the solved state nothing conducts away from {listing(lost)}, so their temperatures "
                "have no slope of their own. Give the model a load there to see how they change."
            )
            heats = [heat for heat in heats if heat.node not in lost]
            present = [each for each in present if each.node not in lost] + _followers(region, lost)
        is_exact = not lost and laws.is_affine(region)  # for any values, so a slope that is now zero stays
        network = Linear(region.nodes, admittances if is_exact else present, heats)
        return lambda node: about(node) + network.rise(node)

    @cached_property
    def _state(self) -> dict[Hashable, float]:
        """Each node's temperature from the numeric solver; nothing if a parameter has no value."""
        from rcnet.solvers.steady import steady_states
        from rcnet.system.assembly import build

        sketch = self.sketch
        used = [*self.fixed.values(), *(branch.conductance or ZERO for branch in self.branches)]
        used += [heat.source for heat in sources(sketch)]
        if set(symbols(*used)).difference(self.words.values, ("T", "dT")):
            return {}
        assembly = build(replace(sketch.model, probes={}))
        with located(sketch.model.lines), np.errstate(all="ignore"):
            rises = steady_states(assembly, sketch.scope.time).theta[0][assembly.index]
        return dict(zip(assembly.lumps.nodes, assembly.equations.frame.reference + rises, strict=False))


def _followers(region: Region, lost: Collection[Hashable]) -> list[Admittance]:
    """What makes some nodes follow their neighbours, which feel nothing in return."""
    pairs = [pair for branch in region.branches for pair in (branch[1:3], branch[2:0:-1])]
    return [Admittance(node, other, ONE, mutual=False) for node, other in pairs if node in lost]


class Unsolved(Balance):
    """A balance in which each free temperature stays a symbol, and no law is straightened."""

    def __init__(self, sketch: Sketch) -> None:
        super().__init__(sketch)
        self.unknowns = {node: symbol(f"node {count}") for count, node in enumerate(self.region_of)}

    def _solution(self, node: Hashable) -> Temperatures:
        return self.unknowns.__getitem__

    def _expanded(self, heat: Term, ends: Collection[Hashable]) -> Term:
        return substitute(heat, dict(zip(ENDS, map(self.temperature, ends), strict=True)))
