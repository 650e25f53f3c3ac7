"""Copying all that a graph holds into another, through a `Rewriter`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

from rcnet.core.errors import item
from rcnet.model.bodies import Body
from rcnet.model.elements.enclosures import Enclosure
from rcnet.model.elements.links import LINKS, SHORTHANDS
from rcnet.model.joining import IN_PARALLEL
from rcnet.model.materials import Material
from rcnet.model.operating_limits import Limit
from rcnet.model.parts.renaming import NameSpace
from rcnet.model.parts.rewriting import Rewriter
from rcnet.model.places.geometry import GEOMETRY, Geometry, geometry_of
from rcnet.model.probes import Probe
from rcnet.model.reading import SCALES, Node, Piece, Unnamed
from rcnet.model.records import Record, keyed_fields
from rcnet.model.states import State

# The sections beside nodes and links: what their keys name, and the record of each entry if it is not a value.
SECTIONS: dict[str, tuple[str, type[Record] | None]] = {
    "parameters": ("parameter", None),
    "states": ("parameter", State),
    "outputs": ("parameter", None),
    "materials": ("material", Material),
    "enclosures": ("item", Enclosure),
    "probes": ("item", Probe),
    "limits": ("subject", Limit),
}
_NOT_COPIED = ("known_as", "pos", "name", IN_PARALLEL)  # every copy would have the same

Attributes = dict[str, Any]


@dataclass
class Contents:
    """A graph's nodes, links and sections, with every link named and every record built."""

    nodes: dict[Hashable, Attributes]
    links: dict[Hashable, tuple[Hashable, Hashable, Attributes]]
    sections: dict[str, dict[Any, Any]]
    geometry: Geometry | None

    def __len__(self) -> int:
        return len(self.nodes) + len(self.links) + sum(map(len, self.sections.values()))

    def rewritten(self, rewriter: Rewriter) -> Contents:
        """The contents with other names and values. Nodes are still under their old names."""
        nodes = {name: _node(data, rewriter) for name, data in self.nodes.items()}
        links = {}
        for name, (source, target, data) in self.links.items():
            links[rewriter.link(name)] = rewriter.item(source), rewriter.item(target), _link(data, rewriter)
        sections = {}
        for section, entries in self.sections.items():
            rename: Callable[[Any], Hashable] = getattr(rewriter, SECTIONS[section][0])
            sections[section] = {rename(name): rewriter.value(typed) for name, typed in entries.items()}
        return Contents(nodes, links, sections, rewriter.value(self.geometry))


def contents_of(graph: nx.Graph) -> Contents:
    nodes, geometry = {}, geometry_in(graph)
    for name, data in graph.nodes(data=True):
        with item("bodies" if "body" in data else "nodes", name):
            nodes[name] = _built_node(data, geometry)
    sections: dict[str, dict[Any, Any]] = {}
    for section, (keys, kind) in SECTIONS.items():
        sections[section] = {}
        for name, typed in (graph.graph.get(section) or {}).items():
            with item(section, name):
                key = str(name) if keys == "parameter" else name
                sections[section][key] = typed if kind is None else kind.from_mapping(typed)
    return Contents(nodes, dict(_links(graph)), sections, geometry)


def geometry_in(graph: nx.Graph) -> Geometry | None:
    typed = graph.graph.get(GEOMETRY)
    return geometry_of(typed, isinstance(typed, Mapping) and typed.keys() <= keyed_fields(Geometry).keys())


def name_space_of(graph: nx.Graph, contents: Contents) -> NameSpace:
    names: dict[str, set[Any]] = {"parameter": set(), "material": set(), "item": {*contents.nodes, *contents.links}}
    for section, entries in contents.sections.items():
        names.get(SECTIONS[section][0], set()).update(entries)
    marked = [*contents.nodes.values(), *(data for _, _, data in contents.links.values())]
    names["item"].update(data["part"].whole for data in marked if isinstance(data.get("part"), Piece))
    present = {old: now for now, old in graph.nodes(data="known_as") if old is not None and old not in graph}
    present |= {str(node): node for node in graph if str(node) not in graph}  # T(3) spells a number as text
    present |= {alias: present.get(node, node) for alias, node in graph.graph.get("joined_nodes", {}).items()}
    instances = set(graph.graph.get("part_instances", ()))
    regions = set() if contents.geometry is None else {*contents.geometry.regions, *contents.geometry.surfaces}
    return NameSpace(names["parameter"], names["item"], names["material"], instances, regions, present)


def _built_node(data: Mapping[str, Any], geometry: Geometry | None) -> Attributes:
    kept = {key: value for key, value in data.items() if key not in _NOT_COPIED and value is not None}
    if geometry is None and not isinstance(kept.get("block"), Mapping | Record):
        kept.pop("block", None)  # networkx's generators number their nodes by that word
    if "body" in kept:
        return kept | {"body": Body.from_mapping(kept["body"])}
    node = Node.from_mapping({key: value for key, value in kept.items() if key in keyed_fields(Node)})
    return kept | node.to_mapping()


def _links(graph: nx.Graph) -> Iterator[tuple[Hashable, tuple[Hashable, Hashable, Attributes]]]:
    if graph.is_multigraph():
        edges = list(graph.edges(keys=True, data=True))
    else:
        edges = [(u, v, data.get("name", 0), data) for u, v, data in graph.edges(data=True)]
    uses = Counter(key for _, _, key, _ in edges)
    for u, v, key, data in edges:
        name = key
        if isinstance(key, int) or uses[key] > 1:
            name = Unnamed((u, v) if key == 0 else (u, v, key))
        built = {}
        for kind, value in data.items():
            if kind in LINKS and kind not in SHORTHANDS and "link" not in data:
                with item("links", name, kind):
                    built["link"] = LINKS[kind].from_mapping(value)
            elif kind not in _NOT_COPIED:
                built[kind] = value
        yield name, (u, v, built)


def _node(data: Attributes, rewriter: Rewriter) -> Attributes:
    new, fields = _marked(data, rewriter), keyed_fields(Node)
    for key, typed in data.items():
        if key in fields:
            new[key] = rewriter.field(Node, fields[key], typed)
        elif key == "body":
            new[key] = rewriter.value(typed)
    return new


def _link(data: Attributes, rewriter: Rewriter) -> Attributes:
    new = _marked(data, rewriter)
    for key, typed in data.items():
        if key in ("link", *SCALES, *SHORTHANDS):
            new[key] = rewriter.value(typed)
    return new


def _marked(data: Attributes, rewriter: Rewriter) -> Attributes:
    """A copy of the attributes in which a piece of a refined link belongs to the renamed whole."""
    if isinstance(piece := data.get("part"), Piece):
        return data | {"part": piece._replace(whole=rewriter.link(piece.whole))}
    return dict(data)
