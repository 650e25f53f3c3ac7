"""A model's document with its instances in the place of their copies."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from rcnet.core.copies import instance_of
from rcnet.core.errors import ModelError, RcnetWarning, listing, warn
from rcnet.io.file_format import SECTIONS
from rcnet.io.loading import unchecked_network
from rcnet.io.parts import Definition
from rcnet.model.parts.instances import Instance, Part
from rcnet.model.parts.scales import scale_of
from rcnet.model.parts.settings import standing_for

if TYPE_CHECKING:
    from rcnet.io.saving import Saver

Document = dict[str, Any]
_NO_ITEMS = ("parts", "instances", "extra")


def with_parts(net: nx.Graph, saver_of: Callable[[nx.Graph], Saver]) -> Document:
    """The document of a network that has parts.

    It is read back and compared with the graph. Items of a copy that were edited are written beside the instance,
    and change it on loading. An instance that cannot be put right that way is written out item by item.
    """
    saver = saver_of(net)
    flat, kept = saver.document(), dict(net.graph.get("part_instances", {}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RcnetWarning)  # the model has given them before
        document = _folded(net, flat, kept, saver_of)
    if lost := [name for name in net.graph.get("part_instances", {}) if name not in document.get("instances", {})]:
        warn(f"{listing(lost)} no longer follows from its part, so the file lists its nodes and links one by one.")
    return document


def _folded(
    net: nx.Graph, flat: Document, kept: dict[str, Instance], saver_of: Callable[[nx.Graph], Saver]
) -> Document:
    folder = saver_of(net).folder
    for inline in (False, True):  # a part's file may have changed, or gone
        instances = dict(kept)
        while instances or not kept:
            try:
                writer = _PartWriter(net, saver_of, inline)
                base = _without(flat, instances) | writer.sections(instances)
                document = _with_edits(base, flat, _read_back(base, folder, saver_of))
                wrong = _differing(flat, _read_back(document, folder, saver_of))
            except ModelError:
                break
            if not wrong:
                return {key: document[key] for key in SECTIONS if document.get(key) not in (None, {})}
            if not inline or not (blamed := instances.keys() & set(map(instance_of, wrong))):
                break
            instances = {name: instance for name, instance in instances.items() if name not in blamed}
    return flat


def _read_back(document: Document, folder: Path, saver_of: Callable[[nx.Graph], Saver]) -> Document:
    """The document with its parts written out."""
    return saver_of(unchecked_network(Definition("model", document, {}, folder))).document()


def _item_sections(document: Document) -> dict[str, dict[Any, Any]]:
    return {key: part for key, part in document.items() if isinstance(part, dict) and key not in _NO_ITEMS}


def _without(flat: Document, instances: Mapping[str, Instance]) -> Document:
    """What lies outside the instances."""
    document = dict(flat)
    for section, entries in _item_sections(flat).items():
        document[section] = {name: entry for name, entry in entries.items() if instance_of(name) not in instances}
    return document


def _with_edits(base: Document, flat: Document, placed: Document) -> Document:
    document = dict(base)
    for section, entries in _item_sections(flat).items():
        unedited = placed.get(section, {})
        edits = {name: entry for name, entry in entries.items() if name not in unedited or unedited[name] != entry}
        document[section] = base[section] | edits
    return document


def _differing(flat: Document, loaded: Document) -> list[Any]:
    """The names of the items that are not the same in both."""
    names = []
    for section in _item_sections(flat) | _item_sections(loaded):
        wanted, found = flat.get(section, {}), loaded.get(section, {})
        for name in wanted | found:
            # A setting for each copy leaves the value that they shared unused.
            is_spare = section == "parameters" and name not in wanted and standing_for(name, wanted)
            if not is_spare and wanted.get(name, ...) != found.get(name, ...):
                names.append(name)
    return names


class _PartWriter:
    """Writes instances, and gathers their parts, nested ones included, into one section."""

    def __init__(self, net: nx.Graph, saver_of: Callable[[nx.Graph], Saver], inline: bool) -> None:
        self.net = net
        self.saver_of = saver_of
        self.saver = saver_of(net)
        self.inline = inline
        self.parts: dict[str, Document] = {}
        self.names: dict[Part, str] = {}

    def sections(self, instances: Mapping[str, Instance]) -> Document:
        for part in self.net.graph.get("defined_parts", {}).values():
            self._name(part)
        return {"instances": self._instances(instances, self.saver), "parts": self.parts}

    def _instances(self, instances: Mapping[str, Instance], saver: Saver) -> Document:
        return {name: self._instance(instance, saver) for name, instance in instances.items()}

    def _instance(self, instance: Instance, saver: Saver) -> Document:
        connect = {port: saver.model.follow(node) for port, node in instance.connect.items()}
        entry = {
            "part": self._name(instance.part),
            "count": saver.plain(instance.count),
            "chain": saver.plain(instance.chain),
            "connect": saver.plain(connect),
            "set": {name: saver.value(typed) for name, typed in instance.settings.items()},
        }
        return {key: value for key, value in entry.items() if value not in (None, {})}

    def _name(self, part: Part) -> str:
        if part not in self.names:
            document, name = self._document(part), part.name
            same = [known for known, other in self.parts.items() if other == document]
            if same and part not in self.net.graph.get("defined_parts", {}).values():
                name = same[0]
            while self.parts.setdefault(name, document) != document:
                name += "_"
            self.names[part] = name
        return self.names[part]

    def _document(self, part: Part) -> Document:
        if part.source is not None and not self.inline:
            return {key: self.saver.file(each) if key == "file" else each for key, each in part.source.items()}
        saver, instances = self.saver_of(part.graph), part.graph.graph.get("part_instances", {})
        flat = saver.document()
        document = _without(flat, instances)
        if instances:
            document["instances"] = self._instances(instances, saver)
            alone = document | {"parts": self.parts, "temperature_unit": scale_of(self.net)}
            alone["parts"] = self.parts | {None: document | {"temperature_unit": scale_of(part.graph)}}
            definition = Definition("model", alone, {}, saver.folder)
            document = _with_edits(document, flat, self.saver_of(definition.defined(None).part.graph).document())
        declared = {str(name) for name in part.graph.graph.get("parameters", {})}
        document["parameters"] = {
            name: each for name, each in document.get("parameters", {}).items() if name in declared
        }
        document["temperature_unit"] = None if scale_of(part.graph) == scale_of(self.net) else scale_of(part.graph)
        keys = [key for key in SECTIONS if key not in ("rcnet", "studies")]
        return {key: document[key] for key in keys if document.get(key) not in (None, {})}
