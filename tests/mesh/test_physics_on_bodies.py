"""What switches, flows, radiates or runs away on a sketch does so on a mesh too."""

import math

import pytest
from pytest import approx

import rcnet as rc

pytestmark = pytest.mark.parametrize("scheme", ["cell", "vertex"])


def wall(scheme, face, k=1, cells=4, **heat):
    """A wall of 1 m³ and 100 J/K, whose one open face is at x = 0."""
    net = rc.Network(initial=300, probes={"mean": {"mean": "wall"}, "face": {"mean": "wall.open"}})
    net.add_node("room", T=300)
    region = {"material": {"k": k, "rho": 100, "c": 1}, "x": [0, 1], **heat}
    mesh = {"cells": cells, "scheme": scheme}
    net.add_body("wall", regions={"all": region}, surfaces={"open": {"x": 0, **face}}, mesh=mesh)
    return net


def test_a_thermostat_reads_a_probe_and_switches_a_region(scheme):
    net = wall(scheme, {"to": "room", "h": 1}, k=1e5, Q="10*on")
    net.parameters["on"] = rc.Thermostat("mean", 304, 306)
    off, on = rc.transient(net, 150).switches["on"]
    assert (off, on - off) == approx((100 * math.log(10 / 4), 100 * math.log(6 / 4)), rel=1e-4)


def test_a_face_joins_a_grey_enclosure_through_its_node(scheme):
    net = wall(scheme, {"to": "skin"}, k=50, Q=441.03)
    net.add_node("skin")
    plates = {"skin": {"area": 1, "emissivity": 0.8}, "room": {"area": 1, "emissivity": 0.5}}
    net.add_enclosure("gap", surfaces=plates, view_factors=[[0, 1], [1, 0]])
    assert rc.steady(net).temperatures["face"] == approx(400, abs=1e-3)


def test_coolant_carries_off_the_heat_of_a_face(scheme):
    net = wall(scheme, {"to": "water", "h": 5}, Q=10)
    net.add_edge("room", "water", link=rc.Flow(mass_flow=0.001, c=4000))
    T = rc.steady(net).temperatures
    assert (T["water"], T["face"]) == approx((302.5, 304.5))


def test_a_wall_ignites_at_the_frank_kamenetskii_limit(scheme):
    """The limit is 0.878. Below it, the peak rise θ obeys exp(θ/2) = cosh(exp(θ/2) √(δ/2))."""
    with pytest.raises(rc.SolveError, match="thermal runaway"):
        rc.steady(wall(scheme, {"to": "room"}, cells=50, generation="0.89*exp(T - 300)"))
    peak = rc.steady(wall(scheme, {"to": "room"}, cells=50, generation="0.87*exp(T - 300)")).field().at(x=1)
    root = math.exp((peak - 300) / 2)
    assert root == approx(math.cosh(root * math.sqrt(0.87 / 2)), rel=1e-3) and peak < 301.187


def test_a_radiating_wall_sheds_its_mean_load_over_the_repeating_cycle(scheme):
    net = wall(scheme, {"to": "room", "emissivity": 0.9}, k="T/10", Q=rc.Pulse(400, 10, 40))
    cycle = rc.periodic(net)
    assert cycle.mean_flows["wall.open"] == approx(100, rel=1e-4)
    assert cycle.temperatures["mean"][-1] == approx(cycle.temperatures["mean"][0], abs=1e-3)
