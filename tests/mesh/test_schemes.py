"""Both schemes against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import i0e, j0, j1

import rcnet as rc

both = pytest.mark.parametrize("scheme", ["cell", "vertex"])


def network(body, probes=None, **fixed):
    net = rc.Network(temperature_unit="degC", probes=probes, initial=0)
    for name, T in fixed.items():
        net.add_node(name, T=T)
    net.add_body("b", body)
    return net


def block(k=1, **more):
    return {"material": {"k": k, "rho": 1, "c": 1}, **more}


def wall_with_contact(h, mesh):
    body = {
        "regions": {"metal": block(400, x=[0, 0.01]), "glass": block(1, x=[0.01, 0.02])},
        "contacts": [{"between": ["metal", "glass"], "h": h}],
        "surfaces": {"in": {"x": 0, "to": "hot"}, "out": {"x": 0.02, "to": "cold"}},
        "mesh": mesh,
    }
    sides = {region: {"in": f"b.{region}", "x": 0.01} for region in ("metal", "glass")}
    return network(body, sides, hot=100, cold=0)


@both
@pytest.mark.parametrize("cells", [2, 7, 100])
def test_a_contact_adds_its_resistance_at_any_cell_count(scheme, cells):
    result = rc.steady(wall_with_contact(5000, {"cells": cells, "scheme": scheme}))
    assert result.flows["b.out"] == approx(9779.95, abs=0.005)
    assert result.temperatures["metal"] - result.temperatures["glass"] == approx(9779.951 / 5000)


@both
def test_a_contact_may_depend_on_its_own_drop(scheme):
    result = rc.steady(wall_with_contact("10*dT", {"cells": 4, "scheme": scheme}))
    drop = brentq(lambda d: d + 10 * d * d * (0.01 / 400 + 0.01) - 100, 0, 100)
    assert result.flows["b.out"] == approx(10 * drop**2)


@both
@pytest.mark.parametrize("mesh", [{"cells": 1}, {"cells": 7}, {"size": "9 mm"}, {"about": 3000}])
def test_total_capacity_and_power_never_depend_on_the_grid(scheme, mesh):
    regions = {
        "plate": {
            "material": {"k": 200, "rho": 2700, "c": 900},
            "x": [0, 0.1],
            "y": [0, 0.1],
            "z": [0, 0.002],
        },
        "die": {"material": {"k": 150, "rho": 2300, "c": 700}, "Q": 3}
        | {"x": [0.0413, 0.0431], "y": [0.05, 0.0517], "z": [0.002, 0.0023]},
    }
    body = {
        "regions": regions,
        "surfaces": {"skin": {"to": "air", "h": 10}},
        "mesh": mesh | {"scheme": scheme},
    }
    net = network(body, air=0)
    assert rc.assemble(net).C.sum() == approx(2700 * 900 * 2e-5 + 2300 * 700 * 0.0018 * 0.0017 * 0.0003, rel=1e-12)
    assert rc.steady(net).flows["b.skin"] == approx(3)


def cooled_solid(coordinates, axis, power):
    """Uniform generation and a film: T = (1 − r²)/(2n) + 1/(n h)."""
    body = {
        "coordinates": coordinates,
        "regions": {"a": block(generation=1, **{axis: [0, 1]})},
        "surfaces": {"s": {axis: 1, "to": "air", "h": 2}},
    }
    return body, lambda **at: (1 - at[axis] ** 2) / (2 * power) + 1 / (2 * power)


def heated_shell(coordinates, power):
    """Uniform generation from r = 1 to 2, insulated inside and held outside."""
    body = {
        "coordinates": coordinates,
        "regions": {"a": block(generation=1, r=[1, 2])},
        "surfaces": {"s": {"r": 2, "to": "air"}},
    }
    return body, lambda r: (4 - r**2) / (2 * power) - (np.log(2 / r) if power == 2 else 1 / r - 0.5) / power


def series_rod():
    """A cylinder with generation, held at its side and its ends."""

    def exact(r, z):
        m = np.pi * np.arange(1, 400, 2).reshape(-1, *[1] * np.ndim(r))
        return z * (1 - z) / 2 - (4 / m**3 * np.sin(m * z) * i0e(m * r) / i0e(m) * np.exp(m * (r - 1))).sum(0)

    regions = {"a": block(generation=1, r=[0, 1], z=[0, 1])}
    return {"coordinates": "cylindrical", "regions": regions, "surfaces": {"s": {"to": "air"}}}, exact


def series_brick(axes):
    """An anisotropic block with generation, and a film on the upper face of each axis."""
    k, h = [1.0, 2.0, 0.5][: len(axes)], 2.0
    roots = [
        np.array(
            [brentq(lambda m, k=k: k * m * np.sin(m) - h * np.cos(m), n * np.pi, (n + 0.5) * np.pi) for n in range(60)]
        )
        for k in k
    ]

    def exact(**at):
        shapes = [
            (2 * np.sin(m) / (m + np.sin(m) * np.cos(m)))[:, None] * np.cos(np.outer(m, at[axis]))
            for m, axis in zip(roots, axes, strict=True)
        ]
        rates = sum(np.ix_(*(each * m**2 for each, m in zip(k, roots, strict=True))))
        letters = "abc"[: len(axes)]
        return np.einsum(f"{letters},{','.join(c + 'p' for c in letters)}->p", 1 / rates, *shapes, optimize=True)

    body = {
        "regions": {"a": block(k, generation=1, **{axis: [0, 1] for axis in axes})},
        "surfaces": {axis: {axis: 1, "to": "air", "h": h} for axis in axes},
    }
    return body, exact


def warming_conductor():
    """k = 1 + T with generation, a flux in and a film out: Kirchhoff's transform gives T."""
    body = {
        "regions": {"a": block("1 + T", generation=1, x=[0, 1])},
        "surfaces": {"in": {"x": 0, "flux": 1}, "out": {"x": 1, "to": "air", "h": 2}},
    }
    return body, lambda x: np.sqrt(4 + 2 * (1 - x) + 1 - x**2) - 1


EXACT = {
    "slab": cooled_solid("cartesian", "x", 1),
    "rod": cooled_solid("cylindrical", "r", 2),
    "ball": cooled_solid("spherical", "r", 3),
    "tube": heated_shell("cylindrical", 2),
    "shell": heated_shell("spherical", 3),
    "r and z": series_rod(),
    "2-D": series_brick("xy"),
    "3-D": series_brick("xyz"),
    "k(T)": warming_conductor(),
}


@both
@pytest.mark.parametrize("case", EXACT)
def test_the_error_anywhere_falls_as_the_square_of_the_cell(scheme, case):
    body, exact = EXACT[case]
    errors = []
    for cells in (6, 24):
        field = rc.steady(network(body | {"mesh": {"cells": cells, "scheme": scheme}}, air=0)).field()
        steps = np.clip(np.random.default_rng(1).uniform(-0.3, 1.3, (len(field.axes), 300)), 0, 1)  # faces too
        at = {axis: field.lines[axis][0] + step for axis, step in zip(field.axes, steps, strict=True)}
        errors.append(np.abs(field.at(**at) - exact(**at)).max())
    assert np.log(errors[0] / errors[1]) / np.log(4) == approx(2, abs=0.2)


@both
@pytest.mark.parametrize("case", EXACT)
@pytest.mark.parametrize("tolerance", [3e-3, 2e-4])
def test_the_true_error_lies_inside_the_estimate(scheme, case, tolerance):
    body, exact = EXACT[case]
    axes, start = rc.Body(**body).axes, body["regions"]["a"].get("r", [0])[0]
    spots = {f"p{n}": dict.fromkeys(axes, start + step) for n, step in enumerate([0, 0.37, 1])}
    probes = {name: {"in": "b", **at} for name, at in spots.items()}
    result = rc.converge(network(body | {"mesh": {"scheme": scheme}}, probes, air=0), tolerance)
    for name, at in spots.items():
        true = exact(**{axis: np.array([float(x)]) for axis, x in at.items()})[0]
        series_error = 2e-7 if len(axes) > 1 else 0
        assert abs(result.temperatures[name] - true) <= result.error_estimates[name] + series_error
        assert result.error_estimates[name] <= tolerance


@both
def test_a_cooling_rod_has_the_time_constant_of_its_bessel_mode(scheme):
    body = cooled_solid("cylindrical", "r", 2)[0] | {"mesh": {"scheme": scheme}}
    root = brentq(lambda m: m * j1(m) - 2 * j0(m), 0.1, 2.4)
    assert rc.time_constants(network(body, air=0), 1)[0] == approx(1 / root**2, rel=1e-4)


@both
def test_a_shell_is_exact_on_one_cell(scheme):
    body = {
        "coordinates": "spherical",
        "regions": {"powder": block(0.0017, r=[0.25, 0.275])},
        "surfaces": {"in": {"r": 0.25, "to": "liquid"}, "out": {"r": 0.275, "to": "air", "h": 20}},
        "mesh": {"cells": 1, "scheme": scheme},
    }
    assert rc.steady(network(body, liquid=-196.15, air=26.85)).flows["b.in"] == approx(13.06, abs=0.005)


@both
def test_a_radiating_end(scheme):
    body = {
        "regions": {"bar": block(55.6, x=[0, 0.1])},
        "surfaces": {
            "in": {"x": 0, "to": "hot"},
            "out": {"x": 0.1, "emissivity": 0.98, "radiate_to": "room"},
        },
        "mesh": {"cells": 3, "scheme": scheme},
    }
    result = rc.steady(network(body, {"end": {"mean": "b.out"}}, hot=726.85, room=26.85))
    assert result.temperatures["end"] + 273.15 == approx(927.0, abs=0.05)  # NAFEMS T2


@both
def test_a_thin_plate_cooled_on_its_broad_faces_is_a_fin(scheme):
    body = {
        "depth": 0.002,
        "regions": {"a": block(200, x=[0, 0.1], y=[0, 0.05])},
        "surfaces": {
            "root": {"x": 0, "to": "hot"},
            "sides": {"face": "both", "to": "air", "h": 10},
            "front": {"face": "front", "to": "air", "h": 30},
        },
        "mesh": {"cells": {"x": 200, "y": 2}, "scheme": scheme},
    }
    result = rc.steady(network(body, {"tip": {"min": "b.front"}}, hot=100, air=0))
    assert result.temperatures["tip"] == approx(100 / np.cosh(1), rel=1e-4)  # m L = 1
    assert result.flows["b.front"] == approx(0.75 * 200 * 1e-4 * 10 * 100 * np.tanh(1), rel=1e-4)


def test_the_vertex_scheme_gives_the_textbook_equation_at_each_kind_of_corner():
    body = {
        "regions": {
            "a": block(3, x=[0, 2], y=[0, 2]),
            "notch": {"material": "void", "x": [1, 2], "y": [1, 2]},
        },
        "surfaces": {"skin": {"to": "air", "h": 6}, "left": {"x": 0, "to": "hot"}},
        "mesh": {"size": 0.5, "scheme": "vertex"},
    }
    field, biot = rc.steady(network(body, hot=100, air=0)).field(), 6 * 0.5 / 3

    def T(m, n):
        return field.at(x=m / 2, y=n / 2)

    assert T(0, 1) + T(2, 1) + T(1, 0) + T(1, 2) == approx(4 * T(1, 1))
    assert 2 * T(2, 1) + T(1, 0) + T(3, 0) == approx(2 * (biot + 2) * T(2, 0))
    assert T(3, 0) + T(4, 1) == approx(2 * (biot + 1) * T(4, 0))
    assert 2 * (T(1, 2) + T(2, 1)) + T(3, 2) + T(2, 3) == approx(2 * (3 + biot) * T(2, 2))


@both
def test_blocks_that_touch_at_a_corner_pass_no_heat(scheme):
    body = {
        "regions": {"a": block(x=[0, 1], y=[0, 1]), "island": block(x=[1, 2], y=[1, 2], Q=1)},
        "surfaces": {"s": {"x": 0, "to": "air"}},
        "mesh": {"cells": 4, "scheme": scheme},
    }
    with pytest.raises(rc.ModelError, match="island"):
        rc.steady(network(body, air=0))


@both
def test_a_lumped_chip_on_a_meshed_block(scheme):
    body = {
        "regions": {"a": block(2, x=[0, 1], y=[0, 0.5], z=[0, 0.25])},
        "surfaces": {"pad": {"z": 0.25, "to": "chip"}, "foot": {"z": 0, "to": "air", "h": 8}},
        "mesh": {"cells": 3, "scheme": scheme},
    }
    net = network(body, air=20)
    net.add_node("chip", Q=10)
    result = rc.steady(net)
    assert result.temperatures["chip"] == approx(20 + 10 * (0.25 + 0.25))
    assert (result.flows["b.pad"], result.flows["b.foot"]) == approx((-10, 10))


@both
def test_latent_heat_holds_a_body_at_its_melting_point(scheme):
    wax = {"k": 1e4, "rho": 2, "c": 5, "latent": {"heat": 50, "from": 3, "to": 3.01}}
    body = {"regions": {"a": {"material": wax, "x": [0, 1], "Q": 10}}, "mesh": {"cells": 3, "scheme": scheme}}
    T = rc.transient(network(body, {"T": {"mean": "b"}}), 20, at=[8, 20]).temperatures["T"]
    assert approx([3.005, 10], abs=2e-3) == T


@both
def test_a_quenched_face_starts_at_the_temperature_of_its_body(scheme):
    body = {
        "regions": {"a": block(x=[0, 1])},
        "surfaces": {"wet": {"x": 1, "to": "bath", "h": 20}},
        "mesh": {"cells": 5, "scheme": scheme},
        "T0": 100,
    }
    result = rc.transient(network(body, {"face": {"in": "b", "x": 1}, "low": {"min": "b"}}, bath=0), 1)
    assert (result.temperatures["face"][0], result.temperatures["low"][0]) == approx((100, 100))
    assert result.extremes["face"]["max"] == approx(100)
