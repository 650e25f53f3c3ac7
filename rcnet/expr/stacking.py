"""Many trees of one shape as a single tree, whose constants and leaves are arrays along the last axis."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from rcnet.expr.algebra import Expr, Leaf, Lookup, Name, Value
from rcnet.expr.waveforms import Timed, Waveform


class LeafArray(Leaf):
    """Leaves of one class, of which element k takes ``members[picks[k]]``."""

    __slots__ = ("members", "picks")

    def __init__(self, members: Sequence[Any], picks: np.ndarray) -> None:
        super().__init__()
        self.members, self.picks = members, picks


class SignalArray(Timed):
    """Signals, of which element k takes ``members[picks[k]]``. Times are one number or a column."""

    def __init__(self, members: Sequence[Any], picks: np.ndarray) -> None:
        super().__init__()
        self.members, self.picks = members, picks

    def at(self, t: Any, within: Any) -> np.ndarray:
        return self._each(t, within)[..., self.picks]

    def _each(self, t: Any, within: Any) -> np.ndarray:
        values = np.empty((*np.broadcast(t, within).shape[:-1], len(self.members)), order="F")
        for column, member in enumerate(self.members):
            values[..., column : column + 1] = member.at(t, within)
        return values


class WaveformArray(SignalArray):
    """Waveforms laid end to end, so that one search finds the present row of each."""

    def __init__(self, members: Sequence[Waveform], picks: np.ndarray) -> None:
        super().__init__(members, picks)
        lengths = [len(wave.times) for wave in members]
        self._first_rows = np.cumsum(lengths) - lengths
        self._times = np.concatenate([wave.times for wave in members])
        self._values = np.concatenate([wave.values for wave in members])
        self._derivatives = np.concatenate([wave.slopes for wave in members])
        self._delays = np.array([wave.delay for wave in members], float)
        self._periods = np.array([wave.period or 0.0 for wave in members])
        self._repeats = self._periods.any()
        self._divisors = np.where(self._periods > 0, self._periods, np.inf)
        # NumPy orders complex numbers by their real part first: here by waveform, and then by time.
        self._keys = np.repeat(np.arange(len(members)), lengths) + 1j * self._times
        # Waveforms with the same times, as the columns of one table have, share a search.
        clocks: dict[Hashable, int] = {}
        leaders = [clocks.setdefault((w.times.tobytes(), w.delay, w.period), k) for k, w in enumerate(members)]
        self._leaders, self._clocks = np.unique(leaders, return_inverse=True)

    def _each(self, t: Any, within: Any) -> np.ndarray:
        leaders, clocks = self._leaders, self._clocks
        shift, first_rows = self._delays[leaders], self._first_rows[leaders]
        if self._repeats:
            shift = shift + np.maximum(np.floor((within - shift) / self._divisors[leaders]), 0) * self._periods[leaders]
        after = self._keys.searchsorted(leaders + 1j * (within - shift), side="right")
        row = np.maximum(after - 1, first_rows)
        since = (after > first_rows) * (t - shift - self._times[row])
        rows = (row - first_rows).take(clocks, axis=-1) + self._first_rows
        return self._values[rows] + self._derivatives[rows] * since.take(clocks, axis=-1)


def shape_of(value: Value) -> Hashable:
    """Equal for trees that differ only in their constants, and in which signal or unknown each leaf is."""
    if not isinstance(value, Expr):
        return None
    if isinstance(value, Name):
        return value.name
    if isinstance(value, Leaf):
        return id(type(value))
    function = value.function
    identity = (function.x.tobytes(), function.y.tobytes()) if type(function) is Lookup else function
    return (identity, *map(shape_of, value.args))


def stacked(trees: Sequence[Value], counts: Sequence[int]) -> Value:
    """One tree for several of one shape. The k-th stands for ``counts[k]`` elements, the length of any array in it."""
    first = trees[0]
    if len(trees) == 1:
        return first
    if not isinstance(first, Expr):
        return _stacked_constants(trees, counts)
    if isinstance(first, Leaf):
        return _stacked_leaves(trees, counts)
    columns = zip(*(tree.args for tree in trees), strict=True)
    return Expr(first.function, tuple(stacked(column, counts) for column in columns))


def _stacked_constants(constants: Sequence[Value], counts: Sequence[int]) -> Value:
    if any(isinstance(constant, np.ndarray) for constant in constants):
        return np.concatenate(
            [np.full(count, constant, float) for constant, count in zip(constants, counts, strict=True)]
        )
    if len(set(constants)) == 1:
        return constants[0]
    return np.repeat(np.array(constants, float), counts)


def _stacked_leaves(leaves: Sequence[Leaf], counts: Sequence[int]) -> Leaf:
    distinct = {leaf.key(): leaf for leaf in leaves}
    if len(distinct) == 1:
        return leaves[0]
    places = {key: place for place, key in enumerate(distinct)}
    picks = np.repeat([places[leaf.key()] for leaf in leaves], counts)
    members: list[Any] = list(distinct.values())
    if type(members[0]) is Waveform:
        return WaveformArray(members, picks)
    if isinstance(members[0], Timed):
        return SignalArray(members, picks)
    return LeafArray(members, picks)
