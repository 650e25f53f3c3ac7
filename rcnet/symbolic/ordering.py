"""The order in which nodes are eliminated, and the work that this takes."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sized

from rcnet.core import limits
from rcnet.core.errors import ModelError


def by_least_degree(
    arms: Mapping[Hashable, Sized], kept: Collection[Hashable], remove: Callable[[Hashable], Iterable[Hashable]]
) -> None:
    """Remove the node with the fewest arms, again and again. ``remove`` returns its neighbours."""
    rank = {node: i for i, node in enumerate(arms) if node not in kept}
    queue = [(len(arms[node]), i, node) for node, i in rank.items()]
    heapq.heapify(queue)
    while queue:
        degree, _, node = heapq.heappop(queue)
        if node in arms and degree == len(arms[node]):
            for other in remove(node):
                if other in rank:
                    heapq.heappush(queue, (len(arms[other]), rank[other], other))


def factorise_symbolically(arms: dict[Hashable, set[Hashable]], kept: Collection[Hashable]) -> None:
    """Eliminate on the bare graph, which shows at once whether the formula would be too large."""
    work = 0

    def remove(node: Hashable) -> set[Hashable]:
        nonlocal work
        star = arms.pop(node)
        work = counted(work, len(star))
        for other in arms.keys() & star:
            arms[other] |= star
            arms[other] -= {node, other}
        return star

    by_least_degree(arms, kept, remove)


def counted(work: int, arms: int) -> int:
    """The operations so far, with those of one more star."""
    work += arms**2 // 2 + 1
    if work > limits.FORMULA_OPERATIONS:
        raise ModelError(
            f"the formula would pass the limit of {limits.FORMULA_OPERATIONS:,} operations. Derive it "
            "from a coarser sketch, and solve this model in numbers."
        )
    return work
