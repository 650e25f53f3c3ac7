"""The resistance of a plate that spreads the heat of a smaller source."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np

from rcnet.core.errors import ModelError, inside
from rcnet.expr.algebra import Function, Value, sqrt, tanh
from rcnet.model.elements.components import Component
from rcnet.model.elements.divisible import Divisible
from rcnet.model.elements.layers import in_series
from rcnet.model.elements.links import Link, Resistance
from rcnet.model.elements.solids import Slab
from rcnet.model.materials import isotropic_conductivity
from rcnet.model.records import quantity, size
from rcnet.model.scope import Scope, depends_on_temperature, depends_on_time

_SINGLE_TERMS = 200  # of the Fourier series; later ones are gathered in bands
_BAND = 1.015  # the ratio of a band's last term to its first
_TERMS_PER_RATIO = 300  # of the plate's width to the source's
_NARROWEST = 1e-4  # source over plate


@dataclass(frozen=True, kw_only=True)
class Spreading(Divisible):
    """From the mean of a source at the centre of a rectangular plate (``from``) to the mean of its back face.

    R = t/(k a b) + Σ wₘ wₙ φ(β)/(k a b β), summed over all m and n but (0, 0). Here w₀ = 1,
    wₘ = 2 sinc²(mπc/a), wₙ likewise in d/b, β = 2π √((m/a)² + (n/b)²), and
    φ = (β + (h/k) tanh βt)/(β tanh βt + h/k). This is the Fourier series of the flux channel, which is exact
    for an even flux, insulated edges and a constant k.

    With a heat capacity, the first term is a `Slab` of the whole plate. That is the mean over each plane, and refining
    makes it exact in time. The sum is a resistance before it, which acts at once: so the source is too hot until heat
    has crossed the plate sideways, after about ρc a²/(10 k).

    Parameters
    ----------
    thickness : Value
        t, in m.
    source, plate : pair of Value
        The sides [c, d] and [a, b], m. One value is a square.
    material, k, rho, c
        As for `Slab`, but k is constant.
    h : Value
        The film behind the plate, W/(m² K). It only shapes the spread: add the film as a link of its own.
        The default, 0, is an even flux out of the back face, which spreads the worst.
    cells : int
        The segments across the thickness, if it holds heat. Refining multiplies them.

    Examples
    --------
    >>> import rcnet as rc
    >>> net = rc.Network()
    >>> net.add_nodes_from([("die", {"Q": 100}), ("back", {"T": 300})])
    >>> plate = rc.Spreading(k=167, thickness="2 mm", source="10 mm", plate="40 mm", h=2000)
    >>> _ = net.add_edge("die", "back", link=plate)
    >>> round(rc.steady(net).temperatures["die"], 2)
    341.7
    """

    key = "spreading"
    thickness: Value = size("m")
    source: Value = quantity("m", sign="positive", varies="never", several=True)
    plate: Value = quantity("m", sign="positive", varies="never", several=True)
    k: Value = size("W/m/K", None)
    material: Any = field(default=None)
    h: Value = quantity("W/m^2/K", 0, varies="never")
    rho: Value = quantity("kg/m^3", None, varies="with_T")
    c: Value = quantity("J/kg/K", None, varies="with_T")

    def check(self) -> None:
        super().check()
        if (self.k is None) == (self.material is None):
            raise ModelError("it needs a conductivity. Give `k` or a `material`, but not both.")
        for key in ("source", "plate"):
            sides = getattr(self, key)
            if isinstance(sides, list | tuple) and len(sides) != 2:
                with inside(key):
                    raise ModelError("a rectangle has two sides. Write them as [length, width].")

    def segments(self) -> int:
        return 0 if self.material is None and self.c is None else self.cells

    def resolved(self, scope: Scope) -> Self:
        link = self._with_spread(scope)
        _, _, a, b, thickness, _ = link._shape()
        properties = {key: getattr(self, key) for key in ("material", "k", "rho", "c")}
        slab = Slab(self.thickness, 1, **properties).resolved(scope)._with(length=thickness / self.cells, area=a * b)
        series: list[Link] = [Resistance(vars(link)["_spread"] / link.k), *[slab] * self.cells]
        return link._with(_series=[] if slab.c is None else series)

    def components(self) -> Sequence[Component]:
        return in_series(vars(self)["_series"])

    def _with_spread(self, scope: Scope) -> Self:
        link = self._sized(scope)
        if not scope.is_symbolic:
            return link._with(_spread=_SERIES(*link._shape()))
        present = self._sized(scope.numeric)._shape()
        if not scope.has_symbols(*link._shape()):
            return link._with(_spread=_SERIES(*present))
        # The series has no closed form. Its first term for a round plate follows it closely.
        known = all(isinstance(value, float) for value in present)
        if known and not _round_plate(*present):
            return link._with(_spread=0)
        scale = float(_SERIES(*present) / _round_plate(*present)) if known else 1
        fit = ", scaled to the exact series at the present values" if known else ""
        scope.note(f"The spreading in {scope.owner!r} is a round plate's approximation{fit}.")
        return link._with(_spread=scale * _round_plate(*link._shape()))

    def _sized(self, scope: Scope) -> Self:
        link = super().resolved(scope)
        if self.material is None:
            return link
        k = isotropic_conductivity(self.material, scope)
        if depends_on_temperature(k) or depends_on_time(k):
            raise ModelError("its material's k varies, and the series needs a constant. Give `k` at the working point.")
        return link._with(k=k)

    def _shape(self) -> tuple[Value, ...]:
        """c, d, a, b, t and h/k."""
        source, plate = (sides if isinstance(sides, tuple) else (sides, sides) for sides in (self.source, self.plate))
        return (*source, *plate, self.thickness, self.h / self.k)

    def conductance(self) -> Value:
        _, _, a, b, thickness, _ = self._shape()
        return self.k / (thickness / (a * b) + vars(self)["_spread"])


@lru_cache(maxsize=1024)
def _series(c: float, d: float, a: float, b: float, thickness: float, h_over_k: float) -> float:
    """k times the spreading resistance, 1/m."""
    if c > a * (1 + 1e-9) or d > b * (1 + 1e-9):
        raise ModelError(
            f"the source, {c:g} × {d:g} m, is larger than the plate, {a:g} × {b:g} m. Correct their sides."
        )
    if min(c / a, d / b) < _NARROWEST:
        raise ModelError(f"the plate is over {1 / _NARROWEST:,.0f} times as wide as the source. Cut the plate down.")
    (m, along), (n, across) = _harmonics(c / a), _harmonics(d / b)
    beta = 2 * math.pi * np.hypot(m[:, None] / a, n / b)
    beta[0, 0] = 1.0  # this term is the plain slab, and is left out
    depth = np.tanh(beta * thickness)
    terms = (beta + h_over_k * depth) / (beta * depth + h_over_k) / beta
    terms[0, 0] = 0.0
    return float(along @ terms @ across) / (a * b)


def _harmonics(ratio: float) -> tuple[np.ndarray, np.ndarray]:
    """The numbers and weights of the harmonics along one side. A band of high ones stands at its centroid."""
    numbers = np.arange(max(int(_TERMS_PER_RATIO / ratio), 10 * _SINGLE_TERMS), dtype=float)
    weights = 2 * np.sinc(numbers * ratio) ** 2 + 1e-300
    weights[0] = 1.0
    bands = np.arange(math.log(len(numbers) / _SINGLE_TERMS) / math.log(_BAND))
    starts = np.append(np.arange(_SINGLE_TERMS), (_SINGLE_TERMS * _BAND**bands).astype(int))
    sums = np.add.reduceat(weights, starts)
    centroids = np.add.reduceat(weights * numbers, starts) / sums
    rest = max(1 / ratio - weights.sum(), 0.0)  # by Parseval's theorem
    return np.append(centroids, 2.0 * len(numbers)), np.append(sums, rest)


_SERIES = Function("the spreading series", np.vectorize(_series, otypes=[float]), ())


def _round_plate(c: Value, d: Value, a: Value, b: Value, thickness: Value, h_over_k: Value) -> Value:
    """The same for a disc on a round plate of equal areas, with one fitted eigenvalue."""
    ratio = sqrt(c * d / (a * b))
    beta = 5.568 / sqrt(a * b) + 1 / sqrt(c * d)
    depth = tanh(beta * thickness)
    return (1 - ratio) ** 1.5 * (beta + h_over_k * depth) / (beta * depth + h_over_k) / (2 * sqrt(c * d))
