"""The temperatures at which SPICE would start a transient, from ``.ic``, ``IC=`` and ``uic``."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

from rcnet.core.errors import RcnetError, listing
from rcnet.io.spice.cards import note
from rcnet.model.network import Network
from rcnet.solvers.steady import steady


class Capacitor(NamedTuple):
    """One of a netlist, between nodes by their names in the model. ``start`` is its ``IC=``."""

    name: str
    where: str
    first: str
    second: str
    C: float
    start: float | None


class Starts:
    """The starts of a network that has its links and loads, and the voltages that ``.ic`` gives its nodes."""

    def __init__(
        self, net: Network, capacitors: list[Capacitor], given: Mapping[str, float], ground: str, notes: list[str]
    ) -> None:
        self.net, self.capacitors, self.notes = net, capacitors, notes
        self.fixed = {ground: 0.0} | _fixed_at_start(net)
        self.given = {node: T for node, T in given.items() if node not in self.fixed}
        self.typed = dict(given)
        self.stores = {node for each in capacitors for node in (each.first, each.second)} - self.fixed.keys()

    def as_given(self) -> dict[str, float]:
        """With no transient asked for, each ``.ic`` and ``IC=`` holds, and the other nodes are left open."""
        known = self.fixed | self.given
        waiting = [each for each in self.capacitors if each.start is not None]
        while ready := [each for each in waiting if each.first in known or each.second in known]:
            waiting = [each for each in waiting if each.first not in known and each.second not in known]
            for each in ready:
                if each.second in known:
                    known.setdefault(each.first, known[each.second] + (each.start or 0))
                known.setdefault(each.second, known[each.first] - (each.start or 0))
        for each in waiting:
            if each.start:
                fault = f"the IC of {each.name} was left out, since neither end has a known temperature."
                note(self.notes, f"{each.where}: {fault} Give the nodes a T0.", is_doubt=True)
        return known

    def from_operating_point(self) -> dict[str, float]:
        """The steady state with the nodes of ``.ic`` held. `fixed` alone stands for the plain steady state."""
        for each in self.capacitors:
            if each.start is not None and not {each.first, each.second} <= {*self.given, *self.fixed}:
                fault = f"the IC of {each.name} was left out, as ngspice does when .tran has no uic."
                note(self.notes, f"{each.where}: {fault} If it is meant, add uic.", is_doubt=True)
        known = self.fixed | self.given
        if not self.given or self.stores <= known.keys():
            return known
        return self._solved(_held(self.net, self.given)) | known

    def from_charges(self) -> dict[str, float]:
        """With ``uic`` a capacitor starts at its ``IC=``, or else across the ``.ic`` of its nodes, by default 0.

        Capacitors that disagree share their charge at once.
        """
        graph = nx.MultiGraph()
        for each in self.capacitors:
            across = self.typed.get(each.first, 0.0) - self.typed.get(each.second, 0.0)
            graph.add_edge(
                each.first, each.second, capacitor=each._replace(start=across) if each.start is None else each
            )
        adrift = [sorted(group) for group in nx.connected_components(graph) if group.isdisjoint(self.fixed)]
        found = _shared_charges(graph, self.fixed | {group[0]: 0.0 for group in adrift})
        if adrift:
            found = self._anchored(found, adrift)
        if moved := [node for node, T in self.given.items() if abs(found.get(node, T) - T) > 1e-9 * (1 + abs(T))]:
            fault = f"With uic, SPICE starts from the capacitors' voltages, so {listing(moved)} will not be at the .ic."
            note(self.notes, f"{fault} To hold it, remove uic.", is_doubt=True)
        return found

    def _anchored(self, found: dict[str, float], groups: list[list[str]]) -> dict[str, float]:
        """Capacitors that reach no fixed node give only differences. The resistors around them give the level."""
        offsets = {node: found[node] for group in groups for node in group}
        placed = {node: T for node, T in found.items() if node not in offsets}
        net = _held(self.net, {node: T for node, T in placed.items() if node not in self.fixed})
        for a, b, R in self.net.edges(data="R"):
            if R and (flow := (offsets.get(a, 0.0) - offsets.get(b, 0.0)) / R):
                for node, heat in ((a, -flow), (b, flow)):
                    net.add_node(node, Q=f"({net.nodes[node].get('Q', 0)}) + ({heat!r})")
        for first, *others in groups:
            net.add_edges_from((first, other, {"R": 0}) for other in others)
        levels = self._solved(net)
        return placed | {node: levels[node] + offset for node, offset in offsets.items() if node in levels}

    def _solved(self, net: Network) -> dict[str, float]:
        try:
            return _steady(net)
        except RcnetError as error:
            text = f"The deck's starting state was not found: {error.message} Give the nodes a T0."
            note(self.notes, text, is_doubt=True)
            return {}


def _steady(net: Network) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would speak of a network that the user never sees
        return {str(node): float(T) for node, T in steady(net).temperatures.items()}


def _held(net: Network, temperatures: Mapping[str, float]) -> Network:
    held = net.copy()
    for node, T in temperatures.items():
        held.add_node(node, T=T)
    held.remove_nodes_from([node for node in nx.isolates(held) if "T" not in held.nodes[node]])
    return held


def _fixed_at_start(net: Network) -> dict[str, float]:
    fixed = {node: T for node, T in net.nodes(data="T") if T is not None}
    if varying := {node: T for node, T in fixed.items() if isinstance(T, str)}:
        alone = Network(**net.graph)
        alone.add_nodes_from((node, {"T": T}) for node, T in varying.items())
        fixed |= _steady(alone)
    return fixed


def _shared_charges(graph: nx.MultiGraph, known: dict[str, float]) -> dict[str, float]:
    """The voltages at which each other node keeps the charge that its capacitors start with."""
    from scipy.sparse import dok_array
    from scipy.sparse.linalg import spsolve

    rows = {node: row for row, node in enumerate(node for node in graph if node not in known)}
    if not rows:
        return known
    capacities, charges = dok_array((len(rows), len(rows))), np.zeros(len(rows))
    for _, _, each in graph.edges(data="capacitor"):
        for node, other, sign in ((each.first, each.second, 1), (each.second, each.first, -1)):
            if node in rows:
                capacities[rows[node], rows[node]] += each.C
                charges[rows[node]] += each.C * (sign * each.start + known.get(other, 0.0))
                if other in rows:
                    capacities[rows[node], rows[other]] -= each.C
    voltages = np.atleast_1d(spsolve(capacities.tocsc(), charges))
    return known | {node: float(f"{voltages[row]:.13g}") for node, row in rows.items()}
