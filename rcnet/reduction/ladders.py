"""Foster and Cauer networks, and the conversion between them.

Both directions pass through the polynomials of Z(s), whose coefficients cancel ruinously in double
precision. So the arithmetic is decimal, with as many digits as it takes for the answer to stop changing.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rcnet.core import limits
from rcnet.core.display import TextTable, number, plotting
from rcnet.core.errors import ModelError, SolveError, inside
from rcnet.core.results import Columns, Result
from rcnet.model.network import Network
from rcnet.model.scope import Scope

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_Polynomial = list[Decimal]  # in s, from the constant term up
_Stages = list[tuple[Any, Any]]
_SAME_TAU = 1e-10  # relative: closer time constants are one stage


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
        stages: _Stages = []
        for tau, R in sorted(zip(self.tau, self.R, strict=True)):
            if stages and tau - stages[-1][1] <= _SAME_TAU * tau:
                stages[-1] = (stages[-1][0] + R, stages[-1][1])
            else:
                stages.append((R, tau))
        stages = [stage for stage in stages if stage[0]]
        if not stages or min(stages)[0] < 0:
            raise ModelError(
                "only a Foster network with positive resistances has a Cauer form. "
                "Use the response at the heated point itself."
            )
        return Cauer(*_settled(_continued_fraction, stages))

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
    """

    _quantities: ClassVar = {"R": ("K/W", "nonnegative"), "C": ("J/K", "nonnegative")}
    C: Sequence[float]

    def zth(self, times: Any, duty: Any = 0) -> np.ndarray:
        """The peak rise per watt with the case held: see `Foster.zth`."""
        return self.to_foster().zth(times, duty)

    def to_cauer(self) -> Cauer:
        return self

    def to_foster(self) -> Foster:
        """The exponentials of the junction's response with the case held, fastest first."""
        stages: _Stages = [(0.0, 0.0)]  # a massless resistance, then stages with both R and C
        for R, C in zip(self.R, self.C, strict=True):
            if C and (stages[-1][0] or len(stages) == 1):
                stages.append((R, C))
            else:
                stages[-1] = (stages[-1][0] + R, stages[-1][1] + C)
        instant, stages = stages[0][0], [stage for stage in stages[1:] if stage[0]]
        Rs, taus = _settled(_partial_fractions, stages) if stages else ([], [])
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


def _settled(convert: Callable[[_Stages], _Stages], stages: _Stages) -> np.ndarray:
    """The two columns of a conversion, at a precision that doubling no longer changes."""
    if len(stages) > limits.LADDER_STAGES:
        raise ModelError(
            f"{len(stages):,} stages are more than the limit of {limits.LADDER_STAGES}. Use a compact model."
        )
    exact = [(Decimal(a), Decimal(b)) for a, b in stages]
    last = np.full((len(stages), 2), np.nan)
    for digits in (50 * 2**n for n in range(8)):
        with decimal.localcontext(decimal.Context(prec=digits, traps=[])):
            found = np.array(convert(exact), float)
        if np.isfinite(found).all() and np.allclose(found, last, rtol=1e-14, atol=0):
            return found.T
        last = found
    raise SolveError("the converted stages lie beyond the range of numbers. Merge or drop the extreme ones.")


def _plus(first: _Polynomial, factor: Decimal, second: _Polynomial) -> _Polynomial:
    return [a + factor * b for a, b in zip_longest(first, second, fillvalue=Decimal(0))]


def _times_s(polynomial: _Polynomial) -> _Polynomial:
    return [Decimal(0), *polynomial]


def _continued_fraction(foster: _Stages) -> _Stages:
    """(R, C) from (R, τ), by dividing out Z = 1/(sC₁ + 1/(R₁ + …)) from the highest power down."""
    top: _Polynomial = []
    bottom = [Decimal(1)]
    for R, tau in foster:
        if tau:
            top = _plus(top, tau, _times_s(top))
        top = _plus(top, R, bottom)
        if tau:
            bottom = _plus(bottom, tau, _times_s(bottom))
    cauer = []
    for _, tau in foster:
        C = Decimal(0)
        if tau:
            C = bottom[-1] / top[len(bottom) - 2]
            top = top[: len(bottom) - 1]
            bottom = _plus(bottom, -C, _times_s(top))[:-1]
        R = top[-1] / bottom[-1]
        top = _plus(top, -R, bottom)[:-1]
        cauer.append((R, C))
    return cauer


def _partial_fractions(cauer: _Stages) -> _Stages:
    """(R, τ) from (R, C): the poles of Z and their residues."""
    from scipy.linalg import svd

    top, bottom = [Decimal(0)], [Decimal(1)]
    for R, C in reversed(cauer):
        top = _plus(top, R, bottom)
        bottom = _plus(bottom, C, _times_s(top))
    derivative = [power * term for power, term in enumerate(bottom)][1:]
    # The rates are the squared singular values of a bidiagonal matrix, which QR finds to full relative
    # accuracy however widely they spread. Newton's method then supplies the digits that the residues need.
    root_R, root_C = np.sqrt(np.array(cauer, float)).T
    factor = np.diag(1 / root_R / root_C) - np.diag(1 / root_R[:-1] / root_C[1:], 1)
    poles: list[Decimal] = []
    for root_rate in svd(factor, compute_uv=False, lapack_driver="gesvd"):
        s = -(Decimal(root_rate) ** 2)
        for _ in range(60):
            value = _at(bottom, s)
            step = value / (_at(derivative, s) - value * sum(1 / (s - pole) for pole in poles))
            s -= step
            if not abs(step) > abs(s).scaleb(-decimal.getcontext().prec // 2):
                break
        poles.append(s)
    return [(abs(_at(top, s) / _at(derivative, s) / s), -1 / s) for s in poles]


def _at(polynomial: _Polynomial, s: Decimal) -> Decimal:
    value = Decimal(0)
    for term in reversed(polynomial):
        value = value * s + term
    return value
