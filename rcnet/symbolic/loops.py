"""Formulas of a model with feedback: its nodes and states as one linear system, C dx/dt = b − A x.

A loop that is linear gives exact formulas. A limit is left out while the solved state is within it, and any
other nonlinearity is replaced by its tangent there.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy

import rcnet
from rcnet.core.errors import ModelError, SolveError
from rcnet.core.limits import LOOP_UNKNOWNS
from rcnet.symbolic.calculus import derivative, fold, ordered, rebuilt, straightened, substitute, symbols, value_of
from rcnet.symbolic.derivation import Section, listed
from rcnet.symbolic.loop_balance import LoopBalance
from rcnet.symbolic.modes import two_roots
from rcnet.symbolic.rational import Rationals, determinant, solved
from rcnet.symbolic.sketch import Sketch
from rcnet.symbolic.steady_state import output_sections, steady_sections
from rcnet.symbolic.terms import HALF, ZERO, Term, named, number, symbol, total
from rcnet.symbolic.textbook import polynomial


class Loop(LoopBalance):
    """The balance as a linear system."""

    def __init__(self, sketch: Sketch) -> None:
        self.outputs = sketch.scope.outputs()  # first, so that what they read is among the unknowns
        super().__init__(sketch)
        self.rationals = Rationals()
        self.linearised = False
        if len(self.open.unknowns) + len(self.states) > LOOP_UNKNOWNS:
            raise ModelError(
                f"its nodes and states pass the limit of {LOOP_UNKNOWNS} for the formulas of a model "
                "with feedback. Derive them from a coarser sketch, and solve this model in numbers."
            )
        self.variables = [self.rationals.of(symbol(name)) for name in self.gains]
        self.heats = [self.affine(gain) for gain in self.gains.values()]
        self.A = [[-sympy.diff(heat, x) for x in self.variables] for heat in self.heats]

    @cached_property
    def steady_state(self) -> Any:
        """The numeric solver's; None if a parameter has no value, or the loop has none."""
        model = self.sketch.model
        with suppress(ModelError):
            return rcnet.steady(replace(model, limits={}), time=self.sketch.scope.time)
        return None

    @cached_property
    def working_point(self) -> dict[str, float]:
        try:
            state = self.steady_state
        except SolveError as error:
            self.notes.append(f"At the present values, {error.message}")
            return {}
        if state is None:
            return {}
        is_state = {each.value for each in self.states.values()}
        return {
            key: (state.states if key in is_state else state.temperatures)[name] for key, name in self.names.items()
        }

    def affine(self, whole: Term) -> Any:
        """A term that is linear in the unknowns, for SymPy."""
        whole = self._unclipped(whole)
        slopes = {name: derivative(whole, name) for name in symbols(whole) if name in self.gains}
        if self.gains.keys().isdisjoint(symbols(*slopes.values())):
            return self.rationals.of(whole)
        if not self.working_point:
            _ = self.steady_state  # which says why, if the loop has none
            raise ModelError("a nonlinear loop is linearised about its steady state. Give every parameter a value.")
        self.linearised = True
        about = {
            name: named(self.words.new("op", self.names[name]), number(self.working_point[name])) for name in slopes
        }

        def there(each: Term) -> Term:
            return straightened(substitute(each, about), self.words.values)

        changes = [there(slope) * (symbol(name) - about[name]) for name, slope in slopes.items()]
        return self.rationals.of(total([there(whole), *changes]))

    def _unclipped(self, whole: Term) -> Term:
        """A term with each min and max of the unknowns replaced by the side that holds in the steady state."""

        def rule(each: Term, parts: list[Term]) -> Term:
            if each.kind != "call" or each.value.name not in ("min", "max"):
                return rebuilt(each, parts)
            reads = [not self.gains.keys().isdisjoint(symbols(part)) for part in parts]
            if not any(reads):
                return rebuilt(each, parts)
            self.notes.append("Each limit stays as it is in the steady state: met, or out of the way.")
            first, second = (value_of(part, self.words.values | self.working_point) for part in parts)
            if math.isnan(first - second) or first == second:
                return parts[reads.index(True)]
            return parts[(first < second) == (each.value.name == "max")]

        return fold(ordered([whole]), rule)

    @cached_property
    def _solution(self) -> dict[Any, Any]:
        at_zero = dict.fromkeys(self.variables, sympy.S.Zero)
        found = solved(self.A, [heat.xreplace(at_zero) for heat in self.heats]) if self.A else []
        if found is None:
            raise ModelError(
                "the steady state has no formula: it depends on where the nodes and states start, or there is none. "
                "Run `rcnet steady`."
            )
        return dict(zip(self.variables, found, strict=True))

    def at_steady_state(self, whole: Term) -> Term:
        if self.gains.keys().isdisjoint(symbols(whole)):
            return whole
        return self.rationals.factored(self.affine(whole).xreplace(self._solution))

    def sections(self) -> list[Section]:
        """The steady temperatures, flows, states and outputs. Refuses a loop that does not settle."""
        _ = self.steady_state
        states = [listed("states", "States", "x", "", self.states)] * bool(self.states)
        sections = []
        for section in [*steady_sections(self.open), *states, *output_sections(self.sketch, self.outputs)]:
            terms = {name: self.at_steady_state(section.derive(name)) for name in section.names}
            sections.append(section._replace(derive=terms.__getitem__))
        return sections

    def remarks(self) -> list[str]:
        tangent = "Linearised about the solved state (op): exact at the present values, and close near them."
        return [*self.sketch.notes, *self.notes, *[tangent] * self.linearised]

    @cached_property
    def s(self) -> Term:
        return self.words.laplace()

    @cached_property
    def _pencil(self) -> list[list[Any]]:
        """A + sC."""
        rows, s = [list(row) for row in self.A], self.rationals.of(self.s)
        for k, name in enumerate(self.gains):
            capacity = self.capacities.get(name, ZERO)
            if self.words.value(capacity) != 0:
                rows[k][k] += s * self.rationals.of(self.at_steady_state(capacity))
        return rows

    def _in_s(self, expression: Any) -> list[Any]:
        return sympy.Poly(expression, self.rationals.of(self.s)).all_coeffs()[::-1]

    @cached_property
    def coefficients(self) -> list[Term]:
        """Those of Π (1 + s τ), from the constant term up. A root at zero, as of a total that is kept, is left out."""
        found = self._in_s(sympy.numer(sympy.together(determinant(self._pencil)))) if self.A else [sympy.S.One]
        if not any(found):
            raise ModelError("nothing sets some of its temperatures. Give a node `C`, or link it to a node with T.")
        found = found[[each != 0 for each in found].index(True) :]
        return [self.rationals.factored(each / found[0]) for each in found]

    def time_sections(self) -> list[Section]:
        """The time constants of up to two modes, and the polynomial of any number."""
        taus: list[Term] = []
        ringing: dict[str, Term] = {}
        _ = self.working_point  # which notes a loop that is unstable
        match self.coefficients[1:]:
            case [tau]:
                taus = [tau]
            case [a, b]:
                ringing = {"omega_n": b**-HALF, "zeta": a / (2 * b**HALF)}
                if self.words.value(a**2 - 4 * b) < 0:
                    taus = [self.rationals.factored(self.rationals.of(2 * b / a))] * 2 if a else []
                    self.notes.append("With zeta < 1 the loop rings: tau is the time constant of its decay.")
                else:
                    a, b = (self.words.define("a", each) for each in (a, b))
                    taus = two_roots(a, b, a**2 - 4 * b)
                    self.notes.append("These time constants hold while zeta ≥ 1. Below that the loop rings.")
            case [_, _, _]:
                self.notes.append("The loop is stable if all a[k] are positive, and a[1]*a[2] > a[3] (Routh).")
        coefficients = dict(enumerate(self.coefficients)) if len(self.coefficients) > 2 else {}
        title = "Characteristic polynomial a[0] + a[1]*s + …, with roots at s = -1/tau"
        damping = listed("damping", "Natural frequency and damping ratio", "", "", ringing)
        return [
            listed("time_constants", "Time constants", "tau", "s", dict(enumerate(taus, 1)))._replace(is_list=True),
            listed("slowest_time_constant", "Slowest time constant (not exact)", "tau", "s", {}),
            listed("characteristic_polynomial", title, "a", "", coefficients)._replace(is_list=True),
            damping._replace(units={"omega_n": "rad/s"}),
        ]

    def response(self, forcing: list[Any], output: Term, direct: Any = 0, *, steady: bool = False) -> Term:
        """An output's change per unit of an input that adds ``forcing`` to the gains: a ratio of polynomials in s."""
        changes = solved(self.A if steady else self._pencil, forcing) if self.A else []
        if changes is None:
            raise ModelError("nothing sets some of its temperatures. Give a node `C`, or link it to a node with T.")
        seen = self.affine(output)
        ratio = sympy.cancel(
            direct + sum(sympy.diff(seen, x) * dx for x, dx in zip(self.variables, changes, strict=True))
        )
        above, below = (self._in_s(part) for part in sympy.fraction(ratio))
        sizes = [
            abs(each.as_coeff_Mul()[0]) for part in below for each in sympy.Add.make_args(sympy.expand(part)) if each
        ]
        scale = min(sizes) if max(sizes) > 12 else 1
        top, bottom = (
            polynomial([self.rationals.factored(each / scale) for each in part], self.s) for part in (above, below)
        )
        return top / bottom

    def heat_at(self, node: Hashable) -> list[Any]:
        """The forcing of one watt at a free node."""
        own = self.open.unknowns[node].value
        return [sympy.Integer(name == own) for name in self.gains]

    def by_symbol(self, name: str) -> tuple[list[Any], Any]:
        """The forcing of a unit change in a parameter, and its variable."""
        variable = self.rationals.of(symbol(name))
        forcing = [sympy.diff(heat, variable) for heat in self.heats]
        hidden = [each for key, each in self.rationals.terms.items() if key != variable and name in symbols(each)]
        if hidden or any(each.free_symbols.intersection([variable, *self.variables]) for each in forcing):
            raise ModelError(f"the heat is not proportional to {name!r}. Choose a set point, a load or a node.")
        return forcing, variable


def loop_transfer(sketch: Sketch, source: Hashable, at: Hashable) -> tuple[Term, str, list[str]]:
    """The transfer function from a node or a parameter to a node, probe, state or output; its unit; and notes."""
    is_parameter = source not in sketch.nodes and source in sketch.model.parameters
    name = str(source)
    if not is_parameter and (node := sketch.node(source)) in sketch.fixed:
        name = sketch.words.new("change", node)
        sketch.fixed[node] = sketch.fixed[node] + symbol(name)
        sketch.words.values[name] = 0.0
    loop = Loop(sketch)
    known = {**loop.states, **loop.outputs}
    output = known[at] if at in known and at not in sketch.nodes else loop.temperature(sketch.place(at))
    if is_parameter or sketch.node(source) in sketch.fixed:
        forcing, variable = loop.by_symbol(name)
        found, unit = loop.response(forcing, output, sympy.diff(loop.affine(output), variable)), ""
    else:
        found, unit = loop.response(loop.heat_at(sketch.node(source)), output), "" if at in known else "K/W"
    _ = loop.working_point
    return found, unit, loop.remarks()
