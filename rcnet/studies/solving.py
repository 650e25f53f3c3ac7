"""The studies that solve a model as it stands."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import rcnet as rc
from rcnet.core import limits
from rcnet.core.copies import by_copies
from rcnet.core.display import duration, label, plotting
from rcnet.core.errors import RcnetError
from rcnet.mesh.refine import segments_of
from rcnet.model.network import Network
from rcnet.model.reading import read
from rcnet.model.scope import Scope
from rcnet.studies.options import COUNT, FLAG, LIST_PAIRS, NUMBER, TEXT, VALUE, VALUES, option
from rcnet.studies.output_interval import FEWEST_OUTPUTS, round_interval
from rcnet.studies.study import Converging, Outcome, by_name

Figures = dict[str, Callable[[], Any]]

_MOST_SKETCH_LINKS = 300
_MOST_PLOTTED, _MOST_CURVES = 6, 12  # plots of outputs and states, and copies in each


@dataclass(frozen=True, kw_only=True)
class Steady(Converging):
    """Solve for the steady state."""

    heading = "Steady state"

    time: Any = option(VALUE, "TIME", "when signals are read", 0)
    mean: bool = option(FLAG, "", "hold each signal at its mean over its cycle", False)

    def perform(self, net: Network) -> Outcome:
        result = self.solved(net, rc.steady, time=self.time, mean=self.mean)
        return Outcome(result, steady_figures(result))


def steady_figures(result: Any) -> Figures:
    maps: Figures = {f"Temperatures in {label(body)}": partial(_map, result, body) for body in result._bodies}
    return maps | {"Temperatures": result.plot}


def history_figures(result: Any) -> Figures:
    figures: Figures = {"Temperatures in time": result.plot}
    if result.demand:
        figures["Heating and cooling demand"] = lambda: plotting().demand_history(result)
    # A controller's inner states are for whoever tunes it, and are left to `plot(names=...)`.
    shown = [name for name, values in result._values().items() if name in result._units and min(values) < max(values)]
    for title, names in list(by_copies(shown).items())[:_MOST_PLOTTED]:
        figures[f"{label(title)} in time"] = partial(_curves, result, names[:_MOST_CURVES])
    for body in result._bodies:
        for time in result.snapshots:
            figures[f"Temperatures in {label(body)} at {duration(time)}"] = partial(_map, result, body, time)
    return figures


def warn_of_thick_solids(net: Network) -> None:
    """Give the Biot warning of any solid link that is still whole, in a model small enough to be a sketch."""
    if net.number_of_edges() > _MOST_SKETCH_LINKS:
        return
    if any(segments_of(edge.link) and edge.part is None for edge in read(net).edges):
        with suppress(RcnetError):  # a model with no formula has no Biot numbers
            rc.symbolic.biot_numbers(net)


def _curves(result: Any, names: list[Any]) -> Any:
    return plotting().expression_history(result, None, names)


def _map(result: Any, *place: Any) -> Any:
    return result.field(*place).plot()


@dataclass(frozen=True, kw_only=True)
class _InTime(Converging):
    every: Any = option(VALUE, "TIME", "the interval between outputs")
    at: list[Any] | None = option(VALUES, "TIME,TIME", "the times of the outputs, in place of an interval")
    when: Mapping[Any, Any] | None = option(
        LIST_PAIRS, "NAME=VALUE", "find when a temperature, output or state reaches a value"
    )
    snapshots: list[Any] | None = option(VALUES, "TIME,TIME", "times at which to map the bodies")
    method: str = option(TEXT, "NAME", "auto, modal, implicit, explicit, RKC, BDF, Radau or LSODA", "auto")
    step: Any = option(VALUE, "TIME", "the fixed step of the explicit method")
    rtol: float | None = option(NUMBER, "X", "the tolerance in time, relative to the largest change of temperature")

    def followed(self, net: Network, analysis: Callable[..., Any], length: Any, **own: Any) -> Outcome:
        shared = {key: getattr(self, key) for key in ("every", "at", "snapshots", "method", "step", "rtol")}
        shared["every"] = self.interval(net, length)
        result = self.solved(net, analysis, when=by_name(net, self.when), **shared, **own)
        if self.tolerance is None:
            warn_of_thick_solids(net)
        return Outcome(result, history_figures(result))

    def interval(self, net: Network, length: Any) -> Any:
        """The time between outputs, as it is given or as it suits the model."""
        if self.every is None and self.at is None and length is not None:
            with suppress(RcnetError):  # the analysis says what is wrong
                return self._round_interval(net, length)
        return self.every

    def _round_interval(self, net: Network, length: Any) -> float | None:
        """The step of a hand calculation, or else a round time that suits the run."""
        scope = Scope(net.graph.get("parameters", {}))
        seconds = scope.number(length, "s", "positive")
        if self.step is not None:
            step = scope.number(self.step, "s", "positive")
            return step * max(seconds // (step * FEWEST_OUTPUTS), 1) if seconds <= step * limits.TIME_STEPS else None
        return round_interval(net, seconds)


@dataclass(frozen=True, kw_only=True)
class Transient(_InTime):
    """Follow the temperatures in time."""

    heading = "In time"

    until: Any = option(VALUE, "TIME", "the length of the run, such as 3h")
    initial: Any = option(VALUE, "T", "the starting temperature, or `steady`, in place of the model's")

    def perform(self, net: Network) -> Outcome:
        return self.followed(net, rc.transient, self.until, until=self.until, initial=self.initial)


@dataclass(frozen=True, kw_only=True)
class Periodic(_InTime):
    """Find the cycle that repeats under a duty cycle."""

    heading = "The repeating cycle"

    period: Any = option(VALUE, "TIME", "the length of a cycle; by default that of the signals")

    def perform(self, net: Network) -> Outcome:
        return self.followed(net, rc.periodic, self.period, period=self.period)


@dataclass(frozen=True, kw_only=True)
class Modes(Converging):
    """Find the time constants, slowest first."""

    heading = "Time constants"

    count: int | None = option(COUNT, "N", "how many to find")

    def perform(self, net: Network) -> Outcome:
        found = rc.time_constants(self.fine_enough(net), self.count)
        if self.tolerance is None:
            warn_of_thick_solids(net)
        return Outcome(found)
