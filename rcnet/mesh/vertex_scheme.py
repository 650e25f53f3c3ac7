"""The nodal equations of the textbooks: a temperature at each corner, with half and quarter cells outside.

The cells round a vertex share its point only if heat can pass freely between them. So a contact has a point
on each side, and cells that touch at a corner alone are not joined.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from rcnet.circuit.arrays import NO_FLOW, Branches, Circuit, Rows
from rcnet.mesh.grid import EMPTY
from rcnet.mesh.layout import BROAD, Faces
from rcnet.mesh.scheme import Scheme, Shares, groups, summed
from rcnet.mesh.site_cells import is_centre
from rcnet.model.bodies import Surface
from rcnet.model.elements.laws import CONDUCTION
from rcnet.model.scope import Scope

Corner = tuple[int, ...]  # the side of a cell, 0 or 1, on each axis


def _opposite(corner: Corner, axis: int) -> Corner:
    return (*corner[:axis], 1 - corner[axis], *corner[axis + 1 :])


class VertexScheme(Scheme):
    def add_points(self, circuit: Circuit) -> None:
        grid, solid = self.grid, self.grid.solid
        corners = list(itertools.product((0, 1), repeat=grid.ndim))
        # `labels[n]` lies on the vertices, and belongs to the cell whose n-th corner each vertex is.
        windows = [tuple(slice(s, s + n) for s, n in zip(c, grid.shape, strict=True)) for c in corners]
        labels = np.full((len(corners), *(n + 1 for n in grid.shape)), len(corners), np.int8)
        for n, window in enumerate(windows):
            labels[n][window][solid] = n
        self._merge(corners, [labels[n][window] for n, window in enumerate(windows)])
        leads = np.array([label == n for n, label in enumerate(labels)])
        counts = leads.sum(axis=0, dtype=np.int8)
        self.first = circuit.add_points(int(counts.sum()), self.owner)
        first, ranks = grid.numbering(counts) + self.first, np.cumsum(leads, axis=0, dtype=np.int8) - 1
        self.points: dict[Corner, np.ndarray] = {}
        for corner, label, window in zip(corners, labels, windows, strict=True):
            rank = np.take_along_axis(ranks, np.minimum(label, len(corners) - 1)[None], axis=0)[0]
            self.points[corner] = np.where(solid, (first + rank)[window], EMPTY).ravel()

    def _merge(self, corners: list[Corner], labels: list[np.ndarray]) -> None:
        """Give the lowest of their labels to the corners that meet across open faces."""
        grid, solid, joints = self.grid, self.grid.solid, []
        for axis in range(grid.ndim):
            low, high = grid.pairs(axis)
            is_free = self.contacts_across(axis) == EMPTY
            is_free.flat[self.sites.cut(axis)] = False
            bonded = solid[low] & solid[high] & is_free[low]
            for corner, label in zip(corners, labels, strict=True):
                if corner[axis]:
                    joints.append((label[low], labels[corners.index(_opposite(corner, axis))][high], bonded))
        while any((bonded & (a != b)).any() for a, b, bonded in joints):
            for a, b, bonded in joints:
                np.minimum(a, b, out=a, where=bonded)
                np.copyto(b, a, where=bonded)

    def corners(self) -> Mapping[tuple[int, ...], np.ndarray]:
        return self.points

    def _parts(self, cells: np.ndarray, axis: int = BROAD, side: int = 0) -> dict[Corner, np.ndarray]:
        """Each corner's part of the cells' volume; with an axis, one side's parts of their section."""
        index, parts = self.grid.unravel(cells), {}
        for corner in self.points:
            if axis == BROAD or corner[axis] == side:
                parts[corner] = np.full(len(cells), self.grid.breadth)
                for a, line in enumerate(self.grid.axes):
                    if a != axis:
                        parts[corner] *= line.half_widths[corner[a]][index[a]]
        return parts

    def volumes(self, cells: np.ndarray) -> Shares:
        return summed([(self.points[corner][cells], part) for corner, part in self._parts(cells).items()])

    def _areas(self, faces: Faces) -> dict[Corner, np.ndarray]:
        if faces.axis == BROAD or is_centre(self.grid, faces):
            factor = np.array(1 / self.grid.breadth)
        else:
            line = self.grid.axes[faces.axis]
            factor = line.section(line.lines[self.grid.unravel(faces.cells)[faces.axis] + faces.side])
        return {corner: part * factor for corner, part in self._parts(faces.cells, faces.axis, faces.side).items()}

    def surface_mean(self, faces: Faces) -> Shares:
        return summed([(self.points[corner][faces.cells], area) for corner, area in self._areas(faces).items()])

    def face_points(self, faces: Faces) -> Shares:
        areas = self._areas(faces)
        points = [self.points[corner][faces.cells] for corner in areas]
        return np.concatenate(points), np.concatenate(list(areas.values()))

    def volumes_on(self, faces: Faces) -> Shares:
        parts = self._parts(faces.cells).items()
        return summed([(self.points[at][faces.cells], part) for at, part in parts if at[faces.axis] == faces.side])

    def attach(
        self, key: Hashable, surface: Surface, circuit: Circuit, scope: Scope, nodes: Mapping[Hashable, int]
    ) -> list[Shares]:
        return [self.surface_mean(faces) for faces in self.surfaces[key]]

    def _along(self, axis: int, solid: np.ndarray, side: int, flow: int, circuit: Circuit) -> None:
        """Add the branches through some cells, towards one side."""
        grid, line = self.grid, self.grid.axes[axis]
        resistances = line.resistance(line.lines[:-1], line.lines[1:], line.centres)
        fills = grid.fill.ravel()[solid]
        for fill, at in groups(np.where(self.k_varies[axis][fills], fills, EMPTY)):
            cells = solid[at]
            scale = (self.typical_k[axis][fills[at]] if fill == EMPTY else 1) / resistances[grid.unravel(cells)[axis]]
            i, j, G = _merged(
                [
                    (self.points[corner][cells], self.points[_opposite(corner, axis)][cells], part * scale)
                    for corner, part in self._parts(cells, axis, 1 - side).items()
                ]
            )
            value, path = (G, self.path) if fill == EMPTY else (self.k[axis][fill] * G, self.region_path(fill))
            circuit.branches.append(Branches(CONDUCTION, i, j, value, flow, path))

    def conduct(self, axis: int, circuit: Circuit, scope: Scope) -> None:
        grid, plain = self.grid, self.grid.solid
        for faces, flow in self.outlet_flows(axis, circuit):
            self._along(axis, faces.cells, faces.side, flow, circuit)
            plain.flat[faces.cells] = False
        self._along(axis, np.flatnonzero(plain), 1, NO_FLOW, circuit)
        contacts = self.contacts_across(axis)
        for number, h in enumerate(self.contact_h):
            if len(cells := np.flatnonzero(contacts == number)):
                i, j, areas = _merged(
                    [
                        (
                            self.points[corner][cells],
                            self.points[_opposite(corner, axis)][cells + grid.stride(axis)],
                            area,
                        )
                        for corner, area in self._areas(Faces(axis, 1, cells)).items()
                    ]
                )
                if (apart := i != j).any():
                    path = (*self.path, "contacts", number)
                    circuit.branches.append(Branches(CONDUCTION, i[apart], j[apart], h * areas[apart], NO_FLOW, path))

    def sample(self, cells: np.ndarray, at: Sequence[np.ndarray]) -> Rows:
        shares = []
        for line, index, x in zip(self.grid.axes, self.grid.unravel(cells), at, strict=True):
            low, high = line.lines[index], line.lines[index + 1]
            share = line.distance(low, x) / line.distance(low, high)
            share = np.where(x - low <= line.slack, 0.0, np.where(high - x <= line.slack, 1.0, share))
            shares.append((1 - share, share))
        weights = [np.prod([share[side] for share, side in zip(shares, c, strict=True)], axis=0) for c in self.points]
        row, weight = np.tile(np.arange(len(cells)), len(weights)), np.concatenate(weights)
        point, kept = np.concatenate([points[cells] for points in self.points.values()]), weight != 0
        return Rows(len(cells), row[kept], point[kept], weight[kept])

    def candidates(self, members: np.ndarray, faces: Faces | None = None) -> list[np.ndarray | Rows]:
        return [(self.volumes(np.flatnonzero(members)) if faces is None else self.surface_mean(faces))[0]]


def _merged(
    parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add up parallel branches without sorting: nearly every point has one partner along an axis."""
    i, j, G = (np.concatenate(column) for column in zip(*parts, strict=True))
    partner = np.empty(i.max() + 1, np.int32)
    partner[i] = j
    usual = partner[i] == j
    points, totals = summed([(i[usual], G[usual])])
    return np.append(points, i[~usual]), np.append(partner[points], j[~usual]), np.append(totals, G[~usual])
