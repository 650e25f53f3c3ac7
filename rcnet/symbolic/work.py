"""The work that eliminating nodes takes, counted before any formula is written."""

from __future__ import annotations

from collections.abc import Collection, Hashable

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.linalg.ordering import by_minimum_degree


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

    by_minimum_degree(arms, kept, remove)


def counted(work: int, arms: int) -> int:
    """The operations so far, with those of one more star."""
    work += arms**2 // 2 + 1
    if work > limits.FORMULA_OPERATIONS:
        raise ModelError(
            f"the formula would pass the limit of {limits.FORMULA_OPERATIONS:,} operations. Derive it "
            "from a coarser sketch, and solve this model in numbers."
        )
    return work
