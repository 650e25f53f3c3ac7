"""View factors against quadrature of their defining integral, cos θ₁ cos θ₂/(π s²)."""

import numpy as np
import pytest
import sympy

import rcnet as rc
from rcnet.expr.algebra import Dual
from rcnet.expr.parser import parse, to_text
from rcnet.expr.view_factor_laws import VIEW_FACTORS
from rcnet.model.records import Slot
from rcnet.model.scope import Scope

vf = rc.view_factors
FRACTION = Slot("", "fraction")


def integral(kernel, *spans, points=32, power=1):
    """Gauss–Legendre over a box; a ``power`` crowds the points towards each lower limit."""
    u, w = np.polynomial.legendre.leggauss(points)
    u, w = (u + 1) / 2, w / 2
    axes = np.ix_(*[a + (b - a) * u**power for a, b in spans])
    weights = np.ix_(*[(b - a) * power * u ** (power - 1) * w for a, b in spans])
    total = kernel(*axes)
    for weight in weights:
        total = total * weight
    return total.sum()


@pytest.mark.parametrize(("a", "b", "c"), [(1, 1, 1), (2, 0.5, 0.7), (1e-3, 2e-3, 1)])
def test_parallel_rectangles_match_the_integral(a, b, c):
    def kernel(x, y):  # x and y are offsets between the two points
        return 4 * (a - x) * (b - y) * c**2 / (np.pi * (x**2 + y**2 + c**2) ** 2)

    assert vf.parallel_rectangles(a, b, c) == pytest.approx(integral(kernel, (0, a), (0, b)) / (a * b), 1e-8)


@pytest.mark.parametrize(("edge", "w", "h"), [(1, 1, 1), (2, 0.5, 1.5), (0.3, 2, 0.4)])
def test_perpendicular_rectangles_match_the_integral(edge, w, h):
    def kernel(x, y, z):
        return 2 * (edge - x) * y * z / (np.pi * (x**2 + y**2 + z**2) ** 2)

    expected = integral(kernel, (0, edge), (0, w), (0, h), points=96, power=3) / (edge * w)
    assert vf.perpendicular_rectangles(edge, w, h) == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize(("r1", "r2", "gap"), [(1, 1, 1), (0.2, 0.9, 0.5), (1e-5, 1e-5, 1)])
def test_coaxial_discs_match_the_integral(r1, r2, gap):
    def kernel(p, q, angle):
        return 4 * p * q * gap**2 / (gap**2 + p**2 + q**2 - 2 * p * q * np.cos(angle)) ** 2

    expected = integral(kernel, (0, r1), (0, r2), (0, np.pi)) / (np.pi * r1**2)
    assert vf.coaxial_discs(r1, r2, gap) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(("a", "b", "length"), [(1, 2, 2), (0.1, 0.5, 0.2), (1, 1.5, 6)])
def test_short_concentric_cylinders_match_the_integral(a, b, length):
    def kernel(angle, z):
        cosines = (b * np.cos(angle) - a) * (b - a * np.cos(angle))
        return 4 * b * (length - z) * cosines / (np.pi * (a**2 + b**2 - 2 * a * b * np.cos(angle) + z**2) ** 2)

    outwards = integral(kernel, (0, np.arccos(a / b)), (0, length), points=64) / length
    assert vf.concentric_cylinders(a, b, length) == pytest.approx(outwards, 1e-8)
    assert vf.concentric_cylinders(b, a, length) == pytest.approx(outwards * a / b, 1e-8)


def test_an_enclosed_surface_sees_only_its_enclosure():
    assert vf.concentric_cylinders("1 cm", "40 mm") == vf.concentric_spheres("1 cm", "40 mm") == 1
    assert vf.concentric_cylinders("40 mm", "1 cm") == pytest.approx(1 / 4)
    assert vf.concentric_spheres("40 mm", "1 cm") == pytest.approx(1 / 16)


def test_the_walls_of_a_box_fill_the_whole_view_of_its_floor():
    a, b, c = np.random.default_rng(1).uniform(0.01, 10, (3, 50))
    walls = vf.perpendicular_rectangles(a, b, c) + vf.perpendicular_rectangles(b, a, c)
    assert vf.parallel_rectangles(a, b, c) + 2 * walls == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("name", VIEW_FACTORS)
def test_formula_and_slope_agree_with_the_numbers(name):
    function, x = VIEW_FACTORS[name], sympy.Symbol("x", positive=True)
    rest = [0.5, 0.8][: len(function.partials) - 1]
    formula = getattr(vf, name)(x, *rest)
    assert float(formula.subs(x, 1.25)) == pytest.approx(function(1.25, *rest))
    difference = (function(1.25 + 1e-6, *rest) - function(1.25 - 1e-6, *rest)) / 2e-6
    assert function(Dual(1.25, 1.0), *rest).derivative == pytest.approx(difference, 1e-6)


def test_an_expression_may_call_them():
    text = "1 - coaxial_discs(r, 2*r, 1 m)"
    assert Scope({"r": "50 cm"}).value(text, FRACTION) == pytest.approx(1 - (4.5 - np.sqrt(16.25)))
    assert to_text(parse(text)) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coaxial_discs(1, 1)", "r_from, r_to, distance"),
        ("coaxial_discs(1, 1 W, 1)", "mix m with W"),
        ("coaxial_discs(1, -1, 1)", "greater than zero"),
    ],
)
def test_bad_lengths_are_refused(text, message):
    with pytest.raises(rc.ModelError, match=message):
        Scope({}).value(text, FRACTION)
