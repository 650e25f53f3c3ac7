"""A model with terms for its values: what each parameter, signal and link means in a formula."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Hashable, Mapping
from itertools import count
from typing import Any, NamedTuple

import networkx as nx

from rcnet import limits
from rcnet.display import label
from rcnet.errors import ModelError, listing, suggest
from rcnet.model.algebra import Expr, Name, Value, evaluate, names_in, walk
from rcnet.model.expressions import Quantity
from rcnet.model.lumps import Branch, lumps
from rcnet.model.reading import Edge, Model, Node, located, read
from rcnet.model.records import Slot
from rcnet.model.scope import ANYTHING, Scope, as_tree, depends_on_temperature, depends_on_time
from rcnet.model.signals import Signal
from rcnet.model.solids import Solid
from rcnet.model.waveforms import Switch, Timed
from rcnet.symbolic.calculus import symbols, value_of
from rcnet.symbolic.printing import unused
from rcnet.symbolic.terms import ONE, PI, ZERO, Term, named, number, symbol, term


class Vocabulary:
    """The names in a model's formulas, with their present values and the user's own SymPy symbols."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.own: dict[str, Any] = model.symbols()
        self.taken = {*model.parameters, *self.own, "pi", "t"}
        self.values: dict[str, float] = {}
        self.labels: set[str] = set()  # named terms that stay symbols in SymPy
        self.replaced: set[str] = set()  # parameters that are written out
        self._made: dict[Hashable, str] = {}

    def new(self, letter: str, item: Hashable = None) -> str:
        """A name such as ``R_foam`` that is nobody else's, and the same each time that it is asked for."""
        if (letter, item) not in self._made:
            name = letter if item is None else f"{letter}_{re.sub('[^0-9A-Za-z]+', '_', label(item)).strip('_')}"
            self._made[letter, item] = name = unused(name, self.taken)
            self.taken.add(name)
        return self._made[letter, item]

    def define(self, letter: str, meaning: Term) -> Term:
        """A part that always goes under "where", as ``a_1``, ``a_2``, …, unless it is a single symbol."""
        if not meaning.parts:
            return meaning
        name = next(name for i in count(1) if (name := f"{letter}_{i}") not in self.taken)
        self.taken.add(name)
        return named(name, meaning)

    def value(self, formula: Term) -> float:
        """A formula's present value; NaN if it needs a parameter that has none."""
        return value_of(formula, self.values)


class FormulaScope(Scope):
    """Resolves typed values to terms. ``keep`` names the parameters that stay symbols."""

    def __init__(self, words: Vocabulary, keep: Collection[Any] | None = None, time: Value = 0) -> None:
        model = words.model
        super().__init__(model.parameters, model.temperature_unit, model.materials)
        self.numeric, self.words = model.scope(), words
        self.time = self.numeric.number(time, "s")
        self.keep = None if keep is None else {str(name) for name in ([keep] if isinstance(keep, str) else keep)}
        known = [*model.parameters, *words.own]
        for name in sorted((self.keep or set()).difference(known)):
            raise ModelError(f"{name!r} is not a parameter of the model. {suggest(name, known)}")
        self.reads_signals = False
        self._open_scope = model.scope({name: Name(name) for name in model.parameters})
        self._terms: dict[str, Term] = {"pi": PI, "T": symbol("T"), "dT": symbol("dT")}
        self._terms["T_abs"] = symbol("T") + self.offset

    def value(self, typed: Any, slot: Slot) -> Value:
        if slot.several and isinstance(typed, list | tuple):
            return tuple(self.value(part, slot) for part in typed)
        found = self.term(typed, slot)
        # The laws test for a zero radius and a black wall, and can do so only on plain numbers.
        if slot.varies == "never" and slot.unit == "m" and self.words.value(found) == 0:
            return 0
        return 1 if slot.sign == "fraction" and found.same(ONE) else found

    def term(self, typed: Any, slot: Slot) -> Term:
        if isinstance(typed, Mapping | Signal):
            tree = self._open_scope.measure(typed, slot, self.owner).value
        elif isinstance(tree := as_tree(typed), Quantity):
            tree = self.numeric.value(tree, slot)
        return evaluate(tree, self._leaf, number)

    def _leaf(self, leaf: Expr) -> Term:
        if isinstance(leaf, Quantity):
            return number(self.numeric.value(leaf, ANYTHING))
        if isinstance(leaf, Switch):
            return symbol(self.words.new("on", leaf.name))
        if not isinstance(leaf, Name) or leaf.name == "t":
            return number(self._now(leaf))
        if leaf.name not in self._terms:
            if leaf.symbol is not None:
                self.words.own.setdefault(leaf.name, leaf.symbol)
                self.words.taken.add(leaf.name)
            self._terms[leaf.name] = self._parameter(leaf.name)
        return self._terms[leaf.name]

    def _parameter(self, name: str) -> Term:
        typed = self.parameters.get(name)
        if typed is None:
            return symbol(name)
        value = self.numeric.parameter(name).value
        is_signal = isinstance(typed, Mapping | Signal)
        is_derived = not is_signal and bool(names_in(as_tree(typed)) - {"pi", "t"})
        stays = not is_derived if self.keep is None else name in self.keep
        if (stays and not depends_on_temperature(value)) or isinstance(value, Switch):
            if not any(isinstance(part, Switch) for part in walk(value)) and names_in(value) <= {"t"}:
                self.words.values[name] = float(evaluate(value, self._now))
            self.reads_signals |= depends_on_time(value)
            return symbol(name)
        self.words.replaced.add(name)
        return self.term(typed, ANYTHING)

    def _now(self, leaf: Expr) -> float:
        self.reads_signals = True
        return float(leaf.at(self.time, self.time)) if isinstance(leaf, Timed) else self.time


class Joint(NamedTuple):
    """A link between two groups of tied nodes. Its conductance is None if it is itself a tie."""

    edge: Edge
    source: Hashable
    target: Hashable
    conductance: Term | None


class Sketch:
    """The nodes and links of a model as terms. Tied nodes form a group, which one of them stands for.

    The terms of values that depend on temperature hold the symbols ``T`` and ``dT``.
    """

    def __init__(
        self,
        net: nx.Graph | Model,
        keep: Collection[Any] | None = None,
        names: bool | Collection[Hashable] = False,
        time: Value = 0,
    ) -> None:
        self.model = model = _without_bodies(read(net))
        if len(model.edges) > limits.FORMULA_LINKS:
            raise ModelError(
                f"{len(model.edges):,} links pass the limit of {limits.FORMULA_LINKS:,} for a formula. Derive "
                "it from a coarser sketch, and solve this model in numbers."
            )
        self.words = Vocabulary(model)
        self.notes: list[str] = []
        with located(model.lines):
            self.scope = FormulaScope(self.words, keep, time)
            numbers = lumps(model, self.scope.numeric)  # which also checks every value
            lumped = lumps(model, self.scope)
        self._names = _chosen(names, model)
        self.parts = lumped.parts
        self.nodes = {name: self._labelled_node(name, node) for name, node in lumped.nodes.items()}
        self.fixed = {name: term(node.T) for name, node in self.nodes.items() if node.T is not None}
        present = {branch.edge.name: branch.conductance for branch in numbers.branches}
        conductances = [self._conductance(b, present.get(b.edge.name, 0.0)) for b in lumped.branches]
        edges = [branch.edge for branch in lumped.branches]
        self.ties = nx.MultiGraph()
        for edge, conductance in zip(edges, conductances, strict=True):
            if conductance is None:
                self.ties.add_edge(edge.source, edge.target, edge.name)
        self.group = {name: name for name in self.nodes} | self._groups()
        self.joints = [
            Joint(edge, self.group[edge.source], self.group[edge.target], conductance)
            for edge, conductance in zip(edges, conductances, strict=True)
        ]
        if self.scope.reads_signals:
            self.notes.append(f"Signals are held at their values at t = {self.scope.time:g} s.")

    def solids(self) -> list[tuple[Edge, Solid]]:
        return [(joint.edge, joint.edge.link) for joint in self.joints if isinstance(joint.edge.link, Solid)]

    def user_nodes(self) -> list[Hashable]:
        return [name for name in self.nodes if name not in self.parts]

    def node(self, name: Hashable) -> Hashable:
        """The group of a node that the user has asked about."""
        if name not in self.group:
            raise ModelError(f"{name!r} is not a node. {suggest(name, self.user_nodes())}")
        return self.group[name]

    def _conductance(self, branch: Branch, present: Value) -> Term | None:
        edge = branch.edge
        if branch.conductance == math.inf:
            return None
        conductance = term(branch.conductance)
        names = symbols(conductance)
        if isinstance(present, float) and present in (0, math.inf):
            # Left in, the link would divide by zero at the very values that the model has.
            extreme = [name for name in names if self.words.values.get(name) in (0, 1 if present else 0)]
            if not (self.scope.keep or set()).intersection(extreme):
                if extreme:
                    effect = "joins its nodes into one" if present else "is open"
                    self.notes.append(
                        f"With the present value of {listing(extreme)}, {edge.name!r} {effect}, and is left "
                        "out. Give another value to see its part."
                    )
                return None if present else ZERO
        if not names and edge.link.law != "radiation" and isinstance(present, float):
            conductance = conductance if conductance.kind == "number" else number(present)
        if edge.name not in self._names or not conductance:
            return conductance
        if edge.link.law == "conduction" and edge.link.key != "G":
            return 1 / self._labelled("R", edge.name, 1 / conductance)
        return self._labelled("GR" if edge.link.law == "radiation" else "G", edge.name, conductance)

    def _labelled_node(self, name: Hashable, node: Node) -> Node:
        if name not in self._names:
            return node
        given = {key: term(value) for key in "TCQ" if (value := getattr(node, key)) is not None}
        return node._with(**{key: self._labelled(key, name, value) for key, value in given.items()})

    def _labelled(self, letter: str, item: Hashable, meaning: Term) -> Term:
        if meaning.kind == "symbol" or varies(meaning) or (not meaning and letter != "T"):
            return meaning
        name = self.words.new(letter, item)
        self.words.labels.add(name)
        return named(name, meaning)

    def _groups(self) -> dict[Hashable, Hashable]:
        groups = {}
        for tied in nx.connected_components(self.ties):
            members = [name for name in self.nodes if name in tied]
            held = [name for name in members if name in self.fixed]
            if not all(self.fixed[name].same(self.fixed[held[0]]) for name in held):
                raise ModelError(
                    f"{listing(held)} are held at different temperatures, with no resistance between them. "
                    "Give the links between them one."
                )
            groups |= dict.fromkeys(members, (held or members)[0])
        return groups


def varies(value: Term) -> bool:
    """Whether a term depends on temperature."""
    return not {"T", "dT"}.isdisjoint(symbols(value))


def _chosen(names: bool | Collection[Hashable], model: Model) -> set[Hashable]:
    known = [*model.nodes, *(edge.name for edge in model.edges)]
    if isinstance(names, bool):
        return set(known if names else ())
    chosen = {names} if isinstance(names, str) else set(names)
    for name in chosen.difference(known):
        raise ModelError(f"{name!r} is not a link or a node. {suggest(name, known)}")
    return chosen


def _without_bodies(model: Model) -> Model:
    if model.bodies:
        raise ModelError("a meshed body has no formula. Sketch it with links, or `expand` a small mesh.")
    return model
