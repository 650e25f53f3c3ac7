"""The study of many cases."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import Field, dataclass
from functools import partial
from typing import Any

import rcnet as rc
from rcnet.core.errors import ModelError
from rcnet.model.network import Network
from rcnet.studies.options import COUNT, FLAG, PAIRS, TEXT, TEXT_PAIRS, VALUE, Shape, option
from rcnet.studies.solving import Figures, Transient
from rcnet.studies.study import Outcome, by_name


def _named_cases(texts: list[str]) -> dict[str, Any]:
    cases: dict[str, Any] = {}
    for text in texts:
        name, colon, values = (part.strip() for part in text.partition(":"))
        if not name or not colon or "=" in name:
            raise ModelError(f"cannot read {text!r:.60}. Write 'hot: P=8W, T_air=45', or use --cases-file.")
        if name in cases:
            raise ModelError(f"{name!r} is given twice. Name each case once.")
        cases[name] = PAIRS.parse(re.split(r",(?=\s*[\w.]+\s*=)", values)) if values else {}
    return cases


_CASES = Shape(lambda typed: typed if isinstance(typed, list) else PAIRS.read(typed), _named_cases, {}, repeats=True)
_FEW_CASES = 12
_SAMPLING = ("seed", "sampler", "above", "below")


@dataclass(frozen=True, kw_only=True)
class Sweep(Transient):
    """Solve many cases: a grid, named cases, or Monte Carlo over the tolerances."""

    heading = "Sweep"

    vary: Mapping[str, Any] | None = option(
        TEXT_PAIRS, "NAME=START:STOP:COUNT", "a parameter's range, with :log for equal ratios; or its values, as 1,2,5"
    )
    cases: Any = option(_CASES, "'CASE: NAME=VALUE'", "a named case, with commas between its values")
    cases_file: str | None = option(TEXT, "FILE", "a table with a row for each case and a column for each parameter")
    samples: int | None = option(COUNT, "N", "draw N cases from the model's tolerances")
    seed: int | None = option(COUNT, "N", "the seed of the samples; by default 0")
    sampler: str | None = option(TEXT, "NAME", "sobol (the default), halton, latin or random")
    above: Mapping[Any, Any] | None = option(PAIRS, "NAME=VALUE", "find the chance of rising above a limit")
    below: Mapping[Any, Any] | None = option(PAIRS, "NAME=VALUE", "find the chance of falling below a limit")
    analysis: str | None = option(
        TEXT, "NAME", "by default it follows from --until and --period", choices=("steady", "transient", "periodic")
    )
    time: Any = option(VALUE, "TIME", "when signals are read, in a steady sweep")
    mean: bool | None = option(FLAG, "", "in a steady sweep, hold each signal at its mean over its cycle")
    period: Any = option(VALUE, "TIME", "the length of a repeating cycle, or auto")
    of: Any = option(VALUE, "NAME", "the result to plot; by default the one nearest its limit, or the hottest")
    workers: int | None = option(COUNT, "N", "solve heavy cases in N processes")

    @classmethod
    def declared(cls) -> dict[str, Field[Any]]:
        return {key: field for key, field in super().declared().items() if key != "snapshots"}

    def placement(self) -> dict[str, Any]:
        """Where the cases are solved and kept."""
        return {"workers": self.workers}

    def perform(self, net: Network) -> Outcome:
        keys = ("analysis", "tolerance", "time", "mean", "until", "period", "every", "at", "initial", "step", "rtol")
        arguments = {key: getattr(self, key) for key in keys} | self.placement()
        arguments |= {"when": by_name(net, self.when) or None, "method": None if self.method == "auto" else self.method}
        sampling = {key: getattr(self, key) for key in _SAMPLING if getattr(self, key) is not None}
        self._check(sampling)
        # Many cases would fill the memory, and a file to resume from holds the outputs that it was begun with.
        if self.cases and len(self.cases) <= _FEW_CASES and not (self.vary or self.step or arguments.get("output")):
            arguments["every"] = self.interval(net, self.until)
        if self.samples is None:
            result = rc.sweep(net, self.vary, self.cases_file or self.cases, **arguments)
            figures: Figures = {"Results by case": partial(result.plot, of=self.of)}
        else:
            result = rc.monte_carlo(net, self.samples, **sampling, **arguments)
            figures = {"Spread": partial(result.plot, of=self.of)}
            if result._can_rank:
                figures["Contributions"] = partial(result.plot, of=self.of, kind="tornado")
        if result.analysis != "steady":
            figures["Cases in time"] = partial(result.plot, of=self.of, kind="history")
        return Outcome(result, figures)

    def _check(self, sampling: Mapping[str, Any]) -> None:
        is_listed = any(given is not None for given in (self.vary, self.cases, self.cases_file))
        if self.samples is None and sampling:
            raise ModelError(f"`{min(sampling)}` belongs to Monte Carlo. Give `samples` too, such as 1024.")
        if self.samples is None and not is_listed:
            raise ModelError("a sweep needs cases. Give `vary`, `cases` or `samples`, as in --vary P=1W:5W:9.")
        if self.samples is not None and is_listed:
            raise ModelError("Monte Carlo draws its own cases. Give `samples` alone, and other values with `set`.")
        if self.cases is not None and self.cases_file is not None:
            raise ModelError("the cases are both listed and in a file. Give `cases` or `cases_file`.")
