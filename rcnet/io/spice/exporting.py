"""A model as one SPICE subcircuit: volts are degrees on the model's scale, and amperes are watts."""

from __future__ import annotations

import json
import math
import re
import textwrap
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import networkx as nx

import rcnet
from rcnet.circuit.lowering import Branch, Nodal, lumps
from rcnet.core.display import degrees, label
from rcnet.core.errors import ModelError, RcnetError, item, listing, suggest
from rcnet.expr.algebra import (
    NEG,
    POW,
    Expr,
    Leaf,
    Lookup,
    Name,
    Value,
    evaluate,
    is_zero,
    linear_parts,
    walk,
)
from rcnet.expr.variables import NodeTemperature, Unknown
from rcnet.expr.waveforms import Switch, Waveform
from rcnet.io.spice.cards import REMARK
from rcnet.io.spice.waves import edge_time, is_pulse, number, source
from rcnet.model.materials import Latent
from rcnet.model.reading import Model, is_steady_start, located, read
from rcnet.model.scope import require_values
from rcnet.solvers.steady import steady

_RESERVED = (
    "gnd",
    "time",
    "temper",
    "hertz",
    "temp",
    "pi",
    "e",
    "ac",
    "dc",
    "all",
    "params",
    "value",
    "table",
    "poly",
)
_ROOM_KELVIN = 300.0
_MOST_PINS = 500  # ngspice stops at about a thousand


def spice_text(net: nx.Graph, name: str, pins: Any, notes: list[str]) -> tuple[str, list[str]]:
    """The netlist, and the names of what it leaves out."""
    model = read(net)
    with located(model.lines):
        _refuse_holds(model)
    left_out = [label(probe) for probe in model.probes]
    if left_out:
        notes.append(f"Left out the probes {listing(left_out)}: a netlist has only nodes.")
    if unread := [*model.states, *model.outputs]:  # one that an element reads is refused there
        notes.append(f"Left out the states and outputs {listing(unread)}: a netlist has only nodes.")
        left_out += unread
    if model.bodies:
        net = rcnet.expand(net)
        model = read(net)
    with located(model.lines):
        return _Writer(net, model, notes).text(name, pins), left_out


def _refuse_holds(model: Model) -> None:
    for name, node in model.nodes.items():
        if node.hold is not None:
            raise ModelError(
                "a netlist cannot take a hold. Give the node a T or a Q instead.", path=("nodes", name, "hold")
            )


class _Names:
    """Distinct names that SPICE reads as they are, although it ignores letter case."""

    def __init__(self) -> None:
        self.taken = set(_RESERVED)
        self.count: dict[str, int] = defaultdict(lambda: 1)

    def new(self, wanted: Hashable, letter: str = "") -> str:
        plain = unicodedata.normalize("NFKD", label(wanted)).encode("ascii", "ignore").decode()
        plain = re.sub(r"\W+", "_", plain).strip("_")[:60]
        stem = name = f"{letter}_{plain}" if letter else plain if plain[:1].isalpha() else f"n{plain}"
        while name.lower() in self.taken:
            self.count[stem] += 1
            name = f"{stem}_{self.count[stem]}"
        self.taken.add(name.lower())
        return name


class _Writer:
    def __init__(self, net: nx.Graph, model: Model, notes: list[str]) -> None:
        self.net = net
        self.model, self.notes, self.scope = model, notes, model.scope()
        self.lumped = lumps(model, self.scope)
        self.names = _Names()
        # Names that SPICE can take as they are have the first claim.
        order = sorted(self.lumped.nodes, key=lambda node: not re.fullmatch(r"[A-Za-z]\w*", label(node)))
        self.nodes = {node: self.names.new(node) for node in order}
        self.lines: list[str] = []
        self.remarks: dict[str, Any] = {}
        self.signals: dict[Hashable, str] = {}
        self.capacity: dict[Hashable, float] = defaultdict(float)
        self.heats: list[tuple[item, Hashable, Value]] = []
        self.tied = nx.utils.UnionFind()  # nodes that sources of 0 V join
        self.held: dict[Hashable, Value] = {
            key: node.T for key, node in self.lumped.nodes.items() if node.T is not None
        }
        self._gather()
        values = [branch.conductance for branch in self.lumped.branches]
        values += [node.T for node in self.lumped.nodes.values()]
        values += [heat for _, _, heat in self.heats]
        waves = [part for value in values for part in walk(value) if isinstance(part, Waveform)]
        if any(wave.period and not is_pulse(wave) for wave in waves):
            notes.append("ngspice steps over the corners of a PWL that repeats: keep its time step short.")
        self.edge = edge_time(waves)

    def _gather(self) -> None:
        for store in self.lumped.capacities:
            with _blamed(store):
                require_values(store.value)
                require_values(store.weight)
                if isinstance(store.value, Latent | Expr) or isinstance(store.weight, Expr):
                    raise ModelError(
                        "a SPICE capacitor cannot hold latent heat or a capacity that varies. Make it constant."
                    )
            self.capacity[store.node] += store.weight * store.value
        for heat in self.lumped.sources:
            if not is_zero(heat.value):
                power = heat.value if heat.edge is None else heat.weight * heat.value
                self.heats.append((_blamed(heat), heat.node, power))

    def text(self, name: str, wanted: Any) -> str:
        for branch in self.lumped.branches:
            with branch.edge.blamed():
                self._link(branch)
        self._capacitors()
        for blame, node, heat in self.heats:
            with blame:
                self._source("I", node, f"0 {self.nodes[node]}", heat)
        for key, fixed in self.lumped.nodes.items():
            if fixed.T is not None:
                with item("nodes", key, "T"):
                    self._source("V", key, f"{self.nodes[key]} 0", fixed.T)
        if any(line[0] == "B" and "V(" in line for line in self.lines):
            self._first_guess()
        pins = self._pins(wanted)
        remarks = {
            "title": self.model.title,
            "temperature_unit": self.model.temperature_unit,
            "edge": self.edge,
        }
        remarks |= {f"node {new.lower()}": label(old) for old, new in self.nodes.items() if new != label(old)}
        if renamed := [f"{label(pin)} as {self.nodes[pin]}" for pin in pins if self.nodes[pin] != label(pin)]:
            self.notes.append(f"Wrote {listing(renamed)}, since SPICE restricts names and ignores their case.")
        name = name if re.fullmatch(r"\w[\w.+-]*", name, re.A) else _Names().new(name)
        header = " ".join([".subckt", name, *(self.nodes[pin] for pin in pins)])
        return "\n".join(
            [
                f"* Thermal network: volts are {degrees(self.model.temperature_unit).replace('°', 'deg')}, "
                "amperes W, ohms K/W and farads J/K.",
                "* Its loads and fixed temperatures are inside, so the pins may be left open.",
                "\n+ ".join(textwrap.wrap(header, 100, break_long_words=False, break_on_hyphens=False)),
                *self.lines,
                *(REMARK + json.dumps({k: v}) for k, v in (remarks | self.remarks).items() if v),
                f".ends {name}\n",
            ]
        )

    def _pins(self, wanted: Any) -> list[Hashable]:
        nodes = self.lumped.nodes
        if wanted is not None:
            known = {label(node): node for node in nodes}
            for pin in wanted:
                if label(pin) not in known:
                    raise ModelError(f"the pin {pin!r} is not a node. {suggest(pin, known)}")
            return list(dict.fromkeys(known[label(pin)] for pin in wanted))
        pins = [node for node in nodes if node not in self.lumped.pieces] or list(nodes)[:1]
        if len(pins) > _MOST_PINS:
            driven = [pin for pin in pins if nodes[pin].T is not None or nodes[pin].Q is not None]
            pins = (driven or pins)[:_MOST_PINS]
            self.notes.append(f"Only {len(pins)} of the nodes are pins. Choose others with --pins.")
        return pins

    def _link(self, branch: Branch) -> None:
        edge, g = branch
        if is_zero(g):
            return
        a, b, law = self.nodes[edge.source], self.nodes[edge.target], branch.law
        if isinstance(g, Expr) or not law.linear:
            heat = law.formula(g, NodeTemperature(edge.source), NodeTemperature(edge.target), self._fourth)
            local = {"T": f"((V({a})+V({b}))/2)", "dT": f"(V({a})-V({b}))"}
            letter, rest = "B", f"{0 if law.advective else a} {b} I={{{self._formula(heat, local)}}}"
        elif law.advective:
            letter, rest = "G", f"0 {b} {a} {b} {number(g)}"
        elif g == math.inf:
            if not self._tie(edge.source, edge.target):
                self.notes.append(f"Left out {label(edge.name)!r}: its ends are at one temperature already.")
                return
            letter, rest = "V", f"{a} {b} 0"
        else:
            letter, rest = "R", f"{a} {b} {number(float(f'{1 / g:.15g}'))}"
        name = self.names.new(edge.name, letter)
        self.lines.append(f"{name} {rest}")
        if isinstance(edge.name, str) and edge.part is None:
            self.remarks[f"link {name.lower()}"] = edge.name

    def _tie(self, first: Hashable, second: Hashable) -> bool:
        """Join two nodes, unless that closes a loop of voltage sources, for which SPICE finds no currents."""
        roots = self.tied[first], self.tied[second]
        fixed = [self.held[root] for root in roots if root in self.held]
        if len({self._formula(T, {}) for T in fixed}) > 1:
            raise ModelError("it joins two different fixed temperatures with no resistance. Give it one.")
        if roots[0] == roots[1] or len(fixed) == 2:
            return False
        self.tied.union(first, second)
        if fixed:
            self.held[self.tied[first]] = fixed[0]
        return True

    def _first_guess(self) -> None:
        """SPICE searches from 0 V, and may find another root of a nonlinear model, even one below absolute zero."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they concern a steady solve, which was not asked for
                found = steady(self.net)
            guesses = dict(zip(found._nodes, found._last, strict=False))
        except RcnetError:
            guesses = {}
        for key, node in self.lumped.nodes.items():
            if node.T is None:
                guess = guesses.get(key, _ROOM_KELVIN - self.scope.offset)
                self.lines.append(f".nodeset V({self.nodes[key]})={guess:.6g}")

    def _fourth(self, temperature: Value) -> Value:
        kelvin = temperature + self.scope.offset if self.scope.offset else temperature
        return kelvin**4.0

    def _capacitors(self) -> None:
        initial = self._initial()
        for key, node in self.lumped.nodes.items():
            if self.capacity[key]:
                line = f"{self.names.new(key, 'C')} {self.nodes[key]} 0 {number(self.capacity[key])}"
                start = initial if node.T0 is None else node.T0
                if start is not None and node.T is None:
                    # IC= serves a run with UIC, and .ic one without.
                    with item("nodes", key, "T0"):
                        start = number(self.scope.require_number(start))
                    line += f" IC={start}\n.ic V({self.nodes[key]})={start}"
                self.lines.append(line)

    def _initial(self) -> float | None:
        initial = self.model.initial
        if is_steady_start(initial):
            self.remarks["initial"] = initial  # SPICE starts from its operating point anyway
            return None
        if initial is not None:
            with item("initial"):
                return self.scope.number(initial, "temperature")
        starts = {_at_start(node.T) for node in self.lumped.nodes.values() if node.T is not None}
        return starts.pop() if len(starts) == 1 else None

    def _source(self, letter: str, node: Hashable, ends: str, value: Value) -> None:
        parts = list(linear_parts(value))
        base = sum(weight for weight, part in parts if part is None)
        varying = [(weight, part) for weight, part in parts if part is not None]
        weight, wave = varying[0] if len(varying) == 1 else (0, None)
        if not varying:
            self.lines.append(f"{self.names.new(node, letter)} {ends} {number(base)}")
        # Only a voltage source can repeat its PWL.
        elif isinstance(wave, Waveform) and (letter == "V" or not wave.period or is_pulse(wave)):
            self.lines.append(f"{self.names.new(node, letter)} {ends} {source(wave, base, weight, self.edge)}")
        else:
            formula = self._formula(value, {"T": f"V({self.nodes[node]})"})
            self.lines.append(f"{self.names.new(node, 'B')} {ends} {letter}={{{formula}}}")

    def _formula(self, value: Value, local: dict[str, str]) -> str:
        if not isinstance(value, Expr):
            return f"({number(value)})" if value < 0 else number(value)
        if isinstance(value, Leaf):
            return self._leaf(value, local)
        function, args = value.function, [self._formula(arg, local) for arg in value.args]
        if isinstance(function, Lookup):
            x, y = function.x, function.y
            ramps = (
                f"+({number((y[i + 1] - y[i]) / (x[i + 1] - x[i]))})"
                f"*(min(max({args[0]},{number(x[i])}),{number(x[i + 1])})-({number(x[i])}))"
                for i in range(len(x) - 1)
            )
            return f"({number(y[0])}{''.join(ramps)})"
        if function is POW:
            power = value.args[1]
            if isinstance(power, int | float) and power % 2 == 1:  # ngspice's pow drops the sign of its base
                return f"({args[0]}*pow({args[0]},{number(power - 1)}))"
            # Its derivative is infinite at zero, where SPICE starts.
            floor = isinstance(power, int | float) and 0 < power < 1
            return f"pow(max({args[0]},1e-30),{args[1]})" if floor else f"pow({args[0]},{args[1]})"
        if function.name.isalnum() and function is not NEG:
            return f"{'ln' if function.name == 'log' else function.name}({','.join(args)})"
        if function.name not in ("+", "-", "*", "/", NEG.name):
            raise ModelError(f"SPICE has no form for {function.name}. Replace it by a table in time.")
        return f"(-{args[0]})" if function is NEG else f"({function.name.join(args)})"

    def _leaf(self, leaf: Leaf, local: dict[str, str]) -> str:
        require_values(leaf)
        if isinstance(leaf, Name) and leaf.name in (*local, "t"):
            return local.get(leaf.name, "time")
        if isinstance(leaf, NodeTemperature) and leaf.name in self.nodes:
            return f"V({self.nodes[leaf.name]})"
        if isinstance(leaf, Unknown):
            raise ModelError(f"it reads {leaf.name!r}, but a netlist has only nodes. Read a node, or give a number.")
        if not isinstance(leaf, Waveform):
            what = "a thermostat" if isinstance(leaf, Switch) else "this signal"
            raise ModelError(f"{what} cannot be exported to SPICE. Replace it by a number, pulse or table.")
        if leaf.key() not in self.signals:
            node = self.signals[leaf.key()] = self.names.new("signal")
            self.lines.append(f"{self.names.new(node, 'V')} {node} 0 {source(leaf, 0, 1, self.edge)}")
        return f"V({self.signals[leaf.key()]})"


def _blamed(element: Nodal) -> item:
    return item("nodes", element.node) if element.edge is None else element.edge.blamed()


def _at_start(value: Value) -> float | None:
    """A fixed temperature at time 0, or None if that takes more than its signals."""
    if any(isinstance(p, Leaf) and not isinstance(p, Waveform) and p.key() != "t" for p in walk(value)):
        return None
    return float(evaluate(value, lambda leaf: leaf.at(0.0, 0.0) if isinstance(leaf, Waveform) else 0.0))
