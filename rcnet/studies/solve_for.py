"""The study that asks for the parameters that meet a target."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import rcnet as rc
from rcnet.core.errors import ModelError
from rcnet.model.network import Network, with_parameters
from rcnet.studies.options import FLAG, PAIRS, VALUE, WORDS, option
from rcnet.studies.solving import history_figures, steady_figures
from rcnet.studies.study import Converging, Outcome, by_name


@dataclass(frozen=True, kw_only=True)
class Solve(Converging):
    """Find parameters from as many given temperatures or flows."""

    heading = "Solved for"

    unknowns: list[str] = option(WORDS, "NAME", "a parameter to find", required=True, key="for")
    targets: Mapping[Any, Any] = option(
        PAIRS, "NAME=VALUE", "a temperature or flow to meet", required=True, key="given"
    )
    time: Any = option(VALUE, "TIME", "when a steady solve reads signals", 0)
    mean: bool = option(FLAG, "", "hold each signal at its mean over its cycle", False)
    until: Any = option(VALUE, "TIME", "meet the peaks of a transient of this length")
    period: Any = option(VALUE, "TIME", "meet the peaks of the repeating cycle; `auto` takes the signals' period")
    formula: bool = option(FLAG, "", "give the answer as formulas, in which a given value may be a new name", False)

    def perform(self, net: Network) -> Outcome:
        in_time = self.until is not None or self.period is not None
        if self.formula:
            if in_time or self.mean or self.tolerance is not None:
                raise ModelError("formulas are for the steady state of a sketch at one time. Leave `formula` out.")
            return Outcome(rc.symbolic.solve_for(net, self.unknowns, by_name(net, self.targets), time=self.time))
        self.refuse_tolerance_in_time(self.until, self.period)
        given = by_name(net, self.targets)
        found = self._answer(net, given)
        if self.tolerance is not None:
            # The grid that is needed depends on the answer, so the coarse answer chooses it.
            checked = self.solved(with_parameters(net, found.parameters), rc.steady, time=self.time, mean=self.mean)
            found = self._answer(checked.convergence._model, given)
            marks = {"error_estimates": checked.error_estimates, "convergence": checked.convergence}
            found = replace(found, result=replace(found.result, **marks))
        return Outcome(found, (history_figures if in_time else steady_figures)(found.result))

    def _answer(self, net: Any, given: Mapping[Any, Any]) -> Any:
        run = {"time": self.time, "mean": self.mean, "until": self.until, "period": self.period}
        return rc.solve_for(net, self.unknowns, given, **run)
