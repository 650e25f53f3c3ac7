"""The equations of a sketch with feedback, as terms in its unknown temperatures and states."""

from __future__ import annotations

from collections.abc import Hashable

from rcnet.expr.variables import NodeTemperature
from rcnet.model.materials import Latent
from rcnet.model.scope import ANYTHING
from rcnet.symbolic.balance import Unsolved
from rcnet.symbolic.interiors import probed
from rcnet.symbolic.sketch import Sketch
from rcnet.symbolic.steady_state import residual
from rcnet.symbolic.terms import ONE, ZERO, Term, symbol, term


class _Open(Unsolved):
    takes_feedback = True


class LoopBalance:
    """``gains`` has the net heat or the rate of each unknown, by its symbol; the free nodes come first."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.words, self.notes = sketch, sketch.words, list[str]()
        self.open = _Open(sketch)
        self.names: dict[str, Hashable] = {}  # the node, probe or state of each unknown
        self.states: dict[Hashable, Term] = {}
        self.gains: dict[str, Term] = {}
        self.capacities: dict[str, Term] = {}
        self._add_nodes()
        self._add_readings()

    def _add_nodes(self) -> None:
        sketch, unknowns = self.sketch, self.open.unknowns
        for node, unknown in unknowns.items():
            members = [name for name, group in sketch.group.items() if group == node]
            self.names[unknown.value], self.gains[unknown.value] = node, residual(self.open, members)
        for store in sketch.lumps.capacities:
            if isinstance(store.value, Latent):
                self.notes.append("Latent heat is left out: the formulas in time hold away from melting.")
            elif (node := sketch.group[store.node]) in unknowns:
                share = self.open.at(term(store.value) * store.weight, node, node)
                self.capacities[unknowns[node].value] = self.capacities.get(unknowns[node].value, ZERO) + share

    def _add_readings(self) -> None:
        """An unknown for each state, and for each ``T(name)``. Their equations may read more."""
        sketch, scope = self.sketch, self.sketch.scope
        for name in sketch.model.states:
            scope.term(name, ANYTHING)
        while waiting := [name for name in scope.read if name not in self.gains]:
            for name in waiting:
                leaf = scope.read[name]
                if isinstance(leaf, NodeTemperature):
                    self.names[name] = sketch.place(leaf.name)
                    self.gains[name] = self.temperature(self.names[name]) - symbol(name)
                else:
                    self.names[name], self.states[leaf.name] = leaf.name, symbol(name)
                    self.gains[name], self.capacities[name] = scope.rate(str(leaf.name)), ONE

    def temperature(self, name: Hashable) -> Term:
        return self.open.temperature(name) if name in self.sketch.nodes else probed(self.open, name, False)
