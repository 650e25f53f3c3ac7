"""The order of the edges of boxes, on which the expressions for their lengths and areas rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from rcnet.expr.algebra import Expr, Value, names_in
from rcnet.expr.parser import to_text
from rcnet.model.places.amounts import Amount
from rcnet.model.records import Slot
from rcnet.model.scope import Scope, as_tree

POSITION = Slot("m", "any", "never")
_SLACK = 1e-4  # of the whole span: edges may part by so much, as in a finite difference, and still count as one


class EdgeOrder(NamedTuple):
    """Two neighbouring edges that the parameters can move past each other, or apart if they are ``tied``."""

    low: Value
    high: Value
    gap: Amount
    tied: bool
    slack: float

    @property
    def parameters(self) -> set[str]:
        return set(names_in(as_tree(self.gap.typed())))

    @property
    def is_evident(self) -> bool:
        """Whether it says only that a size is positive."""
        return len(self.gap.terms) == 1 and not self.tied

    def text(self) -> str:
        low, high = (end if isinstance(end, str) else to_text(as_tree(end)) for end in (self.low, self.high))
        return f"{low} {'=' if self.tied else '<'} {high}"

    def holds(self, scope: Scope) -> bool:
        """With the parameters of a scope, in all its cases. One that has no value breaks nothing."""
        with np.errstate(all="ignore"):
            low, high = (scope.value(end, POSITION) for end in (self.low, self.high))
        if isinstance(low, Expr) or isinstance(high, Expr):
            return True
        return bool(np.all(abs(high - low) <= self.slack if self.tied else high > low))


def edge_orders(edges: Iterable[tuple[Value, float]], scope: Scope) -> Iterator[EdgeOrder]:
    """Of the edges on one axis, each as typed and where it lies."""
    planes: dict[float, dict[str, tuple[Value, Amount]]] = {}
    for typed, at in sorted(edges, key=lambda edge: edge[1]):
        amount = Amount.of(typed, "m", scope)
        planes.setdefault(at, {}).setdefault(str(amount.typed()), (typed, amount))
    slack = _SLACK * (max(planes) - min(planes))
    spellings = [list(plane.values()) for plane in planes.values()]
    pairs = [(pair, True) for plane in spellings for pair in combinations(plane, 2)]
    pairs += [(pair, False) for lower, upper in pairwise(spellings) for pair in product(lower, upper)]
    for ((low, start), (high, end)), tied in pairs:
        order = EdgeOrder(low, high, end - start, tied, slack)
        if order.parameters:
            yield order
