"""The studies of linear responses: compact models, sine waves and prediction by convolution."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import rcnet as rc
from rcnet.core.display import label
from rcnet.core.errors import ModelError, inside, listing
from rcnet.model.bodies import FORMS, with_form
from rcnet.model.network import Network
from rcnet.model.operating_limits import covered, design_limits, resolve_limits
from rcnet.model.reading import read
from rcnet.model.records import check_keys
from rcnet.reduction.prediction import Prediction
from rcnet.studies.options import (
    COUNT,
    FLAG,
    NAMES,
    NUMBER,
    PAIRS,
    TEXT,
    VALUE,
    VALUES,
    Shape,
    option,
    typed_value,
)
from rcnet.studies.study import Converging, Outcome, named

_READER_KEYS = (
    *("time", "time_unit", "unit", "baseline", "origin", "sheet", "encoding", "separator", "decimal"),
    *("date_order", "time_format", "time_zone", "missing"),
)


@dataclass(frozen=True, kw_only=True)
class _Linear(Converging):
    source: list[Any] = option(
        NAMES, "NAME", "a heated node, link, body, region or surface; a fixed node; or a parameter", required=True
    )
    at: list[Any] | None = option(NAMES, "NAME", "an output, such as a node or probe")
    linearise: bool = option(FLAG, "", "take a nonlinear model for small changes about its steady state", False)
    form: str | None = option(TEXT, "NAME", "take every stack in this form", choices=FORMS)

    def prepared(self, net: Network) -> Network:
        net = super().prepared(net)
        return net if self.form is None else with_form(net, self.form)

    def ports(self, net: Network) -> dict[str, Any]:
        at = [named(net, name) for name in self.at] if self.at else None
        source = [named(net, name) for name in self.source]
        return {"net": self.fine_enough(net), "source": source, "at": at, "linearise": self.linearise}


@dataclass(frozen=True, kw_only=True)
class Compact(_Linear):
    """Reduce a model to Foster and Cauer networks and to state-space matrices."""

    heading = "Compact model"

    error: float = option(NUMBER, "X", "the error to allow, as a share of each step response; by default 0.001", 1e-3)
    stages: int | None = option(COUNT, "N", "the number of stages, whatever the error")
    duty: list[Any] | None = option(VALUES, "D,D", "the duty cycles of the Zth plot")

    def perform(self, net: Network) -> Outcome:
        found = rc.compact(**self.ports(net), error=self.error, stages=self.stages)
        has_ladder = len(found.fosters) == 1 and found.cauer is not None
        files = {"cauer.yaml": partial(rc.save, found.network())} if has_ladder else {}
        return Outcome(found, {"Zth": partial(found.plot, duties=self.duty)}, files)


@dataclass(frozen=True, kw_only=True)
class Frequency(_Linear):
    """Find the gain and the delay of the response to a sine wave."""

    heading = "Frequency response"

    frequency: list[Any] | None = option(VALUES, "F,F", "in Hz; by default a range that covers the time constants")
    period: list[Any] | None = option(VALUES, "TIME,TIME", "the periods, in place of frequencies")

    def perform(self, net: Network) -> Outcome:
        found = rc.frequency_response(**self.ports(net), frequencies=self.frequency, periods=self.period)
        return Outcome(found, {"Bode plot": found.plot})


def _typed_load(text: str) -> Any:
    """Levels between commas; or one value, expression or signal."""
    is_list = "," in text and not any(bracket in text for bracket in "([{")
    return [typed_value(part) for part in text.removesuffix(",").split(",")] if is_list else typed_value(text)


def _typed_loads(texts: list[str]) -> Any:
    """One load, or NAME=LOAD for each source."""
    loads = {}
    for text in texts:
        name, _, load = ("", "", text) if text.lstrip().startswith("{") else text.partition("=")
        if not load or not name:
            if len(texts) > 1:
                raise ModelError("with several loads, name the source of each, as in chip=7,0,5.")
            return _typed_load(text)
        if name.strip() in loads:
            raise ModelError(f"{name.strip()!r} is given twice. Keep one of them.")
        loads[name.strip()] = _typed_load(load)
    return loads


def _listed_load(text: str) -> Any:
    load = _typed_loads([text])
    return [load] if isinstance(load, int | float) else load


_LOAD = Shape(lambda typed: typed, _typed_loads, {"type": ["string", "number", "array", "object"]}, repeats=True)
_LOADS = Shape(lambda typed: typed, lambda texts: list(map(_listed_load, texts)), {"type": ["array", "object"]}, True)


@dataclass(frozen=True, kw_only=True)
class Predict(_Linear):
    """Predict a load by convolution, from a model or from a saved or measured pulse response."""

    heading = "Prediction"

    source: list[Any] = option(NAMES, "NAME", "where the pulse goes in, as for `compact`", ())
    width: Any = option(VALUE, "TIME", "the length of the pulse, and of each level of a load")
    every: Any = option(VALUE, "TIME", "the interval between samples, which divides the width")
    until: Any = option(VALUE, "TIME", "the length of the prediction; by default until the pulse has died away")
    load: Any = option(_LOAD, "[NAME=]7,0,5", "levels in turn, a constant, an expression in t or a signal")
    check: Any = option(_LOADS, "7,0,5", "a load to set beside a solution by time steps; may be repeated")
    response: str | None = option(TEXT, "FILE", "a saved (.json) or measured response, in place of the model's own")
    power: Any = option(VALUE, "W", "the power of the measured pulse")
    read: Mapping[str, Any] | None = option(PAIRS, "KEY=VALUE", "how to read a measurement, such as origin=60")

    def perform(self, net: Network) -> Outcome:
        if self.load is not None and self.check is not None:
            raise ModelError("give `load` for a prediction or `check` for its error, but not both.")
        ports = self.ports(net)
        response = self._computed(ports) if self.response is None else self._from_file(self.response)
        figures, files = {"Pulse response": response.plot}, {"response.json": response.save}
        if self.check is not None:
            checked = rc.check_predictions(ports["net"], response, self.check, self.until)
            return Outcome(checked, {"Errors of the convolution": checked.plot}, files)
        if self.load is None:
            return Outcome(response, figures, files)
        found = _with_limits(response.predict(_by_source(self.load, response), self.until), net)
        return Outcome(found, {"Predicted temperatures": found.plot, **figures}, files)

    def _settings(self, kind: str, needed: tuple[str, ...], foreign: tuple[str, ...]) -> None:
        if missing := [key for key in needed if getattr(self, key) in (None, ())]:
            raise ModelError(f"a {kind} response needs {listing(missing)}. Add what is missing.")
        if unused := [key for key in foreign if getattr(self, key)]:
            raise ModelError(f"a {kind} response takes no {listing(unused, 'or')}. Take that out.")

    def _computed(self, ports: dict[str, Any]) -> Any:
        self._settings("computed", ("source", "width"), ("power", "read"))
        return rc.pulse_response(**ports, width=self.width, every=self.every, until=self.until)

    def _from_file(self, file: str) -> Any:
        if Path(file).suffix.lower() == ".json":
            self._settings("saved", (), ("source", "at", "width", "every", "linearise", "power", "read"))
            return rc.load_response(file)
        self._settings("measured", ("power", "width"), ("every", "linearise"))
        with inside("read"):
            check_keys(settings := self.read or {}, _READER_KEYS)
        source, *others = self.source or ["heat"]
        if others:
            raise ModelError("a measured response has one source. In Python, join several with +.")
        return rc.measured_response(file, self.at, power=self.power, width=self.width, source=source, **settings)


def _with_limits(prediction: Prediction, net: Network) -> Prediction:
    """A response knows no model, so the study adds the limits of the temperatures that it predicts."""
    if not net.graph.get("limits"):
        return prediction
    model = read(net)
    if model.temperature_unit != prediction.temperature_unit:
        raise ModelError("the response and the model's limits are on different scales. Give both one temperature_unit.")
    limits = {key: limit for key, limit in design_limits(model.limits).items() if covered(key, prediction.temperatures)}
    resolved = resolve_limits(limits, model.scope(), prediction.temperatures)
    return replace(prediction, limits=resolved, _limit_keys=tuple(limits))


def _by_source(load: Any, response: Any) -> Any:
    """A command line cannot tell the source 1 from "1"."""
    names: dict[str, Hashable] = {label(source.name): source.name for source in response.sources}
    return {names.get(label(key), key): value for key, value in load.items()} if isinstance(load, Mapping) else load
