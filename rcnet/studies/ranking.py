"""The studies that say where to act."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import rcnet as rc
from rcnet.model.network import Network
from rcnet.studies.options import FLAG, VALUE, WORDS, option
from rcnet.studies.study import Converging, Outcome, named


@dataclass(frozen=True, kw_only=True)
class _Ranking(Converging):
    of: Any = option(VALUE, "NAME", "the result to explain; by default the hottest temperature")
    time: Any = option(VALUE, "TIME", "when a steady solve reads signals", 0)

    def watched(self, net: Network, **run: Any) -> Any:
        from rcnet.analysis.questions import Run, hottest

        return hottest(Run(self.time, **run)(net)) if self.of is None else named(net, self.of)


@dataclass(frozen=True, kw_only=True)
class Sensitivity(_Ranking):
    """Rank the parameters by their effect on a temperature or a flow."""

    heading = "Sensitivity"

    to: list[str] | None = option(WORDS, "NAME,NAME", "the parameters to vary; by default all")
    mean: bool = option(FLAG, "", "hold each signal at its mean over its cycle", False)
    until: Any = option(VALUE, "TIME", "take the peak of a transient of this length")
    period: Any = option(VALUE, "TIME", "take the peak of the repeating cycle; `auto` takes the signals' period")

    def perform(self, net: Network) -> Outcome:
        run = {"mean": self.mean, "until": self.until, "period": self.period}
        self.refuse_tolerance_in_time(self.until, self.period)
        grid = self.fine_enough(net, self.time)
        found = rc.sensitivity(grid, self.watched(net, **run), self.to, time=self.time, **run)
        return Outcome(found, {"Effect of each parameter": found.plot})


@dataclass(frozen=True, kw_only=True)
class Shares(_Ranking):
    """Split the steady rise of a temperature among the links."""

    heading = "Shares of the rise"

    def perform(self, net: Network) -> Outcome:
        found = rc.rise_shares(self.fine_enough(net, self.time), self.watched(net), time=self.time)
        return Outcome(found, {"Share of each link": found.plot})
