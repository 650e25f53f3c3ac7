"""A model with terms for its values: what each node and link means in a formula."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx

from rcnet.circuit.lowering import Branch, Nodal, branch_of, lumps
from rcnet.core import limits
from rcnet.core.errors import ModelError, listing, suggest
from rcnet.expr.algebra import Value
from rcnet.model.elements.laws import Law
from rcnet.model.elements.links import law_of
from rcnet.model.elements.solids import Fin, Solid
from rcnet.model.reading import Edge, Model, Node, located, read
from rcnet.symbolic.calculus import symbols, value_of
from rcnet.symbolic.terms import ZERO, Term, named, number, term
from rcnet.symbolic.vocabulary import FormulaScope, Vocabulary


class TermBranch(NamedTuple):
    """A branch between two groups of tied nodes. Its conductance is None if it is itself a tie."""

    edge: Edge
    source: Hashable
    target: Hashable
    conductance: Term | None

    @property
    def law(self) -> Law:
        return law_of(self.edge.link)


class _NamedFin(Fin):
    """A fin whose formulas are written in its m, as they are in every textbook."""

    m: Term

    @classmethod
    def of(cls, fin: Fin, m: Term) -> Fin:
        copy = object.__new__(cls)
        vars(copy).update(vars(fin), m=m)
        return copy

    def decay(self) -> tuple[Value, Value]:
        return self.m, self.h / (self.m * self.k) if self.tip == "convecting" else 0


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
        self.names_capacities = False  # whether a node's capacity is shown as C_node, if it has several symbols
        with located(model.lines):
            self.scope = FormulaScope(self.words, keep, time)
            numbers = lumps(model, self.scope.numeric)  # which also checks every value
            lumped = lumps(model, self.scope)
            for name, node in model.nodes.items():
                if node.hold is not None:
                    message = "a hold switches between modes, and has no formula. Fix the node with T instead."
                    raise ModelError(message, path=("nodes", name, "hold"))
        self.has_feedback = bool(self.scope.read or model.states)
        self._names = _chosen(
            names, [*model.nodes, *(e.name for e in model.edges), *(e.name for e, _ in lumped.branches)]
        )
        self.pieces = lumped.pieces
        self.nodes = {name: self._labelled_node(name, node) for name, node in lumped.nodes.items()}
        self.fixed = {name: term(node.T) for name, node in self.nodes.items() if node.T is not None}
        present = {branch.edge.name: branch.conductance for branch in numbers.branches}
        branches = [self._with_named_decay(branch) for branch in lumped.branches]
        self.lumps = replace(lumped, nodes=self.nodes, branches=branches)
        # In numbers, coolant that may reverse is two branches with names of their own.
        conductances = [
            self._conductance(b, present.get(b.edge.name, None if b.law.advective else 0.0)) for b in branches
        ]
        edges = [branch.edge for branch in branches]
        self.ties = nx.MultiGraph()
        for edge, conductance in zip(edges, conductances, strict=True):
            if conductance is None:
                self.ties.add_edge(edge.source, edge.target, edge.name)
        self.group = {name: name for name in self.nodes} | self._groups()
        self.branches = [
            TermBranch(edge, self.group[edge.source], self.group[edge.target], conductance)
            for edge, conductance in zip(edges, conductances, strict=True)
        ]
        self.notes += self.scope.notes + _order_of_edges(model, self.scope.keep)
        if self.scope.reads_signals:
            self.notes.append(f"Signals are held at their values at t = {self.scope.time:g} s.")

    def released_in(self, edge: Edge) -> list[Nodal]:
        """The heat of a solid link, at its ``from`` and at its ``to``; nothing if it has none."""
        return self._released.get(edge.name, [])

    @cached_property
    def _released(self) -> dict[Hashable, list[Nodal]]:
        found: dict[Hashable, list[Nodal]] = {}
        for source in self.lumps.sources:
            if source.edge is not None and term(source.value):
                found.setdefault(source.edge.name, []).append(source)
        return found

    def solids(self) -> list[tuple[Edge, Solid]]:
        return [(branch.edge, branch.edge.link) for branch in self.branches if isinstance(branch.edge.link, Solid)]

    def user_nodes(self) -> list[Hashable]:
        return [name for name in self.nodes if name not in self.pieces]

    def node(self, name: Hashable) -> Hashable:
        """The group of a node that the user has asked about."""
        if name not in self.group:
            raise ModelError(f"{name!r} is not a node. {suggest(name, self.user_nodes())}")
        return self.group[name]

    def place(self, name: Hashable) -> Hashable:
        """The node or probe that ``T(name)`` reads."""
        known = dict.fromkeys([*self.nodes, *self.model.probes])
        if (found := self.model.place(name, known)) not in known:
            raise ModelError(f"{name!r} is not a node or probe. {suggest(name, known)}")
        return found

    def _with_named_decay(self, branch: Branch) -> Branch:
        edge, fin = branch.edge, branch.edge.link
        if type(fin) is not Fin or not symbols(m := term(fin.decay()[0])) or varies(m):
            return branch
        fin = _NamedFin.of(fin, named(self.words.new("m", edge.name), m))
        return branch_of(edge._replace(link=fin), self.scope)

    def _conductance(self, branch: Branch, present: Value) -> Term | None:
        edge, law = branch.edge, branch.law
        if branch.conductance == math.inf:
            return None
        conductance = term(branch.conductance)
        names = symbols(conductance)
        if isinstance(present, float) and present in (0, math.inf):
            # Left in, the link would divide by zero at the very values that the model has.
            values = self.words.values
            extreme = [name for name in names if values.get(name) in (0, 1 if present else 0)]
            extreme = [n for n in extreme if value_of(conductance, values | {n: 0.5}) != present] or extreme
            if not (self.scope.keep or set()).intersection(extreme):
                if extreme:
                    effect = "joins its nodes into one" if present else "is open"
                    self.notes.append(
                        f"With the present value of {listing(extreme)}, {edge.name!r} {effect}, and is left "
                        "out. Give another value to see its part."
                    )
                return None if present else ZERO
        if not names and law.linear and isinstance(present, float):
            conductance = conductance if conductance.kind == "number" else number(present)
        if edge.name not in self._names or not conductance or not law.has_conductance:
            return conductance
        if law.linear and law.symmetric and edge.link.key != "G":
            return 1 / self._labelled("R", edge.name, 1 / conductance)
        return self._labelled(law.symbol, edge.name, conductance)

    def _labelled_node(self, name: Hashable, node: Node) -> Node:
        if name not in self._names:
            return node
        given = {key: term(value) for key in "TCQ" if (value := getattr(node, key)) is not None}
        return node._with(**{key: self._labelled(key, name, value) for key, value in given.items()})

    def _labelled(self, letter: str, item: Hashable, meaning: Term) -> Term:
        if meaning.kind == "symbol" or varies(meaning) or self._reads(meaning) or (not meaning and letter != "T"):
            return meaning
        name = self.words.new(letter, item)
        self.words.labels.add(name)
        return named(name, meaning)

    def _reads(self, meaning: Term) -> bool:
        return not self.scope.read.keys().isdisjoint(symbols(meaning))

    def _groups(self) -> dict[Hashable, Hashable]:
        groups: dict[Hashable, Hashable] = {}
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


def _chosen(names: bool | Collection[Hashable], known: list[Hashable]) -> set[Hashable]:
    if names is None or isinstance(names, bool):
        return set(known if names else ())
    if not isinstance(names, Iterable):
        raise ModelError(f"`names` is {names!r:.60}. Give True, False, or a list of links and nodes.")
    chosen: set[Hashable] = {names} if isinstance(names, str) else set(names)
    for name in chosen.difference(known):
        raise ModelError(f"{name!r} is not a link or a node. {suggest(name, dict.fromkeys(known))}")
    return chosen


def _without_bodies(model: Model) -> Model:
    if model.bodies:
        raise ModelError("a meshed body has no formula. Sketch it with links, or `expand` a small mesh.")
    return model


def _order_of_edges(model: Model, keep: set[str] | None) -> list[str]:
    """A note on how far the symbols may move the boxes of a placed sketch."""
    orders = [each for each in model.places.orders if not each.is_evident] if model.places else []
    conditions = [each.text() for each in orders if keep is None or keep & each.parameters]
    if not conditions:
        return []
    return [f"The boxes are taken to lie as they do now: {'; '.join(dict.fromkeys(conditions))}."]
