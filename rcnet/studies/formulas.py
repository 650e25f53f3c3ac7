"""The studies that derive formulas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import rcnet as rc
from rcnet.core.display import Shown, TextTable
from rcnet.core.errors import ModelError
from rcnet.model.network import Network
from rcnet.studies.options import FLAG, NAMES, PAIRS, TEXT, VALUE, WORDS, option
from rcnet.studies.study import Outcome, Study, by_name, named


@dataclass(frozen=True, repr=False)
class _Written(Shown):
    """Formulas as text to paste into a document, or into cell A1 of a spreadsheet."""

    formulas: Any
    notation: str

    def _text(self) -> str:
        if self.notation == "latex":
            return self.formulas.latex()
        # Each name starts with a letter, and is kept to one cell.
        rows = [(" ".join(name.split()), cell) for name, cell in self.formulas.spreadsheet_rows()]
        return "\n".join(f"{name}\t{'' if cell is None else cell}" for name, cell in rows)

    def to_dict(self) -> dict[str, Any]:
        return self.formulas.to_dict() | {self.notation: self._text()}

    def _tables(self) -> list[TextTable]:
        return [TextTable("", [], [], self._text())]


@dataclass(frozen=True, kw_only=True)
class _Deriving(Study):
    is_numeric = False

    keep: list[str] | None = option(WORDS, "NAME,NAME", "the parameters that stay symbols; by default all")
    names: bool = option(FLAG, "", "show links by name, as R_foam, and not by their parameters", False)
    time: Any = option(VALUE, "TIME", "when signals are read", 0)
    notation: str = option(TEXT, "NAME", "how formulas are written", "text", choices=("text", "latex", "spreadsheet"))

    def perform(self, net: Network) -> Outcome:
        found = self.derive(net, keep=self.keep, names=self.names, time=self.time)
        return Outcome(found if self.notation == "text" else _Written(found, self.notation), self.figures(found))

    def derive(self, net: Network, **shared: Any) -> Any:
        raise NotImplementedError

    def figures(self, found: Any) -> dict[str, Any]:
        return {}


@dataclass(frozen=True, kw_only=True)
class Formula(_Deriving):
    """Derive the steady state and the time constants as formulas."""

    heading = "Formulas"

    of: list[Any] | None = option(NAMES, "NAME", "a node, probe or link to show; by default all")
    inline: bool = option(FLAG, "", "write links in their parameters, even where names are shorter", False)

    def derive(self, net: Network, **shared: Any) -> Any:
        if self.names and self.inline:
            raise ModelError("`names` and `inline` ask for opposite things. Keep one of them.")
        if not self.names and not self.inline:
            shared["names"] = None
        return rc.symbolic.formulas(net, self.of, **shared)


@dataclass(frozen=True, kw_only=True)
class Profile(_Deriving):
    """Derive the steady temperature along solid links, with its peak."""

    heading = "Profile"

    along: list[Any] | None = option(NAMES, "LINK", "the links in order; by default all, if they form one chain")

    def derive(self, net: Network, **shared: Any) -> Any:
        return rc.symbolic.profile(net, self.along, **shared)

    def figures(self, found: Any) -> dict[str, Any]:
        open_ones = [name for name, value in found.parameter_values.items() if value is None]
        return {"Temperature profile": found.plot} if set(open_ones) <= {found.coordinate} else {}


@dataclass(frozen=True, kw_only=True)
class Response(_Deriving):
    """Derive the step response of one or two capacities, or the transfer function of any number."""

    heading = "Response"

    source: Any = option(VALUE, "NODE", "derive the transfer function from heat put in here, or from a fixed node")
    at: Any = option(VALUE, "NODE", "where the transfer function ends; by default at its source")

    def derive(self, net: Network, **shared: Any) -> Any:
        if self.source is not None:
            at = None if self.at is None else named(net, self.at)
            return rc.symbolic.transfer_function(net, named(net, self.source), at, **shared)
        if self.at is not None:
            raise ModelError("`at` belongs to a transfer function. Give its `source` too.")
        return rc.symbolic.step_response(net, **shared)


@dataclass(frozen=True, kw_only=True)
class Integral(_Deriving):
    """Estimate the warm-up as one exponential, by the integral method."""

    heading = "Warm-up by the integral method"

    when: Mapping[Any, Any] | None = option(PAIRS, "NAME=VALUE", "derive when a temperature is reached")

    def derive(self, net: Network, **shared: Any) -> Any:
        return rc.symbolic.integral_method(net, by_name(net, self.when), **shared)


@dataclass(frozen=True, kw_only=True)
class Biot(_Deriving):
    """Derive the Biot numbers of cooled solids, and warn of those too thick to be lumped."""

    heading = "Biot numbers"

    def derive(self, net: Network, **shared: Any) -> Any:
        return rc.symbolic.biot_numbers(net, **shared)
