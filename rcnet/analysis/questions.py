"""The run that a design question is about, and the numbers that can be asked of it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import rcnet
from rcnet.analysis.unknowns import Unknown, with_values
from rcnet.core import progress
from rcnet.core.display import degrees, label
from rcnet.core.errors import ModelError, RcnetError, RcnetWarning, suggest
from rcnet.expr.algebra import Value
from rcnet.expr.unit_parser import parse_unit
from rcnet.model.output_units import slot_for
from rcnet.model.reading import Model
from rcnet.model.records import TEMPERATURE
from rcnet.model.scope import ANYTHING, Scope
from rcnet.solvers.compiled.choice import repeated_runs
from rcnet.system.assembly import Assembly, build

_IN_TIME = re.compile(r"(max|min|final)\((.+)\)")
_EXPRESSIONS = ("outputs", "states")
_TOTALS = ("heating", "cooling", "peak_heating", "peak_cooling", "integral")
_TOTAL = re.compile(rf"({'|'.join(_TOTALS)})\((.+)\)")
_WORDS = {"max": "peak", "min": "minimum", "final": "final value"}
# A search through sizes must not stray into meshes far larger than the user's own.
_GROWTH, _HARMLESS_CELLS = 8, 100_000


@dataclass(frozen=True)
class Run:
    """The steady state at a ``time`` or of the ``mean``, a transient ``until`` a time, or a ``period``'s cycle."""

    time: Value = 0
    until: Value = None
    period: Value = None
    options: Mapping[str, Any] = field(default_factory=dict)
    mean: bool = False

    def __post_init__(self) -> None:
        if self.mean and self.in_time:
            raise ModelError("`mean` is for a steady solve. Leave it out, or else `until` and `period`.")
        if self.until is not None and self.period is not None:
            raise ModelError("give `until` for a transient, or `period` for a repeating cycle, but not both.")
        if self.options and not self.in_time:
            raise ModelError(f"a steady solve has no use for `{min(self.options)}`. Give `until` or `period`.")

    @property
    def in_time(self) -> bool:
        return self.until is not None or self.period is not None

    def __call__(self, model: Model | Assembly) -> Any:
        if self.until is not None:
            return rcnet.transient(model, self.until, **self.options)
        if self.period is not None:
            return rcnet.periodic(model, None if self.period == "auto" else self.period, **self.options)
        return rcnet.steady(model, time=self.time, mean=self.mean)


@dataclass(frozen=True)
class Output:
    """One number of a result: an entry of its ``temperatures``, ``flows``, ``supplied``, ``outputs`` or ``states``."""

    section: str
    name: Hashable
    unit: str
    over_time: str | None

    @property
    def is_temperature(self) -> bool:
        return self.section == "temperatures"

    def read(self, result: Any) -> float:
        if self.is_total:
            return float(self.total(partial(getattr, result)))
        values = getattr(result, self.section)[self.name]
        if self.over_time in (None, "final"):
            return float(np.ravel(values)[-1])
        if self.is_temperature and self.name in result.extremes:  # these lie between the outputs too
            return float(result.extremes[self.name][self.over_time])
        if self.section in _EXPRESSIONS:
            return float(result.output_extremes[self.name][self.over_time])
        return float(getattr(np, str(self.over_time))(values))

    @property
    def is_total(self) -> bool:
        """Whether it is one figure of a whole run, such as a demand."""
        return self.section in _TOTALS

    def level(self, typed: Any, scope: Scope) -> float:
        """A value that it is compared with, in its unit."""
        if self.section in ("temperatures", "flows", "supplied"):
            return scope.number(typed, TEMPERATURE if self.is_temperature else self.unit, "any")
        return scope.require_number(scope.value(typed, slot_for(self.unit, scope)))

    def total(self, field_of: Callable[[str], Any]) -> Any:
        """A figure of a whole run, from a result's fields by their names."""
        if self.section == "integral":
            return field_of("integrals")[self.name]
        peak, _, side = self.section.rpartition("_")
        return field_of("peak_demand" if peak else "demand")[self.name][side]

    def __str__(self) -> str:
        noun = {"temperatures": "temperature of", "flows": "flow in", "supplied": "heat supplied by"}
        noun |= {"outputs": "output", "states": "state"} | {key: f"{key.replace('_', ' ')} of" for key in _TOTALS}
        whole = f"the {noun[self.section]} {label(self.name)!r}"
        return whole if self.over_time is None else f"the {_WORDS[self.over_time]} of {whole}"


def output(key: Hashable, result: Any, in_time: bool, *, is_heat: bool | None = None) -> Output:
    """What a name means. Unless ``is_heat`` says otherwise, a fixed node stands for the heat it supplies."""
    sections = ["supplied", "temperatures", "flows"]
    if is_heat is not None:
        sections = ["flows", "supplied"] if is_heat else ["temperatures"]
    names = {label(name): name for section in (result.flows, result.temperatures) for name in section}
    over_time = "max" if in_time else None
    if label(key) not in names and (found := _of_feedback(label(key), result, in_time)):
        return found
    if label(key) not in names and (wrapped := _IN_TIME.fullmatch(label(key))):
        if not in_time:
            raise ModelError(f"{key!r} needs a run in time. Give `until` or `period`, or name it plainly.")
        over_time, key = wrapped[1], wrapped[2].strip()
    name = names.get(label(key), key)
    for section in sections:
        if name in getattr(result, section):
            unit = degrees(result.temperature_unit) if section == "temperatures" else "W"
            return Output(section, name, unit, over_time)
    if label(key) in names:
        has, lacks = ("a temperature", "heat flow") if is_heat else ("a heat flow", "temperature")
        raise ModelError(f"{key!r} has {has} and no {lacks}. Check the unit.")
    raise ModelError(
        f"{key!r} is not a node, probe, link or surface. {suggest(key, [*names, *getattr(result, 'outputs', ())])}"
    )


def _of_feedback(key: str, result: Any, in_time: bool) -> Output | None:
    """An output or state, as in ``max(power)``; or a total, as in ``heating(room)`` and ``integral(power)``."""
    units = getattr(result, "_units", {})
    if total := _TOTAL.fullmatch(key):
        section, name = total[1], total[2].strip()
        if not in_time and section not in ("heating", "cooling"):
            raise ModelError(f"{key!r} needs a run in time. Give `until` or `period`.")
        known = {label(each): each for each in (result.outputs if section == "integral" else result.demand)}
        if name not in known:
            kind = "an output" if section == "integral" else "a node with a hold"
            raise ModelError(f"{name!r} is not {kind}. {suggest(name, known)}")
        unit = "J" if in_time and not section.startswith("peak") else "W"
        if section == "integral":
            unit = {"W": "J", "": "", "°C": "K s"}.get(units.get(name, ""), f"{units.get(name)} s")
        return Output(section, known[name], unit, None)
    wrapped = _IN_TIME.fullmatch(key) if in_time else None
    over_time, name = (wrapped[1], wrapped[2].strip()) if wrapped else ("max" if in_time else None, key)
    for section in _EXPRESSIONS if name not in map(label, result.temperatures) else ():
        if name in getattr(result, section, ()):
            return Output(section, name, units.get(name, ""), over_time)
    return None


def hottest(result: Any) -> Hashable:
    """The free node or probe that gets hottest."""
    peaks = {name: np.max(T) for name, T in result.temperatures.items() if name not in result.supplied}
    if not peaks:
        raise ModelError("the model has no free node and no probe. Add a probe, or name a flow with `of`.")
    return max(peaks, key=peaks.__getitem__)


def names_heat(typed: Any, scope: Scope) -> bool | None:
    """Whether a value is in watts; None if it has no unit."""
    try:
        _, dimension, bare = scope.measure(typed, ANYTHING)
    except ModelError:  # kelvin in a degC model, or a fault that reading it in its place reports
        return False
    return None if dimension is None or bare else dimension == parse_unit("W").dimension


class Trials:
    """Runs a model quietly at other values of some parameters. ``failure`` is the first that went wrong."""

    def __init__(self, model: Model, varied: Sequence[Unknown], run: Run) -> None:
        self.model, self.varied, self.run = model, varied, run
        self.failure: RcnetError | None = None
        self.size: int | None = None

    def __call__(self, values: Sequence[float]) -> Any:
        """The result, or None where the model is invalid or has no solution."""
        try:
            with warnings.catch_warnings(), progress.listening(None), repeated_runs():
                warnings.simplefilter("ignore", RcnetWarning)
                assembly = build(with_values(self.model, self.varied, values))
                size = assembly.equations.free
                if self.size is not None and size > max(_GROWTH * self.size, _HARMLESS_CELLS):
                    return None
                result = self.run(assembly)
        except RcnetError as error:
            self.failure = self.failure or error
            return None
        self.size = self.size or size
        return result
