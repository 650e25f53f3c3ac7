"""Probes: temperatures to report that are not those of a node."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from rcnet.errors import ModelError
from rcnet.model.algebra import Value
from rcnet.model.records import Record, quantity

AXES = ("x", "y", "z", "r")


def coordinate() -> Value:
    """A field that holds a position on one axis."""
    return quantity("m", None, sign="any", varies="never")


@dataclass(frozen=True, kw_only=True)
class Probe(Record):
    """A point ``within`` a link or body (``in`` in a file), or the ``max``, ``min`` or ``mean`` of one.

    In a link, ``x`` runs from the ``from`` end; in a cylinder or sphere link, ``r`` may be given instead.
    ``max``, ``min`` and ``mean`` name a link, a body, ``body.region`` or ``body.surface``.
    """

    within: Hashable = field(default=None, metadata={"key": "in"})
    x: Value = coordinate()
    y: Value = coordinate()
    z: Value = coordinate()
    r: Value = coordinate()
    max: Hashable = None
    min: Hashable = None
    mean: Hashable = None

    def check(self) -> None:
        targets = [target for target in (self.within, self.max, self.min, self.mean) if target is not None]
        if len(targets) != 1 or not isinstance(targets[0], Hashable):
            raise ModelError("a probe needs exactly one of `in`, `max`, `min` and `mean`, with one name.")
        if (self.within is None) == bool(self.position):
            raise ModelError("a point needs `in` and its coordinates; `max`, `min` and `mean` take none.")

    @property
    def kind(self) -> str:
        """One of "point", "max", "min" and "mean"."""
        return next((kind for kind in ("max", "min", "mean") if getattr(self, kind) is not None), "point")

    @property
    def target(self) -> Hashable:
        return self.within if self.kind == "point" else getattr(self, self.kind)

    @property
    def position(self) -> dict[str, Value]:
        return {axis: getattr(self, axis) for axis in AXES if getattr(self, axis) is not None}

    def aimed_at(self, target: Hashable) -> Probe:
        return self._with(**{"within" if self.kind == "point" else self.kind: target})
