"""Parameters as formulas in the temperatures and flows that they must bring about."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import networkx as nx

from rcnet import limits
from rcnet.display import label
from rcnet.errors import ModelError, RcnetError, SolveError, inside, listing, suggest
from rcnet.model.algebra import Name, Value, walk
from rcnet.model.expressions import RESERVED
from rcnet.model.reading import Model, read
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import as_tree
from rcnet.model.units import unit_name
from rcnet.symbolic.balance import Balance
from rcnet.symbolic.calculus import from_sympy, ordered, substitute, symbols, to_sympy
from rcnet.symbolic.derivation import Derivation, distinct, listed
from rcnet.symbolic.printing import Python
from rcnet.symbolic.sketch import Sketch
from rcnet.symbolic.states import Keep, steady_sections
from rcnet.symbolic.terms import Term, cancelled

_NUMERICALLY = "Solve for it in numbers, with rcnet.solve_for or `rcnet solve`."


@dataclass(frozen=True, repr=False, eq=False)
class SolvedFormulas(Derivation):
    """The unknown ``parameters`` as SymPy expressions."""

    @cached_property
    def parameters(self) -> Mapping[Hashable, Any]:
        return self._mapping("parameters")


def solve_for(
    net: nx.Graph,
    unknowns: Sequence[Any],
    given: Mapping[Hashable, Value],
    *,
    keep: Keep = None,
    time: Value = 0,
) -> SolvedFormulas:
    """Derive parameters from as many given steady temperatures or flows.

    Parameters
    ----------
    net : networkx graph
    unknowns : sequence of str
    given : mapping
        A value for each of some nodes, probes and links. A new name, such as ``"T_max"``, becomes a symbol.
    keep, time
        As for `steady`.

    Raises
    ------
    SolveError
        If there is no closed form, or at the present values no answer is physical.
    """
    model = read(net)
    names = [str(name) for name in ([unknowns] if isinstance(unknowns, str) else unknowns)]
    known = model.parameter_names()
    for name in names:
        if name not in known:
            raise ModelError(f"{name!r} is not a parameter of the model. {suggest(name, known)}")
    if not names or len(set(names)) != len(given) or len(names) != len(given):
        raise ModelError(
            f"{len(set(names))} unknowns need as many given values, not {len(given)}. Make them match."
        )
    parts = [part for value in given.values() for part in walk(as_tree(value)) if isinstance(part, Name)]
    model = model.with_parameters({p.name: None for p in parts if p.name not in (*known, *RESERVED)})
    kept = None if keep is None else [*([keep] if isinstance(keep, str) else keep), *names]
    unknown = model.with_parameters(dict.fromkeys(names))
    # Where a peak lies is judged at the present values, if there are any, and checked afterwards.
    guided = any(model.probes[name].kind in ("max", "min") for name in given if name in model.probes)
    balance, pairs = _conditions(model if guided else unknown, given, kept, time)
    if balance.linearised:
        raise SolveError(f"this nonlinear model has no closed form to invert. {_NUMERICALLY}")
    present = symbols(*(side for pair in pairs for side in pair))
    if idle := [name for name in names if name not in present]:
        raise SolveError(f"{listing(idle)} cannot affect {listing(given)}. Solve for another parameter.")
    words = balance.words
    for name in names:
        words.values.pop(name, None)
    answers = _answers(pairs, names)
    faults = [_fault(model, {n: words.value(answer[n]) for n in names}, given, time) for answer in answers]
    sound = [answer for answer, fault in zip(answers, faults, strict=True) if not fault]
    if not sound:
        raise SolveError(f"no {listing(names)} can give these values. {faults[0]}")
    notes = list(balance.sketch.notes)
    if len(sound) > 1:
        others = "; ".join(", ".join(f"{n} = {_shown(answer[n])}" for n in names) for answer in sound[1:])
        notes.append(f"The answer is not unique. Another is {others}.")
    scope = model.scope()
    units = {n: unit_name(d) for n in names if n in model.parameters and (d := scope.parameter(n).dimension)}
    units = {n: unit for n, unit in units.items() if unit != "K" or model.temperature_unit == "K"}
    section = listed("parameters", "Solved parameters", "", "", {name: sound[0][name] for name in names})
    return SolvedFormulas(words, (section._replace(units=units),), distinct(notes))


def _shown(answer: Term) -> str:
    return Python({}, {}, 6).part(answer)


def _conditions(
    model: Model, given: Mapping[Hashable, Value], keep: Keep, time: Value
) -> tuple[Balance, list[tuple[Term, Term]]]:
    """For each given value, the model's formula and the value."""
    balance = Balance(Sketch(model, keep, False, time)).solve()
    sections = reversed(steady_sections(balance, by_values=True))
    places = {label(name): (section, name) for section in sections for name in section.names}
    pairs, scope = [], balance.sketch.scope
    for asked, value in given.items():
        if label(asked) not in places:
            raise ModelError(f"{asked!r} is not a node, probe or link. {suggest(asked, places)}")
        section, name = places[label(asked)]
        slot = Slot("W" if section.field == "flows" else TEMPERATURE, "any", "never")
        with inside("given", asked):
            scope.numeric.value(value, slot)
            pairs.append((section.derive(name), scope.term(value, slot)))
    return balance, pairs


def _fault(model: Model, values: dict[str, float], given: Mapping[Hashable, Value], time: Value) -> str:
    """Why an answer does not hold at the present values; nothing if it does, or if values are missing."""
    if any(map(math.isnan, values.values())):
        others = replace(model, parameters={k: v for k, v in model.parameters.items() if k not in values})
        is_open = (
            None in others.parameters.values()
            or model.symbols().keys() - model.parameters.keys() - values.keys()
        )
        return "" if is_open else "They lie beyond what the model can reach."
    answer = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
    try:
        balance, pairs = _conditions(model.with_parameters(values), given, None, time)
    except RcnetError:
        return f"That would take {answer}, which is not physical."
    for found, wanted in ((balance.words.value(side) for side in pair) for pair in pairs):
        if abs(found - wanted) > 1e-6 * (1 + abs(wanted)):
            return f"The formula's {answer} gives {found:.6g} in place of {wanted:.6g}. {_NUMERICALLY}"
    return ""


def _answers(pairs: list[tuple[Term, Term]], names: list[str]) -> list[dict[str, Term]]:
    """Every solution that can be found by taking one unknown at a time."""
    import sympy

    if sum(side.length for pair in pairs for side in pair) > limits.FORMULA_SOLVED:
        raise SolveError(f"the formulas pass the limit of {limits.FORMULA_SOLVED} symbols. {_NUMERICALLY}")
    # Whatever holds no unknown goes through SymPy as one symbol: that is quick, and keeps its shape.
    frozen: dict[str, Term] = {}
    stand_ins: dict[Hashable, str] = {}
    for each in ordered(side for pair in pairs for side in pair):
        is_known = (
            each.value not in names
            if each.kind == "symbol"
            else all(p.identity in stand_ins for p in each.parts)
        )
        if is_known:
            stand_ins[each.identity] = name = f"known {len(frozen):04}"
            frozen[name] = each

    def symbol_for(each: Term) -> Any:
        if each.identity not in stand_ins:
            return sympy.Symbol(each.value) if each.kind == "symbol" else None
        is_exact = each.kind == "number" and not isinstance(each.value, float)
        return None if is_exact else sympy.Symbol(stand_ins[each.identity])

    sides = [[sympy.nsimplify(to_sympy(side, symbol_for), rational=True) for side in pair] for pair in pairs]
    found = list(_solutions([left - right for left, right in sides], [sympy.Symbol(name) for name in names]))
    if not found:
        raise SolveError(f"the given values do not settle {listing(names)}. Give others, or solve for fewer.")
    return [
        {x.name: cancelled(substitute(from_sympy(value), frozen)) for x, value in each.items()}
        for each in found
    ]


def _solutions(equations: list[Any], unknowns: list[Any]) -> Iterator[dict[Any, Any]]:
    import sympy

    if not unknowns:
        yield {}
        return
    if not all(equation.has(*unknowns) for equation in equations):
        return
    order = sorted(
        ((equation, x) for equation in equations for x in unknowns if equation.has(x)),
        key=lambda pair: (len(pair[0].free_symbols & set(unknowns)), pair[0].count(pair[1])),
    )
    tries = (
        (equation, x, way(equation, x)) for way in (_unwound, _linear, _quadratic) for equation, x in order
    )
    equation, x, roots = next((each for each in tries if each[2]), (None, None, []))
    if not roots:
        raise SolveError(
            f"{listing(map(str, unknowns))} cannot be brought into a closed form. {_NUMERICALLY}"
        )
    for root in roots:
        rest = [other.subs(x, root) for other in equations if other is not equation]
        rest = [sympy.Mul(*_factors(other, unknowns)) if other.has(*unknowns) else other for other in rest]
        for later in _solutions(rest, [other for other in unknowns if other != x]):
            value = root.subs(later)
            yield later | {x: min(value, _factored(value), key=sympy.count_ops) if later else value}


def _factored(expression: Any) -> Any:
    import sympy

    if _expanded_terms(sympy.together(expression)) > limits.FORMULA_EXPANDED:
        raise SolveError(f"the formulas grow past {limits.FORMULA_EXPANDED:,} terms. {_NUMERICALLY}")
    return sympy.factor(expression)


def _expanded_terms(expression: Any) -> float:
    """At most how many terms an expression has with its brackets opened."""
    counts = [_expanded_terms(each) for each in expression.args]
    if expression.is_Pow:
        return min(counts[0], 1e6) ** min(abs(int(expression.exp)), 40) if expression.exp.is_Integer else 1
    return sum(counts) if expression.is_Add else math.prod(counts) if expression.is_Mul else 1


def _factors(equation: Any, unknowns: list[Any]) -> list[Any]:
    """The factors that can make an equation's side zero, other than a bare unknown beside more."""
    import sympy

    found = [
        each for each in sympy.Mul.make_args(sympy.fraction(_factored(equation))[0]) if each.has(*unknowns)
    ]
    return [each for each in found if not each.as_base_exp()[0].is_Symbol] or found


def _unwound(equation: Any, x: Any) -> list[Any]:
    """The root, if the unknown stands only once: each operation around it is undone in turn."""
    import sympy

    left, right = equation, sympy.S.Zero
    while left != x:
        inner = [each for each in left.args if each.has(x)]
        if len(inner) != 1:
            return []
        others = [each for each in left.args if each is not inner[0]]
        if left.is_Add:
            right -= sympy.Add(*others)
        elif left.is_Mul:
            right /= sympy.Mul(*others)
        elif left.is_Pow:
            right = (
                right ** (1 / left.exp) if left.base is inner[0] else sympy.log(right) / sympy.log(left.base)
            )
        elif isinstance(left, sympy.tanh):
            right = sympy.log((1 + right) / (1 - right)) / 2
        elif isinstance(left, sympy.cosh):
            right = sympy.log(right + sympy.sqrt(right**2 - 1))
        elif isinstance(left, sympy.log | sympy.exp):
            right = left.inverse()(right)
        else:
            return []
        left = inner[0]
    return [] if right.has(sympy.zoo, sympy.nan) else [right]


def _coefficients(equation: Any, x: Any) -> list[Any]:
    import sympy

    polynomial = sympy.Mul(*_factors(equation, [x])).as_poly(x)
    return [] if polynomial is None else [sympy.factor(each) for each in polynomial.all_coeffs()]


def _linear(equation: Any, x: Any) -> list[Any]:
    slope = equation.diff(x)
    if slope != 0 and not slope.has(x):
        return [-equation.subs(x, 0) / slope]
    found = _coefficients(equation, x)
    return [-found[1] / found[0]] if len(found) == 2 else []


def _quadratic(equation: Any, x: Any) -> list[Any]:
    import sympy

    if len(found := _coefficients(equation, x)) != 3:
        return []
    a, b, c = found
    return [(-b + sign * sympy.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
