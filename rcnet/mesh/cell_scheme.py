"""Finite volumes with a temperature at the centre of each cell.

Half cells, contacts and films add in series, so layered walls are exact on any grid. A face has a massless
point of its own only where that sum is not a constant: under a flux, radiation, or a varying h or k; and
where a site lies on it.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rcnet.circuit.arrays import NO_FLOW, Branches, Circuit, ItemPath, Rows
from rcnet.expr.algebra import Expr, Value
from rcnet.mesh.fills import nominal
from rcnet.mesh.grid import EMPTY, along
from rcnet.mesh.layout import BROAD, Faces
from rcnet.mesh.scheme import Scheme, Shares, groups
from rcnet.mesh.site_cells import cells_with, is_centre, opposite
from rcnet.model.bodies import Surface
from rcnet.model.elements.laws import CONDUCTION
from rcnet.model.scope import Scope

_CERTAIN = 1e30  # the trust in a face whose temperature is given


class _Beyond(NamedTuple):
    """What lies past one face of some ``cells``.

    The face is ``weight`` of the way from the cell's temperature to that of the next cell, or of ``node``.
    If it has a ``point`` of its own, that weight is only typical, and serves to interpolate along the face.
    """

    cells: np.ndarray
    weight: np.ndarray
    node: np.ndarray
    point: np.ndarray


class CellScheme(Scheme):
    def add_points(self, circuit: Circuit) -> None:
        solid = self.grid.solid
        self.first = circuit.add_points(int(solid.sum()), self.owner)
        self.index = np.where(solid, self.grid.numbering(solid) + self.first, EMPTY).ravel()
        self._noted: dict[tuple[int, int], list[_Beyond]] = {}
        self._opened: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}  # cells, and the points on them

    def corners(self) -> Mapping[tuple[int, ...], np.ndarray]:
        return {(0,) * self.grid.ndim: self.index}

    def volumes(self, cells: np.ndarray) -> Shares:
        return self.index[cells], self._volumes[cells]

    @cached_property
    def _volumes(self) -> np.ndarray:
        return self.grid.across().ravel()

    def conduct(self, axis: int, circuit: Circuit, scope: Scope) -> None:
        grid, (low, high) = self.grid, self.grid.pairs(axis)
        lower, upper = (along(half, axis, grid.ndim) for half in grid.axes[axis].half_resistances)
        resistivity = np.where(self.k_varies[axis], np.nan, 1 / self.typical_k[axis])[grid.fill]
        G = resistivity[low] * upper[low]
        G += np.multiply(resistivity[high], lower[high], out=resistivity[high])
        np.divide(grid.across(axis), G, out=G)
        plain, index = ~np.isnan(G), self.index.reshape(grid.shape)
        if self.contact_h:
            plain &= self.contacts(grid.fill[low], grid.fill[high]) == EMPTY
        opened = self._open(axis, circuit)
        if opened is not None:
            plain &= ~opened[low]
        if plain.size and plain.all():
            self._join(circuit, index[low].ravel(), index[high].ravel(), G.ravel(), self.path)
        elif plain.any():
            self._join(circuit, index[low][plain], index[high][plain], G[plain], self.path)
        if self.contact_h or self.k_varies[axis].any():
            rest = grid.solid & ~grid.exposed(axis, 1)
            rest[low] &= ~plain
            if opened is not None:
                rest &= ~opened
            cells, fill, count = np.flatnonzero(rest), grid.fill.ravel(), len(self.layout.fills)
            for _, places in groups(fill[cells].astype(np.int64) * count + fill[cells + grid.stride(axis)]):
                self._cross(axis, cells[places], circuit, scope)

    def _open(self, axis: int, circuit: Circuit) -> np.ndarray | None:
        """Give points to the faces of sites across an axis. Returns a mask of the cells below them, if any."""
        grid, used = self.grid, self.sites.faces(axis)
        outlets = list(self.outlet_flows(axis, circuit))
        if not used:
            return None
        lower, upper = (Faces(axis, side, cells_with(used, axis, side)) for side in (1, 0))
        inner = opposite(grid, opposite(grid, lower)).cells
        inner = np.setdiff1d(inner, self.sites.cut(axis))
        contacts = self.contacts_across(axis).ravel()[inner]
        below = self._new_points(lower.cells, circuit)
        above = np.full(len(upper.cells), EMPTY, np.int32)
        near, far = np.searchsorted(lower.cells, inner), np.searchsorted(upper.cells, inner + grid.stride(axis))
        bonded = contacts == EMPTY
        above[far[bonded]] = below[near[bonded]]
        above[above == EMPTY] = self._new_points(upper.cells[above == EMPTY], circuit)
        for number, at in groups(contacts):
            if number != EMPTY:
                G = self.contact_h[number] * self._areas(Faces(axis, 1, inner[at]))
                self._join(circuit, below[near[at]], above[far[at]], G, (*self.path, "contacts", number))
        halves = [self._typical_half_cell(faces) for faces in (lower, upper)]
        series = halves[0][near[bonded]] + halves[1][far[bonded]]
        for faces, points, half, paired in zip((lower, upper), (below, above), halves, (near, far), strict=True):
            flows, weight = np.full(len(points), NO_FLOW), np.zeros(len(points))
            for outlet, flow in outlets:
                if outlet.side == faces.side:
                    flows[np.isin(faces.cells, outlet.cells)] = flow
            for flow, at in groups(flows):
                self._half_cells_to(faces._replace(cells=faces.cells[at]), points[at], circuit, flow, self.path)
            weight[paired[bonded]] = half[paired[bonded]] / series
            if len(points):
                self._note(faces, weight, EMPTY, points)
                self._opened[axis, faces.side] = faces.cells, points
        opened = np.zeros(grid.shape, bool)
        opened.flat[lower.cells] = True
        return opened

    def face_points(self, faces: Faces) -> Shares:
        if faces.axis == BROAD:
            return self.index[faces.cells], self._areas(faces)
        if is_centre(self.grid, faces):
            return self.index[faces.cells], self._across(faces.axis, faces.cells)
        cells, points = self._opened[faces.axis, faces.side]
        return points[np.searchsorted(cells, faces.cells)], self._areas(faces)

    def note_held(self, faces: Faces, node: int) -> None:
        if faces.axis != BROAD:
            self._note(faces, 1.0, node, EMPTY)

    def _by_points(self, faces: list[Faces]) -> tuple[list[Faces], list[Faces]]:
        """Those of some faces that already have points, and the others."""
        found: tuple[list[Faces], list[Faces]] = ([], [])
        for each in faces:
            has_point = np.isin(each.cells, self._opened.get(each[:2], [()])[0])
            for some, chosen in zip(found, (has_point, ~has_point), strict=True):
                if chosen.any():
                    some.append(each._replace(cells=each.cells[chosen]))
        return found

    def _cross(self, axis: int, cells: np.ndarray, circuit: Circuit, scope: Scope) -> None:
        """Join cells of one fill to the next cells, of one fill, where k varies or a contact lies between."""
        sides = Faces(axis, 1, cells), Faces(axis, 0, cells + self.grid.stride(axis))
        fills = [self.grid.fill.ravel()[faces.cells[:1]] for faces in sides]
        k = [self.k[axis][fill[0]] for fill in fills]
        ends = [self.index[faces.cells] for faces in sides]
        contact, path = int(self.contacts(*fills)[0]), self.region_path(fills[0][0])
        if contact == EMPTY and k[0] is k[1]:
            self._join(circuit, ends[0], ends[1], k[0] * (1 / sum(map(self._half_cell, sides))), path)
            return
        halves = [self._typical_half_cell(faces) for faces in sides]
        points: list[np.ndarray | int] = [EMPTY, EMPTY]
        G = 1 / (halves[0] + halves[1])
        if contact == EMPTY:
            shared = self._face_points(sides[0], circuit)
            points = [shared, self._face_points(sides[1], circuit, shared)]
        else:
            h, areas, path = self.contact_h[contact], self._areas(sides[0]), (*self.path, "contacts", contact)
            film = nominal(h, scope) * areas
            G = G * film / (G + film)
            if any(isinstance(value, Expr) for value in (h, *k)):
                ends = [self._face_points(faces, circuit) for faces in sides]
                points = [*ends]
            self._join(circuit, ends[0], ends[1], G if points[0] is EMPTY else h * areas, path)
        for faces, half, point in zip(sides, halves, points, strict=True):
            self._note(faces, G * half, EMPTY, point)

    def attach(
        self, key: Hashable, surface: Surface, circuit: Circuit, scope: Scope, nodes: Mapping[Hashable, int]
    ) -> list[Shares]:
        path, flow = (*self.path, "surfaces", key), circuit.flow(f"{self.name}.{key}")
        node = EMPTY if surface.to is None else nodes[surface.to]
        only_h = surface.emissivity is None and surface.flux is None and not isinstance(surface.h, Expr)
        opened, closed = self._by_points(self.surfaces[key])
        shares = [self.face_points(faces) for faces in opened]
        for faces in closed:
            areas, points = self._areas(faces), self.index[faces.cells]
            if faces.axis == BROAD:
                shares.append((points, areas))
                continue
            to = np.full(len(points), node, np.int32)
            if surface.is_held:
                self._half_cells_to(faces, to, circuit, flow, path)
                self._note(faces, 1.0, node, EMPTY)
                continue
            half = self._typical_half_cell(faces)
            biot = (0.0 if surface.h is None else nominal(surface.h, scope)) * areas * half
            weight = biot / (1 + biot)
            if only_h and not self.k_varies[faces.axis][self.grid.fill.ravel()[faces.cells]].any():
                circuit.branches.append(Branches(CONDUCTION, points, to, weight / half, flow, path, interior=weight))
                self._note(faces, weight, node, EMPTY)
            else:
                shares.append((self._face_points(faces, circuit), areas))
                self._note(faces, weight, node, shares[-1][0])
        return shares

    @staticmethod
    def _join(circuit: Circuit, i: np.ndarray, j: np.ndarray, G: Value, path: ItemPath, flow: int = NO_FLOW) -> None:
        circuit.branches.append(Branches(CONDUCTION, i, j, G, flow, path))

    def _face_points(self, faces: Faces, circuit: Circuit, points: np.ndarray | None = None) -> np.ndarray:
        """Points on some faces, new unless given, joined to their cells."""
        if points is None:
            points = self._new_points(faces.cells, circuit)
        self._half_cells_to(faces, points, circuit, NO_FLOW, self.path)
        return points

    def _new_points(self, cells: np.ndarray, circuit: Circuit) -> np.ndarray:
        first = circuit.add_points(len(cells), partial(_owner_of_face, self, cells))
        return first + np.arange(len(cells), dtype=np.int32)

    def _half_cells_to(self, faces: Faces, to: np.ndarray, circuit: Circuit, flow: int, path: ItemPath) -> None:
        fills, shape = self.grid.fill.ravel()[faces.cells], 1 / self._half_cell(faces)
        for fill, at in groups(np.where(self.k_varies[faces.axis][fills], fills, EMPTY)):
            k = self.typical_k[faces.axis][fills[at]] if fill == EMPTY else self.k[faces.axis][fill]
            blamed = path if fill == EMPTY else self.region_path(fill)
            self._join(circuit, self.index[faces.cells[at]], to[at], k * shape[at], blamed, flow)

    def _across(self, axis: int | None, cells: np.ndarray) -> np.ndarray:
        product = np.full(len(cells), self.grid.breadth)
        for a, index in enumerate(self.grid.unravel(cells)):
            if a != axis:
                product *= self.grid.axes[a].widths[index]
        return product

    def _place(self, axis: int, cells: np.ndarray) -> np.ndarray:
        return cells // self.grid.stride(axis) % self.grid.shape[axis]

    def _areas(self, faces: Faces) -> np.ndarray:
        if faces.axis == BROAD:
            return self._across(None, faces.cells) / self.grid.breadth
        axis = self.grid.axes[faces.axis]
        at = axis.lines[self._place(faces.axis, faces.cells) + faces.side]
        return self._across(faces.axis, faces.cells) * axis.section(at)

    def _half_cell(self, faces: Faces) -> np.ndarray:
        """The resistance from the centres to the faces, for k = 1."""
        halves = self.grid.axes[faces.axis].half_resistances[faces.side]
        return halves[self._place(faces.axis, faces.cells)] / self._across(faces.axis, faces.cells)

    def _typical_half_cell(self, faces: Faces) -> np.ndarray:
        return self._half_cell(faces) / self.typical_k[faces.axis][self.grid.fill.ravel()[faces.cells]]

    def _note(self, faces: Faces, weight: Value, node: int, point: np.ndarray | int) -> None:
        columns = np.broadcast_arrays(faces.cells, weight, np.int32(node), point)
        self._noted.setdefault((faces.axis, faces.side), []).append(_Beyond(*columns))

    def _beyond(self, axis: int, sides: np.ndarray, cells: np.ndarray) -> _Beyond:
        """What lies past a face of each of some cells. Its ``cells`` are the next ones, or `EMPTY`."""
        grid, fill, steps = self.grid, self.grid.fill.ravel(), 2 * sides - 1
        place = self._place(axis, cells)
        nexts = np.where(
            (place + steps >= 0) & (place + steps < grid.shape[axis]),
            cells + steps * grid.stride(axis),
            EMPTY,
        )
        nexts[fill[nexts] == EMPTY] = EMPTY
        found = _Beyond(nexts, np.zeros(len(cells)), *np.full((2, len(cells)), EMPTY, np.int32))
        at, halves, k = np.flatnonzero(nexts != EMPTY), grid.axes[axis].half_resistances, self.typical_k[axis]
        own = halves[sides[at], place[at]] / k[fill[cells[at]]]
        found.weight[at] = own / (own + halves[1 - sides[at], place[at] + steps[at]] / k[fill[nexts[at]]])
        for side in (0, 1):
            for noted in self._noted.get((axis, side), ()):
                place = np.minimum(np.searchsorted(noted.cells, cells), len(noted.cells) - 1)
                hit = (noted.cells[place] == cells) & (sides == side)
                for column, known in zip(found[1:], noted[1:], strict=True):
                    column[hit] = known[place[hit]]
        return found

    def _reach(self, axis: int, cells: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The side of each cell that a position lies on, and how far from the centre (0) to the face (1)."""
        line, place = self.grid.axes[axis], self._place(axis, cells)
        centres = line.centres[place]
        sides = (x > centres).astype(int)
        faces = line.lines[place + sides]
        reach = line.distance(centres, x) / line.distance(centres, faces)
        return sides, np.where(np.abs(x - faces) <= line.slack, 1.0, reach)

    def _held(self, cells: np.ndarray, at: Sequence[np.ndarray]) -> np.ndarray:
        """By axis, the node whose temperature each position takes because it lies on a held face."""
        nodes = np.full((self.grid.ndim, len(cells)), EMPTY, np.int32)
        for axis, x in enumerate(at):
            sides, reach = self._reach(axis, cells, x)
            on = np.flatnonzero(reach == 1)
            beyond = self._beyond(axis, sides[on], cells[on])
            nodes[axis, on] = np.where(beyond.weight == 1, beyond.node, EMPTY)
        return nodes

    def trust(self, cells: np.ndarray, at: Sequence[np.ndarray]) -> np.ndarray:
        return np.where((self._held(cells, at) != EMPTY).any(axis=0), _CERTAIN, super().trust(cells, at))

    def sample(self, cells: np.ndarray, at: Sequence[np.ndarray]) -> Rows:
        """Interpolate axis by axis, from each centre to its face: across it, the next cell takes over."""
        size, held = len(cells), self._held(cells, at)
        axes, row = np.nonzero(held != EMPTY)
        holds = np.bincount(row, minlength=size)
        terms = [(row, held[axes, row], 1 / holds[row])]
        row = np.flatnonzero(holds == 0)
        cells, weight = cells[row], np.ones(len(row))
        for axis, x in enumerate(at):
            sides, reach = self._reach(axis, cells, x[row])
            beyond, reached = self._beyond(axis, sides, cells), weight * reach
            moved = reached * beyond.weight
            terms.append((row, beyond.node, moved))
            # A face's own point replaces the typical weighting of the two sides.
            own = np.flatnonzero(beyond.point != EMPTY)
            other = np.where(beyond.cells[own] == EMPTY, beyond.node[own], self.index[beyond.cells[own]])
            terms.append((row[own], beyond.point[own], reached[own]))
            terms.append((row[own], self.index[cells[own]], (moved - reached)[own]))
            terms.append((row[own], other, -moved[own]))
            on = (beyond.cells != EMPTY) & (moved != 0)
            row, cells = np.append(row, row[on]), np.append(cells, beyond.cells[on])
            weight = np.append(weight - moved, moved[on])
        terms.append((row, self.index[cells], weight))
        row, point, weight = (np.concatenate(column) for column in zip(*terms, strict=True))
        kept = (point != EMPTY) & (weight != 0)
        return Rows(size, row[kept], point[kept], weight[kept])

    def _sample_at(self, cells: np.ndarray, sides: Sequence[int | None]) -> Rows:
        """At the middle of a face or an edge of each cell, or at a corner."""
        places = zip(self.grid.axes, self.grid.unravel(cells), sides, strict=True)
        return self.sample(cells, [a.centres[i] if side is None else a.lines[i + side] for a, i, side in places])

    def surface_mean(self, faces: Faces) -> Shares:
        rows = self._sample_at(faces.cells, [faces.side if a == faces.axis else None for a in range(self.grid.ndim)])
        return rows.point, rows.weight * self._areas(faces)[rows.row]

    def candidates(self, members: np.ndarray, faces: Faces | None = None) -> list[np.ndarray | Rows]:
        options: list[dict[int | None, np.ndarray]] = []
        for axis in range(self.grid.ndim):
            if faces is not None and axis == faces.axis:
                options.append({faces.side: faces.cells})
                continue
            options.append({None: np.empty(0, int)})
            for side in (0, 1):  # an adiabatic face adds nothing to its cell
                rim = np.flatnonzero(self.grid.rim(members, axis, side))
                beyond = self._beyond(axis, np.full(len(rim), side), rim)
                options[-1][side] = rim[(beyond.weight > 0) | (beyond.point != EMPTY)]
        found: list[np.ndarray | Rows] = []
        for sides in itertools.product(*options):
            rims = [option[side] for option, side in zip(options, sides, strict=True) if side is not None]
            if not rims:
                found.append(self.index[members.ravel()])
                continue
            cells = rims[0]
            for rim in rims[1:]:
                cells = np.intersect1d(cells, rim, assume_unique=True)
            if len(cells):
                found.append(self._sample_at(cells, sides))
        return found


def _owner_of_face(scheme: Scheme, cells: np.ndarray, number: int) -> ItemPath:
    return scheme.region_path(scheme.grid.fill.flat[cells[number]])
