"""One sparse linear system for many cases at once: each entry is a number, or an array along the cases."""

from __future__ import annotations

from typing import Any

from rcnet.linalg.ordering import by_minimum_degree

_MOST_OPERATIONS = 100_000  # beyond this, a compiled solver for each case is quicker


class TooDense(Exception):
    """The elimination fills in too far to be worth it."""


class Balances:
    """leak[i] x[i] + Σ across[i][j] (x[i] − x[j]) = load[i].

    In this form the elimination of a network subtracts nothing. So a weak link keeps its digits beside a
    strong one, and a floating group ends in a pivot of exactly zero.
    """

    def __init__(self, loads: list[Any]) -> None:
        self.load = list(loads)
        self.leak: list[Any] = [0.0] * len(loads)
        self.across: list[dict[int, Any]] = [{} for _ in loads]

    def couple(self, i: int, j: int, own: Any, other: Any) -> None:
        """Let ``own`` x[i] − ``other`` x[j] leave point i. Points beyond the unknowns stay at zero."""
        size = len(self.load)
        if i >= size or i == j:
            return
        if j >= size:
            self.leak[i] = self.leak[i] + own
            return
        self.across[i][j] = self.across[i].get(j, 0.0) + other
        self.across[j].setdefault(i, 0.0)
        if own is not other:
            self.leak[i] = self.leak[i] + (own - other)

    def solve(self, zero: Any) -> list[Any]:
        """Eliminate in minimum-degree order, then substitute back. ``zero`` gives pivots their shape."""
        load, leak, left = self.load, self.leak, dict(enumerate(self.across))
        pivots: dict[int, Any] = {}
        operations = 0

        def eliminate(k: int) -> dict[int, Any]:
            nonlocal operations
            star = left.pop(k)
            operations += len(star) ** 2
            if operations > _MOST_OPERATIONS:
                raise TooDense
            pivots[k] = pivot = sum(star.values(), leak[k] + zero)
            for i in star:
                row = left[i]
                share = row.pop(k) / pivot
                load[i] = load[i] + share * load[k]
                leak[i] = leak[i] + share * leak[k]
                for j, value in star.items():
                    if j != i:
                        row[j] = row[j] + share * value if j in row else share * value
            return star

        by_minimum_degree(left, (), eliminate)
        x: list[Any] = [None] * len(load)
        for k, pivot in reversed(pivots.items()):
            x[k] = sum((value * x[j] for j, value in self.across[k].items()), load[k]) / pivot
        return x
