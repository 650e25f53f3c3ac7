"""In a real browser, the calculator follows a controller into its limit, and refuses a loop that oscillates."""

from itertools import pairwise

import pytest
from pytest import approx

import rcnet as rc
from rcnet.report.page import write_page


def three_lags():
    """Under proportional control it is stable up to a gain of 8, and settles 30 kp/(1 + kp) K above the inlet."""
    net = rc.Network(parameters={"kp": 4}, temperature_unit="degC")
    net.add_nodes_from([("a", {"Q": "kp*(50 - T(c))"}), "b", "c"], C=10)
    net.add_node("inlet", T=20)
    net.add_edges_from(pairwise(["inlet", "a", "b", "c", "inlet"]), link=rc.Flow(mass_flow=1, c=1))
    return net


def fan():
    grid = {"of": ["T(chip)", "altitude"], "at": [[40, 80], [0, 2000]], "values": [[1, 0.5], [5, 2.5]]}
    net = rc.Network(parameters={"P": 60, "altitude": 0, "G": {"lookup": grid}}, temperature_unit="degC")
    net.add_nodes_from([("air", {"T": 30}), ("chip", {"Q": "P"})])
    net.add_edge("chip", "air", G="G")
    return net


@pytest.fixture(scope="module")
def seen(browse, models, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    cases = {
        "hot_end": (rc.load(models / "hot_end.yaml"), "target", (250, 900)),
        "lags": (three_lags(), "kp", (7.9, 8.1)),
        "fan": (fan(), "altitude", (2000,)),
    }
    plans = {}
    for key, (net, name, values) in cases.items():
        write_page(net, [], folder / f"{key}.html")
        plans[folder / f"{key}.html"] = {str(value): [["type", name, value]] for value in values}
    return dict(zip(cases, browse(plans), strict=True))


def test_a_pi_loop_holds_its_set_point_until_the_heater_is_at_its_limit(seen):
    assert seen["hot_end"]["250"]["exact"]["thermistor"] == approx(250)
    assert seen["hot_end"]["900"]["exact"]["block"] == approx(25 + 40 / 0.07)


def test_three_lags_settle_below_a_gain_of_eight_and_oscillate_above(seen):
    assert seen["lags"]["7.9"]["exact"]["c"] == approx(20 + 30 * 7.9 / 8.9)
    assert "oscillates" in seen["lags"]["8.1"]["message"]


def test_a_fan_follows_its_table_over_temperature_and_altitude(seen):
    assert seen["fan"]["2000"]["exact"]["chip"] == approx(30 + (60 / 0.05) ** 0.5)  # G = 0.05 (T − 30)
