"""The error estimate on bodies that are nonlinear, curved or changing, against their exact answers."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import erf, j1, jn_zeros

import rcnet as rc
from rcnet.cli import main

UNIT = {"k": 1, "rho": 1, "c": 1}
schemes = pytest.mark.parametrize("scheme", ["cell", "vertex"])


def model(outside, probes, region, surfaces, initial=0, **body):
    net = rc.Network(temperature_unit="degC", initial=initial, probes=probes)
    net.add_node("outside", T=outside)
    net.add_node("ice", T=0)
    net.add_body("body", regions={"all": region}, surfaces=surfaces, **body)
    return net


def assert_honest(result, exact, tolerance):
    for name, values in exact.items():
        assert np.abs(result.temperatures[name] - values).max() <= result.error_estimates[name] <= tolerance


@schemes
def test_a_conductivity_that_rises_with_temperature(scheme):
    """With one side of a square hot, Kirchhoff's potential at the centre is a quarter of that side's."""
    region = {"material": {"k": "1 + T/50"}, "x": [0, 1], "y": [0, 1]}
    surfaces = {"cold": {"to": "ice"}, "hot": {"y": 1, "to": "outside"}}
    net = model(200, {"centre": {"in": "body", "x": 0.5, "y": 0.5}}, region, surfaces, mesh={"scheme": scheme})
    assert_honest(rc.converge(net, 0.05), {"centre": brentq(lambda T: T + T * T / 100 - 600 / 4, 0, 200)}, 0.05)


@schemes
def test_a_heated_sphere_that_radiates_to_space(scheme):
    region = {"material": {"k": 2}, "r": [0, 0.1], "generation": 1e5}
    probes, skin = {"centre": {"max": "body"}, "mean": {"mean": "body"}}, {"to": "outside", "emissivity": 0.7}
    net = model(-273.15, probes, region, {"skin": skin}, coordinates="spherical", mesh={"scheme": scheme})
    face = (1e5 * 0.1 / 3 / 0.7 / 5.670374419e-8) ** 0.25 - 273.15
    assert_honest(rc.converge(net, 1e-3), {"centre": face + 1e3 / 12, "mean": face + 1e3 / 30}, 1e-3)


@schemes
def test_a_quenched_rod(scheme):
    probes, region = {"axis": {"in": "body", "r": 0}, "mean": {"mean": "body"}}, {"material": UNIT, "r": [0, 1]}
    net = model(0, probes, region, {"skin": {"to": "ice"}}, 100, coordinates="cylindrical", mesh={"scheme": scheme})
    result, m = rc.converge(net, 0.5, rc.transient, until=0.3, at=[0.01, 0.1, 0.3]), jn_zeros(0, 50)
    decays = 100 * np.exp(-np.outer(result.time, m**2))
    assert_honest(result, {"axis": decays @ (2 / m / j1(m)), "mean": decays @ (4 / m**2)}, 0.5)


@schemes
def test_a_sphere_under_a_repeating_swing(scheme):
    probes, region = {"centre": {"in": "body", "r": 0}}, {"material": UNIT, "r": [0, 1]}
    surfaces = {"skin": {"to": "outside"}}
    net = model("10*sin(2*pi*t)", probes, region, surfaces, coordinates="spherical", mesh={"scheme": scheme})
    result, q = rc.converge(net, 0.005, rc.periodic, period=1, every=0.05), np.sqrt(2j * np.pi)
    assert_honest(result, {"centre": (10 * np.exp(2j * np.pi * result.time) * q / np.sinh(q)).imag}, 0.005)


def test_the_melt_behind_a_stefan_front():
    region = {"material": UNIT | {"latent": {"heat": 1, "from": 0, "to": 1e-3}}, "x": [0, 1.5]}
    net = model(1, {"melt": {"in": "body", "x": 0.3}}, region, {"wall": {"x": 0, "to": "outside"}}, mesh={"cells": 30})
    found = rc.transient(net, 1, at=[1], rtol=1e-3).temperatures["melt"][-1]
    assert found == approx(1 - erf(0.15) / erf(1.240125 / 2), abs=0.005)


def test_the_tip_of_a_pin_fin(models):
    m = np.sqrt(4 * 120 / (205 * 0.02))
    ends = np.cosh(0.08 * m) + np.array([0, 120 / (205 * m)]) * np.sinh(0.08 * m)
    exact = dict(zip(("adiabatic_tip", "convecting_tip"), 26 + 124 / ends, strict=True))
    assert_honest(rc.converge(rc.load(models / "reference/pin_fin.yaml"), 1e-3), exact, 1e-3)


def test_nafems_t3_against_its_series(models):
    m, w = np.pi * np.arange(1, 20_000), np.pi / 40
    rates = 35 / (7200 * 440.5) * (m / 0.1) ** 2
    lags = w * (rates * (np.cos(32 * w) - np.exp(-32 * rates)) + w * np.sin(32 * w)) / (rates**2 + w**2)
    exact = 80 * np.sin(32 * w) + 200 * np.cos(m) / m * np.sin(0.8 * m) @ lags
    result = rc.converge(rc.load(models / "reference/nafems_t3.yaml"), 0.01, rc.transient, until=32, at=[32])
    assert_honest(result, {"point": exact}, 0.01)


def test_iso_10211_case_1_against_its_series(models):
    m = np.pi / 2 * np.arange(1, 200, 2)
    exact = {
        f"at.{column}{row}": np.sum(40 / m * np.sin(m * x) * np.sinh(m * row / 4) / np.sinh(2 * m))
        for column, x in zip("ABCD", (0.25, 0.5, 0.75, 1), strict=True)
        for row in range(1, 8)
    }
    assert_honest(rc.converge(rc.load(models / "reference/iso10211_case1.yaml"), 0.01), exact, 0.01)


def test_two_points_behind_a_stefan_front(models):
    result = rc.converge(rc.load(models / "reference/stefan.yaml"), 0.02, rc.transient, until=1, at=[1])
    exact = {name: 1 - erf(x / 2) / erf(1.240125 / 2) for name, x in (("half_metre", 0.5), ("one_metre", 1))}
    assert_honest(result, exact, 0.02)


def test_the_flag_prints_the_grids_and_adds_the_estimates(models, capsys):
    command = ["steady", str(models / "reference/nafems_t4.yaml"), "--tolerance", "0.01"]
    assert main(command) == 0 and "observed order" in capsys.readouterr().out
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["temperatures"]["E"] == approx(18.25, abs=0.02) and found["error_estimates"]["E"] <= 0.01
