"""What links carry, as terms in the temperatures of their ends; and the derivatives of that."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping

from rcnet.expr.algebra import POW
from rcnet.expr.units import SIGMA
from rcnet.model.elements.laws import Law
from rcnet.symbolic.calculus import derivative, straightened, substitute, symbols
from rcnet.symbolic.elimination import GROUND, Admittance
from rcnet.symbolic.regions import ENDS, FROM, TO, Gain, Region, admittance_of, local
from rcnet.symbolic.sketch import Sketch, TermBranch, varies
from rcnet.symbolic.terms import CONSTANT, ONE, ZERO, Term, named, number, split, term, total

Temperatures = Callable[[Hashable], Term]


class Laws:
    """The laws of a sketch's links, and its boundaries."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch = sketch
        self.words, self.fixed, self.offset = sketch.words, sketch.fixed, sketch.scope.offset
        self.sigma = named(self.words.new("sigma"), number(SIGMA)).called(CONSTANT)

    def boundaries(self, branches: Collection[TermBranch]) -> dict[Hashable, Term]:
        """The fixed temperatures that are felt through some links."""
        admittances = [admittance_of(branch) for branch in branches]
        felt = [end for admittance in admittances for end in (admittance[:2] if admittance.mutual else admittance[1:2])]
        return {node: self.fixed[node] for node in felt if node in self.fixed}

    def reference(self, held: Mapping[Hashable, Term]) -> Term:
        """The boundary that a formula starts from: the coldest, or else the last."""
        if len(held) < 2:
            return next(iter(held.values()), ZERO)
        values = {node: self.words.value(temperature) for node, temperature in reversed(list(held.items()))}
        known = not any(map(math.isnan, values.values()))
        return held[min(values, key=values.__getitem__) if known else next(iter(values))]

    def fourth(self, temperature: Term) -> Term:
        """T⁴ in kelvin. A typed number stays recognisable, as 300**4."""
        kelvin = temperature + self.offset
        return Term("call", POW, (kelvin, number(4))) if kelvin and kelvin.kind == "number" else kelvin**4

    def potential_difference(self, law: Law, first: Term, second: Term) -> Term:
        """What a unit conductance carries between two temperatures."""
        return term(law.formula(ONE, first, second, self.fourth, self.sigma))

    def carried(self, branch: TermBranch) -> Term:
        """W, in the symbols `FROM` and `TO`."""
        conductance = local(branch.conductance or ZERO, FROM, TO)
        return term(branch.law.formula(conductance, FROM, TO, self.fourth, self.sigma))

    def gains(self, region: Region, varying_only: bool = False) -> Iterator[Gain]:
        """What the nodes gain through links, and from sources that depend on temperature."""
        yield from region.gains
        for branch in region.branches:
            if not (varying_only and _is_linear(branch)):
                carried, ends = self.carried(branch), (branch.source, branch.target)
                if branch.source in region.nodes and not branch.law.advective:
                    yield Gain(branch.source, -carried, ends)
                if branch.target in region.nodes:
                    yield Gain(branch.target, carried, ends)

    def is_affine(self, region: Region) -> bool:
        """Whether all that varies is heat, and linearly, so that the tangent is exact."""
        heats = [gain.heat for gain in self.gains(region, varying_only=True)]
        return all(set(ENDS).isdisjoint(symbols(derivative(heat, end))) for heat in heats for end in ENDS)

    def between(self, heat: Term, ends: Collection[Hashable], about: Temperatures) -> Term:
        """A term in `FROM` and `TO`, at the temperatures of two nodes."""
        return straightened(substitute(heat, dict(zip(ENDS, map(about, ends), strict=True))), self.words.values)

    def derivatives(self, heat: Term, ends: Collection[Hashable], about: Temperatures) -> list[Term]:
        """Its derivatives there, by each of the two."""
        scale, rest = split(heat)
        sign = -1 if scale < 0 else 1  # kept outside, where it can cancel
        derivatives = []
        for end in ENDS:
            try:
                derivatives.append(sign * self.between(abs(scale) * derivative(rest, end), ends, about))
            except ZeroDivisionError:
                derivatives.append(ZERO)
        # |dT|^n dT is flat at dT = 0, where the rule for powers gives 0 × ∞.
        known = all(name in self.words.values for name in symbols(*derivatives))
        return [
            ZERO if known and math.isnan(self.words.value(derivative)) else derivative for derivative in derivatives
        ]

    def tangent(self, region: Region, about: Temperatures) -> list[Admittance]:
        """The linear network that governs small changes about some temperatures."""
        admittances = [admittance_of(branch) for branch in region.branches if _is_linear(branch)]
        for node, heat, ends in self.gains(region, varying_only=True):
            derivatives = self.derivatives(heat, ends, about)
            free = [(end, derivative) for end, derivative in zip(ends, derivatives, strict=True) if end in region.nodes]
            admittances += [Admittance(node, end, derivative, mutual=False) for end, derivative in free if end != node]
            admittances.append(Admittance(node, GROUND, total(-derivative for _, derivative in free), mutual=False))
        return [admittance for admittance in admittances if admittance.conductance]


def _is_linear(branch: TermBranch) -> bool:
    return branch.law.linear and not varies(branch.conductance or ZERO)
