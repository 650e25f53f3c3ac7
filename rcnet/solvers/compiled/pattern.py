"""The symbolic factorisation of a Jacobian: its order of elimination, and where its factors have entries."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rcnet.linalg.ordering import by_minimum_degree
from rcnet.solvers.compiled.layout import ROW
from rcnet.solvers.compiled.tape import Untraceable

_MOST_OPERATIONS = 10_000_000  # in one factorisation; beyond this, LAPACK's blocks win


class Pattern(NamedTuple):
    """Each row lists its columns in the order of elimination. Both keep the points' own numbers."""

    rows: np.ndarray
    columns: np.ndarray
    places: np.ndarray  # of each entry that was given
    operations: int


def pattern_of(size: int, rows: np.ndarray, columns: np.ndarray) -> Pattern:
    return _pattern(size, (rows.astype(np.int64) * size + columns).tobytes())


@lru_cache(maxsize=4)  # a fit or a sweep asks for the same one again and again
def _pattern(size: int, entries: bytes) -> Pattern:
    given = np.divmod(np.frombuffer(entries, np.int64), max(size, 1))
    arms: dict[int, set[int]] = {point: set() for point in range(size)}
    for i, j in zip(*(side.tolist() for side in given), strict=True):
        if i != j:
            arms[i].add(j)
            arms[j].add(i)
    later: dict[int, set[int]] = {}
    operations = 0

    def remove(point: int) -> set[int]:
        nonlocal operations
        later[point] = others = arms.pop(point)
        operations += len(others) ** 2
        if operations > _MOST_OPERATIONS:
            raise Untraceable("a matrix that fills in")
        for other in others:
            arms[other] |= others
            arms[other] -= {other, point}
        return others

    by_minimum_degree(arms, (), remove)
    order, each = np.array(list(later), int), np.arange(size)
    rank = np.argsort(order)
    first = np.repeat(each, [len(others) for others in later.values()])
    second = rank[np.array([other for others in later.values() for other in others], int)]
    keys = np.sort(np.concatenate([first * size + second, second * size + first, each * size + each]))
    rows = np.zeros(size, ROW)
    rows["point"], rows["diagonal"] = order, keys.searchsorted(each * size + each)
    rows["first"], rows["last"] = keys.searchsorted(each * size), keys.searchsorted((each + 1) * size)
    places = keys.searchsorted(rank[given[0]] * size + rank[given[1]])
    return Pattern(rows, np.stack([order[keys % size], keys % size]).astype(np.uint32), places, operations)
