"""Probes in a body, as weighted sums of its points."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from rcnet.circuit.arrays import Rows
from rcnet.core import limits
from rcnet.core.errors import ModelError, inside, item, listing, suggest, warn
from rcnet.mesh.fills import positions
from rcnet.mesh.grid import Grid
from rcnet.mesh.layout import BROAD, Faces, Layout, lay_out
from rcnet.mesh.scheme import Scheme, summed
from rcnet.model.probes import Probe
from rcnet.model.reading import Model, located, read
from rcnet.model.scope import Scope

Reading = Rows | tuple[np.ndarray | Rows, ...]


@dataclass(frozen=True)
class ProbeGrid:
    """Where the probes and zones of a grid lie.

    Attributes
    ----------
    axes : tuple of str
        The axis along which the lettered columns lie, then that of the numbered rows, if there is one.
    columns, rows : ndarray
        Their positions, m.
    probes, zones : tuple of tuple of str
        Their names in results, by row and then by column. A zone lies between four probes.
    """

    axes: tuple[str, ...]
    columns: np.ndarray
    rows: np.ndarray
    probes: tuple[tuple[str, ...], ...]
    zones: tuple[tuple[str, ...], ...]


def body_of(model: Model, probe: Probe) -> Hashable | None:
    """The body that a probe aims at, or at a region or surface of."""
    if probe.target is None or probe.target in model.bodies:
        return probe.target
    owners = [name for name in model.bodies if str(probe.target).startswith(f"{name}.")]
    return max(owners, key=lambda name: len(str(name)), default=None)


def probe_grid(net: nx.Graph | Model, name: Hashable) -> ProbeGrid:
    """The names and positions of a grid of probes, and of its zones."""
    model = read(net)
    grids = {key: probe for key, probe in model.probes.items() if probe.grid is not None}
    if name not in grids:
        raise ModelError(f"{name!r} is not a grid of probes. {suggest(name, grids)}")
    scope = model.scope()
    with located(model.lines), item("probes", name):
        if (body := body_of(model, grids[name])) is None:
            raise ModelError(f"{grids[name].target!r} is not a body. {suggest(grids[name].target, model.bodies)}")
        with item("bodies", body):
            layout = lay_out(model.bodies[body], scope)
            surfaces = layout.surfaces(layout.grid)
        probe = grids[name].resolved(scope)
        members, faces = _target(body, layout, layout.grid, surfaces, probe.target)
        return _named_grid(name, probe, _coordinates(probe, layout, layout.grid, members, faces))


def readings(scheme: Scheme, name: Hashable, probe: Probe) -> dict[Hashable, Reading]:
    """What a resolved probe reports, by name."""
    grid = scheme.grid
    members, faces = _target(scheme.name, scheme.layout, grid, scheme.surfaces, probe.target)
    if probe.kind == "mean":
        shares = [scheme.surface_mean(f) for f in faces] or [scheme.volumes(np.flatnonzero(members))]
        points, weights = summed(shares)
        return {name: Rows(1, np.zeros(len(points), np.int32), points, weights / weights.sum())}
    if probe.kind != "point":
        found = [scheme.candidates(_mask(grid, [f]), f) for f in faces] or [scheme.candidates(members)]
        return {name: tuple(part for parts in found for part in parts)}
    coordinates = _coordinates(probe, scheme.layout, grid, members, faces)
    order = list(dict.fromkeys([*list(probe.grid or ())[::-1], *grid.names]))  # row by row
    spread = dict(zip(order, np.meshgrid(*(coordinates[axis] for axis in order), indexing="ij"), strict=True))
    rows = _points(scheme, name, probe, [spread[axis].ravel() for axis in grid.names], members)
    return {name: rows} if probe.grid is None else _grid_readings(_named_grid(name, probe, coordinates), rows)


def _mask(grid: Grid, faces: list[Faces]) -> np.ndarray:
    members = np.zeros(grid.shape, bool)
    for some in faces:
        members.flat[some.cells] = True
    return members


def _target(
    body: Hashable, layout: Layout, grid: Grid, surfaces: dict[Hashable, list[Faces]], target: Hashable
) -> tuple[np.ndarray, list[Faces]]:
    """The cells of a body, a region or a surface, and the faces if it is a surface."""
    if target == body:
        return grid.solid, []
    regions = {f"{body}.{fill.region}": fill.region for fill in layout.fills}
    skins = {f"{body}.{key}": faces for key, faces in surfaces.items()}
    if target in regions and target in skins:
        raise ModelError(f"{target!r} is both a region and a surface. Rename one of them.")
    if target in regions:
        return layout.in_region(grid, regions[str(target)]), []
    if target not in skins:
        raise ModelError(f"{target!r} is not a solid region or a surface. {suggest(target, [*regions, *skins])}")
    return _mask(grid, skins[str(target)]), skins[str(target)]


def _coordinates(
    probe: Probe, layout: Layout, grid: Grid, members: np.ndarray, faces: list[Faces]
) -> dict[str, np.ndarray]:
    """The positions of a point or a grid on each axis."""
    counts = probe.grid or {}
    layout.body.check_meshed({**probe.position, **counts})
    plain = Scope({})
    given = {}
    for axis, value in probe.position.items():
        with inside(axis):
            given[axis] = positions(value, plain)
    if probe.face is not None:
        axis, end = probe.face.split("_")
        layout.body.check_meshed({axis: end})
        given[axis] = _span(grid, members, grid.names.index(axis))[[int(end == "max")]]
    for a, line in enumerate(grid.axes):  # a flat surface gives its own plane
        if faces and all(f.axis == a != BROAD for f in faces):
            planes = np.unique(np.concatenate([line.lines[grid.unravel(f.cells)[a] + f.side] for f in faces]))
            if len(planes) == 1:
                given.setdefault(line.name, planes)
    if missing := [axis for axis in grid.names if axis not in given and axis not in counts]:
        raise ModelError(f"a point in this body needs {listing(grid.names)}. Give {listing(missing)} too.")
    for a, line in enumerate(grid.axes):  # a grid runs from edge to edge of what lies in its plane
        if line.name not in counts:
            x = given[line.name][0]
            cut = (line.lines[:-1] <= x + line.slack) & (line.lines[1:] >= x - line.slack)
            members = members & cut.reshape([-1 if b == a else 1 for b in range(grid.ndim)])
    if counts and not members.any():
        raise ModelError(f"its plane misses {probe.target!r}. The body spans {grid.span()}; move the grid.")
    if np.prod([float(count) for count in counts.values()]) > limits.GRID_PROBES:
        raise ModelError(f"the grid passes the limit of {limits.GRID_PROBES:,} probes. Use fewer.")
    for axis, count in counts.items():
        ends = given[axis] if axis in given else _span(grid, members, grid.names.index(axis))
        given[axis] = np.linspace(ends[0], ends[-1], int(count))
    return given


def _span(grid: Grid, members: np.ndarray, axis: int) -> np.ndarray:
    used = np.flatnonzero(members.any(axis=tuple(a for a in range(grid.ndim) if a != axis)))
    return grid.axes[axis].lines[[used[0], used[-1] + 1]]


def _points(scheme: Scheme, name: Hashable, probe: Probe, at: list[np.ndarray], members: np.ndarray) -> Rows:
    rows, on_contact = scheme.rows_at(at, members)
    if len(lost := np.setdiff1d(np.arange(rows.size), rows.row)):
        spot = [x[lost[:1]] for x in at]
        axes = list(zip(scheme.grid.axes, spot, strict=True))
        where = ", ".join(f"{line.name} = {x[0]:g}" for line, x in axes)
        if any(not line.lines[0] - line.slack <= x[0] <= line.lines[-1] + line.slack for line, x in axes):
            fault = f"outside {scheme.name!r}, which spans {scheme.grid.span()}"
        elif len(scheme.touching(spot, scheme.grid.solid)[0]):
            fault = f"outside {probe.target!r}"
        else:
            fault = f"in a void of {scheme.name!r}"
        raise ModelError(f"the point {where} m lies {fault}. Move it into the material.")
    if on_contact.any():
        warn(
            f"probe {name!r} lies on a contact, and reports the mean of its two sides. "
            f"For one side, write `in: {scheme.name}.REGION`."
        )
    return rows


def _letters(column: int) -> str:
    """A, B, …, Z, AA, as in a spreadsheet."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _named_grid(name: Hashable, probe: Probe, coordinates: dict[str, np.ndarray]) -> ProbeGrid:
    axes = tuple(probe.grid or ())
    columns, rows = coordinates[axes[0]], coordinates[axes[1]] if len(axes) > 1 else np.zeros(1)
    across, down = range(len(columns)), range(len(rows))
    probes = tuple(tuple(f"{name}.{_letters(c)}{r + 1}" for c in across) for r in down)
    # With two digits, "Z111" could be either of two zones.
    gap = "_" if max(len(columns), len(rows)) > 10 else ""
    zones = tuple(tuple(f"{name}.Z{r}{gap}{c}" for c in across[1:]) for r in down[1:] if probe.zones)
    return ProbeGrid(axes, columns, rows, probes, zones)


def _grid_readings(layout: ProbeGrid, rows: Rows) -> dict[Hashable, Reading]:
    order = np.argsort(rows.row, kind="stable")
    terms = np.split(order, np.searchsorted(rows.row[order], np.arange(1, rows.size)))

    def mean_of(*probes: tuple[int, int]) -> Rows:
        at = np.concatenate([terms[r * len(layout.columns) + c] for r, c in probes])
        return Rows(1, np.zeros(len(at), np.int32), rows.point[at], rows.weight[at] / len(probes))

    found: dict[Hashable, Reading] = {}
    for r, names in enumerate(layout.probes):
        found |= {name: mean_of((r, c)) for c, name in enumerate(names)}
    for r, names in enumerate(layout.zones):
        found |= {name: mean_of((r, c), (r, c + 1), (r + 1, c), (r + 1, c + 1)) for c, name in enumerate(names)}
    return found
