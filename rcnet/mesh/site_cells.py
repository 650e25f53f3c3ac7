"""The cells and faces of a body's sites, on one grid."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rcnet.core.errors import ModelError, inside, listing
from rcnet.mesh.grid import Grid
from rcnet.mesh.layout import BROAD, Extent, Faces, Layout, in_box
from rcnet.model.boxes import BROAD_SIDES
from rcnet.model.sites import Patch, Site

_NONE = np.zeros(0, np.int64)


class Located(NamedTuple):
    """A site's ``cells`` if it is a volume, or else its ``faces``."""

    cells: np.ndarray
    faces: list[Faces]


def gathered(faces: Iterable[Faces]) -> list[Faces]:
    """The same faces, each once, in one entry for each axis and side."""
    found: dict[tuple[int, int], np.ndarray] = {}
    for axis, side, cells in faces:
        found[axis, side] = np.union1d(found.get((axis, side), _NONE), cells)
    return [Faces(*key, cells) for key, cells in sorted(found.items()) if len(cells)]


def cells_with(faces: Iterable[Faces], axis: int, side: int) -> np.ndarray:
    """The cells whose face on one side is among some gathered faces."""
    return next((each.cells for each in faces if (each.axis, each.side) == (axis, side)), _NONE)


def opposite(grid: Grid, faces: Faces) -> Faces:
    """Those of some faces that lie inside the body, as faces of the cells beyond them."""
    axis, side, cells = faces
    beyond = grid.unravel(cells)[axis] + 2 * side - 1
    cells = cells[(beyond >= 0) & (beyond < grid.shape[axis])] + (2 * side - 1) * grid.stride(axis)
    return Faces(axis, 1 - side, cells[grid.solid.ravel()[cells]])


def is_centre(grid: Grid, faces: Faces) -> bool:
    """Whether some faces are the axis of a cylinder or the centre of a sphere, which have no area."""
    if faces.axis == BROAD or faces.side or grid.axes[faces.axis].power == 1 or grid.axes[faces.axis].is_hollow:
        return False
    return not grid.unravel(faces.cells)[faces.axis].any()


class SiteCells:
    """Where a body's sites lie.

    Attributes
    ----------
    located : dict
        Each site that has boxes.
    joints : dict
        By link, the faces at its ``from`` side across which it takes the place of the bond.
    outlets : dict
        By site, the faces whose heat it reports.
    held : dict
        By site, the faces that take a node's temperature.
    """

    def __init__(self, layout: Layout, grid: Grid) -> None:
        self.layout, self.grid = layout, grid
        self.located: dict[Hashable, Located] = {}
        self.joints: dict[Hashable, list[Faces]] = {}
        self.outlets: dict[Hashable, Faces] = {}
        self.held: dict[Hashable, list[Faces]] = {}
        for name, site in layout.body.sites.items():
            if site.of is None:
                with inside("sites", name):
                    self._locate(name, site)
        for name, link in layout.body.links.items():
            if link.joint:
                ends = (link.source, link.target)
                self.joints[name] = self._against(*(self._skin(self.located[end]) for end in ends))
                if not self.joints[name]:
                    with inside("links", name):
                        raise ModelError(f"{listing(ends)} share no face. Move them together.")

    def cut(self, axis: int) -> np.ndarray:
        """The cells whose upper face across an axis is a joint."""
        faces = [each for joint in self.joints.values() for each in joint if each.axis == axis]
        return cells_with(gathered(each if each.side else opposite(self.grid, each) for each in faces), axis, 1)

    def faces(self, axis: int) -> list[Faces]:
        """Every face across an axis that a site uses, from both of its sides."""
        used = [*self.outlets.values()]
        for faces in (*(each.faces for each in self.located.values()), *self.joints.values(), *self.held.values()):
            used += faces
        used = [each for each in used if each.axis == axis and not is_centre(self.grid, each)]
        return gathered([*used, *(opposite(self.grid, each) for each in used)])

    def not_held(self, faces: list[Faces]) -> list[Faces]:
        """What the held sites leave of a surface's faces."""
        if not self.held:
            return faces
        held = gathered(each for some in self.held.values() for each in some)
        return gathered(each._replace(cells=np.setdiff1d(each.cells, cells_with(held, *each[:2]))) for each in faces)

    def _locate(self, name: Hashable, site: Site) -> None:
        extents = self.layout.patches[name]
        found = self._union(site.boxes, extents[: len(site.boxes)], site.exposed)
        if site.meets:
            others = self._union(site.meets, extents[len(site.boxes) :], False)
            beside = [*others.faces, *self._skin(Located(others.cells, []))]
            found = Located(_NONE, self._against(self._skin(found), beside))
        if not len(found.cells) and not found.faces:
            wanted = "exposed face" if site.exposed else "face that meets another" if site.meets else "material"
            raise ModelError(f"it has no {wanted}. The body spans {self.grid.span()}; check the boxes.")
        if len(found.cells) and found.faces:
            raise ModelError("it has both volumes and faces. Make two sites of it.")
        self.located[name] = found
        if site.to is not None:
            self.held[name] = self._skin(found)
        if site.outlet is not None:
            if found.faces:
                raise ModelError("only a volume has an outlet. Take `outlet` out.")
            self.outlets[name] = self._end(found.cells, site.outlet)

    def _union(self, patches: Sequence[Patch], extents: Sequence[Extent], exposed: bool) -> Located:
        parts = [self._patch(patch, extent, exposed) for patch, extent in zip(patches, extents, strict=True)]
        cells = np.unique(np.concatenate([part.cells for part in parts]))
        return Located(cells, gathered(faces for part in parts for faces in part.faces))

    def _patch(self, patch: Patch, extent: Extent, exposed: bool) -> Located:
        grid, members = self.grid, self.grid.solid
        if patch.region is not None:
            members = members & self.layout.in_region(grid, patch.region)
        if patch.face is None and (exposed or any(len(ends) == 1 for ends in extent.values())):
            faces = []
            for axis, side in np.ndindex(grid.ndim, 2):
                cells = np.flatnonzero(members & grid.exposed(axis, side) if exposed else members)
                faces.append(Faces(axis, side, cells[in_box(grid, extent, grid.unravel(cells), axis, side)]))
            return Located(_NONE, faces)
        cells = np.flatnonzero(members)
        cells = cells[in_box(grid, extent, grid.unravel(cells), BROAD, 0)]
        if patch.face is None or not len(cells):
            return Located(cells, [])
        if patch.face in BROAD_SIDES:
            return Located(_NONE, [Faces(BROAD, side, cells) for side in BROAD_SIDES[patch.face]])
        axis, side, cells = self._end(cells, patch.face)
        return Located(_NONE, [Faces(axis, side, cells[grid.exposed(axis, side).ravel()[cells]] if exposed else cells)])

    def _end(self, cells: np.ndarray, face: str) -> Faces:
        """The faces of some cells that lie furthest to one side, such as "x_max"."""
        axis, side = self.grid.names.index(face[0]), int(face.endswith("max"))
        index = self.grid.unravel(cells)[axis]
        return Faces(axis, side, cells[index == (index.max() if side else index.min())])

    def _skin(self, site: Located) -> list[Faces]:
        """A site's faces, or those that bound its volume."""
        if site.faces:
            return site.faces
        grid, members = self.grid, np.zeros(self.grid.shape, bool)
        members.flat[site.cells] = True
        faces = []
        for axis, side in np.ndindex(grid.ndim, 2):
            rim = grid.rim(members, axis, side)
            if side == 0 and grid.axes[axis].power > 1 and not grid.axes[axis].is_hollow:
                rim[0] = False
            faces.append(Faces(axis, side, np.flatnonzero(rim)))
        return gathered(faces)

    def _against(self, faces: list[Faces], others: list[Faces]) -> list[Faces]:
        """Those of some faces that are also the others', seen from the far side."""
        beyond = gathered(opposite(self.grid, each) for each in others if each.axis != BROAD)
        return gathered(
            each._replace(cells=np.intersect1d(each.cells, cells_with(beyond, each.axis, each.side))) for each in faces
        )
