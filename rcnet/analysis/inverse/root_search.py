"""The search for unknown parameters, and the explanation when it has no one answer."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain, cycle, product
from typing import Any

import numpy as np

from rcnet.analysis.inverse.roots import COSTLY, IN_TIME, QUICK, Curve, derivatives, descend, scattered
from rcnet.analysis.questions import Run, Trials, names_heat, output
from rcnet.analysis.unknowns import Unknown, with_values
from rcnet.core import progress
from rcnet.core.display import number
from rcnet.core.errors import ModelError, SolveError, inside, listing, warn
from rcnet.expr.algebra import Value
from rcnet.model.reading import Model

_QUICK_SIZE = 500  # unknown temperatures
_MET = 100  # times the noise: an error that counts as none
_GRID_JUMP = 1e-2  # of the difference that matters: what one more cell may change
_TASK = "Solving for parameters"


class Search:
    """Errors are differences from the given values, relative to kelvin or to the model's heat flows."""

    def __init__(self, model: Model, varied: Sequence[Unknown], given: Mapping[Hashable, Value], run: Run) -> None:
        self.varied, self.trials = varied, Trials(model, varied, run)
        self.start, first = self._first_valid()
        scope, self.outputs, targets = with_values(model, varied, self._values(self.start)).scope(), [], []
        for key, typed in given.items():
            with inside("given", key):
                found = output(key, first, run.in_time, is_heat=names_heat(typed, scope))
                targets.append(found.level(typed, scope))
            self.outputs.append(found)
        self.targets = np.array(targets)
        is_small = not model.bodies and (self.trials.size or 0) <= _QUICK_SIZE
        self.effort = IN_TIME if run.in_time else QUICK if is_small else COSTLY

        # ``sizes`` measure rounding; ``spans`` measure the difference that matters to the user.
        is_temperature = np.array([found.is_temperature for found in self.outputs])
        boundaries = [np.ravel(first.temperatures[name])[0] for name in first.supplied]
        rises = np.array(
            [min((target - T for T in boundaries if target != T), key=abs, default=1.0) for target in targets]
        )
        flows = [np.abs(flow).max() for flow in (*first.flows.values(), *first.supplied.values())]
        watts = np.where(self.targets == 0, max(flows, default=0.0) or 1.0, self.targets)
        self.spans = np.where(is_temperature, rises, watts)
        kelvin = rises if run.in_time else np.maximum(abs(self.targets) + scope.offset, 1.0)
        self.sizes = abs(np.where(is_temperature, kelvin, watts))
        self._known = {self._values(self.start): self._errors_of(first)}

    def answer(self) -> list[float]:
        """The unknowns' values."""
        values = [self._one()] if len(self.varied) == 1 else self._several()
        progress.report(_TASK, 1.0)
        return [float(value) for value in values]

    def _values(self, free: np.ndarray) -> tuple[float, ...]:
        return tuple(unknown.from_free(x) for unknown, x in zip(self.varied, free, strict=True))

    def _first_valid(self) -> tuple[np.ndarray, Any]:
        """A guess may put a probe outside a wall, or let a heater run away. Look around it."""
        start = np.array([unknown.to_free(unknown.start) for unknown in self.varied])
        shifts = product((0.3, 1, 2, 4, 8, 14), (1, -1), np.eye(len(start)))
        along = (start + size * sign * axis for size, sign, axis in shifts)
        zeroed = np.where([math.isinf(unknown.low) for unknown in self.varied], 0.0, start)
        around = scattered(start, 12 * (len(start) - 1))
        for free in chain([start], [zeroed] if (zeroed != start).any() else [], along, around):
            if (result := self.trials(self._values(free))) is not None:
                return free, result
        assert self.trials.failure is not None
        raise self.trials.failure

    def _errors_of(self, result: Any) -> np.ndarray:
        found = [math.nan if result is None else each.read(result) for each in self.outputs]
        return (found - self.targets) / self.sizes

    def _errors(self, values: tuple[float, ...]) -> np.ndarray:
        if values not in self._known:
            self._known[values] = self._errors_of(self.trials(values))
            progress.report(_TASK, 1 - 0.9 ** (len(self._known) / len(values)))
        return self._known[values]

    def _errors_at(self, free: np.ndarray) -> np.ndarray:
        return self._errors(self._values(free))

    def _one(self) -> float:
        [unknown], noise = self.varied, self.effort.noise
        curve = Curve(lambda value: self._errors((value,))[0], unknown, self.start[0], self.effort)
        if curve.is_constant():
            raise ModelError(self._no_effect(0, curve.at(self.start[0])))
        if (root := curve.straight()) is not None:
            return root
        bracket = curve.bracket()
        root = None if bracket is None else curve.root(bracket)
        if root is not None and curve.is_steep(root):
            self._check_met(np.array([curve(root)]), [root])
            if self.effort is QUICK and (other := curve.another(root)) is not None:
                warn(
                    f"there is a second answer: {self._wanted(0)} at {self._stated([other])} too. "
                    "Set a guess near it to get that one."
                )
            return root
        curve.explore()
        errors = [error for _, error in curve.valid()]
        level = [value for value, error in curve.valid() if abs(error) <= noise]
        if level and curve.ends_abruptly(level):
            raise ModelError(
                f"{self._wanted(0)} over a whole range of {unknown.name!r}, such as at "
                f"{self._stated([level[len(level) // 2]])}, so the answer is open. Ask for another value."
            )
        for end in (unknown.low, unknown.high):  # such as h = 0, or a black surface
            if math.isfinite(end) and abs(curve(end)) <= noise:
                return end
        (low, _), (high, _) = curve.valid()[0], curve.valid()[-1]
        raise SolveError(
            f"no {unknown.name!r} makes {self.outputs[0]} {self._amount(0, 0.0)}. It stays between "
            f"{self._amount(0, min(errors))} and {self._amount(0, max(errors))} for {unknown.name} from "
            f"{number(low, 3)} to {number(high, 3)} {unknown.unit}".rstrip()
            + ". Ask for a value in that range, or solve for another parameter."
        )

    def _several(self) -> tuple[float, ...]:
        effort, tried = self.effort, []
        typical = np.array([unknown.to_free(unknown.typical) for unknown in self.varied])
        starts = zip(*(scattered(centre, effort.restarts // 2) for centre in (self.start, typical)), strict=True)
        for start, knee in zip(chain.from_iterable(starts), cycle((1e-3, 1.0, 0.1))):
            if not np.isnan(self._errors_at(start)).any():
                free = descend(self._errors_at, start, self.spans / self.sizes, knee, effort)
                tried.append((start, free))
                if abs(self._errors_at(free)).max() <= _MET * effort.noise:
                    if self._degeneracy([free]) is None:
                        return self._values(free)
                    # The search may have ended where an unknown has lost the effect that it has elsewhere.
                    if fault := self._degeneracy([start, start + 1, start - 1]):
                        raise ModelError(fault)
        if fault := self._degeneracy([point for pair in tried[:4] for point in pair]):
            raise ModelError(fault)
        best = min((free for _, free in tried), key=lambda free: self._residual(self._errors_at(free)))
        errors = self._errors_at(best)
        if self._residual(errors) < _GRID_JUMP and self.trials.model.bodies and not self._degeneracy([best]):
            self._check_met(errors, self._values(best))
            return self._values(best)
        if abs(errors).max() <= _MET * effort.noise:
            raise ModelError(f"at {self._stated(self._values(best))}, {self._degeneracy([best])}")
        reached = "; ".join(f"{each} is {self._amount(i, errors[i])}" for i, each in enumerate(self.outputs))
        raise SolveError(
            f"no valid {listing(unknown.name for unknown in self.varied)} were found that give these values. "
            f"The closest are {self._stated(self._values(best))}, where {reached}. Check the given values, "
            "or set better guesses."
        )

    def _residual(self, errors: np.ndarray) -> float:
        return abs(errors * self.sizes / self.spans).max()

    def _check_met(self, errors: np.ndarray, values: Sequence[float]) -> None:
        """A change of sign is no root if the result jumps there."""
        if abs(errors).max() <= _MET * self.effort.noise or self._residual(errors) < 1e-6:
            return
        worst = int(abs(errors).argmax())
        text = f"{self.outputs[worst]} comes no closer than {self._amount(worst, errors[worst])}"
        if not self.trials.model.bodies or self._residual(errors) > _GRID_JUMP:
            raise SolveError(f"{text}: it jumps at {self._stated(values)}. Ask for a value to one side.")
        warn(f"{text}, since the grid changes with the geometry. Give the mesh as `cells` to keep it fixed.")

    def _degeneracy(self, points: Sequence[np.ndarray]) -> str | None:
        """Why the given values do not fix the unknowns, if they fail to at all of these points."""
        step, valid = self.effort.step, [free for free in points if not np.isnan(self._errors_at(free)).any()]
        found = np.array([derivatives(self._errors_at, free, step, central=True) for free in valid])
        warning = np.where(abs(found) * step < 0.01 * self.effort.noise, 0.0, 0.01 * self.effort.noise / step)
        found[warning == 0] = 0.0
        names = np.array([unknown.name for unknown in self.varied], object)
        if (idle := ~found.any(axis=(0, 1))).any():
            return (
                f"{listing(names[idle])} cannot affect any given value. Give a temperature or flow that "
                "depends on it, or solve for another parameter."
            )
        if (deaf := ~found.any(axis=(0, 2))).any():
            return self._no_effect(int(deaf.argmax()), self._errors_at(valid[0])[deaf.argmax()])
        for axis in (1, 2):
            largest = np.maximum(abs(found).max(axis=axis, keepdims=True), 1e-300)
            found, warning = found / largest, warning / largest
        _, strengths, directions = np.linalg.svd(found)
        if np.any(strengths[:, -1] > 10 * step**2 + warning.max(axis=(1, 2))):
            return None
        tied = abs(directions[strengths[:, -1].argmax(), -1]) > 1e-3
        return (
            f"the given values are not independent: they fix only a combination of {listing(names[tied])}, "
            "so the answer is open. Replace one with a temperature or flow that tells these apart."
        )

    def _no_effect(self, index: int, error: float) -> str:
        return (
            f"{listing((unknown.name for unknown in self.varied), 'and')} cannot affect "
            f"{self.outputs[index]}, which stays at {self._amount(index, error)}. Give a temperature or flow "
            "that depends on it, or solve for another parameter."
        )

    def _amount(self, index: int, error: float) -> str:
        shift = error * self.sizes[index]
        value = self.targets[index] + shift
        return f"{number(value if abs(value) > 1e-9 * abs(shift) else 0.0, 6)} {self.outputs[index].unit}"

    def _wanted(self, index: int) -> str:
        return f"{self.outputs[index]} is {self._amount(index, 0.0)}"

    def _stated(self, values: Sequence[float]) -> str:
        pairs = zip(self.varied, values, strict=True)
        return ", ".join(f"{each.name} = {number(value, 6)} {each.unit}".rstrip() for each, value in pairs)
