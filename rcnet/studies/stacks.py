"""The studies of layered bodies and their faces: the forms of a stack, and the zones of probe grids."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import rcnet as rc
from rcnet.model.bodies import FORMS, with_form
from rcnet.model.network import Network
from rcnet.studies.options import COUNT, NAMES, VALUE, VALUES, option
from rcnet.studies.study import Converging, Outcome, named


@dataclass(frozen=True, kw_only=True)
class Forms(Converging):
    """Compare the homogenised, summed and layered forms of a stack."""

    heading = "The forms of the stack"

    of: list[Any] | None = option(NAMES, "NAME", "a node or probe to compare; by default all")
    until: Any = option(VALUE, "TIME", "compare transients of this length, and not steady states")
    every: Any = option(VALUE, "TIME", "the interval between outputs")
    at: list[Any] | None = option(VALUES, "TIME,TIME", "the times of the outputs, in place of an interval")

    def perform(self, net: Network) -> Outcome:
        times = {key: value for key in ("until", "every", "at") if (value := getattr(self, key)) is not None}
        models, of = {form: with_form(net, form) for form in FORMS}, [named(net, name) for name in self.of or ()]
        result = rc.compare(models, rc.transient if times else rc.steady, of=of, tolerance=self.tolerance, **times)
        return Outcome(result, {"Each form": result.plot})


@dataclass(frozen=True, kw_only=True)
class Zones(Converging):
    """Map the zones of probe grids, and in time make a movie of them."""

    heading = "Zones"

    of: list[Any] | None = option(NAMES, "NAME", "a grid of probes; by default all")
    until: Any = option(VALUE, "TIME", "follow a transient of this length, and not the steady state")
    every: Any = option(VALUE, "TIME", "the interval between its outputs")
    time: Any = option(VALUE, "TIME", "the time to map; by default when a zone is hottest")
    frames: int = option(COUNT, "N", "the number of frames in the movie", 40)

    def perform(self, net: Network) -> Outcome:
        if self.until is None and self.every is None:
            zones = rc.zones(net, self.solved(net, rc.steady), time=self.time, of=self.of)
            return Outcome(zones, {"Heat map": zones.plot}, {"zones.xlsx": partial(rc.export, zones)})
        history = self.solved(net, rc.transient, until=self.until, every=self.every)
        zones = rc.zones(net, history, time=self.time, of=self.of)
        files: dict[str, Any] = {
            "zones.gif": partial(zones.movie, frames=self.frames),
            "zones.xlsx": partial(rc.export, {"zones": zones, "in time": history}),
        }
        return Outcome(zones, {"Heat map": zones.plot}, files)
