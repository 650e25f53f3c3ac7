"""Thermostats that cool or compare, lookups, coolant that reverses, starts by position, and means over a cycle."""

import math

import numpy as np
import pytest
from pytest import approx

import rcnet as rc

SIGMA = 5.670374419e-8


def cooler(Q="-150*on", **settings):
    net = rc.Network(temperature_unit="degC", parameters={"on": rc.Thermostat("box", **settings)})
    net.add_nodes_from([("room", {"T": 25}), ("box", {"C": 20_000, "T0": 4, "Q": Q})])
    net.add_edge("box", "room", G=2)
    return net


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_a_cooler_reports_the_heat_that_it_removes(method):
    result = rc.transient(cooler(on_above=5, off_below=3), "3 h", method=method)
    assert len(result.switches["on"]) == 16
    assert result.switches["on"][:3] == approx([487.90, 858.31, 1811.42], abs=0.01)
    assert result.heater_energy["on"] == approx(444_495, abs=1)


def test_a_cooler_written_as_one_less_a_heater_works_while_that_is_off():
    result = rc.transient(cooler("-150*(1 - on)", on_below=3, off_above=5), "3 h")
    assert result.heater_energy["on"] == approx(150 * 10_800 * (1 - result.duty["on"]))


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_a_compressor_that_must_rest_lets_the_box_warm(method):
    result = rc.transient(cooler(on_above=5, off_below=3, min_off="20 min"), "3 h", method=method)
    assert len(result.switches["on"]) == 13
    assert result.extremes["box"]["max"] == approx(5.488, abs=5e-4)
    assert result.heater_energy["on"] == approx(466_815, abs=1)


def test_a_least_time_on_is_kept_across_two_runs():
    net = cooler(on_above=5, off_below=3, min_on=500)
    assert rc.transient(net, 500, initial=rc.transient(net, 600)).switches["on"] == approx([387.90], abs=0.01)


@pytest.mark.parametrize("limits", [(8, 2), ("8 K", "2 K"), ("14.4 delta_degF", "2 delta_degC")])
def test_a_solar_pump_runs_on_a_difference(limits):
    pump = rc.Thermostat("T(collector) - T(tank)", on_above=limits[0], off_below=limits[1])
    net = rc.Network(temperature_unit="degC", parameters={"pump": pump})
    net.add_node("air", T=15)
    net.add_node("collector", C=1e4, T0=15, Q="1500*max(0, sin(2*pi*t/86400))")
    net.add_node("tank", C=8e5, T0=30)
    net.add_edges_from([("collector", "air", {"G": 8}), ("tank", "air", {"G": 2})])
    net.add_edge("collector", "tank", G="150*pump")
    if limits[0] != 8:
        assert rc.transient(net, 2900).switches["pump"][0] == approx(2803.80, abs=0.01)
        return
    result = rc.transient(net, "1 d", rtol=1e-6)
    times = result.switches["pump"]
    assert (len(times), times[0], times[-1]) == approx((16, 2803.80, 38_610.29), abs=0.1)
    assert result.temperatures["tank"][-1] == approx(57.433, abs=1e-3)
    lost = 2 * np.trapezoid(result.temperatures["tank"] - 15, result.time)
    assert result.heater_energy["pump"] == approx(8e5 * 27.433 + lost, rel=1e-3)


def test_a_thermostat_can_watch_a_state():
    charger = rc.Thermostat("charge", on_below=0.2, off_above=0.8)
    net = rc.Network(parameters={"on": charger}, states={"charge": {"start": 0.5, "rate": "0.3*on - 0.1"}})
    net.add_node("air", T=300)
    assert rc.transient(net, 13).switches["on"] == approx([3, 6, 12])


def tanks(flow):
    net = rc.Network(temperature_unit="degC", parameters={"m": flow})
    net.add_nodes_from([("hot", {"T": 60}), ("cold", {"T": 10})])
    net.add_nodes_from("ab", C=41_860, T0=20)
    for ends in (("hot", "a"), ("a", "b"), ("b", "cold")):
        net.add_edge(*ends, link=rc.Flow("m", 4186))
    return net


def test_coolant_that_reverses_draws_from_the_other_reservoir():
    result = rc.transient(tanks("0.05*cos(2*pi*t/1000)"), at=[250, 2000])
    assert result.temperatures["a"] == approx([41.951, 45.463], abs=6e-4)
    assert result.temperatures["b"] == approx([27.588, 28.471], abs=6e-4)
    assert result.balance == approx(0, abs=1)


def test_a_sweep_follows_the_direction_of_each_case():
    assert rc.sweep(tanks(0.1), {"m": [-0.1, 0.1]}).temperatures["a"] == approx([10, 60])
    with pytest.raises(rc.ModelError, match="runs backwards"):
        rc.symbolic.steady(tanks(-0.1))


def looked_up(table, soc=0.25):
    net = rc.Network(temperature_unit="degC", parameters={"soc": soc, "R": {"lookup": table}}, outputs={"R": "R"})
    net.add_node("cell", T=30)
    return rc.steady(net).outputs["R"]


OVER_BOTH = {"of": ["soc", "T(cell)"]}


@pytest.mark.parametrize(
    "table",
    [
        {"at": [[0, 1], [20, 40]], "values": [[8, 4], [4, 2]], "unit": "mohm"},
        {"at": [["100 %", "0 %"], ["293.15 K", "104 degF"]], "values": [[4e-3, 2e-3], [8e-3, 4e-3]]},
        {"points": [[1, 40, "2 mohm"], [0, 20, "8 mohm"], [0, 40, "4 mohm"], [1, 20, "4 mohm"]]},
        {"of": ["soc", "T_abs(cell)"], "at": [[0, 1], ["20 degC", "313.15 K"]], "values": [[8e-3, 4e-3], [4e-3, 2e-3]]},
    ],
)
def test_a_lookup_is_linear_in_each_variable_and_constant_outside(table):
    assert looked_up(OVER_BOTH | table) == approx(5.25e-3)
    assert looked_up(OVER_BOTH | table, soc=7) == approx(3e-3)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("SOC (%),T (K),R (mohm)\n0,293.15,8\n0,313.15,4\n100,293.15,4\n100,313.15,2\n", {}),
        ("R (mohm),note,T,soc\n8,a,20,0\n4,b,40,0\n4,c,20,1\n2,d,40,1\n", {"columns": ["soc", "T", "R"]}),
        ("soc,20 degC,40 degC\n0,8,4\n1,4,2\n", {"unit": "mohm"}),
        ("soc,20,40\n0,8,4\n1,4,2\n", {"unit": "mohm"}),
        ("soc;20;30,0;40\n0;8;6,0;4\n1;4;3,0;2\n", {"unit": "mohm"}),
        (",20,30,40\n0,8,6,4\n1,4,3,2\n", {"unit": "mohm"}),
    ],
)
def test_a_lookup_comes_from_a_file_of_rows_or_a_grid(tmp_path, text, settings):
    (tmp_path / "r.csv").write_text(text, encoding="utf-8")
    assert looked_up(OVER_BOTH | settings | {"file": tmp_path / "r.csv"}) == approx(5.25e-3)


def test_a_gap_in_a_grid_is_named():
    with pytest.raises(rc.ModelError, match=r"the point \(1, 40\) has no value"):
        looked_up(OVER_BOTH | {"points": [[0, 20, 8], [0, 40, 4], [1, 20, 4]]})


def test_a_lookup_has_exact_derivatives():
    table = rc.LookupTable(of=["T(a)", "T(b)"], at=[[0, 1], [0, 2]], values=[[0, 2], [3, 13]])
    net = rc.Network(temperature_unit="degC")
    net.add_nodes_from([("a", {"C": 1, "Q": table}), ("b", {"C": 1})])
    assert rc.assemble(net).jacobian(0, np.array([0.5, 1.0])).toarray()[0] == approx([7, 3])


def ground(regions, scheme, **body):
    net = rc.Network(temperature_unit="degC")
    net.add_node("top", T=20)
    net.add_body("soil", regions=regions, mesh={"cells": 400, "scheme": scheme}, **body)
    net.add_probe("deep", within="soil", x=1)
    return net


@pytest.mark.parametrize("scheme", ["cell", "vertex"])
def test_soil_starts_from_its_profile(scheme):
    regions = {"all": {"material": {"k": 1.5, "rho": 2160, "c": 1000}, "x": [0, 10]}}
    net = ground(regions, scheme, T0="10 + 8*exp(-x/2)", surfaces={"lawn": {"x": 0, "to": "top"}})
    for each in (net, rc.expand(net)):
        assert rc.transient(each, at=["14 d"]).temperatures["deep"] == approx([16.424], abs=1e-3)


@pytest.mark.parametrize("scheme", ["cell", "vertex"])
def test_regions_that_start_apart_end_at_their_mean_by_capacity(scheme):
    hot = {"material": {"k": 1, "rho": 3, "c": 1}, "x": [0, 1], "T0": 100}
    cold = {"material": {"k": 1, "rho": 1, "c": 1}, "x": [1, 2]}
    assert rc.transient(ground({"hot": hot, "cold": cold}, scheme, T0=20), 100).temperatures["deep"][-1] == approx(80)


def satellite(Q, **parameters):
    net = rc.Network(parameters=parameters)
    net.add_nodes_from([("space", {"T": 0}), ("bus", {"C": 1000, "Q": Q})])
    net.add_edge("bus", "space", GR=0.1)
    return net


@pytest.mark.parametrize(
    ("load", "watts"),
    [
        ("sun + 5", 65),
        ("100*max(0, sin(2*pi*t/5400))", 100 / math.pi),
        ("current^2*2", 50),
        ("current*(current*2 + 0*T)", 50),
        ("sun*max(0, cos(2*pi*t/1800))", 100 * (3 + math.sin(1.6 * math.pi) + 1) / (6 * math.pi)),
    ],
)
def test_the_mean_is_that_of_the_load_over_its_cycle(load, watts):
    net = satellite(load, sun=rc.Pulse(100, 3240, 5400), current=rc.Pulse(10, 15, 60))
    assert rc.steady(net, mean=True).temperatures["bus"] == approx((watts / 0.1 / SIGMA) ** 0.25)


def test_a_pulse_that_never_repeats_has_no_mean():
    with pytest.raises(rc.ModelError, match=r"node 'bus', Q: .* does not repeat"):
        rc.steady(satellite(rc.Pulse(100, 10)), mean=True)


def heated(**air):
    net = rc.Network(temperature_unit="degC", parameters={"G": "10 W/K"}, initial=20, outputs={"loss": "G*T(air)"})
    net.add_nodes_from([("outdoors", {"T": 0}), ("air", {"C": 100, **air})])
    net.add_edge("air", "outdoors", G="G")
    return net


def test_demand_and_outputs_can_be_swept_and_solved_for():
    net = heated(hold={"low": 20})
    assert rc.sweep(net, {"G": [1, 2]}).values("heating(air)") == approx([20, 40])
    cases = rc.sweep(net, {"G": [1, 2]}, until=10)
    assert cases.values("integral(loss)") == approx([200, 400])
    assert list(cases.to_frame()["peak_heating[air]"]) == approx([20, 40])
    assert "heating(air) (J)" in str(cases)
    assert rc.solve_for(net, "G", {"heating(air)": "1 kWh"}, until="1 h").parameters["G"] == approx(50)
    assert rc.solve_for(net, "G", {"loss": "0.1 kW"}).parameters["G"] == approx(5)


def test_a_gain_is_fitted_to_a_logged_output(tmp_path):
    net = heated(Q="heat")
    net.parameters.update(kp=20, heat=rc.Pid("air", 30, kp="kp"))
    net.outputs["power"] = "heat"
    t = np.arange(0, 10.0)
    kilowatts = 30 * (30 - 22.5 + 2.5 * np.exp(-0.4 * t)) / 1000
    np.savetxt(tmp_path / "log.csv", np.column_stack([t, kilowatts]), delimiter=",", header="time,P (kW)", comments="")
    assert rc.fit(net, tmp_path / "log.csv", {"power": "P"}, "kp").parameters["kp"] == approx(30, rel=1e-5)


@pytest.mark.parametrize(("scale", "low", "high"), [("degC", "2 K", "8 K"), ("K", "3.6 degF", "14.4 degF")])
def test_parameters_that_limit_a_difference_are_differences(scale, low, high):
    heater = rc.Thermostat("T(box) - T(room)", on_below="low", off_above="high")
    net = rc.Network(temperature_unit=scale, parameters={"low": low, "high": high, "on": heater})
    net.add_nodes_from([("room", {"T": 300}), ("box", {"C": 5, "Q": "20*on"})])
    net.add_edge("box", "room", G=1)
    assert rc.transient(net, 20).extremes["box"]["max"] == approx(308)


def cop_at_minus_ten(tmp_path, text):
    (tmp_path / "cop.csv").write_text(text)
    cop = rc.LookupTable(of="T(outdoors)", file=tmp_path / "cop.csv")
    net = rc.Network(temperature_unit="degC", parameters={"cop": cop}, outputs={"cop": "cop"})
    net.add_node("outdoors", T=-10)
    return rc.steady(net).outputs["cop"]


def test_a_lookup_warns_when_its_file_has_the_temperature_in_another_column(tmp_path):
    with pytest.warns(rc.RcnetWarning, match="takes column 1 .* under `columns`"):
        cop_at_minus_ten(tmp_path, "COP,Outdoor (degC)\n2,-15\n3,-5\n4,5\n")


def test_first_rows_with_their_negatives_in_brackets_are_not_dropped(tmp_path):
    with pytest.raises(rc.ModelError, match=r"row 2.*\(15\)"):
        cop_at_minus_ten(tmp_path, "Outdoor (degC),COP\n(15),2\n(5),3\n5,4\n10,4.5\n15,5\n")


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_a_thermostat_that_switches_only_a_fixed_temperature_reports_no_energy(method):
    net = rc.Network(initial=300, parameters={"on": rc.Thermostat("room", on_below=305, off_above=310)})
    net.add_nodes_from([("water", {"T": "300 + 40*on"}), ("room", {"C": 10})])
    net.add_edge("water", "room", G=1)
    result = rc.transient(net, 10, method=method)
    assert result.switches["on"][0] == approx(10 * math.log(4 / 3), rel=1e-3)
    assert result.to_dict()["heater_energy"] == {"on": None} and "not metered" in str(result)
