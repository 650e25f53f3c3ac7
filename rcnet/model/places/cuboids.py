"""Boxes and their faces, whose edges are both numbers and expressions in the parameters.

The numbers decide what touches what. The expressions give the lengths, areas and volumes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rcnet.model.places.amounts import PI, Amount, total


@dataclass(frozen=True, order=True)
class Coordinate:
    """A position on an axis: ``at`` so many metres with the present values, and as an ``amount``."""

    at: float
    amount: Amount = field(compare=False)


Range = tuple[Coordinate, Coordinate]
Cuboid = Mapping[str, Range]  # by axis


class Face(NamedTuple):
    """The lower (``side`` 0) or upper (1) face of a solid at a ``plane`` on an ``axis``, over some ``ranges``."""

    axis: str
    side: int
    plane: Coordinate
    ranges: Cuboid

    @property
    def box(self) -> Cuboid:
        return {**self.ranges, self.axis: (self.plane, self.plane)}

    def faces(self, other: Face) -> bool:
        """Whether the two lie in one plane, on solids at either side of it."""
        return (self.axis, self.plane, self.side) == (other.axis, other.plane, 1 - other.side)


def face_of(box: Cuboid, axis: str, side: int) -> Face:
    return Face(axis, side, box[axis][side], {other: ends for other, ends in box.items() if other != axis})


def faces_of(boxes: Iterable[Cuboid]) -> list[Face]:
    """All the faces of some boxes. The centre of a cylinder or sphere is none."""
    found = [face_of(box, axis, side) for box in boxes for axis in box for side in (0, 1)]
    return [face for face in found if face.axis != "r" or face.plane.at > 0]


def touch(first: Cuboid, second: Cuboid) -> bool:
    """Whether two boxes share as much as a corner."""
    return all(low.at <= second[axis][1].at and second[axis][0].at <= high.at for axis, (low, high) in first.items())


def common(first: Cuboid, second: Cuboid) -> Cuboid | None:
    """What ``first`` has in common with ``second`` on its own axes, unless that has no thickness."""
    found = {}
    for axis, (low, high) in first.items():
        start, end = second.get(axis, (low, high))
        if start.at >= high.at or end.at <= low.at or start.at == end.at:
            return None
        found[axis] = (max(low, start), min(high, end))
    return found


def without(box: Cuboid, holes: Iterable[Cuboid]) -> list[Cuboid]:
    """Boxes that make up what the holes leave of one."""
    left = [box]
    for hole in holes:
        left = [part for each in left for part in _around(each, hole)]
    return left


def _around(box: Cuboid, hole: Cuboid) -> Iterator[Cuboid]:
    inner = common(box, hole)
    if inner is None:
        yield box
        return
    rest = dict(box)
    for axis, (start, end) in inner.items():
        low, high = rest[axis]
        if low < start:
            yield rest | {axis: (low, start)}
        if end < high:
            yield rest | {axis: (end, high)}
        rest[axis] = (start, end)


def joined(boxes: Iterable[Cuboid]) -> list[Cuboid]:
    """The same boxes, with those that continue each other made one."""
    done: list[Cuboid] = []
    waiting = list(boxes)[::-1]
    while waiting:
        box = waiting.pop()
        for number, other in enumerate(done):
            differ = [axis for axis in box if box[axis] != other[axis]]
            if len(differ) == 1 and touch(box, other):
                ends = (*other[differ[0]], *box[differ[0]])
                waiting.append({**done.pop(number), differ[0]: (min(ends), max(ends))})
                break
        else:
            done.append(box)
    return done


def uncovered(faces: Iterable[Face], solids: Sequence[Cuboid]) -> list[Face]:
    """The parts of faces that no solid lies against."""
    found = []
    for face in faces:
        covers = [solid for solid in solids if _lies_beyond(solid[face.axis], face)]
        found += [face._replace(ranges=part) for part in without(face.ranges, covers)]
    return found


def _lies_beyond(ends: Range, face: Face) -> bool:
    return ends[0] <= face.plane < ends[1] if face.side else ends[0] < face.plane <= ends[1]


def shared(first: Iterable[Face], second: Sequence[Face]) -> list[Face]:
    """The parts of the first faces that lie against the second."""
    parts = ((face, common(face.ranges, other.ranges)) for face in first for other in second if face.faces(other))
    return [face._replace(ranges=part) for face, part in parts if part is not None]


def within(faces: Iterable[Face], box: Cuboid) -> list[Face]:
    """The parts of faces inside a box, which may be flat and may leave axes open."""
    found = []
    for face in faces:
        low, high = box.get(face.axis, (face.plane, face.plane))
        if low <= face.plane <= high and (part := common(face.ranges, box)) is not None:
            found.append(face._replace(ranges=part))
    return found


@dataclass(frozen=True)
class Metric:
    """Areas and volumes in one system of ``coordinates``, with a ``breadth`` across the axes that are left out."""

    coordinates: str
    breadth: Amount

    def extent(self, ranges: Cuboid) -> Amount:
        """The product of the measures on some axes."""
        return math.prod((self._measure(axis, *ends) for axis, ends in ranges.items()), start=Amount.constant(1))

    def volume(self, boxes: Iterable[Cuboid]) -> Amount:
        return total(map(self.extent, joined(boxes))) * self.breadth

    def area(self, faces: Iterable[Face]) -> Amount:
        planes: dict[tuple[str, int, Coordinate], list[Cuboid]] = {}
        for face in faces:
            planes.setdefault(face[:3], []).append(face.ranges)
        areas = [
            self._section(axis, plane) * self.extent(ranges)
            for (axis, _, plane), parts in planes.items()
            for ranges in joined(parts)
        ]
        return total(areas) * self.breadth

    def path(self, axis: str, low: Coordinate, high: Coordinate, from_centre: bool) -> Amount:
        """A measure to which the resistance between two positions is proportional."""
        if axis != "r" or from_centre:
            return high.amount - low.amount
        if self.coordinates == "cylindrical":
            return (high.amount / low.amount).log()
        return (high.amount - low.amount) / (high.amount * low.amount)

    def _measure(self, axis: str, low: Coordinate, high: Coordinate) -> Amount:
        a, b = low.amount, high.amount
        if axis != "r":
            return b - a
        if self.coordinates == "cylindrical":
            return PI * (b * b - a * a)
        return PI * (b * b * b - a * a * a) * (4 / 3)

    def _section(self, axis: str, plane: Coordinate) -> Amount:
        if axis != "r":
            return Amount.constant(1)
        r = plane.amount
        return PI * r * 2 if self.coordinates == "cylindrical" else PI * r * r * 4
