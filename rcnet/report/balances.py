"""A sketch's heat balance as terms in its parameters and its unknown temperatures, for the calculator.

The closed formulas take parameters to keep their signs, and are linearised where a model is not linear.
The balance assumes neither, so the page solves that.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from rcnet.circuit.lowering import lumps
from rcnet.core.display import label
from rcnet.expr.algebra import Name, Value, names_in
from rcnet.model.places.ordering import POSITION
from rcnet.model.reading import Model
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import ANYTHING
from rcnet.solvers.steady import SteadyResult
from rcnet.symbolic.calculus import ordered, symbols, values_of
from rcnet.symbolic.interiors import probed, segments
from rcnet.symbolic.loop_balance import LoopBalance
from rcnet.symbolic.sketch import Sketch, varies
from rcnet.symbolic.steady_state import steady_sections
from rcnet.symbolic.terms import ZERO, Term, symbol, term, total
from rcnet.symbolic.vocabulary import FormulaScope, Vocabulary

ALONG = "along a link"  # the symbol that runs from 0 to 1 where an extreme is sought; no parameter has a space

_KELVIN = 1e-5  # to which the terms must agree with the solver
_SAMPLES = np.linspace(0, 1, 4001)[:, None]


class Reading(NamedTuple):
    """One term; or, with a ``sign`` of 1 or -1, the highest or lowest value of several."""

    terms: list[Term]
    sign: int = 0


class Guard(NamedTuple):
    """A term that must be "positive", "nonnegative", a "fraction", "absolute" (above 0 K) or just finite.

    With the rule "order" it is the gap between two edges of boxes, which must not pass each other.
    """

    term: Term
    rule: str
    subject: str


class _Guarding(FormulaScope):
    """Notes what each value of a model must be, and the parameters that the laws take to be zero."""

    def __init__(self, model: Model, keep: Collection[str], time: Value) -> None:
        super().__init__(Vocabulary(model), keep, time)
        self.guards: list[Guard] = []
        self.pinned: set[str] = set()

    def value(self, typed: Any, slot: Slot) -> Value:
        found = super().value(typed, slot)
        if not isinstance(found, tuple) and not varies(whole := self.term(typed, slot)):
            subject = whole.value if whole.kind == "symbol" else f"{typed}" if isinstance(typed, str) else "A value"
            self.guards.append(Guard(whole, "absolute" if slot.unit == TEMPERATURE else slot.sign, subject))
            self.pinned.update(() if isinstance(found, Term) else symbols(whole))
        return found


class Balances:
    """The heat that each free node gains and the rate of each state, which are zero in the steady state.

    Only a model with feedback has ``capacities``: without it, stability does not depend on them.
    """

    def __init__(self, model: Model, time: Value) -> None:
        keep = _independent(model)
        self.sketch = sketch = Sketch(model, keep, time=time)
        self.loop = loop = LoopBalance(sketch)
        self.balance = balance = loop.open
        self.values: Mapping[str, float] = sketch.words.values
        self.unknowns = balance.unknowns
        self.symbols = list(loop.gains) if sketch.has_feedback else [each.value for each in self.unknowns.values()]
        self.gains = [loop.gains[name] for name in self.symbols]
        self.capacities = [loop.capacities.get(name, ZERO) for name in self.symbols if sketch.has_feedback]
        self.temperatures = {name: Reading([balance.temperature(name)]) for name in sketch.user_nodes()}
        self.temperatures |= {name: self._probe(name) for name in model.probes}
        flows = steady_sections(balance)[1]
        self.flows = {name: Reading([flows.derive(name)]) for name in flows.names}
        scope = _Guarding(model, keep, time)
        lumps(model, scope)
        for probe in model.probes.values():
            probe.resolved(scope)
        self.pinned = scope.pinned
        self.guards = [guard for guard in [*scope.guards, *self._guards()] if symbols(guard.term)]

    def roots(self) -> list[Term]:
        readings = [*self.temperatures.values(), *self.flows.values()]
        return [*self.gains, *self.capacities, *(each for reading in readings for each in reading.terms)]

    def state(self, solved: SteadyResult) -> dict[str, float]:
        """The unknowns, from the solver."""
        found = dict(zip(solved._nodes, solved._last, strict=False))
        known = {unknown.value: found[node] for node, unknown in self.unknowns.items()}
        known |= {each.value: solved.states[name] for name, each in self.loop.states.items() if name in solved.states}
        names = self.loop.names
        return {key: float(known[key] if key in known else solved.temperatures[names[key]]) for key in self.symbols}

    def is_isolated(self, solved: SteadyResult) -> bool:
        """Whether the balance alone fixes the state. It does not where a total is conserved."""
        slopes = self._changes(self.state(solved), self.values)
        for axis in (1, 0):
            slopes = slopes / np.maximum(np.abs(slopes).max(axis=axis, keepdims=True), 1e-300)
        return bool(np.linalg.cond(slopes) < 1e9)

    def _changes(self, state: Mapping[str, float], values: Mapping[str, float]) -> np.ndarray:
        """How far each gain, by row, moves when each unknown is nudged."""
        nudges = _KELVIN * np.eye(len(state), len(state) + 1)  # the last column is the state itself
        found = values_of(ordered(self.gains), {**values, **{n: state[n] + nudges[i] for i, n in enumerate(state)}})
        gains = np.array([np.broadcast_to(found[gain.identity], len(state) + 1) for gain in self.gains])
        gains = gains.reshape(nudges.shape)
        return gains[:, :-1] - gains[:, -1:]

    def agree(self, solved: SteadyResult, values: Mapping[str, float]) -> bool:
        """Whether the solver's state, for some values of the parameters, balances and reads as the terms do."""
        state, order = self.state(solved), ordered(self.roots())
        found = values_of(order, {**values, **state, ALONG: _SAMPLES})
        watts = 1e-6 * max(map(abs, solved.flows.values()), default=0.0) + 1e-12
        for gain, changes in zip(self.gains, self._changes(state, values), strict=True):
            if not abs(found[gain.identity]) <= np.abs(changes).max() + watts:
                return False
        for readings, true in ((self.temperatures, solved.temperatures), (self.flows, solved.flows)):
            for name, (terms, sign) in readings.items():
                value = (np.min if sign < 0 else np.max)(np.concatenate([np.ravel(found[t.identity]) for t in terms]))
                allowed = 100 * watts if readings is self.flows else _KELVIN + 1e-6 * abs(value)
                if not abs(value - true[name]) <= allowed:
                    return False
        return True

    def _probe(self, name: Hashable) -> Reading:
        probe, balance = self.sketch.model.probes[name].resolved(self.sketch.scope), self.balance
        sign = {"max": 1, "min": -1}.get(probe.kind, 0)
        if not sign:
            return Reading([probed(balance, name)])
        blends = [[term(w) * balance.temperature(node) for node, w in blend.items()] for blend in probe.blends]
        links = probe.links if probe.target is None else [probe.target]
        pieces = [piece for link in links for piece in segments(balance, link)]
        along = [each.temperature(each.start + symbol(ALONG) * (each.end - each.start)) for each in pieces]
        return Reading([*map(total, blends), *along], sign)

    def _guards(self) -> Iterator[Guard]:
        """What must hold beyond the range of each single value."""
        sketch, balance = self.sketch, self.balance
        for order in sketch.model.places.orders if sketch.model.places else ():
            if not order.tied:
                yield Guard(sketch.scope.term(order.gap.typed(), POSITION), "order", order.text())
        for edge, solid in sketch.solids():
            start, end = map(term, solid.span())
            yield Guard(end - start, "positive", f"The thickness of {label(edge.name)}")
            yield Guard(balance.at(term(solid.k), edge.source, edge.target), "positive", f"k of {label(edge.name)}")
        for branch in balance.branches:
            if branch.law.has_conductance:
                conductance = balance.at(term(branch.conductance), branch.source, branch.target)
                yield Guard(conductance, "nonnegative", f"The conductance of {label(branch.edge.name)}")
        for node, unknown in self.unknowns.items():
            yield Guard(unknown, "absolute", f"The temperature of {label(node)}")
        for name, probe in sketch.model.probes.items():
            for axis, x in probe.resolved(sketch.scope).position.items():
                yield self._within(name, probe.target, axis, term(x))

    def _within(self, probe: Hashable, link: Hashable, axis: str, x: Term) -> Guard:
        """A point must stay in the segment for which its formula is written."""
        pieces = segments(self.balance, link)
        depth = x if axis == "x" else x - pieces[0].start
        for piece in pieces[:-1]:
            if self.sketch.words.value(depth / (piece.end - piece.start)) <= 1 + 1e-9:
                break
            depth -= piece.end - piece.start
        else:
            piece = pieces[-1]
        subject = f"The place of {label(probe)}, as a share of its {'segment of ' * (len(pieces) > 1)}{label(link)},"
        return Guard(depth / (piece.end - piece.start), "fraction", subject)


def _independent(model: Model) -> list[str]:
    """The parameters that are defined through no other."""
    names = model.parameter_names()
    scope = model.scope({name: Name(name) for name in names})
    typed = {name: model.parameters.get(name) for name in names}
    return [n for n in names if typed[n] is None or not names_in(scope.measure(typed[n], ANYTHING, n).value) - {"t"}]
