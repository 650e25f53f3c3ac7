import math

import numpy as np
import pytest
from pytest import approx

import rcnet as rc

KWH = 3.6e6


def room(outdoors=0, G=10, **air):
    net = rc.Network(temperature_unit="degC")
    net.add_node("outdoors", T=outdoors)
    net.add_node("air", **air)
    net.add_edge("air", "outdoors", "wall", G=G)
    return net


def test_ideal_loads_hold_a_room_within_its_band_until_they_reach_their_limits():
    net = room(
        "18 + 14*sin(2*pi*t/86400)", 150, C=2e5, T0=20, hold={"low": 20, "high": 24, "heating": 1500, "cooling": 800}
    )
    net.add_node("mass", C=5e6, T0=20, Q="2000*max(0, sin(2*pi*t/86400))")
    net.add_edge("mass", "air", G=800)
    result = rc.transient(net, "3 d")
    assert [joules / KWH for joules in result.demand["air"].values()] == approx([30.794, 22.550], abs=6e-4)
    assert (result.extremes["air"]["min"], result.extremes["air"]["max"]) == approx((19.180, 28.484), abs=6e-4)
    assert dict(result.peak_demand["air"]) == approx({"heating": 1500, "cooling": 800})
    assert abs(result.balance[-1]) < 1


@pytest.mark.parametrize(
    ("outdoors", "air", "heating", "cooling"),
    [(-20, 10, 300, 0), (0, 20, 200, 0), (20, 20, 0, 0), (22, 22, 0, 0), (30, 24, 0, 60), (50, 40, 0, 100)],
)
def test_a_steady_room_is_held_floats_or_saturates(outdoors, air, heating, cooling):
    state = rc.steady(room(outdoors, hold=rc.Hold(20, 24, 300, 100)))
    assert (state.temperatures["air"], *state.demand["air"].values()) == approx((air, heating, cooling), abs=1e-8)
    assert state.balance == approx(0, abs=1e-8)


@pytest.mark.parametrize("method", ["implicit", "BDF"])
def test_a_cooling_room_is_caught_exactly_at_the_edge(method):
    result = rc.transient(room(C=1000, T0=40, hold={"low": 20}), 500, method=method)
    assert result.extremes["air"]["min"] == approx(20, abs=1e-5)
    assert result.temperatures["air"][-1] == approx(20, abs=1e-12)
    assert result.demand["air"]["heating"] == approx(200 * (500 - 100 * math.log(2)), rel=1e-7)


def test_a_band_of_no_width_takes_the_heat_of_the_wall_and_the_capacity():
    result = rc.transient(room(C=10, T0=0, hold={"low": "5*sin(t)", "high": "5*sin(t)"}), 2 * math.pi)
    power = result.demand_power["air"]
    assert power["heating"] - power["cooling"] == approx(50 * (np.sin(result.time) + np.cos(result.time)), abs=1e-3)
    assert list(result.demand["air"].values()) == approx([100 * math.sqrt(2)] * 2, rel=1e-6)
    assert result.peak_demand["air"]["cooling"] == approx(50 * math.sqrt(2), rel=1e-6)


def test_a_massless_node_is_clipped_to_its_band():
    result = rc.transient(room("10*sin(t)", hold={"low": -5, "high": 5}), 2 * math.pi)
    assert result.temperatures["air"] == approx(np.clip(10 * np.sin(result.time), -5, 5), abs=1e-4)
    assert result.demand["air"]["cooling"] == approx(100 * (math.sqrt(3) - math.pi / 3), rel=1e-6)


def test_a_step_of_the_band_with_no_limit_is_met_at_once_and_told():
    with pytest.warns(rc.RcnetWarning, match="jumps at t = 50 s"):
        result = rc.transient(room(C=1000, T0=10, hold={"low": rc.Pulse(20, 1000, low=15, start=50)}), 100)
    assert result.demand["air"]["heating"] == approx(1000 * 10 + 150 * 50 + 200 * 50)
    assert result.balance == approx(0, abs=1e-6)


def test_after_a_setback_the_room_cools_freely_and_then_warms_at_full_power():
    band = rc.Pulse(10, 100, low=20, start=10)
    result = rc.transient(room(C=1000, T0=20, hold={"low": band, "heating": 300}), at=[50, 100, 150, 300])
    assert result.temperatures["air"] == approx([20 * math.exp(-0.4), 10, 30 - 20 * math.exp(-0.4), 20], abs=1e-5)


def test_a_band_can_follow_the_weather():
    assert rc.steady(room(10, hold={"low": "18 + 0.3*T(outdoors)"})).demand["air"]["heating"] == approx(110)


def test_the_demand_of_a_repeating_day_is_that_of_a_late_day_of_a_long_run():
    net = room("20 + 10*sin(2*pi*t/100)", C=100, hold={"low": 19, "high": 23})
    net.add_node("mass", C=500)
    net.add_edge("mass", "air", G=10)
    cycle, late = rc.periodic(net, 100, rtol=1e-5), rc.transient(net, 700, initial=20, rtol=1e-5)
    assert dict(cycle.demand["air"]) == approx(dict(rc.transient(net, 100, initial=late).demand["air"]), rel=1e-3)


def test_demand_passes_through_a_link_with_no_resistance():
    net = room()
    net.add_node("coil", hold={"low": 20})
    net.add_edge("coil", "air", "short", R=0)
    assert rc.steady(net).flows["short"] == approx(200)


def test_a_node_that_would_run_away_is_held_by_its_cooling():
    state = rc.steady(room(Q="300 + 15*T", hold={"low": 20, "high": 24}))
    assert state.demand["air"]["cooling"] == approx(420)


def test_a_band_that_is_upside_down_is_refused():
    with pytest.raises(rc.ModelError, match="`low` lies above `high`"):
        rc.steady(room(hold={"low": 24, "high": 20}))


def test_the_room_of_vdi_6007_case_7_is_held_as_a_very_large_gain_holds_it():
    def run(**air):
        day = {"width": "12 h", "period": "24 h", "start": "6 h"}
        net = rc.Network(temperature_unit="degC", initial=22)
        net.parameters.update(sun=rc.Pulse(1000, **day), wanted=rc.Pulse(27, low=22, **day))
        net.add_nodes_from([("outdoors", {"T": 22}), ("air", air)])
        net.add_nodes_from([("outer_face", {"Q": "sun*10.5/86"}), ("inner_face", {"Q": "sun*75.5/86"})])
        net.add_nodes_from([("outer", {"C": 1_600_849}), ("inner", {"C": 14_836_355})])
        films = [("air", "outer_face", 28.35), ("air", "inner_face", 169.12), ("outer_face", "inner_face", 52.5)]
        walls = [("outer_face", "outer", 228.94), ("outer", "outdoors", 23.382), ("inner_face", "inner", 1678.7)]
        net.add_weighted_edges_from(films + walls, weight="G")
        return rc.transient(net, "4 d", "1 h", rtol=1e-6)

    held = run(hold={"low": "wanted", "high": "wanted", "heating": 500, "cooling": 500})
    clipped = run(Q="max(-500, min(500, 1e6*(wanted - T)))")
    assert held.temperatures["air"] == approx(clipped.temperatures["air"], abs=1e-3)  # 500 W/(1e6 W/K), and no more
    assert held.energy["generated"] == approx(clipped.energy["generated"], abs=5e3)
    assert dict(held.peak_demand["air"]) == {"heating": 500, "cooling": 500}
