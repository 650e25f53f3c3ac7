import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import rcnet as rc
from rcnet.analysis.convergence.estimate import estimate
from rcnet.mesh import memory


def uniform_plate(models):
    net = rc.load(models / "plate_2d.yaml")
    net.add_body("plate", **net.nodes["plate"]["body"].to_mapping() | {"mesh": {"cells": {"x": 30, "y": 16}}})
    return net


def test_refinement_starts_from_the_users_grid_and_observes_its_order(models):
    result = rc.converge(uniform_plate(models), "0.03 K")
    record = result.convergence
    assert record.values["hottest"][0] == approx(314.218, abs=5e-4)
    assert 1.3 < record.orders["hottest"] < 2  # the battery's corners keep it below 2
    assert record.extrapolated["hottest"] == approx(314.02, abs=0.01)
    assert abs(result.temperatures["hottest"] - 314.02) <= result.error_estimates["hottest"] <= 0.03
    assert "extrapolated" in repr(result) and json.dumps(result.to_dict(), allow_nan=False)


def half_held_square():
    """Held round two opposite corners, up to the middles of the sides. A quarter turn swaps the held parts with the
    insulated ones, so its resistance is its own reciprocal: 1. The gradient is infinite where they meet."""
    net = rc.Network()
    net.add_nodes_from([("cold", {"T": 300}), ("warm", {"Q": 1})])
    surfaces = {
        f"{node}_{along}": {along: span, across: at, "to": node}
        for node, span, at in (("cold", [0, 0.5], 0), ("warm", [0.5, 1], 1))
        for along, across in ("xy", "yx")
    }
    net.add_body("square", regions={"all": {"material": {"k": 1}, "x": [0, 1], "y": [0, 1]}}, surfaces=surfaces)
    return net


def test_crowding_wins_back_the_order_that_an_edge_takes():
    result = rc.converge(half_held_square(), 1e-3)
    assert result.convergence.orders["warm"] > 1.7  # 1 on evenly split grids
    assert abs(result.temperatures["warm"] - 301) <= result.error_estimates["warm"] <= 1e-3


def test_a_tolerance_beyond_the_largest_grid_is_given_up_early(monkeypatch):
    monkeypatch.setattr("rcnet.core.limits.CONVERGENCE_CELLS", 200_000)
    with pytest.warns(rc.RcnetWarning, match="would not reach it"):
        result = rc.converge(half_held_square(), 1e-6)
    assert result.convergence.cells[-1] < 50_000
    assert abs(result.temperatures["warm"] - 301) <= result.error_estimates["warm"]


def test_when_memory_comes_first_it_says_what_was_reached(models, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2**26)
    with pytest.warns(rc.RcnetWarning, match=r"not reached: '\w+' is known to 0\.\d+ K.*memory"):
        result = rc.converge(uniform_plate(models), 1e-5)
    assert not result.convergence.reached
    assert abs(result.temperatures["hottest"] - 314.02) <= result.error_estimates["hottest"]


def heated_slab(kind):
    """A unit slab from 0 °C, insulated at x = 0 and warmed through a film at x = 1."""
    spots = {"back": 0.0, "inside": 0.63, "face": 1.0}
    net = rc.Network(temperature_unit="degC", initial=0, probes={n: {"in": "wall", "x": x} for n, x in spots.items()})
    net.add_node("gas", T=100)
    if kind == "link":
        net.add_edge("a", "b", "wall", link=rc.Slab(k=1, rho=1, c=1, length=1, area=1))
        net.add_edge("b", "gas", G=2)
    else:
        regions = {"a": {"material": {"k": 1, "rho": 1, "c": 1}, "x": [0, 1]}}
        net.add_body("wall", regions=regions, surfaces={"s": {"x": 1, "to": "gas", "h": 2}}, mesh={"scheme": kind})
    return net, spots


@pytest.mark.parametrize("kind", ["link", "cell", "vertex"])
@pytest.mark.parametrize("tolerance", [0.3, 0.003])
def test_the_true_error_of_a_transient_lies_inside_the_estimate(kind, tolerance):
    net, spots = heated_slab(kind)
    result = rc.converge(net, tolerance, rc.transient, until=0.5, every=0.02)
    m = np.array([brentq(lambda m: m * np.sin(m) - 2 * np.cos(m), n * np.pi, (n + 0.5) * np.pi) for n in range(30)])
    for name, x in spots.items():
        modes = 2 * np.sin(m) / (m + np.sin(m) * np.cos(m)) * np.cos(m * x)
        exact = np.where(result.time > 0, 100 * (1 - np.exp(-np.outer(result.time, m**2)) @ modes), 0)
        assert np.abs(result.temperatures[name] - exact).max() <= result.error_estimates[name] <= tolerance


def test_a_skin_far_thinner_than_the_first_grids_is_not_missed():
    net = rc.Network(temperature_unit="degC", initial=0)
    net.add_node("face", Q=100)
    net.add_edge("face", "back", link=rc.Slab(k=1, rho=1, c=1, length=10, area=1))
    result = rc.converge(net, 0.5, rc.transient, until=1e-4, at=[1e-4])
    assert abs(result.temperatures["face"][-1] - 200 * np.sqrt(1e-4 / np.pi)) <= result.error_estimates["face"]


def test_the_true_error_of_a_repeating_cycle_lies_inside_the_estimate():
    net = rc.Network(temperature_unit="degC")
    net.add_node("face", T="10*sin(2*pi*t)")
    net.add_edge("back", "face", link=rc.Slab(k=1, rho=1, c=1, length=1, area=1))
    result = rc.converge(net, 0.01, rc.periodic, period=1, every=0.05)
    exact = (10 * np.exp(2j * np.pi * result.time) / np.cosh(np.sqrt(2j * np.pi))).imag
    assert np.abs(result.temperatures["back"] - exact).max() <= result.error_estimates["back"] <= 0.01


def test_a_model_with_nothing_to_refine_is_exact():
    net = rc.Network()
    net.add_node("air", T=300)
    net.add_node("chip", Q=2)
    net.add_edge("chip", "air", R=5)
    result = rc.converge(net, 1e-3)
    assert result.temperatures["chip"] == approx(310) and result.error_estimates["chip"] < 1e-6


@pytest.mark.parametrize("splits", [(1, 2, 4, 8), (1, 2, 3, 4), (3, 4, 6, 8)])
@pytest.mark.parametrize("order", [1, 4 / 3])
def test_the_estimate_holds_when_two_terms_of_the_error_compete(splits, order):
    h = 1 / np.array(splits)
    for weight in np.concatenate([np.geomspace(1e-3, 30, 200), -np.geomspace(1e-3, 30, 200)]):
        errors = h**2 + weight * h**order
        assert estimate(list(h), list(errors[:, None]), 1e-12).error >= abs(errors[-1]), weight


def test_the_estimate_allows_for_a_slower_term_that_has_yet_to_show():
    h = 1 / np.array([1, 2, 4, 8])
    errors = h + 0.16 * h**0.3
    assert estimate(list(h), list(errors[:, None]), 1e-12).error >= errors[-1]


@pytest.mark.parametrize("tolerance", [0, -1, "2 W", None])
def test_a_tolerance_is_a_positive_difference(models, tolerance):
    with pytest.raises(rc.ModelError, match="tolerance"):
        rc.converge(rc.load(models / "plate_2d.yaml"), tolerance)


def test_a_face_under_a_switched_flux_converges_at_the_switches_too():
    net = rc.Network(temperature_unit="degC", initial=0, probes={"face": {"mean": "wall.lit"}})
    net.add_body(
        "wall",
        regions={"a": {"material": {"k": 1, "rho": 1, "c": 1}, "x": [0, 10]}},
        surfaces={"lit": {"x": 0, "flux": {"pulse": {"high": 10, "width": 1}}}},
    )
    result = rc.converge(net, 0.005, rc.transient, until=2, every=0.5)
    exact = 20 * (np.sqrt(result.time) - np.sqrt(np.maximum(result.time - 1, 0))) / np.sqrt(np.pi)
    assert np.abs(result.temperatures["face"] - exact).max() <= result.error_estimates["face"] <= 0.005
