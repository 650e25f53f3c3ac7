"""Where a formula of time turns or bends, so that no step can straddle a bump unseen.

Samples of the whole formula can miss a bump however many they are. Its inner parts cannot hide so: the
t − 5000 in exp(−((t − 5000)/0.001)²) changes sign between any two samples either side of the bump. So the
parts are searched from the inside outwards, and what each one shows is sampled closely for the next.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from rcnet.expr.algebra import ADD, DIV, FUNCTIONS, MUL, NEG, SUB, Expr, Leaf, walk

Curve = Callable[[np.ndarray], np.ndarray]

_GENTLE = (ADD, SUB, NEG, MUL, FUNCTIONS["sin"], FUNCTIONS["cos"])  # nothing special happens at a zero argument
_CHOICES = (FUNCTIONS["min"], FUNCTIONS["max"])
_LADDER = 4.0 ** -np.arange(1, 16)  # of the spacing of the samples
_MOST_LADDERS = 2000
_JUST = 1e-13  # before a break, relative to its time
_ZOOM = np.linspace(0, 1, 9)


def samples(start: float, end: float, count: int) -> np.ndarray:
    """Uneven times, at which a wave that is too fast for them looks rough and never slow."""
    shifts = np.arange(count + 1) + np.random.default_rng(0).uniform(-0.45, 0.45, count + 1)
    shifts[[0, -1]] = 0, count
    return np.clip(start + (end - start) * shifts / count, start, end)


def inner_parts(tree: Expr) -> list[Expr]:
    """The parts at whose zeros and turns a tree may change abruptly, innermost first."""
    found = []
    for part in walk(tree):
        if isinstance(part, Leaf) or part.function in _GENTLE:
            continue
        if part.function in _CHOICES:
            found.append(part.args[0] - part.args[1])
        else:
            found += part.args[1:] if part.function is DIV else part.args
    return list({part.key(): part for part in reversed(found) if isinstance(part, Expr)}.values())


def turning_times(
    tree: Expr, value: Callable[[Expr, np.ndarray], np.ndarray], t: np.ndarray, breaks: np.ndarray
) -> np.ndarray:
    """The turns of a tree, and the turns and zeros of its inner parts, within the `samples` ``t``.

    Those at the sorted ``breaks`` of its signals are known already, and left out.
    """
    spacing, found = np.diff(t).max(), [t[:1]]
    t = np.union1d(t, np.clip(np.append(breaks, breaks * (1 - _JUST)), t[0], t[-1]))
    for part in [*inner_parts(tree), tree]:
        curve = partial(value, part)
        t = _close_to(t, found[-1], spacing)
        times = _turns(curve, t, breaks)
        if part is not tree:
            times = np.append(times, _zeros(curve, np.union1d(t, times), breaks))
        found.append(times)
    return np.concatenate(found)


def poles(curve: Curve, times: np.ndarray) -> np.ndarray:
    """Those of the times near which a curve grows like 1/distance or faster, so that it has no integral."""
    sizes = np.abs(curve(times[:, None] * (1 + np.array([1e-12, 1e-10, 1e-8]))))
    return times[np.all((sizes[:, :-1] > 50 * sizes[:, 1:]) & (sizes[:, 1:] > 0), axis=1)]


def _close_to(t: np.ndarray, times: np.ndarray, spacing: float) -> np.ndarray:
    """The samples with ``times``, and with more that close in on each from both sides."""
    if not len(times):
        return t
    offsets = spacing * np.concatenate([-_LADDER, [0], _LADDER]) if len(times) <= _MOST_LADDERS else 0
    return np.union1d(t, np.clip(times[:, None] + offsets, t[0], t[-1]))


def _flips(signs: np.ndarray, t: np.ndarray, breaks: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples either side of each change of sign with no break in it. A sign holds over ``reach`` intervals."""
    kept = np.flatnonzero(signs)
    at = np.flatnonzero(np.diff(signs[kept]))
    before, after = kept[at], kept[at + 1] + reach
    smooth = np.searchsorted(breaks, t[before], "right") == np.searchsorted(breaks, t[after], "right")
    return before[smooth], after[smooth]


def _turns(curve: Curve, t: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    values = np.nan_to_num(curve(t), posinf=0.0, neginf=0.0)
    change = np.diff(values)
    trend = np.sign(change) * (np.abs(change) > 1e-9 * np.abs(values[1:]) + 1e-12 * np.abs(change).max())
    before, after = _flips(trend, t, breaks, 1)
    low, high, each = t[before], t[after], np.arange(len(before))
    for _ in range(16 if len(each) else 0):
        times = low[:, None] + (high - low)[:, None] * _ZOOM
        best = np.nan_to_num(trend[before, None] * curve(times), nan=-np.inf).argmax(axis=1)
        low, high = times[each, np.maximum(best - 1, 0)], times[each, np.minimum(best + 1, len(_ZOOM) - 1)]
    return (low + high) / 2


def _zeros(curve: Curve, t: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    signs = np.sign(np.nan_to_num(curve(t)))
    before, after = _flips(signs, t, breaks, 0)
    low, high, each = t[before], t[after], np.arange(len(before))
    for _ in range(16 if len(each) else 0):
        times = low[:, None] + (high - low)[:, None] * _ZOOM
        times[:, -1] = high
        first = np.maximum((np.sign(curve(times)) != signs[before, None]).argmax(axis=1), 1)
        low, high = times[each, first - 1], times[each, first]
    return high
