"""A model on a series of ever finer grids that are alike."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from rcnet.core import limits
from rcnet.core.display import label
from rcnet.core.errors import ModelError, inside, item
from rcnet.mesh.body import gridded
from rcnet.mesh.fills import positions, whole_number
from rcnet.mesh.memory import TooLarge
from rcnet.mesh.probing import body_of, probe_grid
from rcnet.mesh.refine import refine, segments_of
from rcnet.mesh.spacing import DEFAULT_CELLS
from rcnet.model.bodies import Body, Mesh
from rcnet.model.network import Network
from rcnet.model.reading import Model, read

_FIRST_SEGMENTS = 4
_MOST_PROBE_LINES = 16
_SMALL = 20_000  # cells: a user's mesh up to this size is the first grid, and a larger one comes later


class Step(NamedTuple):
    """One grid of the series: its cells are ``split`` times shorter than the first one's."""

    split: int
    model: Model
    description: str
    cells: int


def series(net: nx.Graph, most_cells: int, in_time: bool) -> Iterator[Step]:
    """Ever finer grids, until one raises `TooLarge`. A model with nothing to refine has only one."""
    model = read(net)
    links = sum(segments_of(edge.link) for edge in model.edges)
    if not links and not model.bodies:
        yield Step(1, model, "nothing to refine", 0)
        return
    # In 3-D, halving the cells would cost eight times as much at each step.
    gentle = any(len(body.axes) == 3 for body in model.bodies.values())
    meshes = {}
    for name, body in model.bodies.items():
        with item("bodies", name):
            meshes[name] = _first_mesh(model, name, body, 4 if gentle else 8)
        if in_time and body.mesh is None and _wants_mass_on_faces(body):
            meshes[name] = replace(meshes[name], scheme="vertex")
    already_cut = any(edge.part is not None and edge.part.position for edge in model.edges)
    for split in _splits(gentle):
        segments = split * (1 if already_cut else _FIRST_SEGMENTS)
        if segments * links > limits.CONVERGENCE_SEGMENTS:
            raise TooLarge(f"{segments * links:,} segments pass the limit of {limits.CONVERGENCE_SEGMENTS:,}.")
        finer = read(refine(net, segments)) if links else model
        bodies = {name: body._with(mesh=replace(meshes[name], split=split)) for name, body in finer.bodies.items()}
        cells, parts = segments * links, [f"{segments * links:,} segments"] if links else []
        for name, body in bodies.items():
            with item("bodies", name):
                grid = gridded(body, model.scope())[1]
            cells += int(grid.solid.sum())
            parts.append(f"{label(name)} {' × '.join(map(str, grid.shape))}")
        if cells > most_cells:
            raise TooLarge(f"{cells:,} cells pass the limit of {most_cells:,} (`most_cells`).")
        yield Step(split, replace(finer, bodies=bodies), ", ".join(parts), cells)


def subdivided(net: nx.Graph, count: int) -> Network:
    """A model with each solid link cut into ``count`` segments, and each cell into as many along each axis."""
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise ModelError(f"{count!r:.60} is not a count. Give a whole number from 1 up.")
    finer, model = refine(net, count), read(net)
    for name, body in model.bodies.items():
        mesh = body.mesh or Mesh()
        finer.add_body(name, body._with(mesh=replace(mesh, split=count * whole_number(mesh.split, model.scope()))))
    return finer


def _wants_mass_on_faces(body: Body) -> bool:
    """A cell-centred face jumps when its flux switches, by an amount that falls only as fast as the cell."""
    return any(surface.flux is not None and surface.face is None for surface in body.surfaces.values())


def _splits(gentle: bool) -> Iterator[int]:
    """1, 2, 4, 8, …; or 1, 2, 3, 4, 6, 8, 12, …."""
    for power in itertools.count():
        yield 2**power
        if gentle and power:
            yield 3 * 2 ** (power - 1)


def _first_mesh(model: Model, name: Hashable, body: Body, fourth_split: int) -> Mesh:
    """The coarsest grid: such that the fourth is at least the usual one, with lines through the point probes.

    A probe that kept moving within its cell would hide the order of convergence behind its interpolation.
    """
    mesh, scope, ndim = body.mesh or Mesh(), model.scope(), len(body.axes)
    probed = _probed(model, name, body)
    lines = {axis: [*(mesh.lines or {}).get(axis, ()), *probed.get(axis, ())] for axis in body.axes}
    mesh = replace(mesh, lines=lines, split=1, crowd=ndim > 1)
    if mesh.about is None and mesh.cells is None and mesh.size is None:
        return replace(mesh, about=DEFAULT_CELLS[ndim] // fourth_split**ndim)
    cells = gridded(body._with(mesh=mesh), scope)[1].fill.size
    by = 1 if cells <= _SMALL else 2 if cells <= _SMALL * 2**ndim else 4
    counts = mesh.cells if isinstance(mesh.cells, Mapping) else dict.fromkeys(body.axes, mesh.cells)
    return replace(
        mesh,
        cells={axis: math.ceil(whole_number(n, scope) / by) for axis, n in counts.items() if n is not None},
        size=None if mesh.size is None else scope.setting(mesh, "size") * by,
        about=math.ceil(whole_number(mesh.about or DEFAULT_CELLS[ndim], scope) / by**ndim),
    )


def _probed(model: Model, name: Hashable, body: Body) -> dict[str, set[float]]:
    """The positions of a body's point probes, on the axes where they are few."""
    found: dict[str, set[float]] = {axis: set() for axis in body.axes}
    for key, probe in model.probes.items():
        if body_of(model, probe) == name:
            with item("probes", key):
                body.check_meshed(probe.position)
                for axis in probe.position:
                    with inside(axis):
                        found[axis].update(positions(getattr(probe, axis), model.scope()))
            if probe.grid is not None:
                grid = probe_grid(model, key)
                for axis, at in zip(grid.axes, (grid.columns, grid.rows), strict=False):
                    found[axis].update(at)
    return {axis: at for axis, at in found.items() if len(at) <= _MOST_PROBE_LINES}
