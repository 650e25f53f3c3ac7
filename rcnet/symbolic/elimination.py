"""Linear networks, solved on the graph: series, parallel, then star–mesh in minimum-degree order.

Conductances are only ever added, multiplied and divided, so the formulas are also numerically safe.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from rcnet.linalg.ordering import by_minimum_degree
from rcnet.symbolic.calculus import fold, ordered
from rcnet.symbolic.terms import ONE, READABLE, ZERO, Term, product, split, total
from rcnet.symbolic.tidying import cancelled, shortest
from rcnet.symbolic.work import counted, factorise_symbolically

GROUND = ("the", "reference", "temperature")
_FEW = 8  # nodes, or sources: so few that each is worth a treatment of its own
_LONGEST_LADDER = 40  # nodes

Loads = dict[Hashable, tuple[Term, Term]]  # each source and the weight that it has here, by its identity


class Admittance(NamedTuple):
    """A conductance, or sC, that ``node`` feels towards ``other``, and ``other`` in return if it is ``mutual``."""

    node: Hashable
    other: Hashable
    conductance: Term
    mutual: bool = True


class Heat(NamedTuple):
    """``source × weight`` watts into a node. A formula gathers the effects of each source."""

    node: Hashable
    source: Term
    weight: Term = ONE
    inside: object = None  # the edge in which it is released

    @property
    def power(self) -> Term:
        return self.source * self.weight


class _Star(NamedTuple):
    """A node as it was when it was eliminated."""

    arms: dict[Hashable, Term]
    conductance: Term
    loads: Loads


class Linear:
    """Free nodes, joined to each other and to `GROUND`, with heat at some. Results are rises over ground."""

    def __init__(
        self,
        nodes: Iterable[Hashable],
        admittances: Iterable[Admittance],
        heats: Iterable[Heat] = (),
        levels: Mapping[Hashable, Term] | None = None,
        may_vanish: Callable[[Term], bool] = lambda conductance: False,
    ) -> None:
        """An admittance's end that is no free node is held at its rise in ``levels``, or else at ground.

        A conductance that ``may_vanish``, as sC does, is never written as a resistance.
        """
        self.may_vanish = may_vanish
        self.nodes = dict.fromkeys(nodes)
        self.admittances = list(admittances)
        self.heats = [heat for heat in heats if heat.node in self.nodes and heat.source]
        self.levels = {node: level for node, level in (levels or {}).items() if level}
        self.symmetric = all(
            p.mutual or p.other not in self.nodes or p.node not in self.nodes for p in self.admittances
        )
        # A held end acts like ground with a source beside it.
        self.sources = [
            Heat(near, self.levels[far], admittance.conductance)
            for admittance in (self.admittances if self.levels else ())
            for near, far in [(admittance.node, admittance.other), (admittance.other, admittance.node)][
                : 1 + admittance.mutual
            ]
            if near in self.nodes and far in self.levels
        ] + self.heats
        self._rises: dict[Hashable, Term] = {GROUND: ZERO}

    def heated(self, heats: Mapping[Hashable, Term]) -> Linear:
        """The same admittances with other sources, and every held end at ground."""
        return Linear(self.nodes, self.admittances, [Heat(node, heat) for node, heat in heats.items()])

    def rise(self, node: Hashable) -> Term:
        if node not in self.nodes or not self.sources:
            return self.levels.get(node, ZERO)
        if node not in self._rises:
            if len(self.nodes) <= _FEW or self._is_ladder:
                reduced = _Reduction(self, [node])
                forms = [*self._along_tree(node), _superposed(reduced.rises(node))]
                self._rises[node] = self._arranged(shortest(*forms))
            else:
                self._substitute_back(node)
        return self._rises[node]

    def _along_tree(self, node: Hashable) -> list[Term]:
        """If several sources share one way to ground, the sum of each flow on it times its resistance."""
        if len(self.sources) < 2 or not self.symmetric or self.levels:
            return []
        stars = self._from_the_tips.stars
        drops: Loads = {}
        while node is not GROUND:
            arms, conductance, loads = stars[node]
            if len(arms) != 1:
                return []
            _load(drops, _superposed(loads.values()), 1 / conductance)
            [node] = arms
        return [total(cancelled(flow * resistance) for flow, resistance in drops.values())]

    @cached_property
    def _from_the_tips(self) -> _Reduction:
        return _Reduction(self, [])

    def resistance(self, node: Hashable) -> Term:
        """From a node to ground."""
        return self._arranged(1 / _Reduction(self.heated({}), [node]).arms_of(node).get(GROUND, ZERO))

    def flow(self, admittance: Admittance) -> Term:
        """From ``node`` to ``other``: in a small network by Thévenin's theorem, where no rises cancel."""
        a, b, own, mutual = admittance
        if not (mutual and self.symmetric and (len(self.nodes) <= _FEW or self._is_ladder)):
            return self._branch_flow(admittance) or cancelled(own * (self.rise(a) - self.rise(b)))
        others = [each for each in self.admittances if each is not admittance]
        rest = _Reduction(Linear(self.nodes, others, self.heats, self.levels), [a, b])
        near, far = (rest.arms_of(end) if end in self.nodes else None for end in (a, b))
        beside = near.get(b, ZERO) if near is not None and far is not None else ZERO
        share = _share(own, beside)
        for end, arms, sign in ((a, near, 1), (b, far, -1)):
            if arms is not None and GROUND not in arms:  # all of that side's heat must come this way
                return _superposed((source, sign * weight * share) for source, weight in rest.loads[end].values())
        drives: Loads = {}
        for end, sign in ((a, 1), (b, -1)):
            for source, weight in rest.rises(end) if end in self.nodes else [(self.rise(end), ONE)]:
                _load(drives, source, sign * weight)
        sides = [ZERO if arms is None else 1 / arms[GROUND] for arms in (near, far)]
        loop = total([sides[0], 1 / (own + beside), sides[1]])
        return self._arranged(cancelled(_superposed(drives.values()) * share / loop))

    def _branch_flow(self, admittance: Admittance) -> Term | None:
        """The flow along a branch of a tree, which is all the heat beyond it; None for any other link."""
        a, b, own, mutual = admittance
        for tip, root, sign in ((a, b, 1), (b, a, -1)) if mutual and self.symmetric and self.sources else ():
            star = self._whole.stars.get(tip)
            if star is not None and star.arms.keys() == {root} and star.conductance.same(own):
                return sign * _superposed(star.loads.values())
        return None

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        listed = [(form.core, i) for i, p in enumerate(self.admittances) for form in (p.conductance, 1 / p.conductance)]
        return dict(reversed(listed))

    def _arranged(self, formula: Term) -> Term:
        """A formula whose sums follow the order of the links in the model, not that of the elimination."""

        def rule(each: Term, parts: list[tuple[Term, float]]) -> tuple[Term, float]:
            if each.core in self._places or each.kind == "named" or not parts:
                return each, self._places.get(each.core, math.inf)
            if each.kind == "sum" and all(place < math.inf for _, place in parts):
                parts.sort(key=lambda part: part[1])
            again = Term(each.kind, each.value, tuple(part for part, _ in parts), each.powers)
            return again.called(each.hint), min(place for _, place in parts)

        return formula if formula.length > READABLE else fold(ordered([formula]), rule)[0]

    @cached_property
    def _whole(self) -> _Reduction:
        """One elimination for all nodes. A few heated ones go last, and so keep the shape that they see.

        Several devices on one sink do not: the sink would go first, and join each of them to all the others.
        """
        heated = list(dict.fromkeys(heat.node for heat in self.sources))
        if 2 < len(heated) <= _FEW:
            stars = self._from_the_tips.stars.values()
            if all(len(star.arms.keys() - {GROUND}) <= 1 for star in stars):
                return self._from_the_tips
        reduction = _Reduction(self, heated if len(heated) <= _FEW else [])
        reduction.eliminate_all_but(())
        return reduction

    @cached_property
    def _is_ladder(self) -> bool:
        if len({heat.source.identity for heat in self.sources}) > _FEW:
            return False
        return len(self.nodes) <= _LONGEST_LADDER and all(
            len(star.arms.keys() - {GROUND}) <= 2 for star in self._whole.stars.values()
        )

    def _substitute_back(self, node: Hashable) -> None:
        stack = [node]
        while stack:
            arms, conductance, loads = self._whole.stars[stack[-1]]
            if waiting := [other for other in arms if other not in self._rises]:
                stack += waiting
            elif (ready := stack.pop()) not in self._rises:
                own = _superposed(loads.values())
                if len(arms) == 1:  # a branch of a tree: its root's rise, and the drop along it
                    rise = self._rises[next(iter(arms))] + own / conductance
                else:
                    rise = total([own, *(self._rises[other] * arm for other, arm in arms.items())]) / conductance
                self._rises[ready] = rise.called("theta")


class _Reduction:
    """A network from which nodes are removed, one at a time, without changing the rest."""

    def __init__(self, network: Linear, kept: Collection[Hashable]) -> None:
        # Parallel conductances wait in a list, which both ends share in a symmetric network.
        self.arms: dict[Hashable, dict[Hashable, list[Term]]] = {node: {} for node in network.nodes}
        self.loads: dict[Hashable, Loads] = {node: {} for node in network.nodes}
        self.stars: dict[Hashable, _Star] = {}
        self.symmetric, self.may_vanish = network.symmetric, network.may_vanish
        self.separate = len({heat.source.identity for heat in network.sources}) <= _FEW
        self.work = 0
        for node, other, conductance, mutual in network.admittances:
            a, b = (end if end in self.arms else GROUND for end in (node, other))
            if a is not GROUND:
                self._between(a, b).append(conductance)
            if b is not GROUND and mutual and (a is GROUND or not self.symmetric):
                self._between(b, a).append(conductance)
        for node, source, weight, _ in network.sources:
            _load(self.loads[node], *((source, weight) if self.separate else (ONE, source * weight)))
        self.eliminate_all_but(kept)

    def _between(self, node: Hashable, other: Hashable) -> list[Term]:
        arms = self.arms[node]
        if other not in arms:
            arms[other] = []
            if other is not GROUND:
                self.arms[other][node] = arms[other] if self.symmetric else []
        return arms[other]

    def arms_of(self, node: Hashable) -> dict[Hashable, Term]:
        summed = {other: total(parallel) for other, parallel in self.arms[node].items()}
        return {other: arm.called("G") for other, arm in summed.items() if arm}

    def rises(self, node: Hashable) -> list[tuple[Term, Term]]:
        """Each source, and the rise that a unit of it would cause with only the way to ground open."""
        to_ground = self.arms_of(node).get(GROUND, ZERO)
        parallel = self.arms[node].get(GROUND, [])
        parallel = [] if any(map(self.may_vanish, parallel)) else parallel
        return [(source, _over(weight, to_ground, parallel)) for source, weight in self.loads[node].values()]

    def eliminate_all_but(self, kept: Collection[Hashable]) -> None:
        if self.symmetric and len(self.arms) > _LONGEST_LADDER:
            factorise_symbolically({node: set(arms) for node, arms in self.arms.items()}, kept)
        by_minimum_degree(self.arms, kept, self._eliminate)

    def _eliminate(self, node: Hashable) -> list[Hashable]:
        arms, loads = self.arms_of(node), self.loads.pop(node)
        neighbours = [other for other in self.arms.pop(node) if other is not GROUND]
        self.work = counted(self.work, len(arms))
        conductance = total(arms.values()).called("G")
        self.stars[node] = _Star(arms, conductance, loads)
        done = set()
        for other in neighbours:
            back = self.arms[other].pop(node)
            pull = arms.get(other, ZERO) if self.symmetric else total(back)
            done.add(other)
            if not pull or not conductance:
                continue
            in_series = len(arms) == 2 and pull.same(arms.get(other, ZERO))
            in_series = in_series and not any(map(self.may_vanish, arms.values()))
            for far, arm in arms.items():
                if far != other and not (self.symmetric and far in done):
                    self._between(other, far).append(_series(pull, arm) if in_series else _mesh(pull, arm, conductance))
            if loads:
                onward = [arm for far, arm in arms.items() if far != other]
                share = _share(pull, onward[0]) if in_series else pull / conductance
                for source, weight in loads.values():
                    _load(self.loads[other], source, cancelled(weight * share))
        return neighbours


def _load(loads: Loads, source: Term, weight: Term) -> None:
    scale, rest = split(source) if source.kind == "product" else (1, source)
    if source and weight:
        loads[rest.identity] = rest, loads.get(rest.identity, (rest, ZERO))[1] + weight * scale


def _superposed(effects: Iterable[tuple[Term, Term]]) -> Term:
    """The sum of each source times its weight. Sources that act alike share a bracket: (P + Q) R."""
    alike: dict[Hashable, tuple[Term, list[Term]]] = {}
    for source, weight in effects:
        alike.setdefault(weight.identity, (weight, []))[1].append(source)
    return total([cancelled(total(sources) * weight) for weight, sources in alike.values()])


def _is_resistance(conductance: Term) -> bool:
    """Whether a conductance reads better as one over something."""
    return conductance.kind == "number" or any(power < 0 for power in conductance.powers)


def _series(first: Term, second: Term) -> Term:
    return 1 / (1 / first + 1 / second).called("R")


def _mesh(first: Term, second: Term, star: Term) -> Term:
    """What two arms of a star leave between their ends. Long ones are not searched for common factors."""
    if first.length > READABLE and second.length > READABLE and first is not second:
        return Term("product", 1, (first, second, star), (1, 1, -1))
    return product(((first, 1), (second, 1), (star, -1)))


def _share(own: Term, other: Term) -> Term:
    """The fraction of a flow that takes the first of two parallel conductances."""
    if not other:
        return ONE
    if _is_resistance(own) or _is_resistance(other):
        return 1 / other / (1 / own + 1 / other).called("R")
    return own / (own + other)


def _over(weight: Term, conductance: Term, parallel: Collection[Term] = ()) -> Term:
    """A weight divided by a conductance. Two parallel paths may cancel against it as R₁R₂/(R₁ + R₂)."""
    plain = weight / conductance
    if len(parallel) != 2 or weight.kind == "number" or plain.length > READABLE or not all(parallel):
        return plain
    first, second = (1 / each for each in parallel)
    divided = weight * first * second / (first + second)
    is_divider = any(map(_is_resistance, parallel)) and any(map(weight.same, parallel))  # R₂/(R₁ + R₂)
    return divided if is_divider else shortest(divided, plain)
