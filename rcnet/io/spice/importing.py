"""The thermal part of a SPICE netlist as a `Network`: volts are degrees, and amperes are watts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from rcnet.core.errors import ModelError, listing, suggest
from rcnet.expr.algebra import Expr, Name, Value
from rcnet.expr.units import kelvin_offset
from rcnet.io.spice.capacitors import add_capacity, place_capacitors
from rcnet.io.spice.netlist import GROUND, Element, Flat, assignments, flatten, read_netlist, words
from rcnet.io.spice.sources import Sources, in_terms_of, typed
from rcnet.io.spice.thermal import IS_COLD, IS_HOT, choose, thermal_nodes
from rcnet.model.network import Network


def read_spice(
    path: Path,
    subckt: str | None,
    pins: Sequence[str] | None,
    parameters: Mapping[str, Any],
    notes: list[str],
) -> tuple[Network, list[str]]:
    """The network, and the names of the elements that were left out."""
    top = read_netlist(path, notes)
    chosen = choose(top, subckt, notes)
    settings = {str(name).lower(): str(value) for name, value in parameters.items()}
    known = top.parameters | chosen.parameters
    for name in settings.keys() - known.keys():
        if not any(name in card.text.lower() for circuit in (top, *top.inner.values()) for card in circuit.cards):
            raise ModelError(f"{name!r} is not a parameter of the netlist. {suggest(name, known)}")
    flat = flatten(top, chosen, settings)
    builder = _Builder(flat, thermal_nodes(flat, pins, notes), notes)
    net = builder.build()
    net.graph["title"] = str(flat.remarks.get("title") or chosen.name or path.stem)
    return net, builder.left_out


class _Builder:
    def __init__(self, flat: Flat, thermal: set[str], notes: list[str]) -> None:
        self.flat, self.thermal, self.notes = flat, thermal, notes
        self.scale = flat.remarks.get("temperature_unit")
        edge = flat.remarks.get("edge")
        self.sources = Sources(edge if isinstance(edge, float) else 0.0, kelvin_offset(self.scale or "degC"))
        self.taken: set[str] = set()  # nodes and links share one name space
        self.names: dict[str, str] = {}
        for node, spelling in flat.spellings.items():
            if node in thermal:
                self.names[node] = self._unique(str(flat.remarks.get(f"node {node}", spelling)))
        self.names[GROUND] = self._unique("ground")
        self.net = Network()
        self.floating = nx.Graph()
        self.heats: dict[str, Value] = {}
        self.hot = {self.names[pin] for pin in flat.pins if pin in thermal and IS_HOT(pin)}
        self.left_out: list[str] = []

    def _unique(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def build(self) -> Network:
        flat, net = self.flat, self.net
        pins = [self.names[pin] for pin in flat.pins if pin in self.thermal]
        net.add_nodes_from(pins)
        self._read_signals()
        for element in flat.elements:
            if element.kind == "v" and set(element.nodes) <= self.sources.known.keys():
                continue
            if self.thermal.isdisjoint(element.nodes):
                self.left_out.append(element.name)
            elif element.kind in "rc":
                with element.card.blamed():
                    self._add_passive(element)
            else:
                self._try_source(element)
        for name, heat in self.heats.items():
            net.add_node(name, Q=typed(heat))
        cold = {self.names[pin] for pin in flat.pins if pin in self.thermal and IS_COLD(pin)}
        if cold:
            self._drop_leaks()
        self._ground_last_foster_stage()
        wired_pins = [pin for pin in pins if pin in self.floating]
        place_capacitors(net, self.floating, pins, self.hot | self.heats.keys(), cold, self.notes)
        self._drop_unused(wired_pins)
        self._finish()
        return net

    def _read_signals(self) -> None:
        """A voltage source that feeds no heat anywhere is a signal for the behavioural sources."""
        loaded = {node for e in self.flat.elements if e.kind != "v" or GROUND not in e.nodes for node in e.nodes}
        streams = {word.lower() for e in self.flat.elements if e.kind == "g" for word in words(e.rest)[:2]}
        for element in self.flat.elements:
            if element.kind == "v" and element.nodes[1:] == [GROUND]:
                node = element.nodes[0]
                if node in self.thermal and node not in loaded and node not in (*self.flat.pins, *streams):
                    with element.card.blamed():
                        self.sources.known[node] = self.sources.independent(element)

    def _add_passive(self, element: Element) -> None:
        value, options = _passive_value(element)
        a, b = element.nodes
        outside = [node for node in (a, b) if node != GROUND and node not in self.thermal]
        if outside and (element.kind == "r" or outside[0] not in self.flat.pins):
            self._leave_out(element, f"it leads to the electrical node {self.flat.spellings[outside[0]]!r}")
        elif a == b:
            self.left_out.append(element.name)
        elif element.kind == "r":
            self._add_link(element, a, b, {"R": value})
        elif GROUND in (a, b) or outside:
            node = b if a == GROUND or a in outside else a
            self.net.add_node(self.names[node])
            add_capacity(self.net, self.names[node], value)
            if "ic" in options:
                start = element.instance.parameters.number(options["ic"])
                self.flat.starts.setdefault(node, start if node == a else -start)
        elif value:
            ends = self.names[a], self.names[b]
            self.net.add_nodes_from(ends)
            before = self.floating.get_edge_data(*ends, default={"C": 0.0})["C"]
            self.floating.add_edge(*ends, C=before + value, name=element.name)

    def _add_link(self, element: Element, a: str, b: str, law: dict[str, Any]) -> None:
        if a not in self.names or b not in self.names:
            raise ModelError("it leads to an electrical node")
        name = str(self.flat.remarks.get(f"link {element.name.lower()}", element.name))
        self.net.add_edge(self.names[a], self.names[b], self._unique(name), **law)
        if GROUND in (a, b):
            self.net.add_node(self.names[GROUND], T=0.0)

    def _try_source(self, element: Element) -> None:
        try:
            if element.kind == "x":
                raise ModelError(f"its subcircuit {element.rest} is not in the file")
            if element.kind not in "vibeg":
                raise ModelError("it is an electrical element")
            if element.kind in "vi":
                self._add_source(element, element.kind, self.sources.independent(element))
            else:
                self._add_source(element, *self.sources.behavioural(element))
        except ModelError as error:
            heated = [self.names[node] for node in element.nodes if node in self.thermal]
            if element.kind in "bgf" and len(heated) == 1 and not element.rest.lower().startswith("v="):
                self.hot.update(heated)
                self._leave_out(element, f"it works out the heat into {heated[0]!r}. Give that node a Q")
            else:
                self._leave_out(element, error.message.split(". ")[0].rstrip("."))

    def _add_source(self, element: Element, kind: str, value: Value) -> None:
        a, b = element.nodes
        if kind == "v" and GROUND in (a, b):
            T = in_terms_of(value if b == GROUND else -value, {})
            self.net.add_node(self.names[a if b == GROUND else b], T=typed(T))
        elif kind == "v":
            if isinstance(value, Expr) or value:
                raise ModelError("it holds a difference between two nodes")
            self._add_link(element, a, b, {"R": 0.0})
        elif link := self.sources.link(value, a, b):
            self._add_link(element, *link)
        else:
            ends = [(node, heat) for node, heat in ((a, -value), (b, value)) if node in self.thermal]
            for node, heat in [(self.names[n], in_terms_of(heat, {n: Name("T")})) for n, heat in ends]:
                self.heats[node] = self.heats[node] + heat if node in self.heats else heat

    def _leave_out(self, element: Element, reason: str) -> None:
        self.left_out.append(element.name)
        self.notes.append(f"{element.card.where}: left out {element.name}: {reason}.")

    def _drop_leaks(self) -> None:
        """Vendors give SPICE a path to node 0 through huge resistors. They are no boundary at 0 °C."""
        net, ground = self.net, self.names[GROUND]
        links = list(net.edges(keys=True, data="R", default=0))
        leaks = {name: R for a, b, name, R in links if ground in (a, b)}
        others = sum(R for _, _, name, R in links if name not in leaks)
        if leaks and others and min(leaks.values()) >= max(1e6, 1e4 * others):
            net.remove_node(ground)
            self.left_out += leaks
            self.notes.append(f"Left out {listing(leaks)}: so large a resistor to node 0 carries no heat to speak of.")

    def _ground_last_foster_stage(self) -> None:
        """Where a Foster chain ends at node 0, its last capacitor looks like a plain heat capacity."""
        ground = self.names[GROUND]
        for node in list(self.floating):
            beside = ground in self.net and ground in nx.all_neighbors(self.net, node)
            is_pin = node in (self.names.get(pin) for pin in self.flat.pins)
            if beside and not is_pin and self.net.degree(node) == 2 and "C" in self.net.nodes[node]:
                other = next(iter(self.floating[node]))
                if self.net.has_edge(node, other) or self.net.has_edge(other, node):
                    self.floating.add_edge(node, ground, C=self.net.nodes[node].pop("C"), name=node)

    def _drop_unused(self, wired_pins: list[str]) -> None:
        """A pin that only took the capacitors' return stays, as whoever uses the part connects it."""
        bare = [node for node in nx.isolates(self.net) if not self.net.nodes[node]]
        for pin in (node for node in bare if node in wired_pins):
            self.notes.append(f"No resistor reaches the pin {pin!r}. Give it a T, as in the circuit, or delete it.")
        if unused := [node for node in bare if node not in wired_pins]:
            self.net.remove_nodes_from(unused)
            self.notes.append(f"Left out {listing(unused)}, which no resistor reaches.")

    def _finish(self) -> None:
        net = self.net
        if not net.number_of_edges() and not any(C for _, C in net.nodes(data="C")):
            raise ModelError("no resistor or capacitor reaches the thermal pins. Try another --subckt or --pins.")
        starts = {self.names[n]: T for n, T in self.flat.starts.items() if self.names.get(n) in net}
        stores = {node for node, data in net.nodes(data=True) if data.get("C") and "T" not in data}
        if len(set(starts.values())) == 1 and stores <= starts.keys():
            net.graph["initial"] = next(iter(starts.values()))
        else:
            nx.set_node_attributes(net, starts, "T0")
        if self.flat.remarks.get("initial") == "steady":
            net.graph["initial"] = "steady"
        if self.sources.parameters:
            net.parameters.update(self.sources.parameters)
        if self.scale:
            net.graph["temperature_unit"] = self.scale
        elif starts or any("T" in data for _, data in net.nodes(data=True)):
            net.graph["temperature_unit"] = "degC"
            held = f", and node 0 as {self.names[GROUND]!r} at 0 °C" if self.names[GROUND] in net else ""
            self.notes.append(f"Read volts as °C{held}.")


def _passive_value(element: Element) -> tuple[float, dict[str, str]]:
    head, options = assignments(element.rest)
    parameters = element.instance.parameters
    text = options.get(element.kind) or options.get("value") or head.strip()
    fields = words(text)
    # PSpice puts a model's name before the value, and ngspice after it.
    if len(fields) == 2 and "(" not in text and (models := list(filter(str.isidentifier, fields))):
        raise ModelError(f"its value depends on the .MODEL {models[0]}. Replace it by a plain value.")
    if not text:
        raise ModelError("it has no value. Complete the line.")
    value = parameters.number(text)
    copies = parameters.number(options.get("m", "1"))
    if value < 0 or copies <= 0:
        raise ModelError(f"{text[:60]} is negative, as no thermal resistance or capacity is. Correct it.")
    return value / copies if element.kind == "r" else value * copies, options
