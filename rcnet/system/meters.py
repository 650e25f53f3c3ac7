"""Heat flows: through links and surfaces, and from fixed nodes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcnet.mesh.circuit import NO_FLOW, Branches, Spread
from rcnet.system.matrices import Matrix, Triplets, apply, joined, matrix
from rcnet.system.numbering import Numbering
from rcnet.system.states import States, Tap
from rcnet.system.storage import Store
from rcnet.system.terms import Exchange, Heating

_MANY = 100


def _tapping(rows: Matrix) -> Callable[[States], np.ndarray]:
    tap = Tap(rows)
    return lambda states: states.tapped(tap)


class Meters:
    """Each reading is a signed sum over branches, sources and capacities.

    Those through a tie or from a fixed node are the surplus of the points behind it.
    """

    def __init__(self, flows: int, numbering: Numbering) -> None:
        self.count = flows + numbering.total - numbering.free
        self.width = self.count  # of the widest array that a reading needs, per time
        self._total = numbering.total
        self._index = numbering.index
        held = np.flatnonzero(numbering.index >= numbering.free)
        supplies = (flows + numbering.index[held] - numbering.free, held, np.full(len(held), -1.0))
        rows, points, weights = joined([numbering.tied, supplies])
        order = np.argsort(points, kind="stable")
        self._rows, self._points, self._weights = rows[order], points[order], weights[order]
        self._watched = np.zeros(len(numbering.index), bool)
        self._watched[points] = True
        self._readers: list[Callable[[States], np.ndarray]] = []
        self._loads: list[Triplets] = []
        self._stores: list[Triplets] = []

    def _surplus(self, points: np.ndarray, sign: float) -> Triplets:
        """(reading, element, weight) for elements that bring heat to ``points``."""
        elements = np.flatnonzero(self._watched[points])
        first = self._points.searchsorted(points[elements], "left")
        counts = self._points.searchsorted(points[elements], "right") - first
        if len(counts) and counts.max() > 1:
            elements = np.repeat(elements, counts)
            first = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(len(elements))
        return self._rows[first], elements, sign * self._weights[first]

    def _own(self, flow: int | np.ndarray, count: int, sign: float) -> Triplets:
        if isinstance(flow, np.ndarray):
            elements = np.flatnonzero(flow != NO_FLOW)
            return flow[elements], elements, np.full(len(elements), sign)
        count = 0 if flow == NO_FLOW else count
        return np.full(count, flow), np.arange(count), np.full(count, sign)

    def _spread(self, spread: Spread, sign: float) -> Triplets:
        return joined([self._own(spread.flow, len(spread.points), spread.sign), self._surplus(spread.points, sign)])

    def _branches(self, branches: Branches) -> Triplets:
        parts = [self._own(branches.flow, len(branches.i), 1.0), self._surplus(branches.j, 1.0)]
        return joined(parts if branches.law == "flow" else [*parts, self._surplus(branches.i, -1.0)])

    def _add(self, tally: Triplets, count: int, values: Callable[[States], np.ndarray]) -> None:
        if len(tally[0]):
            summing = matrix([tally], (self.count, count))
            self._readers.append(lambda states: apply(summing, values(states)))
            self.width = max(self.width, count)

    def add_constant(self, branches: Branches, conductance: np.ndarray) -> None:
        rows, elements, weights = self._branches(branches)
        if not len(rows):
            return
        used, elements = np.unique(elements, return_inverse=True)
        each, one = np.arange(len(used)), np.ones(len(used))
        ends = [(each, self._index[branches.i[used]], one), (each, self._index[branches.j[used]], -one)]
        across, tally = matrix(ends, (len(used), self._total)), (rows, elements, weights * conductance[used][elements])
        if len(used) > max(_MANY, 4 * self.count):  # a surface: sum its faces once, and not at every time
            self._readers.append(_tapping(matrix([tally], (self.count, len(used))) @ across))
        else:  # differences first, which keeps the digits of a very good conductor
            self._add(tally, len(used), _tapping(across))

    def add_exchange(self, branches: Branches, term: Exchange) -> None:
        self._add(self._branches(branches), len(term.i), lambda s: term.flows(s.moment, s.whole()))
        self.width = max(self.width, self._total)

    def add_heating(self, spread: Spread, term: Heating) -> None:
        self._add(self._spread(spread, 1.0), len(term.points), lambda s: term.flows(s.moment, s.whole()))
        self.width = max(self.width, self._total)

    def add_load(self, spread: Spread, columns: list[tuple[int, float]]) -> None:
        rows, elements, weights = self._spread(spread, 1.0)
        for column, weight in columns if len(rows) else []:
            self._loads.append((rows, np.full(len(rows), column), weight * weights * spread.weights[elements]))

    def add_capacity(self, spread: Spread) -> None:
        rows, elements, weights = self._spread(spread, -1.0)
        if len(rows):
            values = spread.value * weights * spread.weights[elements]
            self._stores.append((rows, self._index[spread.points[elements]], values))

    def add_store(self, spread: Spread, store: Store) -> None:
        tap = Tap(store.points)
        self._add(
            self._spread(spread, -1.0),
            len(store.points),
            lambda s: store.weights * store.curve.capacity(s.tapped(tap)) * s.rates(tap),
        )

    def close(self, inputs: int) -> None:
        """Call once all is added."""
        if self._loads:
            loads = matrix(self._loads, (self.count, inputs))
            self._readers.append(lambda states: apply(loads, states.u))
        if self._stores:
            tap = Tap(matrix(self._stores, (self.count, self._total)))
            self._readers.append(lambda states: states.rates(tap))

    def read(self, states: States) -> np.ndarray:
        """The flows, then what each fixed node supplies: W, one row per time."""
        return sum((reader(states) for reader in self._readers), np.zeros((len(states.u), self.count)))
