"""A body's geometry on the coarsest grid that follows every edge. What is wrong with it is found here."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError, inside, listing
from rcnet.mesh.fills import Fill, is_void, material_fill, positions, stack_fills
from rcnet.mesh.grid import EMPTY, Grid, along
from rcnet.mesh.memory import require_room
from rcnet.model.bodies import Body, Region
from rcnet.model.boxes import BROAD_SIDES, Box
from rcnet.model.scope import Scope

BROAD = -1  # in place of an axis: the front and the back of a thin plate

Extent = dict[int, np.ndarray]  # a plane or a range, by the number of the axis


class Faces(NamedTuple):
    """The lower (``side`` 0) or upper (1) faces of some ``cells``, across an ``axis``."""

    axis: int
    side: int
    cells: np.ndarray


class _Block(NamedTuple):
    """A region's box, with the edges and the fills of its layers along ``axis``."""

    extent: Extent
    axis: int
    edges: np.ndarray | None
    fills: np.ndarray


@dataclass(frozen=True)
class Layout:
    """Regions painted on a `Grid`, the boxes of the surfaces, and the ``patches`` of the sites."""

    body: Body
    grid: Grid
    fills: list[Fill]
    boxes: dict[Hashable, Extent]
    patches: dict[Hashable, list[Extent]]

    def in_region(self, grid: Grid, region: Hashable) -> np.ndarray:
        """A mask of a region's cells, on this layout's grid or on a finer one."""
        return np.array([*(fill.region == region for fill in self.fills), False])[grid.fill]

    def region_of_fill(self) -> np.ndarray:
        """The number of each fill's region; and last, so that `EMPTY` finds it, `EMPTY`."""
        numbers = {name: number for number, name in enumerate(self.body.regions)}
        return np.array([*(numbers[fill.region] for fill in self.fills), EMPTY], np.int32)

    def materials(self) -> tuple[list[str], np.ndarray]:
        """The names of the materials, and the number of each fill's as in `region_of_fill`."""
        numbers = {name: number for number, name in enumerate(dict.fromkeys(f.label for f in self.fills))}
        return list(numbers), np.array([*(numbers[fill.label] for fill in self.fills), EMPTY], np.int32)

    def surfaces(self, grid: Grid) -> dict[Hashable, list[Faces]]:
        """The faces of each surface, on this layout's grid or on a finer one."""
        names = list(self.boxes)
        found: dict[Hashable, list[Faces]] = {name: [] for name in names}
        selects = set()
        sides = {name: BROAD_SIDES.get(self.body.surfaces[name].face, ()) for name in names}
        for axis in [*range(grid.ndim), *([BROAD] if any(sides.values()) else [])]:
            for side in (0, 1):
                cells = np.flatnonzero(grid.solid if axis == BROAD else grid.exposed(axis, side))
                index, owner = grid.unravel(cells), np.full(len(cells), EMPTY)
                for number, name in enumerate(names):
                    if side in sides[name] if axis == BROAD else not sides[name]:
                        chosen = in_box(grid, self.boxes[name], index, axis, side)
                        owner[chosen] = number
                        selects |= {name} if chosen.any() else set()
                for number in np.unique(owner[owner != EMPTY]):
                    found[names[number]].append(Faces(axis, side, cells[owner == number]))
        for name in names:
            if not found[name]:
                with inside("surfaces", name):
                    raise ModelError(
                        "later surfaces replace all of it. Put it after them, or take it out."
                        if name in selects
                        else f"it selects no exposed face. The body spans {grid.span()}; move the surface "
                        "onto its outside."
                    )
        return found


def in_box(grid: Grid, box: Extent, index: tuple[np.ndarray, ...], axis: int, side: int) -> np.ndarray:
    """Which of some cells have a face in a box; or, for the axis `BROAD`, lie in it."""
    chosen = np.ones(len(index[0]), bool)
    for a, ends in box.items():
        lines, slack = grid.axes[a].lines, grid.axes[a].slack
        within = (lines >= ends[0] - slack) & (lines <= ends[-1] + slack)
        chosen &= within[index[a] + side] if a == axis else (within[:-1] & within[1:])[index[a]]
    return chosen


def lay_out(body: Body, scope: Scope) -> Layout:
    """Resolve a body's geometry and materials."""
    fills: list[Fill] = []
    blocks, boxes = {}, {}
    for name, region in body.regions.items():
        with inside("regions", name):
            blocks[name] = _block(name, region, body, scope, fills)
    if not fills:
        raise ModelError("every region is void. Give one a material.")
    for name, surface in body.surfaces.items():
        with inside("surfaces", name):
            boxes[name] = extent_of(surface, body, scope)
    patches = {}
    for name, site in body.sites.items():
        with inside("sites", name):
            patches[name] = [extent_of(patch, body, scope) for patch in (*site.boxes, *site.meets)]
    # A site's plane may lie inside the body, so it needs a line of its own.
    marks = [{a: ends[[0, -1]] for a, ends in each.items()} for extents in patches.values() for each in extents]
    edges = [_edges(a, list(blocks.values()), [*boxes.values(), *marks]) for a in range(len(body.axes))]
    require_room(math.prod(len(lines) - 1 for lines in edges), 0, "Use fewer regions or layers.")
    given = body.breadth is not None and getattr(body, body.breadth) is not None
    breadth = scope.setting(body, str(body.breadth)) if given else 1.0
    painted = np.full([len(lines) - 1 for lines in edges], EMPTY, np.int16 if len(fills) < 2**15 else np.int32)
    grid = Grid.through(body.coordinates, body.axes, edges, breadth, painted)
    for name, block in blocks.items():
        with inside("regions", name):
            _paint(grid, block)
    layout = Layout(body, grid, fills, boxes, patches)
    _check_regions(layout)
    return layout


def extent_of(box: Box, body: Body, scope: Scope) -> Extent:
    """The planes and ranges of a box, in metres."""
    extent = {}
    for axis, typed in box.position.items():
        with inside(axis):
            extent[body.axes.index(axis)] = ends = positions(typed, scope)
            if ends[-1] < ends[0]:
                raise ModelError(f"the range runs backwards, from {ends[0]:g} to {ends[-1]:g} m. Swap its ends.")
            if axis == "r" and ends[0] < 0:
                raise ModelError("a radius cannot be negative. Start it at 0 or above.")
    return extent


def _block(name: Hashable, region: Region, body: Body, scope: Scope, fills: list[Fill]) -> _Block:
    """Resolve a region, and add what it is made of to ``fills``."""
    extent, first = extent_of(region, body, scope), len(fills)
    if is_void(region.material, scope):
        if region.Q is not None or region.generation is not None:
            raise ModelError("a void cannot give off heat. Take the heat out, or give it a material.")
        return _Block(extent, 0, None, np.array([EMPTY]))
    if region.stack is None:
        fills.append(material_fill(name, region.material, body, scope))
        return _Block(extent, 0, None, np.array([first]))
    with inside("stack"):
        layers, edges, order = stack_fills(name, region.stack, body, scope)
    fills += layers
    axis, ends = body.axes.index(region.stack.axis), edges[[0, -1]]
    if axis in extent and not np.allclose(extent[axis], ends, rtol=0, atol=1e-6 * np.ptp(ends)):
        with inside(region.stack.axis):
            raise ModelError(
                f"the stack runs from {ends[0]:g} to {ends[1]:g} m, which is not this range. "
                "Take the range out, and place the stack with `start`."
            )
    return _Block(extent | {axis: ends}, axis, edges, first + order)


def _edges(axis: int, blocks: list[_Block], boxes: list[Extent]) -> np.ndarray:
    """Every edge on one axis. Those that differ by rounding alone are one."""
    own = [block.extent[axis] for block in blocks if axis in block.extent]
    own += [block.edges for block in blocks if block.edges is not None and block.axis == axis]
    solid = [block.extent[axis] for block in blocks if axis in block.extent and block.fills[0] != EMPTY]
    low, high = np.min(solid or own[0]), np.max(solid or own[0])
    ranges = [box[axis] for box in boxes if len(box.get(axis, ())) == 2]
    edges = np.unique(np.clip(np.concatenate(own + ranges), low, high))
    return edges[np.append(True, np.diff(edges) > limits.THINNEST * (high - low))]


def _paint(grid: Grid, block: _Block) -> None:
    window = [slice(None)] * grid.ndim
    for a, ends in block.extent.items():
        start, stop = np.searchsorted(grid.axes[a].centres, ends)
        if start == stop:
            raise ModelError(
                f"it has no thickness along {grid.axes[a].name} within the body. Give it a range of at least "
                f"{limits.THINNEST:g} of the body's size; for a thin film, use `contacts`."
            )
        window[a] = slice(start, stop)
    fills = block.fills
    if block.edges is not None:
        layers = np.searchsorted(block.edges, grid.axes[block.axis].centres[window[block.axis]]) - 1
        if len(np.unique(layers)) < len(fills):
            raise ModelError(f"a layer is under {limits.THINNEST:g} of the body's size. Thicken it or drop it.")
        fills = fills[layers]
    grid.fill[tuple(window)] = along(fills, block.axis, grid.ndim)


def _check_regions(layout: Layout) -> None:
    body, grid = layout.body, layout.grid
    left = [layout.fills[number] for number in np.unique(grid.fill[grid.solid])]
    seen, heated = {fill.region for fill in left}, {fill.region for fill in left if fill.heated}
    for name in dict.fromkeys(fill.region for fill in layout.fills):
        with inside("regions", name):
            if name not in seen:
                raise ModelError("later regions hide all of it. Put it after them, or take it out.")
            if name not in heated and (body.regions[name].Q, body.regions[name].generation) != (None, None):
                raise ModelError("later regions hide all of its heated layers. Put it after them.")
    names = list(body.regions)
    regions = layout.region_of_fill()[grid.fill] if body.contacts else grid.fill
    joined = set()
    for number, contact in enumerate(body.contacts):
        a, b = (regions == names.index(name) for name in contact.between)
        pairs = (grid.pairs(axis) for axis in range(grid.ndim))
        with inside("contacts", number):
            if not any((a[low] & b[high] | b[low] & a[high]).any() for low, high in pairs):
                raise ModelError(f"{listing(contact.between)} share no face. Move them, or take the contact out.")
            if frozenset(contact.between) in joined:
                raise ModelError(f"{listing(contact.between)} already have a contact. Keep one of the two.")
        joined.add(frozenset(contact.between))
