"""One sparse linear system for many cases at once: each entry is a number, or an array along the cases."""

from __future__ import annotations

import heapq
from typing import Any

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
        """Eliminate in order of least degree, then substitute back. ``zero`` gives pivots their shape."""
        load, leak, across = self.load, self.leak, self.across
        waiting = [(len(row), k) for k, row in enumerate(across)]
        heapq.heapify(waiting)
        pivots: dict[int, Any] = {}
        operations = 0
        while waiting:
            degree, k = heapq.heappop(waiting)
            if k in pivots or degree != len(across[k]):
                continue
            if (operations := operations + degree**2) > _MOST_OPERATIONS:
                raise TooDense
            pivots[k] = pivot = sum(across[k].values(), leak[k] + zero)
            for i in across[k]:
                row = across[i]
                share = row.pop(k) / pivot
                load[i], leak[i] = load[i] + share * load[k], leak[i] + share * leak[k]
                for j, value in across[k].items():
                    if j != i:
                        row[j] = row[j] + share * value if j in row else share * value
                heapq.heappush(waiting, (len(row), i))
        x: list[Any] = [None] * len(load)
        for k, pivot in reversed(pivots.items()):
            x[k] = sum((value * x[j] for j, value in across[k].items()), load[k]) / pivot
        return x
