"""What is lost when networkx joins two models: each item of the second replaces its namesake in the first."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from rcnet.core.errors import ModelError, listing, warn
from rcnet.model.records import Record

SECTIONS = ("parameters", "materials", "probes", "enclosures", "states", "outputs", "limits")
PART_ATTRIBUTES = ("defined_parts", "part_instances", "joined_nodes")  # what a graph remembers of its parts
IN_PARALLEL = "in_parallel"  # an edge attribute: how many links join its two nodes, where there are several

_NODE_VALUES = ("T", "C", "Q", "T0", "latent", "hold", "body", "block")
_RENAME = "Rename one of them, give both the same value, or join the models with `add_part`."


class Settings(dict[str, Any]):
    """A graph's attributes. networkx copies and composes them with ``update``, which here merges by item."""

    is_filled = False  # from another model, so that the next one is joined to it
    repeated: tuple[Hashable, ...] = ()  # names that several nodes were given at once, as relabelling may do

    def update(self, other: Any = (), /, **more: Any) -> None:
        if isinstance(other, Settings) and self.repeated:
            warn(
                f"several nodes were relabelled as {listing(self.repeated)}, and only the last one's T, C and Q are "
                "kept. To add them up, keep the nodes apart and join them by a link with R=0."
            )
        self.repeated = ()
        if self.is_filled and isinstance(other, Mapping) and (isinstance(other, Settings) or other.keys() & SECTIONS):
            other = self._joined(other)
        self.is_filled |= isinstance(other, Settings)
        for key, value in dict(other, **more).items():
            mergeable = key in (*SECTIONS, *PART_ATTRIBUTES, "lines") and isinstance(value, Mapping)
            self[key] = {**self.get(key, {}), **value} if mergeable else value

    def _joined(self, other: Mapping[str, Any]) -> Mapping[str, Any]:
        """What to take from a second model, with a warning for each value of the first that it replaces."""
        scales = {temperature_scale(settings.get("temperature_unit", "K")) for settings in (self, other)}
        if len(scales) > 1 and (isinstance(other, Settings) or "temperature_unit" in other):
            raise ModelError("one model is in K and the other in degC. Give both the same temperature_unit.")
        taken = dict(other)
        for section in SECTIONS:
            first, second = self.get(section), other.get(section)
            if isinstance(first, Mapping) and isinstance(second, Mapping):
                taken[section] = {name: new for name, new in second.items() if new is not None or name not in first}
                if names := _clashes(first, second, first):
                    warn(
                        f"the models differ in their {section} {listing(names)}; the second's now serve both. {_RENAME}"
                    )
        for key in _clashes(self, other, ("initial", "geometry")):
            warn(f"the models differ in `{key}`; the second's now serves both. Give the nodes their own values.")
        return taken


def temperature_scale(typed: Any) -> str:
    """The name of a temperature scale, "K" or "degC", from any usual spelling."""
    spellings = {"k": "K", "kelvin": "K", "degc": "degC", "°c": "degC", "c": "degC", "celsius": "degC"}
    if str(typed).casefold() not in spellings:
        raise ModelError(f"{typed!r} is not a temperature scale. Write K or degC.", path=("temperature_unit",))
    return spellings[str(typed).casefold()]


def warn_of_replaced_nodes(net: nx.Graph, arriving: Iterable[tuple[Hashable, Mapping[str, Any]]]) -> None:
    """Warn where the nodes of a second model overwrite those of ``net``, or would take over its references."""
    known = {data["known_as"]: name for name, data in net.nodes(data=True) if "known_as" in data}
    for name, data in arriving:
        if name in net and (keys := _clashes(net.nodes[name], data, _NODE_VALUES)):
            warn(
                f"both models give node {name!r} {listing(keys)}, and only the second's is kept. To add them up, "
                "rename one node and join the two by a link with R=0."
            )
        old = data.get("known_as")
        if old in known and known[old] != name and old in (name, known[old]):
            copy = name if old == known[old] else known[old]
            warn(
                f"{copy!r} is a relabelled copy of {old!r}, but every sensor, probe and enclosure of both models now "
                f"means {old!r}. Join the models with `add_part`, which gives each copy its own."
            )


def warn_of_replaced_links(net: nx.MultiDiGraph, arriving: Iterable[tuple[Any, ...]]) -> None:
    """Warn where the keyed edges of a second model take the place of those of ``net``."""
    for *edge, data in arriving:
        if len(edge) != 3 or not net.has_edge(*edge) or "surface" in data:
            continue
        source, target, key = edge
        present = net.edges[source, target, key]
        if isinstance(key, int) and present is not data:
            warn(
                f"both models have an unnamed link from {source!r} to {target!r}, and networkx takes the two for "
                "one. If they are in parallel, give each its own name."
            )
        elif names := _clashes(present, data, present.keys() - {IN_PARALLEL}):
            warn(f"both models give link {key!r} {listing(names)}, and only the second's is kept. Rename one link.")


def _clashes(first: Mapping[Any, Any], second: Mapping[Any, Any], names: Iterable[Hashable]) -> list[Hashable]:
    """Those of ``names`` that have a value in both mappings, and not the same one."""
    shared = (name for name in names if first.get(name) is not None and second.get(name) is not None)
    return [name for name in shared if not is_same(first[name], second[name])]


def is_same(first: Any, second: Any) -> bool:
    """Whether two typed values are alike. They may hold arrays."""
    if first is second:
        return True
    first, second = (side.to_mapping() if isinstance(side, Record) else side for side in (first, second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(is_same(first[key], second[key]) for key in first)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)
