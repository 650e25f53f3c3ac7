"""What the cell-centred and the vertex scheme share: heat, capacity, films, and finding a point's cells."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from rcnet.circuit.arrays import Branches, Circuit, Constraints, ItemPath, NodalLoad, Rows
from rcnet.core.errors import ModelError, inside
from rcnet.expr.algebra import Expr, Value
from rcnet.mesh.fills import nominal
from rcnet.mesh.grid import EMPTY, Grid
from rcnet.mesh.layout import Faces, Layout
from rcnet.mesh.site_cells import SiteCells
from rcnet.model.bodies import Surface
from rcnet.model.elements.laws import CONDUCTION, RADIATION
from rcnet.model.records import Record, keyed_fields
from rcnet.model.scope import Scope

Shares = tuple[np.ndarray, np.ndarray]  # points, and the volume or area that belongs to each


def groups(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each key, with the places where it stands."""
    order = np.argsort(keys, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
        yield int(keys[places[0]]), places


def summed(parts: Sequence[Shares]) -> Shares:
    """Shares with each point once."""
    points, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    first = points.min()
    totals = np.bincount(points - first, weights)
    kept = np.flatnonzero(totals)
    return (kept + first).astype(np.int32), totals[kept]


def physical(record: Record, scope: Scope, *keys: str) -> list[Value]:
    """Some fields of a record, resolved. Its geometry is not, as that must be numbers in any arithmetic."""
    values = []
    for key in keys:
        typed, slot = getattr(record, key), keyed_fields(type(record))[key].metadata["slot"]
        with inside(key):
            values.append(None if typed is None else scope.value(typed, slot))
    return values


class Scheme:
    """Puts a body's grid into a circuit, and afterwards reads temperatures anywhere in it."""

    first: int  # of its points

    def __init__(self, name: Hashable, layout: Layout, grid: Grid, scope: Scope) -> None:
        self.name, self.layout, self.grid = name, layout, grid
        self.path: ItemPath = ("bodies", name)
        self.sites = SiteCells(layout, grid)
        self.surfaces = {key: self.sites.not_held(faces) for key, faces in layout.surfaces(grid).items()}
        self.region_of_fill = layout.region_of_fill()
        self.k = [[fill.properties.k[a] for fill in layout.fills] for a in range(grid.ndim)]
        # By axis and fill, with a last entry for voids.
        self.typical_k = np.array([[*(nominal(k, scope) or 1.0 for k in ks), np.nan] for ks in self.k])
        self.k_varies = np.array([[*(isinstance(k, Expr) for k in ks), False] for ks in self.k])
        self.contact_h: list[Value] = []
        for number, contact in enumerate(layout.body.contacts):
            with inside("contacts", number):
                self.contact_h += physical(contact, scope, "h")

    def build(self, circuit: Circuit, scope: Scope, nodes: Mapping[Hashable, int]) -> None:
        """Add the body's points and all that lies on and between them."""
        self.add_points(circuit)
        for axis in range(self.grid.ndim):
            self.conduct(axis, circuit, scope)
        self._fill(circuit, scope)
        held = {}
        for key, typed in self.layout.body.surfaces.items():
            with inside("surfaces", key):
                h, emissivity, flux = physical(typed, scope, "h", "emissivity", "flux")
            surface = typed._with(h=h, emissivity=emissivity, flux=flux)
            flow = circuit.flow(f"{self.name}.{key}")
            if surface.to is None and surface.emissivity is None and surface.flux is None:
                continue
            shares = self.attach(key, surface, circuit, scope, nodes)
            if shares and surface.is_held:
                held[key] = nodes[surface.to], *summed(shares)
            elif shares:
                _add_films(circuit, *summed(shares), surface, nodes, flow, (*self.path, "surfaces", key))
        self._tie(held, circuit)

    def add_points(self, circuit: Circuit) -> None:
        raise NotImplementedError

    def conduct(self, axis: int, circuit: Circuit, scope: Scope) -> None:
        """Add the branches along one axis, contacts included."""
        raise NotImplementedError

    def attach(
        self, key: Hashable, surface: Surface, circuit: Circuit, scope: Scope, nodes: Mapping[Hashable, int]
    ) -> list[Shares]:
        """The points on a surface that its condition must still be applied to, with their areas."""
        raise NotImplementedError

    def volumes(self, cells: np.ndarray) -> Shares:
        """How the volume of some cells is shared among points."""
        raise NotImplementedError

    def face_points(self, faces: Faces) -> Shares:
        """The points on some of the faces of sites, in an order that is the same from either side."""
        raise NotImplementedError

    def volumes_on(self, faces: Faces) -> Shares:
        """The part of the cells' volume that belongs to points on those faces."""
        return np.zeros(0, np.int32), np.zeros(0)

    def note_held(self, faces: Faces, node: int) -> None:
        """Learn that some faces are at a node's temperature."""

    def outlet_flows(self, axis: int, circuit: Circuit) -> Iterator[tuple[Faces, int]]:
        """The outlets of sites across an axis, each with its reported flow."""
        for name, faces in self.sites.outlets.items():
            flow = circuit.flow(self.layout.body.sites[name].reports)
            if faces.axis == axis:
                yield faces, flow

    def sample(self, cells: np.ndarray, at: Sequence[np.ndarray]) -> Rows:
        """The temperature at one position in or on each of some cells."""
        raise NotImplementedError

    def surface_mean(self, faces: Faces) -> Shares:
        """Weights that sum to the area of some faces, and give the integral of their temperature."""
        raise NotImplementedError

    def candidates(self, members: np.ndarray, faces: Faces | None = None) -> list[np.ndarray | Rows]:
        """Temperatures that include the extremes of a mask's cells, or of those ``faces`` of them."""
        raise NotImplementedError

    def corners(self) -> Mapping[tuple[int, ...], np.ndarray]:
        """Each cell's points, or `EMPTY`, by the steps from the cell's index to the point's."""
        raise NotImplementedError

    def places(self) -> np.ndarray:
        """The index on each axis of each point from `add_points`."""
        cells, steps = self._homes
        return np.transpose(self.grid.unravel(cells)) + np.array(list(self.corners()))[steps]

    @cached_property
    def _homes(self) -> tuple[np.ndarray, np.ndarray]:
        """A cell that each point belongs to, and as which of its `corners`."""
        solid, corners = np.flatnonzero(self.grid.solid), self.corners().values()
        cells, steps = np.empty((2, max(points.max() for points in corners) + 1 - self.first), np.int32)
        for number, points in enumerate(corners):
            own = points[solid] - self.first
            cells[own], steps[own] = solid, number
        return cells, steps

    def cell_temperatures(self, temperatures: np.ndarray) -> np.ndarray:
        """On the grid, with anything in the voids."""
        total = sum(temperatures[points] for points in self.corners().values())
        return np.reshape(total, self.grid.shape) / len(self.corners())

    def trust(self, cells: np.ndarray, at: Sequence[np.ndarray]) -> np.ndarray:
        """How much each cell's `sample` counts where several meet: good conductors vary the least."""
        return self.typical_k.prod(axis=0)[self.grid.fill.ravel()[cells]] ** (1 / self.grid.ndim)

    def owner(self, point: int) -> ItemPath:
        return self.region_path(self.grid.fill.flat[self._homes[0][point]])

    def region_path(self, fill: int) -> ItemPath:
        return (*self.path, "regions", self.layout.fills[fill].region)

    def contacts_across(self, axis: int) -> np.ndarray:
        """The number of the contact on each cell's upper face, or `EMPTY`. A site's joint takes its place."""
        grid, (low, high) = self.grid, self.grid.pairs(axis)
        found = np.full(grid.shape, EMPTY, np.int32)
        found[low] = self.contacts(grid.fill[low], grid.fill[high])
        found.flat[self.sites.cut(axis)] = EMPTY
        return found

    def contacts(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The number of the contact between each pair of fills, or `EMPTY`."""
        found = np.full(low.shape, EMPTY, np.int32)
        if self.contact_h:
            differ = low != high
            a, b = self.region_of_fill[low[differ]], self.region_of_fill[high[differ]]
            names, numbers = list(self.layout.body.regions), found[differ]
            for number, contact in enumerate(self.layout.body.contacts):
                one, other = map(names.index, contact.between)
                numbers[(a == one) & (b == other) | (a == other) & (b == one)] = number
            found[differ] = numbers
        return found

    def touching(self, at: Sequence[np.ndarray], members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a position's number and a cell of the mask that it lies in or on."""
        choices = []
        for axis, x in zip(self.grid.axes, at, strict=True):
            below, above = (np.searchsorted(axis.lines, x + slack) - 1 for slack in (-axis.slack, axis.slack))
            count = len(axis.centres)
            choices.append([(below, (below >= 0) & (below < count)), (above, (above > below) & (above < count))])
        numbers, cells = [], []
        for choice in itertools.product(*choices):
            valid = np.flatnonzero(np.all([exists for _, exists in choice], axis=0))
            flat = np.ravel_multi_index([index[valid] for index, _ in choice], self.grid.shape)
            kept = members.ravel()[flat]
            numbers.append(valid[kept])
            cells.append(flat[kept])
        return np.concatenate(numbers), np.concatenate(cells)

    def rows_at(self, at: Sequence[np.ndarray], members: np.ndarray) -> tuple[Rows, np.ndarray]:
        """The temperatures at positions in a mask's cells, and which lie on a contact.

        A position outside has an empty row. One on a contact has the mean of the two sides.
        """
        size = len(at[0])
        numbers, cells = self.touching(at, members)
        spots = [x[numbers] for x in at]
        trust, fills = self.trust(cells, spots), self.grid.fill.ravel()[cells]
        split = np.zeros(size, bool)
        names, regions = list(self.layout.body.regions), self.region_of_fill[fills]
        for contact in self.layout.body.contacts:
            a, b = (np.bincount(numbers, regions == names.index(name), size) > 0 for name in contact.between)
            split |= a & b
        trust[split[numbers]] = 1.0
        trust /= np.bincount(numbers, trust, size)[numbers]
        rows = self.sample(cells, spots)
        return Rows(size, numbers[rows.row], rows.point, rows.weight * trust[rows.row]), split

    def _fill(self, circuit: Circuit, scope: Scope) -> None:
        """Capacity and heat, from exact volumes, so that their totals never depend on the grid."""
        heated: dict[Hashable, list[Shares]] = {}
        for number, cells in groups(self.grid.fill.ravel()):
            if number == EMPTY:
                continue
            fill, path = self.layout.fills[number], self.region_path(number)
            points, volumes = self.volumes(cells)
            if fill.properties.rho_c is not None:
                circuit.capacities.append(NodalLoad(points, volumes, fill.properties.rho_c, path))
            elif path not in circuit.unknown_capacities:
                circuit.unknown_capacities.append(path)
            circuit.capacities += [NodalLoad(points, volumes, latent, path) for latent in fill.properties.latents]
            region = self.layout.body.regions[fill.region]
            if fill.heated and (region.Q is not None or region.generation is not None):
                heated.setdefault(fill.region, []).append((points, volumes * fill.heated))
        for key, shares in heated.items():
            points, volumes = shares[0] if len(shares) == 1 else summed(shares)
            with inside("regions", key):
                Q, generation = physical(self.layout.body.regions[key], scope, "Q", "generation")
            weights, value = (volumes, generation) if Q is None else (volumes / volumes.sum(), Q)
            circuit.heats.append(NodalLoad(points, weights, value, (*self.path, "regions", key)))

    def _tie(self, held: dict[Hashable, tuple[int, np.ndarray, np.ndarray]], circuit: Circuit) -> None:
        """A point on surfaces that lead to different nodes goes to the last, or it would join the nodes."""
        if not held:
            return
        node_of = np.full(circuit.size, EMPTY, np.int32)
        for node, points, _ in held.values():
            node_of[points] = node
        for key, (node, points, areas) in held.items():
            kept, path = node_of[points] == node, (*self.path, "surfaces", key)
            if not kept.any():
                raise ModelError(
                    "later surfaces hold all of its points at other temperatures. Refine the mesh, or give "
                    "the surfaces an `h`.",
                    path=path,
                )
            to = np.full(kept.sum(), node, np.int32)
            circuit.constraints.append(
                Constraints(points[kept], to, areas[kept], circuit.flow(f"{self.name}.{key}"), path)
            )


def _add_films(
    circuit: Circuit,
    points: np.ndarray,
    areas: np.ndarray,
    surface: Surface,
    nodes: Mapping[Hashable, int],
    flow: int,
    path: ItemPath,
) -> None:
    films = ((CONDUCTION, surface.h, surface.to), (RADIATION, surface.emissivity, surface.surroundings))
    for law, coefficient, node in films:
        if coefficient is not None:
            to = np.full(len(points), nodes[node], np.int32)
            circuit.branches.append(Branches(law, points, to, coefficient * areas, flow, path, interior=0.0))
    if surface.flux is not None:
        circuit.heats.append(NodalLoad(points, areas, surface.flux, path, flow, -1.0))
