"""Fluid properties from CoolProp, tabulated once over temperature so that a mesh pays no call per cell."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from rcnet.core.errors import ModelError, suggest
from rcnet.expr.algebra import Function
from rcnet.expr.piecewise import polynomial_pieces

_ROOM = 293.15
_POINTS = 600
# Pure fluids and liquid mixtures. Other back ends load libraries or write files.
_NAME = re.compile(r"(?:INCOMP::)?[A-Za-z0-9][\w()\[\].%-]{0,60}")


def extra(module: str) -> ModuleType:
    """A module of the optional ``fluids`` extra."""
    try:
        return import_module(module)
    except ImportError:
        raise ModelError(
            "convection from geometry needs ht and CoolProp. Run `pip install 'rcnet[fluids]'`, or give h as a number."
        ) from None


@dataclass(frozen=True, eq=False)
class Fluid:
    """One phase at one pressure. Properties are SI functions of kelvin, constant outside their range."""

    name: str
    is_liquid: bool
    coldest: float
    hottest: float
    density: Function
    viscosity: Function
    conductivity: Function
    prandtl: Function
    expansion: Function


@lru_cache(maxsize=64)
def fluid(name: str, pressure: float, phase: str | None) -> Fluid:
    """The table of a "gas" or a "liquid"; by default, of the phase that the fluid has at 20 °C."""
    coolprop = extra("CoolProp.CoolProp")
    from scipy.interpolate import CubicSpline

    known = {each.casefold(): each for each in coolprop.FluidsList()}
    listed = known.get(name.casefold(), name)

    def constant(*query: Any) -> float | None:
        with suppress(ValueError):
            return coolprop.PropsSI(*query, listed)
        return None

    low, high = (constant(key) if _NAME.fullmatch(listed) else None for key in ("Tmin", "Tmax"))
    if low is None or high is None:
        close = suggest(name, known.values())
        remedy = close if close.startswith("Did") else "Name one such as air, water or INCOMP::MEG-50%."
        raise ModelError(f"CoolProp does not know the fluid {name!r}. {remedy}")
    low = max(low, constant("T_freeze") or low)
    boils, condenses = (constant("T", "P", pressure, "Q", quality) for quality in (0, 1))
    is_liquid = listed.startswith("INCOMP::")
    if boils is not None and condenses is not None and boils > low:
        is_liquid = phase == "liquid" if phase else boils > _ROOM
        low, high = (low, boils) if is_liquid else (condenses, high)

    kelvin, rows = np.geomspace(low + 0.01, high - 0.01, _POINTS), np.full((_POINTS, 4), np.nan)
    with suppress(ValueError):
        rows[:] = coolprop.PropsSI(["Dmass", "V", "L", "Prandtl"], "T", kelvin, "P", pressure, listed)
    good = np.all(np.isfinite(rows) & (rows > 0), axis=1)
    if good.sum() < 4:
        raise ModelError(
            f"CoolProp has no viscosity and conductivity for {name!r} at {pressure:g} Pa. "
            "Check the pressure, or give h as a number."
        )
    kelvin, rows = kelvin[good], rows[good]
    splines = [CubicSpline(kelvin, column) for column in rows.T]
    splines.append(CubicSpline(kelvin, -splines[0](kelvin, 1) / rows[:, 0]))
    return Fluid(name, is_liquid, kelvin[0], kelvin[-1], *map(_held, splines))


def _held(spline: Any) -> Function:
    low, high = spline.x[0], spline.x[-1]
    cubics = np.ascontiguousarray(spline.c[::-1])
    return Function(
        "a fluid property",
        lambda T: polynomial_pieces(spline.x, cubics, np.clip(T, low, high)),
        (lambda T: polynomial_pieces(spline.x, cubics, np.clip(T, low, high), 1) * ((low < T) & (high > T)),),
    )
