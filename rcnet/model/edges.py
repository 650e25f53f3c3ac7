"""A link in its place in the graph, and its name."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from rcnet.core.errors import item
from rcnet.expr.algebra import Value
from rcnet.model.elements.links import SHORTHANDS, Link

SCALES = ("factor", "count")  # what any link may have beside its law


class Unnamed(tuple[Hashable, ...]):
    """The name of a link that has none of its own: equal to its networkx edge, and shown as ``a->b``."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"{self[0]}->{self[1]}" + (f"#{self[2]}" if len(self) > 2 else "")


class Piece(NamedTuple):
    """Marks a node or an edge, as its ``part`` attribute, as a piece of a refined link or expanded body.

    Pieces are left out of listings. The flow of the ``whole`` is the sum over the edges that ``deliver``,
    and those with a ``position`` (0, 1, …) make up its profile.
    """

    whole: Hashable
    position: int | None = None
    deliver: bool = False


class Edge(NamedTuple):
    """A link in its place, with any ``factor`` on its resistance and ``count`` of copies in parallel."""

    name: Hashable
    source: Hashable
    target: Hashable
    link: Link
    part: Piece | None = None
    factor: Value = None
    count: Value = None

    @property
    def key(self) -> Hashable:
        """Its key in a `Network`."""
        return (*self.name, 0)[2] if isinstance(self.name, Unnamed) else self.name

    @property
    def scales(self) -> dict[str, Value]:
        """Its ``factor`` and ``count``, as the attributes of an edge."""
        return {key: value for key in SCALES if (value := getattr(self, key)) is not None}

    @property
    def whole(self) -> Hashable:
        """The name of the link as the user wrote it, before it was divided."""
        return self.name if self.part is None else self.part.whole

    def blamed(self) -> item:
        """The context that puts an error down to this link."""
        return item("links", self.whole, *([] if self.link.key in (None, *SHORTHANDS) else [self.link.key]))


def link_name(source: Hashable, target: Hashable, key: Hashable, uses: Mapping[Hashable, int]) -> Hashable:
    """An edge's key is its name, unless it is a number or other edges use it too."""
    if not isinstance(key, int) and uses[key] == 1:
        return key
    return Unnamed((source, target) if key == 0 else (source, target, key))
