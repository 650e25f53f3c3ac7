"""What steady and transient results share."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from rcnet.core.display import Shown, label
from rcnet.core.errors import ModelError, suggest, warn
from rcnet.system.assembly import Assembly
from rcnet.system.samples import Samples

V = TypeVar("V")


class UnknownName(ModelError, KeyError):
    """A result was asked for a name that it does not hold."""


class Readings(Mapping[Hashable, V]):
    """Read-only values by name. The pieces of refined links can be looked up, but are not listed."""

    def __init__(self, values: Mapping[Hashable, V], unlisted: Collection[Hashable] = ()) -> None:
        self._values = values
        self._listed = [name for name in values if name not in unlisted] if unlisted else list(values)

    def __getitem__(self, name: Hashable) -> V:
        try:
            return self._values[name]
        except KeyError:
            raise UnknownName(f"the result holds no {name!r}. {suggest(name, self._listed)}") from None

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)

    def __repr__(self) -> str:
        return repr(dict(self))


def plain(value: Any) -> Any:
    """A value in JSON's types, with names as text."""
    if isinstance(value, Mapping):
        return {label(name): plain(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(part) for part in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Solution(Shown):
    """The fields of every solution.

    Attributes
    ----------
    temperatures : mapping
        Of nodes and probes, on the model's scale, ``temperature_unit``.
    flows : mapping
        W into each link's ``to``, and out through each ``body.surface``.
    supplied : mapping
        W from each fixed node into the model.
    error_estimates : mapping or None
        K, for each temperature, after `converge`; whose table of grids is ``convergence``.
    """

    temperatures: Mapping[Hashable, Any]
    flows: Mapping[Hashable, Any]
    supplied: Mapping[Hashable, Any]
    balance: Any
    temperature_unit: str
    error_estimates: Mapping[Hashable, float] | None = None
    convergence: Any = None
    _bodies: Mapping[Hashable, Any] = field(default_factory=dict)
    _nodes: tuple[Hashable, ...] = ()
    _last: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of every circuit point, at the end

    def _field(self, body: Hashable, temperatures: np.ndarray) -> Any:
        if body is None and len(self._bodies) == 1:
            [body] = self._bodies
        if body not in self._bodies:
            raise ModelError(f"{body!r} is not a body of the model. {suggest(body, self._bodies)}")
        return self._bodies[body].field(temperatures, self.temperature_unit)

    def _shared_dict(self) -> dict[str, Any]:
        names = ("temperature_unit", "temperatures", "flows", "supplied", "balance", "error_estimates")
        fields = {name: plain(getattr(self, name)) for name in names if getattr(self, name) is not None}
        if self.convergence is not None:
            fields["convergence"] = self.convergence.to_dict()
        return fields


def shared_fields(
    assembly: Assembly, names: list[Hashable], temperatures: Any, heat: Any, last: np.ndarray
) -> dict[str, Any]:
    """The arguments of `Solution`, from the outputs' readings by name and the last θ."""
    count = len(assembly.flows)
    return {
        "temperatures": Readings(dict(zip(names, temperatures, strict=True)), assembly.lumps.pieces),
        "flows": Readings(dict(zip(assembly.flows, heat[:count], strict=True))),
        "supplied": Readings(dict(zip(assembly.fixed, heat[count:], strict=True))),
        "temperature_unit": assembly.model.temperature_unit,
        "_bodies": assembly.bodies,
        "_nodes": tuple(assembly.lumps.nodes),
        "_last": assembly.equations.frame.reference + last[assembly.index],
    }


def validity_warnings(assembly: Assembly, states: Samples) -> dict[tuple[Hashable, int], str]:
    """Warnings about the links at solved states, each under a key that stays the same from state to state."""
    found: dict[tuple[Hashable, int], str] = {}
    for exchange in assembly.equations.exchanges:
        for count, warning in enumerate(exchange.review(states.moment, states.whole())):
            found[exchange.path, count] = str(
                ModelError(warning, path=exchange.path, where=assembly.model.where(*exchange.path))
            )
    return found


def warn_if_too_cold(assembly: Assembly, names: list[Hashable], lowest: np.ndarray) -> None:
    if len(lowest) and lowest.min() + assembly.scope.offset < -0.01:
        warn(f"{names[int(lowest.argmin())]!r} falls below absolute zero. Check the sign and size of the loads.")
