"""Which point comes before which, and the row of each link: a schematic's shape, without sizes.

Every point is an upright bar and every link a level line between two bars (a visibility representation).
Paths are laid depth first, each on the highest row that is free, which puts series links in a line and
parallel paths under one another. A short, seeded search over the two orders removes crossings.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

Pair = tuple[int, int]

# What each blemish costs, in rows.
_CROSSING = 3.0
_BAR = 0.25  # for each row that a bar spans
_SPAN = 0.02  # for each point that a link passes
_BACKWARDS = 0.3  # a link that runs against the likely flow of heat
_BEND = 0.8  # a series path that turns back
_INNER_BOUNDARY = 0.8
_SEARCH_EFFORT = 12_000  # trials × links


@dataclass(frozen=True)
class Shape:
    """One connected network, with its points numbered from 0."""

    count: int
    links: Sequence[Pair]
    grounded: Collection[int]  # the points with symbols that hang below them
    fixed: Sequence[int]  # hottest first
    heated: Sequence[int]
    directed: Collection[int] = ()  # the links that have a direction of their own


@dataclass(frozen=True)
class Arrangement:
    order: list[int]  # the points from left to right
    turns: list[int]  # the links, in the order in which they are taken at a fork
    rows: list[int]  # of the links
    top: list[int]  # the first row of each point's bar
    bottom: list[int]  # its last row, which holds what hangs from it
    crossings: list[Pair]  # (link, point)
    cost: float


def arrange(shape: Shape) -> Arrangement:
    """The tidiest arrangement that a short search finds. The same shape always gives the same one."""
    warmths = [_warmth(shape, first) for first in _first_points(shape)]
    forwards = [i in shape.directed or warmths[0][a] >= warmths[0][b] for i, (a, b) in enumerate(shape.links)]
    orders = [sorted(range(shape.count), key=list(-warmth).__getitem__) for warmth in warmths]
    starts = [_lay(shape, order, list(range(len(forwards))), forwards) for order in orders]
    if len(forwards) < 2:
        return min(starts, key=_cost)
    rng, trials = random.Random(0), min(60 * len(forwards), _SEARCH_EFFORT // len(forwards))
    chosen = [starts[0], *sorted(starts[1:], key=_cost)[:2]]
    best = min((_improved(shape, start, forwards, trials, rng) for start in chosen), key=_cost)
    return _improved(shape, best, forwards, 4 * trials, rng) if best.crossings else best


def arrange_as(shape: Shape) -> Arrangement:
    """The arrangement with the points and links in the order of their numbers."""
    return _lay(shape, list(range(shape.count)), list(range(len(shape.links))), [True] * len(shape.links))


def _cost(arrangement: Arrangement) -> float:
    return arrangement.cost


def _improved(shape: Shape, start: Arrangement, forwards: list[bool], trials: int, rng: random.Random) -> Arrangement:
    """Simulated annealing: move a point or a link in its order, and keep the move unless it is much worse."""
    best = now = start
    for trial in range(trials):
        order, turns = list(now.order), list(now.turns)
        for _ in range(rng.choice((1, 1, 2))):
            moved = rng.choice((order, turns))
            moved.insert(rng.randrange(len(moved)), moved.pop(rng.randrange(len(moved))))
        tried = _lay(shape, order, turns, forwards)
        if tried.cost <= now.cost + rng.expovariate(4) * (1 - trial / trials):
            now = tried
            best = min(best, now, key=_cost)
    return best


def _first_points(shape: Shape) -> list[int]:
    """Candidates for the left end. The first is where the heat most likely comes from."""
    ends = [point for pair in shape.links for point in pair]
    tips = sorted(range(shape.count), key=ends.count)
    inlets = [a for i, (a, _) in enumerate(shape.links) if i in shape.directed and a in shape.fixed]
    likely = [*inlets, *shape.heated[:2], *shape.fixed[: len(shape.fixed) > 1]]
    free = [point for point in tips if point not in shape.fixed]
    return list(dict.fromkeys([*likely, *free[:2], *shape.fixed[:3]]))


def _warmth(shape: Shape, first: int) -> np.ndarray:
    """Temperatures with ``first`` hot and equal links. Sorted by them, every path runs from left to right."""
    matrix = np.zeros((shape.count, shape.count))
    for a, b in shape.links:
        matrix[a, b] = matrix[b, a] = -1
    # A faint leak from every point makes dead ends lean to the right too.
    np.fill_diagonal(matrix, 1e-3 - matrix.sum(axis=1))
    cold = [point for point in shape.fixed if point != first]
    for rank, point in enumerate(cold, 1):
        matrix[point, point] += 1e4 * rank
    matrix[first] = hot = np.eye(shape.count)[first]
    return np.linalg.solve(matrix, hot).round(12)


def _lay(shape: Shape, order: list[int], turns: list[int], forwards: list[bool]) -> Arrangement:
    """Lay the links in rows, given the order of points and the turn of each link at a fork."""
    place = [0] * shape.count
    for position, point in enumerate(order):
        place[point] = position
    spans = [(place[a], place[b]) if place[a] < place[b] else (place[b], place[a]) for a, b in shape.links]
    onward: list[list[int]] = [[] for _ in order]
    unlaid = [0] * shape.count
    for link in reversed(turns):
        left, right = spans[link]
        onward[left].append(link)
        unlaid[left] += 1
        unlaid[right] += 1
    through = [0 < len(links) < count for links, count in zip(onward, unlaid, strict=True)]
    bends = [order[stop] for stop, count in enumerate(unlaid) if count == 2 and not through[stop]]
    skyline = [-1] * (2 * shape.count)  # the lowest row in use at each point, and in the gap after it
    rows, top, bottom = [0] * len(spans), [-1] * shape.count, [0] * shape.count
    for path in _paths(onward, spans):
        stops = [spans[path[0]][0], *(spans[link][1] for link in path)]
        start, end = 2 * stops[0] + 1, 2 * stops[-1]
        row = max(skyline[start:end]) + 1
        skyline[start:end] = [row] * (end - start)
        for link, pair in zip(path, pairwise(stops), strict=True):
            rows[link] = row
            for stop in pair:
                top[stop] = row if top[stop] < 0 else min(top[stop], row)
                bottom[stop] = max(bottom[stop], row)
                unlaid[stop] -= 1
                if not unlaid[stop] and order[stop] in shape.grounded:
                    bottom[stop] = skyline[2 * stop] = max(skyline[2 * stop], bottom[stop]) + 1
    if not spans:
        top, bottom = [0], [len(shape.grounded)]
    crossings = [
        (link, order[stop])
        for link, (left, right) in enumerate(spans)
        for stop in range(left + 1, right)
        if top[stop] <= rows[link] <= bottom[stop]
    ]
    cost = (
        max(bottom)
        + _CROSSING * len(crossings)
        + _BAR * (sum(bottom) - sum(top))
        + _SPAN * sum(right - left for left, right in spans)
        + _BACKWARDS * sum((place[a] < place[b]) != way for (a, b), way in zip(shape.links, forwards, strict=True))
        + _BEND * sum(0.25 if point in shape.heated else 1 for point in bends if point not in shape.fixed)
        + _INNER_BOUNDARY * sum(through[place[point]] for point in shape.fixed)
    )
    return Arrangement(
        order, turns, rows, [top[p] for p in place], [bottom[p] for p in place], crossings, round(cost, 6)
    )


def _paths(onward: list[list[int]], spans: list[Pair]) -> list[list[int]]:
    """The links as paths to the right, depth first, each ending where it meets an earlier one."""
    paths, seen, forks = [], set(), []
    for root in range(len(onward)):
        if root not in seen:
            seen.add(root)
            forks.append(root)
        while forks:
            stop, path = forks[-1], []
            while onward[stop]:
                path.append(onward[stop].pop())
                stop = spans[path[-1]][1]
                if stop in seen:
                    break
                seen.add(stop)
                forks.append(stop)
            if path:
                paths.append(path)
            else:
                forks.pop()
    return paths
