"""The minimum-degree order of elimination, which keeps the fill of a sparse network small."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sized
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def by_minimum_degree(
    arms: Mapping[_Node, Sized], kept: Collection[_Node], remove: Callable[[_Node], Iterable[_Node]]
) -> None:
    """Remove the node with the fewest arms, again and again, until only the ``kept`` ones are left.

    ``remove`` takes a node out of ``arms``, and returns the nodes whose arms have changed.
    """
    rank = {node: i for i, node in enumerate(arms) if node not in kept}
    queue = [(len(arms[node]), i, node) for node, i in rank.items()]
    heapq.heapify(queue)
    while queue:
        degree, _, node = heapq.heappop(queue)
        if node in arms and degree == len(arms[node]):
            for other in remove(node):
                if other in rank:
                    heapq.heappush(queue, (len(arms[other]), rank[other], other))
