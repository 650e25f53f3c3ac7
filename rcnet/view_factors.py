"""View factors of the common shapes: the fraction of what leaves the first surface that reaches the second.

Each is the closed form of F = ∬ cos θ₁ cos θ₂/(π s²) dA₂ dA₁/A₁, and so is exact at any size, for diffuse
surfaces with nothing between them.

Lengths are metres, quantities such as ``"20 mm"``, NumPy arrays or SymPy expressions. An expression in a
model may call the same functions, as in ``view_factor: coaxial_discs(r, r, gap)``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from rcnet.core.errors import inside
from rcnet.expr import view_factor_laws
from rcnet.expr.algebra import Value, is_sympy
from rcnet.model.records import Slot
from rcnet.model.scope import Scope

__all__ = [
    "coaxial_discs",
    "concentric_cylinders",
    "concentric_spheres",
    "parallel_rectangles",
    "perpendicular_rectangles",
]


def parallel_rectangles(width: Value, height: Value, distance: Value) -> Any:
    """Between two equal rectangles that face each other squarely, ``distance`` apart.

    Parameters
    ----------
    width, height, distance : Value
        m.

    Returns
    -------
    float or SymPy expression
        From 0 to 1.

    Examples
    --------
    >>> round(parallel_rectangles("1 m", "1 m", "1 m"), 4)
    0.1998
    """
    return _evaluate(view_factor_laws.parallel_rectangles, width=width, height=height, distance=distance)


def perpendicular_rectangles(edge: Value, width_from: Value, width_to: Value) -> Any:
    """Between two rectangles at a right angle, which share an ``edge`` and extend from it by their widths.

    Parameters
    ----------
    edge, width_from, width_to : Value
        m.

    Returns
    -------
    float or SymPy expression
        From 0 to 1.

    Examples
    --------
    >>> import rcnet as rc
    >>> round(rc.view_factors.perpendicular_rectangles(1, 1, 1), 4)
    0.2
    """
    return _evaluate(view_factor_laws.perpendicular_rectangles, edge=edge, width_from=width_from, width_to=width_to)


def coaxial_discs(r_from: Value, r_to: Value, distance: Value) -> Any:
    """Between two parallel discs on one axis, given their radii.

    Parameters
    ----------
    r_from, r_to, distance : Value
        m.

    Returns
    -------
    float or SymPy expression
        From 0 to 1.

    Examples
    --------
    >>> import rcnet as rc
    >>> round(rc.view_factors.coaxial_discs(1, 1, 1), 4)
    0.382
    """
    return _evaluate(view_factor_laws.coaxial_discs, r_from=r_from, r_to=r_to, distance=distance)


def concentric_cylinders(r_from: Value, r_to: Value, length: Value = None) -> Any:
    """Between the facing walls of two cylinders, of which either may be the outer one.

    Without a ``length`` they are endless. With one, the rest of the inner wall's view is the open ends.

    Parameters
    ----------
    r_from, r_to : Value
        The radii, m.
    length : Value, optional
        m.

    Returns
    -------
    float or SymPy expression
        From 0 to 1.

    Examples
    --------
    >>> import rcnet as rc
    >>> round(rc.view_factors.concentric_cylinders(2, 1), 4)
    0.5
    """
    ends = {} if length is None else {"length": length}
    return _evaluate(view_factor_laws.concentric_cylinders, r_from=r_from, r_to=r_to, **ends)


def concentric_spheres(r_from: Value, r_to: Value) -> Any:
    """Between the facing walls of two spheres, of which either may be the outer one.

    Parameters
    ----------
    r_from, r_to : Value
        The radii, m.

    Returns
    -------
    float or SymPy expression
        From 0 to 1.

    Examples
    --------
    >>> import rcnet as rc
    >>> round(rc.view_factors.concentric_spheres(2, 1), 4)
    0.25
    """
    return _evaluate(view_factor_laws.concentric_spheres, r_from=r_from, r_to=r_to)


def _evaluate(law: view_factor_laws.ViewFactor, **typed: Value) -> Any:
    scope, lengths = Scope({}), []
    for key, length in typed.items():
        if isinstance(length, np.ndarray):
            length = length.astype(float)
        with inside(key):
            lengths.append(length if is_sympy(length) else scope.value(length, Slot("m", "positive", "never")))
    factor = law(*lengths)
    return float(factor) if isinstance(factor, np.floating) else factor
