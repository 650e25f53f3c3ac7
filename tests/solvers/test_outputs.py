"""What outputs read, their units, and the design questions that are put to a model with feedback."""

import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import rcnet as rc

DAY = 86400
SIGMA = 5.670374419e-8


def house(weather, **outputs):
    cop = {"lookup": {"of": "T(outdoors)", "points": [[-10, 2], [10, 4]]}}
    net = rc.Network(temperature_unit="degC", parameters={"cop": cop}, outputs=outputs, initial=20)
    net.add_nodes_from([("outdoors", {"T": weather}), ("room", {"C": 1e5, "hold": {"low": 20}})])
    net.add_edge("room", "outdoors", G=100)
    return net


def test_a_heat_pump_draws_the_demand_over_its_cop():
    net = house("8*sin(2*pi*t/86400)", electricity="heating(room)/cop", chiller="cooling(room)")

    def watts(t):
        outdoors = 8 * math.sin(2 * math.pi * t / DAY)
        return 100 * (20 - outdoors) / (3 + outdoors / 10)

    assert dict(rc.steady(net).outputs) == approx({"electricity": 2000 / 3, "chiller": 0})
    cycle = rc.periodic(net)  # the period is the sine's
    assert cycle.period == approx(DAY)
    assert cycle.integrals["electricity"] == approx(quad(watts, 0, DAY)[0], rel=1e-6)
    assert cycle.output_extremes["electricity"]["max"] == approx(2800 / 2.2)
    assert f"{cycle.integrals['electricity'] / 3.6e6:.5g} kWh" in repr(cycle)


def test_a_demand_follows_its_node_through_a_new_name():
    net = nx.relabel_nodes(house(0, heat="heating(room)"), {"room": "hall"})
    assert rc.steady(net).outputs["heat"] == approx(2000)


def test_only_outputs_read_a_demand_and_only_that_of_a_hold():
    with pytest.raises(rc.ModelError, match=r"'rom' is not a node with a `hold`\. Did you mean 'room'"):
        rc.steady(house(0, heat="heating(rom)"))
    net = house(0)
    net.nodes["room"]["Q"] = "0.1*heating(room)"
    with pytest.raises(rc.ModelError, match=r"node 'room'.*only an output can read heating\(room\)"):
        rc.steady(net)


def test_fixed_temperatures_that_follow_each_other_are_a_circular_definition():
    net = rc.Network()
    net.add_nodes_from([("a", {"T": "T(b) + 1"}), ("b", {"T": "T(a)"}), ("c", {"Q": 1})])
    net.add_edge("a", "c", G=1)
    with pytest.raises(rc.ModelError, match="defined through itself"):
        rc.steady(net)


def cell(**outputs):
    states = {"charge": {"start": 1, "rate": "-(10 A)/(5 Ah)"}}
    net = rc.Network(temperature_unit="degC", parameters={"P": 4, "G": 0.1}, states=states, outputs=outputs)
    net.add_nodes_from([("air", {"T": 25}), ("cell", {"C": 70, "Q": "P"})])
    net.add_edge("cell", "air", G="G")
    return net


def test_the_times_are_found_at_which_a_state_and_an_output_reach_their_values():
    net = cell(rise="T(cell) - T(air)", reading="T(cell)", loss="G*rise")
    run = rc.transient(net, 1700, when={"charge": "20 %", "rise": "20 K", "reading": "95 degF", "loss": "3000 mW"})
    times = {crossing["name"]: crossing["time"] for crossing in run.crossings}
    shares = {"rise": 0.5, "reading": 0.25, "loss": 0.75}
    assert times == approx({"charge": 1440} | {name: -700 * math.log(1 - f) for name, f in shares.items()}, rel=1e-5)


@pytest.mark.parametrize(
    ("output", "unit"),
    [
        ("P/0.9", "W"),
        ("G*(T(cell) - T(air))", "W"),
        ("(T(cell) + T(air))/2", "°C"),
        ("T(cell) - 20 degC", "K"),
        ("2*(T(cell) - T(air))", ""),  # the 2 may be a conductance
        ("exp(-16000/T_abs(cell))", ""),
    ],
)
def test_an_output_has_the_unit_that_the_model_implies(output, unit):
    net = cell(y=output)
    net.graph["limits"] = {"y": {"max": 1000}}
    assert rc.transient(net, 1).worst["y"]["unit"] == unit


def test_a_radiator_is_sized_for_the_orbit_mean():
    sun = rc.Pulse(high=100, width="60 min", period="90 min")
    net = rc.Network(parameters={"sun": sun, "area": 0.3})
    net.add_nodes_from([("space", {"T": 0}), ("satellite", {"C": 5000, "Q": "sun"})])
    net.add_edge("satellite", "space", link=rc.Radiation(emissivity=0.8, area="area"))
    emitted = 0.8 * SIGMA * 280**4
    assert rc.solve_for(net, "area", {"satellite": 280}, mean=True).parameters["area"] == approx(100 / 1.5 / emitted)
    assert rc.solve_for(net, "sun", {"satellite": 280}, mean=True).parameters["sun"] == approx(1.5 * 0.3 * emitted)
    found = rc.sensitivity(net, "satellite", mean=True)
    kelvin = (100 / 1.5 / (0.8 * SIGMA * 0.3)) ** 0.25
    assert np.array([found.derivatives["area"], found.derivatives["sun"]]) == approx([-kelvin / 1.2, kelvin / 400])


def test_a_heater_that_latches_on_a_sensor_has_a_second_steady_state():
    net = rc.Network(temperature_unit="degC")
    net.add_nodes_from([("air", {"T": 20}), ("block", {"C": 1, "Q": "40*(1 + tanh((T(sensor) - 50)/5))"})])
    net.add_edges_from([("block", "air"), ("block", "sensor")], G=1)
    with pytest.warns(rc.RcnetWarning, match="another stable steady state, with .* at 100 °C"):
        assert rc.steady(net).temperatures["block"] == approx(20, abs=1e-3)


@pytest.mark.parametrize("load", ["{}", "{}*(1 + 0*T)", "{}*(1 + sin(2*pi*t/0.5))"])
def test_pulses_of_one_shape_each_have_their_own_mean(load):
    pulses = {"p": rc.Pulse(high=10, width=1, period=4), "q": rc.Pulse(high=10, width=3, period=6)}
    net = rc.Network(parameters=pulses)
    net.add_nodes_from([("air", {"T": 300}), ("a", {"Q": load.format("p")}), ("b", {"Q": load.format("q")})])
    net.add_edges_from([("a", "air"), ("b", "air")], G=1)
    assert dict(rc.steady(net, mean=True).temperatures) == approx({"air": 300, "a": 302.5, "b": 305})


def test_a_sweep_and_a_report_give_the_demand_in_kilowatt_hours(tmp_path):
    net = house("T_out", electricity="heating(room)/cop")
    net.parameters["T_out"] = 0
    table = repr(rc.sweep(net, {"T_out": [0, 10]}, until="1 d"))
    assert "integral(electricity) (kWh)" in table
    assert [line.split()[-1] for line in table.splitlines()[-2:]] == ["16", "6"]  # 48 kWh/3 and 24 kWh/4
    net.graph["studies"] = [{"transient": {"until": "1 d"}}]
    rc.write_report(net, tmp_path / "house.html")
    assert "heating demand (In time)</dt><dd>48 kWh" in (tmp_path / "house.html").read_text(encoding="utf-8")


def test_the_modes_of_a_loop_that_rings_give_its_period():
    net = rc.Network()
    net.add_nodes_from([("air", {"T": 300}), ("block", {"C": 1, "Q": rc.Pid("block", 310, kp=1, ki=10)})])
    net.add_edge("block", "air", G=1)
    found = rc.time_constants(net)  # s² + 2 s + 10 has the roots −1 ± 3i
    assert list(found) == approx([1, 1])
    assert "a period of 2.094" in repr(found)


@pytest.mark.parametrize(
    ("output", "unit", "start", "rise"),
    [("T(cell)", "K", 298.15, 20), ("T(cell)", "degF", 77, 36), ("T(cell) - T(air)", "degF", 0, 36)],
)
def test_a_logged_output_is_fitted_as_a_temperature_or_as_a_difference(output, unit, start, rise):
    time = np.array([0, 300, 600, 900])
    log = {"time": time, f"y ({unit})": start + rise * (1 - np.exp(-time / 700))}
    assert rc.fit(cell(y=output), log, match={"y": f"y ({unit})"}, parameters=["P"]).parameters["P"] == approx(2, 1e-4)


def test_a_formula_refuses_an_output_that_reads_a_demand():
    net = house(0, heat="heating(room)")
    del net.nodes["room"]["hold"]
    with pytest.raises(rc.ModelError, match=r"heating\(room\) has no formula"):
        rc.symbolic.steady(net).to_dict()


@pytest.mark.parametrize(("output", "typed", "value"), [("2*P", "0.009 kW", 9), ("T(cell)", "212 degF", 100)])
def test_a_limit_has_the_dimension_of_its_output(output, typed, value):
    net = cell(watched=output)
    net.graph["limits"] = {"watched": {"max": typed}}
    assert rc.transient(net, 1).limits["watched"]["max"] == approx(value)
    net.graph["limits"] = {"watched": {"max": "9 kg"}}
    with pytest.raises(rc.ModelError, match=r"watched.*9 kg.* is needed"):
        rc.transient(net, 1)
