"""Temperature fields as VTK files, for ParaView."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from rcnet.core.errors import ModelError
from rcnet.core.file_kinds import MESH
from rcnet.core.files import FilePath, file_name, replacing
from rcnet.mesh.field import Field

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
# By the number of axes: VTK's cell, and the order in which it lists the corners.
_CELLS: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [*_SQUARE]),
    3: ("hexahedron", [(*corner, z) for z in (0, 1) for corner in _SQUARE]),
}
_COLUMN = {"x": 0, "r": 0, "y": 1, "z": 2}


def write_vtk(fields: Field | Iterable[Field], path: FilePath) -> None:
    """Write the solid cells of one or more bodies to a ``.vtu`` or ``.vtk`` file.

    Each cell has its ``temperature``, on the model's scale, and the numbers of its ``body``, ``region`` and
    ``material`` (places in ``field.region_names`` and ``field.material_names``). Positions are in metres,
    with a radius along x.

    Parameters
    ----------
    fields : Field or iterable of Field
        From ``result.field(body)``.
    path : path

    Examples
    --------
    >>> import rcnet as rc
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> net = rc.Network()
    >>> net.add_node("air", T=300)
    >>> slab = {"material": {"k": 2}, "x": [0, 0.1], "y": [0, 0.1], "Q": 10}
    >>> net.add_body("tile", regions={"all": slab}, surfaces={"skin": {"to": "air", "h": 25}}, mesh={"cells": 4})
    >>> rc.write_vtk(rc.steady(net).field("tile"), folder / "tile.vtu")
    """
    import meshio

    listed = list(fields) if isinstance(fields, Iterable) else [fields]
    if not listed or not all(isinstance(field, Field) for field in listed):
        raise ModelError("a VTK file holds the temperatures of bodies. Pass `result.field(body)`.")
    suffix = file_name(path).suffix.lower()
    if suffix not in (".vtu", ".vtk"):
        raise ModelError(f"cannot tell the format from {path}. End it in .vtu or .vtk.")
    points: list[np.ndarray] = []
    cells = []
    data: dict[str, list[np.ndarray]] = {"temperature": [], "body": [], "region": [], "material": []}
    for number, field in enumerate(listed):
        corners, positions = _corners(field)
        cells.append((_CELLS[len(field.axes)][0], corners + sum(map(len, points))))
        points.append(positions)
        solid = field.grid.solid
        data["temperature"].append(field.temperatures[solid])
        data["body"].append(np.full(len(corners), number, np.int32))
        data["region"].append(field.regions[solid])
        data["material"].append(field.materials[solid])
    with replacing(path, MESH) as scratch:
        # meshio names integer types in the newer legacy format, 5.1, in a way that VTK itself cannot read.
        form = "vtk42" if suffix == ".vtk" else "vtu"
        meshio.write(scratch, meshio.Mesh(np.concatenate(points), cells, cell_data=data), form)


def _corners(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of each solid cell's corners, and the positions of those corners."""
    grid = field.grid
    shape, index = [n + 1 for n in grid.shape], np.array(np.nonzero(grid.solid))
    corners = np.stack(
        [np.ravel_multi_index(tuple(index + np.array(c)[:, None]), shape) for c in _CELLS[grid.ndim][1]],
        axis=1,
    )
    used = np.zeros(shape, bool)
    used.flat[corners] = True
    positions = np.zeros((used.sum(), 3))
    for axis, places in zip(grid.axes, np.nonzero(used), strict=True):
        positions[:, _COLUMN[axis.name]] = axis.lines[places]
    return (np.cumsum(used) - 1)[corners], positions
