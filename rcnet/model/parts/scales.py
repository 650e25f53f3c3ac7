"""A part that is written on one temperature scale, in a model on the other."""

from __future__ import annotations

import networkx as nx

from rcnet.core.errors import ModelError
from rcnet.model.parts.contents import Contents
from rcnet.model.reading import temperature_scale


def scale_of(graph: nx.Graph) -> str:
    return temperature_scale(graph.graph.get("temperature_unit", "K"))


def on_scale_of(outer: nx.Graph, part: nx.Graph, contents: Contents) -> Contents:
    """A part's contents, with the same meaning on the outer model's scale."""
    if scale_of(outer) != scale_of(part):
        raise ModelError(f"the part is in {scale_of(part)}. Give it the model's temperature_unit.")
    return contents
