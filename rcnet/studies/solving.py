"""The studies that solve a model as it stands."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import rcnet as rc
from rcnet.display import duration, label
from rcnet.model.network import Network
from rcnet.studies.options import COUNT, LIST_PAIRS, NUMBER, TEXT, VALUE, VALUES, option
from rcnet.studies.study import Converging, Outcome, by_name

Figures = dict[str, Callable[[], Any]]


@dataclass(frozen=True, kw_only=True)
class Steady(Converging):
    """Solve for the steady state."""

    heading = "Steady state"

    time: Any = option(VALUE, "TIME", "when signals are read", 0)

    def perform(self, net: Network) -> Outcome:
        result = self.solved(net, rc.steady, time=self.time)
        return Outcome(result, steady_figures(result))


def steady_figures(result: Any) -> Figures:
    maps: Figures = {f"Temperatures in {label(body)}": partial(_map, result, body) for body in result._bodies}
    return maps | {"Temperatures": result.plot}


def history_figures(result: Any) -> Figures:
    figures: Figures = {"Temperatures in time": result.plot}
    for body in result._bodies:
        for time in result.snapshots:
            figures[f"Temperatures in {label(body)} at {duration(time)}"] = partial(_map, result, body, time)
    return figures


def _map(result: Any, *place: Any) -> Any:
    return result.field(*place).plot()


@dataclass(frozen=True, kw_only=True)
class _InTime(Converging):
    every: Any = option(VALUE, "TIME", "the interval between outputs")
    at: list[Any] | None = option(VALUES, "TIME,TIME", "the times of the outputs, in place of an interval")
    when: Mapping[Any, Any] | None = option(LIST_PAIRS, "NAME=VALUE", "find when a temperature is reached")
    snapshots: list[Any] | None = option(VALUES, "TIME,TIME", "times at which to map the bodies")
    method: str = option(TEXT, "NAME", "auto, modal, implicit, explicit, BDF, Radau or LSODA", "auto")
    step: Any = option(VALUE, "TIME", "the fixed step of the explicit method")
    rtol: float | None = option(NUMBER, "X", "the tolerance in time, relative to the largest change of temperature")

    def followed(self, net: Network, analysis: Callable[..., Any], **own: Any) -> Outcome:
        shared = {key: getattr(self, key) for key in ("every", "at", "snapshots", "method", "step", "rtol")}
        result = self.solved(net, analysis, when=by_name(net, self.when), **shared, **own)
        return Outcome(result, history_figures(result))


@dataclass(frozen=True, kw_only=True)
class Transient(_InTime):
    """Follow the temperatures in time."""

    heading = "In time"

    until: Any = option(VALUE, "TIME", "the length of the run, such as 3h")
    initial: Any = option(VALUE, "T", "the starting temperature, or `steady`, in place of the model's")

    def perform(self, net: Network) -> Outcome:
        return self.followed(net, rc.transient, until=self.until, initial=self.initial)


@dataclass(frozen=True, kw_only=True)
class Periodic(_InTime):
    """Find the cycle that repeats under a duty cycle."""

    heading = "The repeating cycle"

    period: Any = option(VALUE, "TIME", "the length of a cycle; by default that of the signals")

    def perform(self, net: Network) -> Outcome:
        return self.followed(net, rc.periodic, period=self.period)


@dataclass(frozen=True, kw_only=True)
class Modes(Converging):
    """Find the time constants, slowest first."""

    heading = "Time constants"

    count: int | None = option(COUNT, "N", "how many to find")

    def perform(self, net: Network) -> Outcome:
        return Outcome(rc.time_constants(self.fine_enough(net), self.count))
