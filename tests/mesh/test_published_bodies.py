"""The published meshed cases and the satellite plate, on the mesh that their files give."""

import numpy as np
import pytest
from pytest import approx

import rcnet as rc

SCHEMES = ["cell", "vertex"]


def meshed(path, **mesh):
    net = rc.load(path)
    for name, body in list(net.nodes(data="body")):
        if body is not None:
            net.add_body(name, **body.to_mapping() | {"mesh": mesh})
    return net


@pytest.mark.parametrize("scheme", SCHEMES)
def test_nafems_t4(models, scheme):
    result = rc.steady(meshed(models / "reference/nafems_t4.yaml", scheme=scheme))
    assert result.temperatures["E"] == approx(18.25, abs=0.05)
    assert sum(result.flows.values()) == approx(0, abs=1e-5)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_nafems_hollow_cylinder(models, scheme):
    result = rc.steady(meshed(models / "reference/nafems_hollow_cylinder.yaml", scheme=scheme))
    assert result.temperatures["point"] == approx(332.97, abs=0.1)
    assert result.flows["cylinder.band"] == approx(-5e5 * 2 * np.pi * 0.02 * 0.06)
    assert result.flows["cylinder.top"] == approx(result.flows["cylinder.bottom"])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_iso_10211_case_1(models, scheme):
    T = rc.steady(meshed(models / "reference/iso10211_case1.yaml", scheme=scheme)).temperatures
    found = [T[f"at.{column}{row}"] for column in "AD" for row in (7, 4, 1)]
    assert found == approx([9.7, 2.0, 0.3, 15.1, 5.0, 0.9], abs=0.1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_iso_10211_case_2(models, scheme):
    result = rc.steady(meshed(models / "reference/iso10211_case2.yaml", scheme=scheme))
    published = [7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3]
    assert [result.temperatures[name] for name in "ABCDEFGHI"] == approx(published, abs=0.1)
    assert result.flows["roof.top"] == approx(9.5, abs=0.1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_iso_10211_case_4(models, scheme):
    result = rc.steady(meshed(models / "reference/iso10211_case4.yaml", scheme=scheme))
    assert result.flows["wall.cold"] == approx(0.540, rel=0.01)
    assert result.temperatures["warmest"] == approx(0.805, abs=0.005)


def test_sfpe_case_7(models):
    T = rc.transient(rc.load(models / "reference/sfpe_case7.yaml"), "180 min", at=[1800, 5400, 10800]).temperatures
    assert T["centre"] == approx([9, 315, 757], abs=1.5)
    assert T["side"] == approx([721, 952, 1077], abs=1.5)
    assert T["corner"] == approx([809, 984, 1089], abs=1.5)


def test_plate_section_on_the_classroom_grid(models):
    result = rc.steady(meshed(models / "plate_2d.yaml", cells={"x": 30, "y": 16}))
    assert result.temperatures["hottest"] == approx(314.218, abs=5e-4)


def test_plate_section_on_the_default_grid(models):
    net = rc.load(models / "plate_2d.yaml")
    T = rc.steady(net).temperatures
    assert (T["hottest"], T["battery"]) == approx((314.02, 313.33), abs=0.02)
    assert rc.transient(net, 1800, at=[1800]).temperatures["hottest"][-1] == approx(306.31, abs=0.02)
    assert rc.time_constants(net, 1)[0] == approx(3164, abs=5)


def test_the_profiles_along_the_two_sheets_carry_the_whole_watt_to_the_root(models):
    field = rc.steady(rc.load(models / "plate_2d.yaml")).field()
    near, far = (field.profile({"x": 0}, {"x": 0.02}, points=2, y=y).temperatures for y in (0.001, 0.015))
    assert (near[0], far[0]) == approx((300, 300)) and near[1] > far[1]
    assert 30 * 160e-6 * (near[1] + far[1] - 600) / 0.02 == approx(1, rel=0.01)  # the foam carries 0.3 %


def test_plate_in_three_dimensions(models):
    assert rc.steady(rc.load(models / "plate_3d.yaml")).temperatures["hottest"] == approx(314.27, abs=0.03)
