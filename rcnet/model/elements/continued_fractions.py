"""Between the Foster and the Cauer form of an impedance: its partial and its continued fraction."""

from __future__ import annotations

import decimal
from collections.abc import Callable
from decimal import Decimal
from itertools import zip_longest
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError, SolveError

_Polynomial = list[Any]  # in s, from the constant term up: decimals, or the terms of a formula
Stages = list[tuple[Any, Any]]

_SAME_TAU = 1e-10  # relative: closer time constants are one stage


def cauer_stages(foster: Stages) -> Stages:
    """(R, C) from (R, τ). Stages with equal time constants become one."""
    stages: Stages = []
    for R, tau in sorted(foster, key=lambda stage: stage[1]):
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
    return list(zip(*settled(continued_fraction, stages).tolist(), strict=True))


def settled(convert: Callable[[Stages], Stages], stages: Stages) -> np.ndarray:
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


def _plus(first: _Polynomial, factor: Any, second: _Polynomial) -> _Polynomial:
    return [a + factor * b for a, b in zip_longest(first, second, fillvalue=0)]


def _times_s(polynomial: _Polynomial) -> _Polynomial:
    return [0, *polynomial]


def continued_fraction(foster: Stages, by_name: Callable[[str, int, Any], Any] = lambda letter, k, x: x) -> Stages:
    """(R, C) from (R, τ), by dividing out Z = 1/(sC₁ + 1/(R₁ + …)) from the highest power down.

    A formula passes each value through ``by_name``, with its letter and its stage.
    """
    top: _Polynomial = []
    bottom: _Polynomial = [1]
    for R, tau in foster:
        if tau:
            top = _plus(top, tau, _times_s(top))
        top = _plus(top, R, bottom)
        if tau:
            bottom = _plus(bottom, tau, _times_s(bottom))
    cauer = []
    for stage, (_, tau) in enumerate(foster, 1):
        C: Any = 0
        if tau:
            C = by_name("C", stage, bottom[-1] / top[len(bottom) - 2])
            top = top[: len(bottom) - 1]
            bottom = _plus(bottom, -C, _times_s(top))[:-1]
        R = by_name("R", stage, top[-1] / bottom[-1])
        top = _plus(top, -R, bottom)[:-1]
        cauer.append((R, C))
    return cauer


def partial_fractions(cauer: Stages) -> Stages:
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
