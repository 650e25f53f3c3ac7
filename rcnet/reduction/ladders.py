"""Foster and Cauer networks, and the conversion between them.

Both directions pass through the polynomials of Z(s), whose coefficients cancel ruinously in double
precision. So the arithmetic is decimal, with as many digits as it takes for the answer to stop changing.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rcnet.core.display import TextTable, number, plotting
from rcnet.core.errors import ModelError, inside
from rcnet.core.results import Columns, Result
from rcnet.model.elements.continued_fractions import Stages, cauer_stages, partial_fractions, settled
from rcnet.model.elements.ladder_links import CauerLink, FosterLink
from rcnet.model.elements.links import Link
from rcnet.model.network import Network
from rcnet.model.scope import Scope

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class _Ladder(Result):
    _quantities: ClassVar[dict[str, tuple[str, str]]]  # each field's unit and sign
    R: Sequence[float]

    def __post_init__(self) -> None:
        for key, (unit, sign) in self._quantities.items():
            with inside(key):
                object.__setattr__(self, key, tuple(numbers(getattr(self, key), unit, sign).ravel().tolist()))
        first, second = (len(getattr(self, key)) for key in self._quantities)
        if first != second or not first:
            names = " and ".join(self._quantities)
            raise ModelError(f"{names} have {first} and {second} values. Give one of each for every stage.")

    @property
    def resistance(self) -> float:
        """The steady resistance, K/W."""
        return float(np.sum(self.R))

    def to_dict(self) -> dict[str, list[float]]:
        return {field.name: list(getattr(self, field.name)) for field in fields(self)}

    def _columns(self) -> Columns:
        return Columns(self.to_dict(), "stage", range(1, len(self.R) + 1))

    def plot(self, ax: Axes | None = None, duties: Sequence[float] | None = None) -> Axes:
        """Zth against the pulse width, for a single pulse and for ``duties``, as on a data sheet."""
        return plotting().zth({"Transient thermal impedance": self.to_foster()}, ax, duties, "W")

    def to_foster(self) -> Foster:
        raise NotImplementedError

    def _tables(self) -> list[TextTable]:
        header = ["stage", *(f"{key} ({unit})" for key, (unit, _) in self._quantities.items())]
        stages = zip(*self.to_dict().values(), strict=True)
        rows = [[str(i), *map(number, stage)] for i, stage in enumerate(stages, 1)]
        note = f"In all {number(self.resistance)} K/W."
        return [TextTable(f"{type(self).__name__} network", header, rows, note)]


@dataclass(frozen=True, repr=False)
class Foster(_Ladder):
    """A step response as a sum of exponentials: Zth(t) = Σ Rᵢ (1 − exp(−t/τᵢ)).

    The chain's inner nodes have no physical meaning, and heat would pass through it with no delay. So it
    never becomes a graph as it is: `network` gives its Cauer form, which may be joined to a heat sink.

    Parameters
    ----------
    R : sequence of Value
        K/W. Negative terms describe a point away from the source, and have no Cauer form.
    tau : sequence of Value
        s. Zero is a resistance with no delay.

    Examples
    --------
    >>> [round(R, 6) for R in Foster(R=[0.1, 0.4], tau=["10 ms", 1]).to_cauer().R]
    [0.108117, 0.391883]
    """

    _quantities: ClassVar = {"R": ("K/W", "any"), "tau": ("s", "nonnegative")}
    tau: Sequence[float]

    def zth(self, times: Any, duty: Any = 0) -> np.ndarray:
        """The peak rise per watt, K/W, for pulses of width ``times``.

        With a ``duty`` cycle D the pulses repeat for ever, as on a data sheet:
        Σ Rᵢ (1 − exp(−t/τᵢ))/(1 − exp(−t/(D τᵢ))). With 0 there is a single pulse.
        """
        with inside("times"):
            t = numbers(times, "s", "nonnegative")[..., None]
        with inside("duty"):
            duty = Scope({}).number(duty, "", "fraction")
        tau = np.array(self.tau)
        with np.errstate(all="ignore"):
            reached = -np.expm1(-t / tau) / (-np.expm1(-t / tau / duty) if duty else 1)
        return np.where(t > 0, reached, np.where(tau > 0, duty, float(duty > 0))) @ np.array(self.R)

    def to_foster(self) -> Foster:
        return self

    def to_cauer(self) -> Cauer:
        """The ladder with the same Zth. Stages with equal time constants become one."""
        R, C = zip(*cauer_stages(list(zip(self.R, self.tau, strict=True))), strict=True)
        return Cauer(R, C)

    def _link(self) -> Link:
        return FosterLink(list(self.R), list(self.tau))

    def network(self, junction: Hashable = "junction", case: Hashable = "case", **settings: Any) -> Network:
        """The Cauer form as a `Network`: see `Cauer.network`."""
        return self.to_cauer().network(junction, case, **settings)


@dataclass(frozen=True, repr=False)
class Cauer(_Ladder):
    """A physical ladder. From the junction on, node i holds Cᵢ and passes its heat on through Rᵢ.

    Parameters
    ----------
    R, C : sequence of Value
        K/W and J/K.

    Examples
    --------
    >>> import rcnet as rc
    >>> [round(tau, 6) for tau in rc.Cauer(R=[2], C=[50]).to_foster().tau]
    [100.0]
    """

    _quantities: ClassVar = {"R": ("K/W", "nonnegative"), "C": ("J/K", "nonnegative")}
    C: Sequence[float]

    def zth(self, times: Any, duty: Any = 0) -> np.ndarray:
        """The peak rise per watt with the case held: see `Foster.zth`."""
        return self.to_foster().zth(times, duty)

    def to_cauer(self) -> Cauer:
        return self

    def _link(self) -> Link:
        return CauerLink(list(self.R), list(self.C))

    def to_foster(self) -> Foster:
        """The exponentials of the junction's response with the case held, fastest first."""
        stages: Stages = [(0.0, 0.0)]  # a massless resistance, then stages with both R and C
        for R, C in zip(self.R, self.C, strict=True):
            if C and (stages[-1][0] or len(stages) == 1):
                stages.append((R, C))
            else:
                stages[-1] = (stages[-1][0] + R, stages[-1][1] + C)
        instant, stages = stages[0][0], [stage for stage in stages[1:] if stage[0]]
        Rs, taus = settled(partial_fractions, stages) if stages else ([], [])
        return Foster([instant, *Rs], [0.0, *taus]) if instant or not stages else Foster(Rs, taus)

    def network(self, junction: Hashable = "junction", case: Hashable = "case", **settings: Any) -> Network:
        """The ladder as an ordinary `Network`, with no heat and no fixed temperature yet.

        Parameters
        ----------
        junction, case : hashable
            The two ends. The inner nodes (``junction_2``, …) and the links (``junction_R1``, …) are named
            after the first, so that several devices compose onto one heat sink.
        **settings
            For `Network`, such as ``temperature_unit``.
        """
        nodes = [junction, *(f"{junction}_{i}" for i in range(2, len(self.R) + 1)), case]
        if case in nodes[:-1]:
            raise ModelError(f"{case!r} already names a node of the ladder. Give the case another name.")
        net = Network(**settings)
        for i, (R, C) in enumerate(zip(self.R, self.C, strict=True)):
            net.add_node(nodes[i], C=C)
            net.add_edge(nodes[i], nodes[i + 1], f"{junction}_R{i + 1}", R=R)
        return net


def numbers(typed: Any, unit: str, sign: Any) -> np.ndarray:
    """One value or an array of them, in SI units."""
    scope = Scope({})
    if hasattr(typed, "magnitude"):
        return numbers(np.asarray(typed.magnitude) * scope.number(1 * typed.units, unit), unit, sign)
    cells = typed if isinstance(typed, np.ndarray) else np.asarray(typed, object)
    if cells.dtype == float and np.all(np.isfinite(cells) & (cells >= 0)):
        return cells
    return np.array([scope.number(cell, unit, sign) for cell in cells.ravel()]).reshape(cells.shape)
