"""A body's sites in a circuit: their heat and capacity, the links that are shared out over them, and their readings."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import numpy as np

from rcnet.circuit.arrays import NO_FLOW, Branches, Circuit, Constraints, ItemPath, NodalLoad, Rows
from rcnet.circuit.lowering import Lumps, lumps
from rcnet.core.errors import ModelError, inside, suggest
from rcnet.expr.algebra import Expr, Value
from rcnet.mesh.grid import EMPTY
from rcnet.mesh.layout import Faces
from rcnet.mesh.probing import Reading
from rcnet.mesh.scheme import Scheme, Shares, physical, summed
from rcnet.mesh.site_cells import opposite
from rcnet.model.probes import Probe
from rcnet.model.reading import Edge, Model, Node
from rcnet.model.scope import Scope
from rcnet.model.sites import Site, SiteLink

_NEGLIGIBLE = 1e-12  # of a link's conductance: a smaller share is rounding


class SiteWiring:
    """Adds a body's sites to a circuit that holds its cells, and afterwards reads their temperatures."""

    def __init__(self, scheme: Scheme, nodes: Mapping[Hashable, int]) -> None:
        self.scheme, self.nodes = scheme, nodes
        self.body, self.cells = scheme.layout.body, scheme.sites

    def wire(self, circuit: Circuit, scope: Scope) -> None:
        for name in self.cells.located:
            scope.owner = name
            with inside("sites", name):
                self._fill(name, self.body.sites[name], circuit, scope)
        self._hold(circuit)
        for name, link in self.body.links.items():
            self._link(name, link, circuit, scope)

    def shares(self, name: Hashable) -> Shares:
        """The points of a site or a node, with weights that sum to 1."""
        if name not in self.cells.located:
            if name not in self.nodes:
                raise ModelError(f"{name!r} is not a site or a node. {suggest(name, [*self.body.sites, *self.nodes])}")
            return np.array([self.nodes[name]], np.int32), np.ones(1)
        cells, faces = self.cells.located[name]
        points, sizes = summed([self._on(faces)]) if faces else self.scheme.volumes(cells)
        return points, sizes / sizes.sum()

    def readings(self, name: Hashable, probe: Probe) -> dict[Hashable, Reading]:
        """What a probe of a site reports, by name; nothing if it aims elsewhere."""
        for site in self.body.sites:
            if probe.kind != "point" and probe.target == f"{self.scheme.name}.{site}":
                return {name: self._mean(site) if probe.kind == "mean" else tuple(self._candidates(site))}
        return {}

    def _mean(self, name: Hashable) -> Rows:
        parts = self._parts(name)
        return self._blend({key: weight / len(parts) for part in parts for key, weight in _weights(part).items()})

    def _candidates(self, name: Hashable) -> list[np.ndarray | Rows]:
        """Temperatures that include a site's extremes."""
        found: list[np.ndarray | Rows] = []
        for part in self._parts(name):
            if isinstance(part, Mapping):
                found.append(self._blend(part))
            elif part in self.cells.located and not self.cells.located[part].faces:
                members = np.zeros(self.scheme.grid.shape, bool)
                members.flat[self.cells.located[part].cells] = True
                found += self.scheme.candidates(members)
            else:
                found.append(self.shares(part)[0])
        return found

    def _parts(self, name: Hashable) -> list[Hashable | Mapping[Hashable, float]]:
        return self.body.sites[name].of or [name]

    def _blend(self, weights: Mapping[Hashable, float]) -> Rows:
        parts = [(self.shares(name), weight) for name, weight in weights.items()]
        points, sums = summed([(points, weight * shares) for (points, shares), weight in parts])
        return Rows(1, np.zeros(len(points), np.int32), points, sums / sums.sum())

    def _on(self, faces: list[Faces]) -> Shares:
        points, areas = zip(*map(self.scheme.face_points, faces), strict=True)
        return np.concatenate(points), np.concatenate(areas)

    def _fill(self, name: Hashable, site: Site, circuit: Circuit, scope: Scope) -> None:
        path = (*self.scheme.path, "sites", name)
        Q, generation, C = physical(site, scope, "Q", "generation", "C")
        points, weights = self.shares(name)
        if C is not None:
            circuit.capacities.append(NodalLoad(points, weights, C, path))
        if site.latent is not None:
            with inside("latent"):
                circuit.capacities.append(NodalLoad(points, weights, site.latent.resolved(scope), path))
        cells, faces = self.cells.located[name]
        if generation is not None and faces:
            raise ModelError("faces have no volume. Give their heat as `Q`.")
        volume = 1.0 if faces else float(self.scheme.volumes(cells)[1].sum())
        for value, scale in ((Q, 1.0), (generation, volume)):
            if value is None:
                continue
            rest = weights * scale
            if name in self.cells.outlets:  # heat that is released on the outlet's own points passes through it
                at, volumes = self.scheme.volumes_on(self.cells.outlets[name])
                if len(at):
                    passing = volumes * (scale / volume)
                    circuit.heats.append(NodalLoad(at, passing, value, path, circuit.flow(site.reports)))
                    rest[np.searchsorted(points, at)] -= passing
            kept = rest > _NEGLIGIBLE * weights * scale
            circuit.heats.append(NodalLoad(points[kept], rest[kept], value, path))

    def _hold(self, circuit: Circuit) -> None:
        """A point that several sites hold goes to the last, or it would join their nodes."""
        node_of = np.full(circuit.size if self.cells.held else 0, EMPTY, np.int32)
        for name, faces in self.cells.held.items():
            node = self.nodes[self.body.sites[name].to]
            node_of[self.shares(name)[0]] = node_of[self._on(faces)[0]] = node
            for each in faces:
                self.scheme.note_held(each, node)
        for name in self.cells.held:
            node = self.nodes[self.body.sites[name].to]
            points = np.flatnonzero(node_of == node).astype(np.int32)
            node_of[points] = EMPTY
            if len(points):
                to, path = np.full(len(points), node, np.int32), (*self.scheme.path, "sites", name)
                circuit.constraints.append(Constraints(points, to, np.ones(len(points)), NO_FLOW, path))

    def _link(self, name: Hashable, link: SiteLink, circuit: Circuit, scope: Scope) -> None:
        """Lower a link as any other, and give each point of a site its share of each element."""
        path: ItemPath = ("links", name)
        lowered = _lowered(name, link, self.nodes, scope)
        ends = {end: self.shares(end) for end in (link.source, link.target)}
        if link.joint:
            near = self.cells.joints[name]
            far = [opposite(self.scheme.grid, faces) for faces in near]
            for end, (points, areas) in ((link.source, self._on(near)), (link.target, self._on(far))):
                ends[end] = points, areas / areas.sum()
        for inner in lowered.pieces:
            ends[inner] = np.array([circuit.add_points(1, lambda _: path)], np.int32), np.ones(1)

        def shares(node: Hashable) -> Shares:
            return ends[node] if node in ends else self.shares(node)

        def flow(edge: Edge) -> int:
            return circuit.flow(name) if edge.part is None or edge.part.deliver else NO_FLOW

        for branch in lowered.branches:
            edge, G = branch.edge, branch.conductance
            i, j, weights = _paired(shares(edge.source), shares(edge.target))
            if not isinstance(G, Expr) and math.inf == G:
                circuit.constraints.append(Constraints(i, j, weights, flow(edge), path))
            else:
                circuit.branches.append(Branches(branch.law, i, j, G * weights, flow(edge), path))
        for nodals, loads, sign in ((lowered.sources, circuit.heats, 1), (lowered.capacities, circuit.capacities, -1)):
            for nodal in nodals:
                points, weights = summed([shares(nodal.node)])
                arrives = nodal.edge is not None and nodal.node == nodal.edge.target
                counted = flow(nodal.edge) if nodal.edge is not None and arrives else NO_FLOW
                loads.append(
                    NodalLoad(points, weights * _number(nodal.weight, scope), nodal.value, path, counted, sign)
                )


def _weights(part: Hashable | Mapping[Hashable, float]) -> Mapping[Hashable, float]:
    return part if isinstance(part, Mapping) else {part: 1.0}


def _number(share: Value, scope: Scope) -> float:
    return scope.number(share, "") if isinstance(share, Expr) else share


def _lowered(name: Hashable, link: SiteLink, nodes: Mapping[Hashable, int], scope: Scope) -> Lumps:
    """The elements of one link, between nodes that stand for its sites."""
    edge = Edge(name, link.source, link.target, link.link, factor=link.factor, count=link.count)
    bare = dict.fromkeys([link.source, link.target, *nodes], Node())
    alone = Model(bare, [edge], {}, {}, {}, {}, {}, scope.temperature_unit, None, "", {}, {}, {})
    return lumps(alone, scope)


def _paired(first: Shares, second: Shares) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Branches that give each point of two sites its share of a link, joining them in their order on the grid.

    So one node is joined to every point of a site, and faces that lie opposite are joined cell by cell.
    """
    marks = [np.cumsum(weights) for _, weights in (first, second)]
    cuts = np.union1d(*marks)
    shares = np.diff(cuts, prepend=0.0)
    middles = (cuts - shares / 2)[shares > _NEGLIGIBLE]
    i, j = (
        points[np.searchsorted(ends, middles).clip(max=len(points) - 1)]
        for (points, _), ends in zip((first, second), marks, strict=True)
    )
    shares = shares[shares > _NEGLIGIBLE]
    return i[i != j], j[i != j], shares[i != j]
