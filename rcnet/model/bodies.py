"""Bodies: solids that are described by their geometry and meshed automatically."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rcnet.model.algebra import Value
from rcnet.model.records import Record, choice, nested, quantity, size


def _extent() -> Value:
    return quantity("m", None, sign="any", varies="never", several=True)


@dataclass(frozen=True, kw_only=True)
class _Box(Record):
    x: Value = _extent()
    y: Value = _extent()
    z: Value = _extent()
    r: Value = _extent()


@dataclass(frozen=True)
class Layer(Record):
    """One layer of a `Stack`. The region's heat goes to the ``heated`` layers, or to all if none is."""

    material: Any
    thickness: Value = size("m")
    heated: bool = False


@dataclass(frozen=True, kw_only=True)
class Stack(Record):
    """Layers along an ``axis``, from ``start``, taken ``repeat`` times."""

    axis: str = choice("x", "y", "z", "r")
    layers: Sequence[Any] = nested(Layer, list, required=True)
    repeat: Value = size("", 1)
    form: str = choice("layered", "summed", "homogenised", default="layered")
    start: Value = quantity("m", 0, sign="any", varies="never")


@dataclass(frozen=True, kw_only=True)
class Region(_Box):
    """A box of one ``material``, or a ``stack`` of layers."""

    material: Any = None
    stack: Any = nested(Stack)
    Q: Value = quantity("W", None, sign="any")
    generation: Value = quantity("W/m^3", None, sign="any")


@dataclass(frozen=True, kw_only=True)
class Surface(_Box):
    """The exposed faces inside a box, and what happens on them."""

    face: str | None = choice("front", "back", "both", default=None)
    to: Hashable = None
    h: Value = quantity("W/m^2/K", None)
    emissivity: Value = quantity("", None, sign="fraction")
    radiate_to: Hashable = None
    flux: Value = quantity("W/m^2", None, sign="any")


@dataclass(frozen=True)
class RegionContact(Record):
    """A film of conductance ``h`` wherever two regions touch."""

    between: Sequence[Hashable]
    h: Value = quantity("W/m^2/K")


@dataclass(frozen=True, kw_only=True)
class Mesh(Record):
    """How a body is gridded: by the largest cell ``size``, or by the number of ``cells`` on each axis."""

    size: Value = size("m", None)
    cells: Mapping[str, int] | None = None
    scheme: str = choice("cell", "vertex", default="cell")


@dataclass(frozen=True, kw_only=True)
class Body(Record):
    """Regions of material with their surfaces."""

    coordinates: str = choice("cartesian", "cylindrical", "spherical", default="cartesian")
    depth: Value = size("m", None)
    area: Value = size("m^2", None)
    length: Value = size("m", None)
    regions: Mapping[Hashable, Any] = nested(Region, dict, required=True)
    surfaces: Mapping[Hashable, Any] = nested(Surface, dict)
    contacts: Sequence[Any] = nested(RegionContact, list)
    mesh: Any = nested(Mesh)
    T0: Value = quantity("temperature", None, varies="never")
