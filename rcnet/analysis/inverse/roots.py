"""Root finding for functions that are costly, flat far from the answer, and undefined in places.

The coordinates are the free ones of `Unknown`. A function returns NaN where the model is invalid.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rcnet.analysis.unknowns import Unknown

Vector = Callable[[np.ndarray], np.ndarray]
Bracket = tuple[float, float]

_EDGE_HALVINGS = 7  # in the look for a second root, which need not be thorough


@dataclass(frozen=True)
class Effort:
    """How hard to search. Errors are relative to the size of a given value."""

    reach: float  # in free coordinates, either side of the start
    halvings: int  # towards the edge of the region in which the model is valid
    restarts: int  # of a search in several unknowns
    step: float  # of finite differences
    exact: float  # an error at which to stop
    noise: float  # an error that the solver's own could explain


QUICK = Effort(reach=36, halvings=45, restarts=24, step=3e-4, exact=4e-16, noise=1e-11)
COSTLY = Effort(reach=28, halvings=14, restarts=4, step=1e-3, exact=1e-13, noise=1e-9)
IN_TIME = Effort(reach=16, halvings=14, restarts=4, step=1e-2, exact=1e-9, noise=1e-7)


class Curve:
    """The error of one given value against one unknown, remembering every point that it has seen."""

    def __init__(self, error: Callable[[float], float], unknown: Unknown, start: float, effort: Effort) -> None:
        self.error, self.unknown, self.effort = error, unknown, effort
        self.start = start
        self.seen: dict[float, float] = {}

    def __call__(self, value: float) -> float:
        if value not in self.seen:
            self.seen[value] = self.error(value)
        return self.seen[value]

    def at(self, free: float) -> float:
        return self(self.unknown.from_free(free))

    def valid(self) -> list[tuple[float, float]]:
        """The points at which the model could be solved, in order."""
        return sorted((value, error) for value, error in self.seen.items() if not math.isnan(error))

    def brackets(self) -> list[Bracket]:
        """Neighbouring points between which the error changes sign, nearest to the start first."""
        origin = self.unknown.from_free(self.start)
        pairs = [(a, b) for (a, fa), (b, fb) in pairwise(sorted(self.seen.items())) if fa * fb <= 0]
        return sorted(pairs, key=lambda pair: min(abs(end - origin) for end in pair))

    def is_constant(self) -> bool:
        """Whether the unknown does nothing, short of values so absurd that rounding has an effect."""
        centres = (self.start, self.unknown.to_free(self.unknown.typical))
        points = (centre + shift for shift in (0.5, -0.5, 2, -2, 7, -7) for centre in centres)
        changes = (abs(self.at(free) - self.at(self.start)) for free in points)
        return not any(change > self.effort.noise for change in changes)

    def straight(self) -> float | None:
        """The root, if the error is linear in the unknown, as it is in a load: three solves in all."""
        a, b = (self.unknown.from_free(self.start + shift) for shift in (0.0, 0.5))
        if not abs(self(b) - self(a)) > self.effort.noise:
            return None
        guess = a - self(a) * (b - a) / (self(b) - self(a))
        if self.unknown.low < guess < self.unknown.high and abs(self.unknown.to_free(guess) - self.start) < 6:
            return guess if abs(self(guess)) <= 10 * self.effort.exact and guess not in (a, b) else None
        return None

    def bracket(self) -> Bracket | None:
        """Search downhill, then uphill, then in the dip between samples, until the error changes sign."""
        first = -1 if abs(self.at(self.start + 0.5)) > abs(self.at(self.start)) else 1
        for direction in (first, -first):
            for _ in self._walk(direction):
                if found := self.brackets():
                    return found[0]
        self._dip()
        return next(iter(self.brackets()), None)

    def _walk(self, direction: int) -> Iterator[None]:
        good, step = self.start, 0.5
        while abs(good - self.start) < self.effort.reach:
            yield
            trial = good + direction * step
            if math.isnan(self.at(trial)):
                for _ in range(self.effort.halvings):
                    middle = (good + trial) / 2
                    good, trial = (good, middle) if math.isnan(self.at(middle)) else (middle, trial)
                    yield
                return
            good, step = trial, min(2 * step, 4.0)
        yield

    def _dip(self) -> None:
        """Follow a turning point, such as the critical radius of insulation, that may just reach zero."""
        from scipy.optimize import minimize_scalar

        points = self.valid()
        best = min(range(len(points)), key=lambda i: abs(points[i][1]))
        if 0 < best < len(points) - 1:
            (low, before), (_, least), (high, after) = points[best - 1 : best + 2]
            if max(abs(before), abs(after)) - abs(least) > self.effort.noise:
                minimize_scalar(
                    lambda value: np.nan_to_num(self(value) / least, nan=1e30),
                    bounds=(low, high),
                    options={"xatol": 1e-7 * (high - low), "maxiter": 40},
                )

    def root(self, bracket: Bracket) -> float:
        """The best point in a bracket. Plain values are used, in which many problems are linear."""
        from scipy.optimize import brentq

        def error(value: float) -> float:
            return self(value) if abs(self(value)) > self.effort.exact else 0.0  # NaN stops it too

        width = self.effort.exact * (bracket[1] - bracket[0])
        brentq(error, *bracket, xtol=1e-3 * width, rtol=max(self.effort.exact, 1e-15), disp=False)
        inside = [point for point in self.valid() if bracket[0] <= point[0] <= bracket[1]]
        return min(inside, key=lambda point: abs(point[1]))[0]

    def is_steep(self, root: float) -> bool:
        """Whether the error leaves zero on both sides of a root, which it does not on a plateau."""
        if not self.unknown.low < root < self.unknown.high:
            return False
        free = self.unknown.to_free(root)
        return not any(abs(self.at(free + side)) <= self.effort.noise for side in (-0.5, 0.5))

    def explore(self) -> None:
        """Sample the whole reach."""
        for direction in (1, -1):
            for _ in self._walk(direction):
                pass

    def another(self, root: float) -> float | None:
        """A second root within a factor of some thousands, if a coarse look shows one."""
        centre = self.unknown.to_free(root)
        for side in (-1, 1):
            for near, far in pairwise(map(self.unknown.from_free, self._outwards(centre, side))):
                if self(near) * self(far) < 0 and min(abs(self(near)), abs(self(far))) > self.effort.noise:
                    other = self.root((min(near, far), max(near, far)))
                    if abs(self(other)) <= self.effort.noise:
                        return other
        return None

    def _outwards(self, centre: float, side: int) -> Iterator[float]:
        """Valid points ever further to one side, which close in on the edge if the model has one there."""
        good = centre
        for trial in (centre + side * far for far in (0.01, 0.3, 1, 2, 4, 8)):
            if math.isnan(self.at(trial)):
                break
            yield (good := trial)
        else:
            return
        for _ in range(_EDGE_HALVINGS):
            if math.isnan(self.at(middle := (good + trial) / 2)):
                trial = middle
            else:
                yield (good := middle)

    def ends_abruptly(self, level: list[float]) -> bool:
        """Whether a stretch with no error is a true plateau, and not the tail of an approach to a limit."""
        inside = [value for value in level if self.unknown.low < value < self.unknown.high]
        free = [self.unknown.to_free(value) for value in inside]
        edges = [self.at(free[0] - 4), self.at(free[-1] + 4)] if len(free) > 1 else []
        return any(abs(error) > 1e5 * self.effort.noise for error in edges)


def scattered(start: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """The start, then other places to begin, ever further from it and always the same."""
    yield start
    random = np.random.default_rng(0)
    for spread in np.linspace(1, 9, count // 2):
        offset = spread * random.normal(size=len(start))
        yield start + offset
        yield start - offset


def derivatives(errors: Vector, free: np.ndarray, step: float, *, central: bool) -> np.ndarray:
    """The Jacobian by differences, one-sided where the other side is invalid."""
    here, columns = errors(free), []
    for shift in step * np.eye(len(free)):
        sides = [(errors(free + shift) - here) / step]
        if central or np.isnan(sides[0]).any():
            sides.append((here - errors(free - shift)) / step)
        sides = [side for side in sides if not np.isnan(side).any()]
        columns.append(np.mean(sides, axis=0) if sides else np.zeros(len(here)))
    return np.transpose(columns)


def descend(errors: Vector, start: np.ndarray, spans: np.ndarray, knee: float, effort: Effort) -> np.ndarray:
    """The point of least error that a trust-region search finds from a valid start.

    ``spans`` are the wanted rises and flows. Down to ``knee`` times these, a result is compared with them as
    a ratio: most laws are then nearly straight, and a guess that is decades off is a few steps away.
    """
    from scipy.optimize import least_squares

    def ratios(shift: np.ndarray) -> np.ndarray:
        return np.arcsinh((1 + errors(start + shift) / spans) / knee) - np.arcsinh(1 / knee)

    def unless_exact(shift: np.ndarray) -> np.ndarray:
        return ratios(shift) * (not np.all(abs(errors(start + shift)) <= effort.exact))

    def jacobian(shift: np.ndarray) -> np.ndarray:
        return derivatives(ratios, shift, effort.step / 30, central=False)

    tolerances = {"xtol": max(effort.exact, 1e-15), "ftol": 1e-7, "gtol": 1e-15}
    with np.errstate(all="ignore"):
        return start + least_squares(unless_exact, 0 * start, jacobian, x_scale=1.0, max_nfev=60, **tolerances).x
