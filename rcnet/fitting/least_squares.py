"""Least squares from a poor first guess: local descents from the guess and from the best of a wide scatter."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcnet.core import progress
from rcnet.core.errors import SolveError
from rcnet.fitting.threads import on_threads

_SCATTER = math.log(150)  # how far from the first guess other starts lie, either way
_MOST_DESCENTS = 20
_MOST_STEPS = 60  # of one descent, and five times as many for the best


@dataclass(frozen=True)
class Problem:
    """Residuals over a box of coordinates. They are None where the model has no solution.

    ``noise`` is the length of the residuals that the solver's own error could cause, and ``spread`` that of
    the measurements about their means.
    """

    residuals: Callable[[np.ndarray], np.ndarray | None]
    low: np.ndarray
    high: np.ndarray
    step: float  # for differences
    noise: float
    spread: float
    is_heavy: bool = False  # whether its runs spend most of their time in the compiled kernel

    def moved(self, x: np.ndarray, k: int, by: float) -> np.ndarray | None:
        """The residuals with one coordinate moved."""
        return self.residuals(x + by * (np.arange(len(x)) == k))

    def derivatives(self, x: np.ndarray, here: np.ndarray) -> np.ndarray:
        """The Jacobian, from one run for each coordinate."""

        def column(k: int) -> np.ndarray:
            for step in (self.step, -self.step) if x[k] + self.step < self.high[k] else (-self.step, self.step):
                if (there := self.moved(x, k, step)) is not None:
                    return (there - here) / step
            return np.zeros(len(here))

        return np.column_stack(on_threads(column, range(len(x))) if self.is_heavy else list(map(column, range(len(x)))))


@dataclass(frozen=True)
class Descent:
    """Where a local search ended."""

    x: np.ndarray
    residuals: np.ndarray
    derivatives: np.ndarray
    converged: bool

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.residuals))

    @property
    def idle(self) -> np.ndarray:
        """The coordinates that have next to no effect here: the mark of a plateau."""
        return np.linalg.norm(self.derivatives, axis=0) < self.misfit / math.sqrt(len(self.residuals))

    @property
    def is_sharp(self) -> bool:
        """Whether every move from here shows in the residuals."""
        return bool(
            np.linalg.svd(self.derivatives, compute_uv=False)[-1] > self.misfit / math.sqrt(len(self.residuals))
        )


class _Joined(Exception):
    """A descent has come to where an earlier one, its argument, ended."""


def descend(problem: Problem, start: np.ndarray, steps: int, earlier: Sequence[Descent] = ()) -> Descent | None:
    """SciPy's trust-region search from one start; None if the model has no solution there."""
    from scipy.optimize import least_squares

    first = problem.residuals(start)
    if first is None:
        return None
    last = {"at": np.zeros(len(start)).tobytes(), "residuals": first}
    size = float(np.linalg.norm(first)) or 1.0
    iterations = itertools.count()

    def residuals(move: np.ndarray) -> np.ndarray:
        if move.tobytes() != last["at"]:
            found = problem.residuals(start + move)
            last.update(at=move.tobytes(), residuals=np.full(len(first), np.inf) if found is None else found)
        return np.asarray(last["residuals"]) / size

    def derivatives(move: np.ndarray) -> np.ndarray:
        progress.report("Fitting", min((len(earlier) + 1 - 0.8 ** next(iterations)) / _MOST_DESCENTS, 0.99))
        for other in earlier:
            if other.converged and abs(start + move - other.x).max() < 0.05:
                raise _Joined(other)
        return problem.derivatives(start + move, size * residuals(move)) / size

    # The search counts from its start, which makes its first steps small and independent of the units.
    box = (np.minimum(problem.low - start, -1e-9), np.maximum(problem.high - start, 1e-9))
    try:
        with np.errstate(all="ignore"):
            found = least_squares(
                residuals, 0 * start, derivatives, box, x_scale=0.2, ftol=1e-8, xtol=1e-8, gtol=1e-15, max_nfev=steps
            )
    except _Joined as joined:
        return joined.args[0]
    return Descent(start + found.x, size * found.fun, size * found.jac, found.status > 0)


def search(problem: Problem) -> tuple[Descent, list[Descent]] | None:
    """The best descent, and the others that fit as well. None if the model has no solution anywhere."""
    done: list[Descent] = []
    for count, start in enumerate(_starts(problem, done)):
        progress.report("Fitting", count / _MOST_DESCENTS)
        if found := descend(problem, start, _MOST_STEPS, done):
            done.append(found)
            if _is_enough(problem, done) or len(done) == _MOST_DESCENTS:
                break
    if not done:
        return None
    best, *rivals = _leaders(problem, done)
    if not best.converged:
        best = settle(problem, best)
    progress.report("Fitting", 1.0)
    return _recalled(problem, best), [rival for rival in rivals if rival.converged]


def _recalled(problem: Problem, best: Descent) -> Descent:
    """What has no effect goes back to its first guess."""
    for k in np.flatnonzero(np.linalg.norm(best.derivatives, axis=0) <= problem.noise / problem.step).tolist():
        there = problem.moved(best.x, k, -best.x[k])
        if there is not None and np.linalg.norm(there - best.residuals) <= problem.noise:
            best = replace(best, x=best.x * (np.arange(len(best.x)) != k), residuals=there)
    return best


def settle(problem: Problem, near: Descent) -> Descent:
    """Carry a descent on to its end."""
    found = descend(problem, near.x, 5 * _MOST_STEPS)
    # Along a flat valley the steps never end, but they stop mattering: far less than a standard error is gained.
    if found is None or not (found.converged or _as_good(problem, near, found, 0.1)):
        raise SolveError("the fit did not settle. Fit fewer parameters, give them bounds, or improve the first guess.")
    return found


def _as_good(problem: Problem, one: Descent, best: Descent, variances: float = 1.0) -> bool:
    allowed = variances * best.misfit**2 / len(best.residuals) + problem.noise**2
    return one.misfit**2 <= best.misfit**2 + allowed


def _leaders(problem: Problem, done: list[Descent]) -> list[Descent]:
    """The descents that fit best. Of equals the earliest comes first, as it lies nearest to the first guess."""
    least = min(done, key=lambda descent: descent.misfit)
    leaders = [descent for descent in done if _as_good(problem, descent, least)]
    return sorted(leaders, key=lambda descent: (not _as_good(problem, descent, least, 0.01), descent.idle.sum()))


def _is_enough(problem: Problem, done: list[Descent]) -> bool:
    """Whether only noise is left, or other starts keep leading to the same place."""
    best, *rivals = _leaders(problem, done)
    count = len(best.residuals)
    is_noise = count >= 30 and persistence(best.residuals) < 2 / math.sqrt(count)
    if best.misfit <= problem.noise or (is_noise and best.misfit < problem.spread / 3):
        return True
    # Many starts end on the same plateau, where a stage has dropped out, so agreement there says little.
    return len(rivals) >= (2 if best.is_sharp else 11)


def persistence(residuals: np.ndarray) -> float:
    """The correlation of each residual with the next: near 0 for noise, near 1 for a misfit."""
    total = float(residuals @ residuals)
    return float(residuals[1:] @ residuals[:-1]) / total if total else 0.0


def _starts(problem: Problem, done: list[Descent]) -> Iterator[np.ndarray]:
    """The first guess; then by turns the best answer so far with its strays called back, and a scatter."""
    count = len(problem.low)
    yield np.zeros(count)
    random = np.random.default_rng(0)
    low, high = np.maximum(problem.low, -_SCATTER), np.minimum(problem.high, _SCATTER)
    points = min(10 * count, 80)
    strata = np.array([random.permutation(points) for _ in range(count)]).T
    scatter = _ranked(problem, low + (high - low) * (strata + 0.5) / points)
    recalled: list[Descent] = []
    for start in scatter:
        best = min(done, key=lambda descent: descent.misfit, default=None)
        if best is not None and not any(best is other for other in recalled):
            recalled.append(best)
            if (strays := best.idle | (abs(best.x) > 1.5 * _SCATTER)).any():
                fresh = random.uniform(low, high, (10 * strays.sum(), count))
                yield from _ranked(problem, np.where(strays, fresh, best.x))[:1]
        yield start


def _ranked(problem: Problem, points: np.ndarray) -> list[np.ndarray]:
    runs = ((problem.residuals(x), x) for x in points)
    misfits = [(float(np.linalg.norm(found)), x) for found, x in runs if found is not None]
    return [x for _, x in sorted(misfits, key=lambda pair: pair[0])]
