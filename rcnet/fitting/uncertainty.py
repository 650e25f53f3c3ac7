"""Standard errors, and what the data cannot determine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rcnet.core.display import number
from rcnet.fitting.combinations import recognise
from rcnet.fitting.least_squares import Descent, Problem
from rcnet.fitting.variables import Variable

_PARALLEL = 0.1  # in steps of the differences: effects whose shapes differ by less are one effect
_INVOLVED = 0.02  # the least share in a direction that the data cannot see


@dataclass(frozen=True)
class Uncertainty:
    """``errors`` are infinite, and ``correlations`` NaN, for what is not determined."""

    errors: np.ndarray
    correlations: np.ndarray
    findings: list[str]


class _Effects:
    """How each coordinate moves the residuals at a point, and which moves cancel."""

    def __init__(self, problem: Problem, x: np.ndarray, here: np.ndarray) -> None:
        columns = [_effect(problem, x, k, here) for k in range(len(x))]
        self.sizes = np.array([size for _, size in columns])
        self.live = self.sizes > 0
        shapes = np.column_stack([shape for shape, _ in columns])
        _, strengths, directions = np.linalg.svd(np.linalg.qr(shapes, "r"))
        seen = strengths > _PARALLEL * problem.step
        self.seen, self.unseen = directions[seen], directions[~seen]
        scaled = self.seen / strengths[seen, None] / np.where(self.live, self.sizes, np.inf)
        self.covariance = scaled.T @ scaled  # of the coordinates, for residuals of unit variance

    def groups(self) -> list[np.ndarray]:
        """The sets of coordinates that can make up for one another."""
        from scipy.sparse.csgraph import connected_components

        blind = self.unseen.T @ self.unseen
        tied = np.flatnonzero(self.live & (np.diag(blind) > _INVOLVED**2))
        count, labels = connected_components(abs(blind[np.ix_(tied, tied)]) > _INVOLVED**2)
        return [tied[labels == k] for k in range(count)]

    def known(self, group: np.ndarray) -> np.ndarray:
        """The gradients of what is known of a group, in reduced row echelon form."""
        weights, vectors = np.linalg.eigh((self.seen.T @ self.seen)[np.ix_(group, group)])
        rows = vectors.T[weights > 0.5]
        pivots: list[int] = []
        for k in range(len(group)):
            if len(pivots) < len(rows) and np.linalg.svd(rows[:, [*pivots, k]])[1][-1] > _INVOLVED:
                pivots.append(k)
        rows = np.linalg.solve(rows[:, pivots], rows) if len(pivots) == len(rows) > 0 else rows
        return np.where(abs(rows) > _INVOLVED / 10, rows, 0.0) * self.sizes[group]


def _effect(problem: Problem, x: np.ndarray, k: int, here: np.ndarray) -> tuple[np.ndarray, float]:
    """The shape of a coordinate's effect, as a unit vector, and its size per step.

    A faint effect drowns in the solver's error, so longer steps find its shape.
    """
    size = None
    for step in (3 * problem.step, 1.0, 5.0, 15.0):
        up, down = problem.moved(x, k, step), problem.moved(x, k, -step)
        change = (here if up is None else up) - (here if down is None else down)
        length = float(np.linalg.norm(change))
        if size is None:
            size = length / step / max((up is not None) + (down is not None), 1)
        if length > problem.noise * (10 if step < 1 else 1):
            return change / length, size or problem.noise * 1e-6
    return np.zeros(len(here)), 0.0


def uncertainty(problem: Problem, best: Descent, variables: Sequence[Variable]) -> Uncertainty:
    """Linearised errors at the best fit, for independent residuals of one variance."""
    effects = _Effects(problem, best.x, best.residuals)
    variance = best.misfit**2 / (len(best.residuals) - len(effects.seen))
    spreads = np.sqrt(np.diag(effects.covariance))
    open_ = ~effects.live
    findings = [f"{variables[k].name} has no effect on what was measured." for k in np.flatnonzero(open_).tolist()]
    for group in effects.groups():
        open_[group] = True
        findings.append(_about_group(problem, best, effects, group, variables, variance))
    errors = np.sqrt(variance) * spreads * [v.derivative(x) for v, x in zip(variables, best.x, strict=True)]
    for k in np.flatnonzero(~open_).tolist():
        findings += _about_one(variables[k], best.x[k], errors[k])
    spreads[open_] = np.nan
    correlations = np.clip(effects.covariance / np.outer(spreads, spreads), -1, 1)
    return Uncertainty(np.where(open_, np.inf, errors), correlations, findings)


def _about_one(variable: Variable, x: float, error: float) -> list[str]:
    value, name = variable.value(x), variable.name
    for side, bound in (("lower", variable.low), ("upper", variable.high)):
        if abs(variable.coordinate(bound) - x) < 1e-3:
            return [f"{name} stops at its {side} bound, {number(bound)}: the data ask for a value beyond it."]
    if (
        variable.unknown.is_temperature
        or error < abs(value) / 2
        or (variable.low < 0 and error < variable.derivative(x))
    ):
        return []
    if variable.low >= 0 and abs(x) > 7 and error > 10 * value:
        return [f"{name} runs off towards {'infinity' if x > 0 else 'zero'}: the model fits best without its effect."]
    return [f"{name} is barely determined: it is {number(value, 3)} ± {number(error, 2)}."]


def _about_group(
    problem: Problem,
    best: Descent,
    effects: _Effects,
    group: np.ndarray,
    variables: Sequence[Variable],
    variance: float,
) -> str:
    members = [variables[k] for k in group]
    names = [variable.name for variable in members]
    together = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    count = len(effects.known(group))
    # Where two values are equal, a sum and a product look alike. So the form is read at an uneven point.
    x = best.x.copy()
    x[group] += 0.3 * np.sin(1.0 + 2.3 * np.arange(len(group)))
    there = problem.residuals(x)
    rows = [] if there is None else list(_Effects(problem, x, there).known(group))
    derivatives = np.array([variable.derivative(x[k]) for variable, k in zip(members, group, strict=True)])
    values = np.array([variable.value(x[k]) for variable, k in zip(members, group, strict=True)])
    forms = [form for row in rows if (form := recognise(row / derivatives, values))]
    if not count or len(forms) != count or len(rows) != count:
        some = "one combination of them is" if count <= 1 else f"{count} combinations of them are"
        return f"{together} cannot be told apart: only {some} known. Fix one, or measure another point."
    values = np.array([variable.value(best.x[k]) for variable, k in zip(members, group, strict=True)])
    derivatives = np.array([variable.derivative(best.x[k]) for variable, k in zip(members, group, strict=True)])
    covariance, sizes = variance * effects.covariance[np.ix_(group, group)], []
    for form in forms:
        gradient = form.gradient(values) * derivatives
        error = np.sqrt(max(gradient @ covariance @ gradient, 0))
        sizes.append(f"{number(form.value(values))} ± {number(error, 2)}")
    texts = " and ".join(form.text(names) for form in forms)
    word = "their sum, " if count == 1 and forms[0].is_plain_sum else ""
    return (
        f"{together} cannot be told apart: only {texts} {'is' if count == 1 else 'are'} known "
        f"({word}{' and '.join(sizes)}). Fix one, or measure another point."
    )
