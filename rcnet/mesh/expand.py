"""Bodies written out as ordinary nodes and links."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from rcnet.circuit.arrays import NO_FLOW, Circuit, Rows
from rcnet.core import limits
from rcnet.core.errors import ModelError, item
from rcnet.expr.algebra import Expr, Name, Value
from rcnet.mesh.body import MeshedBody, gridded, mesh_body
from rcnet.mesh.expand_values import OpenScope, Sum
from rcnet.mesh.probing import Reading, body_of
from rcnet.mesh.refine import as_network
from rcnet.mesh.starts import typed_starts
from rcnet.model.materials import Latent
from rcnet.model.network import Network
from rcnet.model.probes import Probe
from rcnet.model.reading import Model, Piece, located, read


def expand(net: nx.Graph) -> Network:
    """Write every body out as the nodes and links of its mesh.

    Parameters
    ----------
    net : networkx graph

    Returns
    -------
    Network
        An ordinary graph that solves to the same numbers, with the same surface flows and probes. The body
        ``wall`` becomes the nodes ``wall[0,0]``, ``wall[0,1]``, …, by cell or by vertex, and ``wall.face[n]``
        where a face needs a node. Properties and loads stay expressions in the parameters, so formulas work
        on a small mesh. The geometry is fixed at its present values.

    Examples
    --------
    >>> import rcnet as rc
    >>> net = rc.Network()
    >>> net.add_node("air", T=300)
    >>> slab = {"material": {"k": 2}, "x": [0, 0.1], "y": [0, 0.1], "Q": 10}
    >>> net.add_body("tile", regions={"all": slab}, surfaces={"skin": {"to": "air", "h": 25}}, mesh={"cells": 4})
    >>> cells = rc.expand(net)
    >>> round(rc.steady(cells).flows["tile.skin"], 6)
    10.0
    """
    model = read(net)
    with located(model.lines):
        expanded = as_network(net, model)
        expanded.remove_nodes_from(model.bodies)
        for name in model.bodies:
            with item("bodies", name):
                _Writer(expanded, model, name).write()
    return expanded


class _Writer:
    """Replays one body's circuit into a network."""

    def __init__(self, net: Network, model: Model, body: Hashable) -> None:
        self.net, self.model, self.body = net, model, body
        cells = int(gridded(model.bodies[body], model.scope())[1].solid.sum())
        if cells > limits.EXPANDED_CELLS:
            raise ModelError(
                f"its {cells:,} cells are more than the limit of {limits.EXPANDED_CELLS:,} for a graph. "
                "Give `mesh` fewer cells."
            )
        self.scope, self.circuit = OpenScope(model, net.parameters), Circuit()
        self.names: list[Hashable] = list(model.nodes)
        self.circuit.add_points(len(self.names), lambda point: ("nodes", self.names[point]))
        points = {name: point for point, name in enumerate(self.names)}
        self.meshed: MeshedBody = mesh_body(body, model.bodies[body], self.scope, self.circuit, points)
        self.starts = typed_starts(self.meshed.scheme, model.scope())
        self.flows = list(self.circuit.flows)
        self.count = 0  # of links

    def write(self) -> None:
        seen: Counter[str] = Counter()
        for place in self.meshed.scheme.places().tolist():
            name = f"{self.body}[{','.join(map(str, place))}]"
            self.names.append(self._node(name + "'" * seen[name]))  # a contact has a vertex on each side
            seen[name] += 1
        faces = range(self.circuit.size - len(self.names))
        self.names += [self._node(f"{self.body}.face[{number}]") for number in faces]
        self._links()
        self._heats()
        self._capacities()
        self._probes()

    def _node(self, name: str, **attributes: Any) -> str:
        if name in self.net:
            raise ModelError(f"expanding it needs the node name {name!r}, which is taken. Rename that node.")
        self.net.add_node(name, part=Piece(self.body), **attributes)
        return name

    def _link(self, a: Hashable, b: Hashable, flow: Any = NO_FLOW, **law: Value) -> None:
        part = Piece(self.body) if flow == NO_FLOW else Piece(self.flows[flow], None, True)
        self.net.add_edge(a, b, f"{self.body}.link[{self.count}]", part=part, **law)
        self.count += 1

    def _links(self) -> None:
        for law, i, j, conductance, flow, *_ in self.circuit.branches:
            # The schemes write whatever varies as a property times an array of sizes.
            value, sizes = conductance.args if isinstance(conductance, Expr) else (1.0, conductance)
            term = self.scope.term(value, law.unit)
            for a, b, size in zip(i.tolist(), j.tolist(), sizes.tolist(), strict=True):
                self._link(self.names[a], self.names[b], flow, **{law.symbol: Sum({term: size}).typed()})
        for tie in self.circuit.constraints:
            for a, b in zip(tie.i.tolist(), tie.j.tolist(), strict=True):
                self._link(self.names[a], self.names[b], tie.flow, R=0)

    def _bearer(self, point: int) -> Hashable:
        """The node that takes a point's heat or capacity. One of the user's keeps its own, and gets a twin."""
        node = self.names[point]
        if node not in self.model.nodes:
            return node
        twin = f"{self.body}.share[{node}]"
        if twin not in self.net:
            self._link(self._node(twin, T0=self.model.nodes[node].T0), node, R=0)
        return twin

    def _heats(self) -> None:
        heats: dict[Hashable, Sum] = {}
        for points, weights, value, _, flow, sign in self.circuit.heats:
            term = self.scope.term(value, "W")
            for point, weight in zip(points.tolist(), weights.tolist(), strict=True):
                node = self._bearer(point)
                if flow != NO_FLOW:  # a flux enters through a link of its own, which reports it
                    node = self._node(f"{self.flows[flow]}.flux[{self.count}]")
                    source, target = (self.names[point], node) if sign < 0 else (node, self.names[point])
                    self._link(source, target, flow, R=0)
                heats.setdefault(node, Sum()).add(term, weight)
        for node, heat in heats.items():
            self.net.nodes[node]["Q"] = heat.typed()

    def _capacities(self) -> None:
        spreads = [(spread.points, spread.weights, spread.value) for spread in self.circuit.capacities]
        spreads += [self._unknown(path[-1]) for path in self.circuit.unknown_capacities]
        capacities: dict[Hashable, Sum] = {}
        for points, weights, value in spreads:
            is_latent = isinstance(value, Latent)
            term = self.scope.term(value.heat, "J") if is_latent else self.scope.term(value, "J/K")
            for point, weight in zip(points.tolist(), weights.tolist(), strict=True):
                if is_latent:
                    self._melts(point, Sum({term: weight}).typed(), value)
                else:
                    capacities.setdefault(self._bearer(point), Sum()).add(term, weight)
        for node, capacity in capacities.items():
            self.net.nodes[node]["C"] = capacity.typed()
        for node, T0 in zip(self.names[self.meshed.points], self.starts, strict=False):
            if T0 is not None:
                self.net.nodes[node]["T0"] = T0

    def _unknown(self, region: Hashable) -> tuple[np.ndarray, np.ndarray, Name]:
        """A capacity that was not given becomes a parameter with no value, and never a silent zero."""
        scheme = self.meshed.scheme
        missing = np.array([*(fill.properties.rho_c is None for fill in scheme.layout.fills), False])
        cells = np.flatnonzero(scheme.layout.in_region(scheme.grid, region) & missing[scheme.grid.fill])
        return *scheme.volumes(cells), self.scope.declare(re.sub(r"\W", "_", f"rho_c_{region}"), None)

    def _melts(self, point: int, heat: Value, latent: Latent) -> None:
        node = self.names[point]
        ends = {"from": self.scope.spelled(latent.start), "to": self.scope.spelled(latent.end)}
        if "latent" in self.net.nodes[node]:  # a node holds one latent heat, so the next gets a twin
            twin = self._node(f"{node}.latent[{self.count}]", T0=self.starts[point - self.meshed.points.start])
            self._link(node, twin, R=0)
            node = twin
        self.net.nodes[node]["latent"] = {"heat": heat, **ends}

    def _probes(self) -> None:
        for name, probe in self.model.probes.items():
            if body_of(self.model, probe) == self.body:
                with item("probes", name):
                    found = self.meshed.readings(name, probe.resolved(self.scope.numeric))
                del self.net.probes[name]
                for key, reading in found.items():
                    self.net.add_probe(key, self._over_nodes(probe, reading))

    def _over_nodes(self, probe: Probe, reading: Reading) -> Probe:
        if isinstance(reading, Rows):
            return Probe(mean=self._blends(reading)[0])
        parts = (self._blends(p) if isinstance(p, Rows) else [self.names[n] for n in p] for p in reading)
        return Probe.from_mapping({probe.kind: [blend for part in parts for blend in part]})

    def _blends(self, rows: Rows) -> list[Mapping[Hashable, float]]:
        blends: list[dict[Hashable, float]] = [{} for _ in range(rows.size)]
        for row, point, weight in zip(*(column.tolist() for column in rows[1:]), strict=True):
            blends[row][self.names[point]] = blends[row].get(self.names[point], 0.0) + weight
        return [{node: weight for node, weight in blend.items() if abs(weight) > 1e-15} for blend in blends]
