"""The study of a ladder of models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import rcnet as rc
from rcnet.core.errors import ModelError, inside, listing, suggest, warn
from rcnet.model.network import Network, with_parameters
from rcnet.model.parts.settings import standing_for
from rcnet.model.reading import read
from rcnet.studies.options import NAMES, VALUE, VALUES, option
from rcnet.studies.study import Converging, Outcome, named


@dataclass(frozen=True, kw_only=True)
class Compare(Converging):
    """Set the same temperatures side by side, from a sketch to a mesh."""

    heading = "From sketch to mesh"

    models: Any = option(NAMES, "OTHER", "more model files, from the roughest to the best", (), positional=True)
    refine: Any = option(VALUES, "N,N", "the first model with each solid link and each cell cut into N", ())
    of: Any = option(NAMES, "NAME", "a node or probe; by default all that the models share", ())
    time: Any = option(VALUE, "TIME", "when signals are read, in a steady comparison")
    until: Any = option(VALUE, "TIME", "compare the histories up to this time")
    period: Any = option(VALUE, "TIME", "compare the cycles of this length")
    every: Any = option(VALUE, "TIME", "the interval between outputs")

    def with_set(self, values: Mapping[str, Any]) -> Compare:
        return replace(self, set={**values, **(self.set or {})})

    def run(self, net: Network) -> Outcome:
        analysis, arguments = self._analysis()
        ladder = self._ladder(net)
        of = [named(net, name) for name in self.of]
        result = rc.compare(ladder, analysis, of=of, tolerance=self.tolerance, **arguments)
        return Outcome(result, {"Temperatures by model": result.plot})

    def _analysis(self) -> tuple[Any, dict[str, Any]]:
        arguments = {key: value for key in ("time", "until", "period") if (value := getattr(self, key)) is not None}
        if len(arguments) > 1:
            raise ModelError(f"{listing(arguments)} belong to different analyses. Give one of them.")
        if self.until is None and self.period is None:
            if self.every is not None:
                with inside("every"):
                    raise ModelError("a steady state has no outputs in time. Give `until` or `period` too.")
            return rc.steady, arguments
        return rc.transient if self.period is None else rc.periodic, arguments | {"every": self.every}

    def _ladder(self, net: Network) -> dict[str, Network]:
        """The models by their titles, with the study's parameters and cells."""
        from rcnet.analysis.comparison import titled
        from rcnet.analysis.convergence.grids import subdivided

        if max(len(self.refine), 1) + len(self.models) + self.mesh < 2:
            raise ModelError("a comparison needs two or more models. Name other files, or give `refine`, as in 1,4,16.")
        others = [rc.load(str(file)) for file in self.models]
        titles = titled([net, *others], ["model", *(Path(str(file)).stem for file in self.models)])
        (title, first), *rest = self._with_values(titles).items()
        if self.mesh:
            rest.insert(0, ("its mesh", rc.to_mesh(first)))
        first = replace(self, set=None, mesh=False).prepared(first)
        if isinstance(self.cells, int):  # numbers by link belong to the first model
            rest = [(key, rc.refine(other, self.cells)) for key, other in rest]
        with inside("refine"):
            refined = {f"cut into {count}": subdivided(first, count) for count in self.refine}
        return (refined or {title: first}) | dict(rest)

    def _with_values(self, ladder: dict[str, Network]) -> dict[str, Network]:
        values = self.set or {}
        known = {title: read(net).parameter_names() for title, net in ladder.items()}
        with inside("set"):
            for name in values:
                lacking = [title for title in ladder if not standing_for(name, known[title])]
                if len(lacking) == len(ladder):
                    every = [parameter for names in known.values() for parameter in names]
                    raise ModelError(f"{name!r} is not a parameter of any of the models. {suggest(name, every)}")
                if lacking:
                    warn(f"{name!r} is not a parameter of {listing(lacking)}, so the change is not made there.")
            return {
                title: with_parameters(net, {name: values[name] for name in values if standing_for(name, known[title])})
                for title, net in ladder.items()
            }
