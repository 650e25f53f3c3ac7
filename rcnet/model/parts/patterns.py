"""A node such as ``switch[*].junction``, whose keys go to that node in every copy."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from rcnet.core.copies import copies_of, indices_in, instance_of, pattern_of
from rcnet.core.errors import ModelError, item, suggest
from rcnet.model.parts.renaming import INDEX, NameSpace, Renaming

if TYPE_CHECKING:
    from rcnet.model.network import Network


def apply_patterns(net: Network, declared: Mapping[Hashable, Any]) -> list[str]:
    """Replace each ``declared`` node that stands for copies by its keys in them, and return those names.

    A copy's own entry wins.
    """
    instances, lines = net.graph.get("part_instances", {}), net.graph.get("lines", {})
    loose = [str(name) for name in declared if instance_of(name) in instances and not net.degree(name)]
    patterns = [name for name in loose if "[*]" in name or copies_of(name, net)]
    counts = INDEX not in net.graph.get("parameters", {})
    for pattern in patterns:
        given = dict(net.nodes[pattern])
        net.remove_node(pattern)
        with item("nodes", pattern):
            copies = _copies(net, pattern)
        for copy in copies:
            renaming = Renaming(NameSpace(), "", indices_in(copy, pattern)[0] if counts else None)
            for key in [key for key in given if key not in (declared.get(copy) or {})]:
                net.nodes[copy][key] = renaming.value(given[key])
                if where := lines.get(("nodes", pattern, key)):
                    lines["nodes", copy, key] = where
    return patterns


def _copies(net: Network, pattern: str) -> list[Hashable]:
    if copies := copies_of(pattern, net):
        return copies
    joined = net.graph.get("joined_nodes", {})
    if aliases := copies_of(pattern, joined):
        raise ModelError(f"these nodes are joined to {joined[aliases[0]]!r}. Give that node the keys.")
    raise ModelError(f"no copy has such a node. {suggest(pattern, dict.fromkeys(map(pattern_of, net)))}")
