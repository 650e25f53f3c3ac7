"""What every kind of study shares."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import rcnet as rc
from rcnet.core.display import label
from rcnet.core.errors import ModelError, inside
from rcnet.model.network import Network, with_parameters
from rcnet.studies.options import CELLS, FLAG, PAIRS, TEXT, VALUE, Options, option


@dataclass(frozen=True)
class Outcome:
    """What a study gives.

    Attributes
    ----------
    result
        It shows as tables, and has ``to_dict``.
    figures : mapping
        By caption, functions that draw on new axes and return them. ``--plot`` saves the first.
    files : mapping
        By the end of their name, such as "zones.gif": functions that write a file for ``rcnet run``.
    """

    result: Any
    figures: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    files: Mapping[str, Callable[[Path], Any]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Study(Options):
    """An analysis with its settings: a command, and an entry under `studies` in a model file."""

    heading: ClassVar[str]  # where the user gives no title
    is_numeric: ClassVar[bool] = True  # and so can work on a mesh

    title: str | None = option(TEXT, "TEXT", "a heading for the results")
    set: Mapping[str, Any] | None = option(PAIRS, "NAME=VALUE", "give a parameter another value")
    cells: Any = option(CELLS, "N", "cut every solid link into N segments; LINK=N cuts one")
    mesh: bool = option(FLAG, "", "work on the mesh of a placed sketch", False)

    def run(self, net: Network) -> Outcome:
        """Perform the study on a model, with its ``set``, ``mesh`` and ``cells``."""
        return self.perform(self.prepared(net))

    def with_set(self, values: Mapping[str, Any]) -> Study:
        """The study for a model in which ``values`` were set. One that reads other models sets them there too."""
        return self

    def prepared(self, net: Network) -> Network:
        # A command has set its values already, and marked them as coming from its flag.
        if self.set and not self.set.items() <= net.graph.get("parameters", {}).items():
            with inside("set"):
                net = with_parameters(net, self.set)
        if self.mesh:
            with inside("mesh"):
                net = rc.to_mesh(net)
        if self.cells is not None:
            with inside("cells"):
                net = rc.refine(net, by_name(net, self.cells) if isinstance(self.cells, Mapping) else self.cells)
        return net

    def perform(self, net: Network) -> Outcome:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Converging(Study):
    """A study that can choose its own grid."""

    tolerance: Any = option(VALUE, "K", "refine links and bodies until each temperature's estimated error is below K")

    def solved(self, net: Network, analysis: Callable[..., Any], **arguments: Any) -> Any:
        """The result of `steady`, `transient` or `periodic`, to the tolerance if there is one."""
        if self.tolerance is None:
            return analysis(net, **arguments)
        return rc.converge(net, self.tolerance, analysis, **arguments)

    def refuse_tolerance_in_time(self, until: Any, period: Any) -> None:
        """For a study that converges only the steady state."""
        if self.tolerance is not None and (until is not None or period is not None):
            raise ModelError("a tolerance goes with a steady solve. In time, choose the grid with `cells`.")

    def fine_enough(self, net: Network, time: Any = 0) -> Any:
        """The model, for an analysis, on a grid that holds its steady temperatures to the tolerance if there is one."""
        return net if self.tolerance is None else rc.converge(net, self.tolerance, time=time).convergence._model


def named(net: Network, text: Any) -> Hashable:
    """The node, probe or link that is shown as ``text``: a command line cannot tell 1 from "1"."""
    if text in net:
        return text
    names = (*net, *net.graph.get("probes", ()), *(key for _, _, key in net.edges(keys=True)))
    return next((name for name in names if label(name) == label(text)), text)


def by_name(net: Network, values: Mapping[Any, Any] | None) -> dict[Hashable, Any]:
    return {named(net, text): value for text, value in (values or {}).items()}
