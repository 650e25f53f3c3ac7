"""How much of a body's temperature falls across a single cell: the first sign of a mesh that is too coarse."""

from __future__ import annotations

import numpy as np

from rcnet.mesh.layout import BROAD, Faces
from rcnet.mesh.scheme import Scheme

_MOST_FACES = 24  # that are looked at on one side of one surface, or between materials


def largest_drop(scheme: Scheme, temperatures: np.ndarray, beyond: float) -> float:
    """The largest difference across one cell, K, from the temperatures of all the circuit's points.

    Between cells, one that is not ``beyond`` so many kelvin is passed over, which saves most of the work.
    """
    grid = scheme.grid
    cells = scheme.cell_temperatures(temperatures)
    if not grid.solid.all():
        cells = np.where(grid.solid, cells, np.nan)
    largest = 0.0
    sides = [_spread(faces, cells) for parts in scheme.surfaces.values() for faces in parts if faces.axis != BROAD]
    for axis in range(grid.ndim):
        low, high = grid.pairs(axis)
        drops = cells[high] - cells[low]
        places = np.nonzero(np.abs(drops, out=drops) > beyond)
        first, drops = np.ravel_multi_index(places, grid.shape), drops[places]
        is_within = grid.fill.flat[first] == grid.fill.flat[first + grid.stride(axis)]
        largest = max(largest, drops[is_within].max(initial=0))
        # Between two materials the drop may lie in a contact, so each side is read up to its own face.
        steepest = first[~is_within][np.argsort(drops[~is_within])[-_MOST_FACES:]]
        if len(steepest):
            sides += [Faces(axis, 1, steepest), Faces(axis, 0, steepest + grid.stride(axis))]
    if sides:
        largest = max(largest, 2 * _largest_to_faces(scheme, temperatures, cells, sides))
    return float(largest)


def _spread(faces: Faces, cells: np.ndarray) -> Faces:
    """A few of some faces: evenly picked, and those of the hottest and the coldest cell."""
    own = cells.ravel()[faces.cells]
    picked = faces.cells[:: -(-len(own) // _MOST_FACES)]
    return faces._replace(cells=np.append(picked, faces.cells[[own.argmin(), own.argmax()]]))


def _largest_to_faces(scheme: Scheme, temperatures: np.ndarray, cells: np.ndarray, sides: list[Faces]) -> float:
    members = np.concatenate([faces.cells for faces in sides])
    across, side = (np.concatenate([np.full(len(faces.cells), faces[k]) for faces in sides]) for k in (0, 1))
    places = zip(scheme.grid.axes, scheme.grid.unravel(members), strict=True)
    at = [np.where(across == a, axis.lines[i + side], axis.centres[i]) for a, (axis, i) in enumerate(places)]
    rows = scheme.sample(members, at)
    on_faces = np.bincount(rows.row, rows.weight * temperatures[rows.point], rows.size)
    return float(np.abs(on_faces - cells.ravel()[members]).max())
