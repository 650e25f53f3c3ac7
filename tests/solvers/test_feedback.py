"""Loads that read other nodes, states and controllers. Values are closed forms, or from solvers apart from rcnet."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import rcnet as rc


def network(nodes, links, **settings):
    net = rc.Network(temperature_unit="degC", **settings)
    for name, attributes in nodes.items():
        net.add_node(name, **attributes)
    for source, target, G in links:
        net.add_edge(source, target, f"{source}_{target}", **({"link": G} if isinstance(G, rc.Link) else {"G": G}))
    return net


def hot_end(**settings):
    nodes = {"air": {"T": 25}, "block": {"C": 16, "Q": "heat"}, "sensor": {"C": 0.05}}
    return network(nodes, [("block", "air", 0.07), ("sensor", "block", 0.01)], **settings)


def oven():
    reaction = {"r": "1.7e12*exp(-16000/T_abs(cell))*fuel"}
    nodes = {"oven": {"T": 150}, "cell": {"C": 45, "T0": 25, "Q": "20000*r"}}
    states, outputs = {"fuel": {"start": 1, "rate": "-r"}}, {"heat": "20000*r"}
    return network(nodes, [("cell", "oven", 0.04)], parameters=reaction, states=states, outputs=outputs)


def lags(gain, **more):
    """Three lags of 1 s, each driven by the last, under proportional control: stable for a gain below 8."""
    nodes = {"zero": {"T": 0}, "a": {"C": 1, "Q": f"{gain}*(10 - T(c))"}, "b": {"C": 1, "Q": "T(a)"}}
    nodes |= {"c": {"C": 1, "Q": "T(b)"}} | more
    return network(nodes, [(name, "zero", 1) for name in "abc"])


def test_an_integral_term_without_a_guard_winds_up():
    parameters = {"e": "200 - T(sensor)", "heat": "max(0, min(40, 2*e + I))"}
    result = rc.transient(
        hot_end(parameters=parameters, states={"I": {"start": 0, "rate": "0.05*e"}}), at=[100, 200, 600]
    )
    assert result.temperatures["sensor"] == approx([218.763, 260.180, 199.996], abs=6e-4)
    assert result.extremes["sensor"]["max"] == approx(300.603, abs=6e-4)
    assert abs(result.balance[-1]) < 1e-6 * result.energy["generated"][-1]


@pytest.mark.parametrize("method", ["implicit", "Radau"])
def test_back_calculation_keeps_the_hot_end_from_overshooting(method):
    net = hot_end(parameters={"heat": rc.Pid("sensor", 200, kp=2, ki=0.05, min=0, max=40, tracking=10)})
    result = rc.transient(net, at=[100, 200, 600], method=method, rtol=1e-6)
    assert result.temperatures["sensor"] == approx([185.181, 199.290, 200.000], abs=1e-3)


def test_an_integral_term_leaves_no_steady_error_unless_it_is_at_its_limit():
    def state(most):
        return rc.steady(hot_end(parameters={"heat": rc.Pid("sensor", 200, kp=2, ki=0.05, kd=3, min=0, max=most)}))

    assert state(40).temperatures["sensor"] == approx(200, abs=1e-8)
    assert state(40).states["heat.integral"] == approx(0.07 * 175)
    assert state(7).temperatures["sensor"] == approx(25 + 7 / 0.07)


def test_a_derivative_term_acts_as_more_capacity():
    control = rc.Pid("block", 30, kp=2, kd=10, filter=1e-4)
    result = rc.transient(network({"block": {"C": 10, "T0": 20, "Q": control}}, []), at=[10])
    assert result.temperatures["block"] == approx([30 - 10 * math.exp(-1)], abs=1e-3)


def test_a_cell_runs_away_burns_out_and_cools():
    result = rc.transient(oven(), "3 h", when={"cell": 200})
    assert result.crossings[0]["time"] == approx(3395.29, abs=0.01)
    assert result.extremes["cell"]["max"] == approx(575.69, abs=0.01)
    assert result.extremes["cell"]["time_of_max"] == approx(3407.36, abs=0.01)
    assert result.temperatures["cell"][-1] == approx(150.596, abs=1e-3)
    assert result.integrals["heat"] == approx(20_000, rel=1e-4)


def test_a_reaction_far_quicker_than_the_clock_resolves_still_releases_its_heat():
    net = oven()
    net.parameters["r"] = "1e24*exp(-28000/T_abs(cell))*fuel"
    net.nodes["cell"]["Q"] = "45000*r"
    result = rc.transient(net, "3 h", rtol=1e-5)
    assert result.energy["generated"][-1] == approx(45_000, rel=1e-4)
    assert 1100 < result.extremes["cell"]["max"] < 1200


def test_a_burnt_out_cell_is_the_steady_state():
    state = rc.steady(oven())
    assert (state.temperatures["cell"], state.states["fuel"]) == approx((150, 0), abs=1e-7)


@pytest.mark.parametrize("size", [1e-18, 1.0, 1e15])
def test_a_state_is_accurate_on_its_own_scale(size):
    states = {"x": {"start": size, "rate": "v"}, "v": {"start": 0, "rate": "-x"}}
    result = rc.transient(
        network({"air": {"T": 0}, "wall": {"C": 1, "T0": 500}}, [("wall", "air", 1e-3)], states=states), 7
    )
    assert result.states["x"] / size == approx(np.cos(result.time), abs=3e-6)


def test_a_steady_solve_keeps_what_the_states_conserve():
    states = {"a": {"start": 3, "rate": "b - 2*a"}, "b": {"start": 0, "rate": "2*a - b"}}
    assert dict(rc.steady(network({"air": {"T": 0}}, [], states=states)).states) == approx({"a": 1, "b": 2})


def test_a_stable_loop_is_solved_though_a_watt_everywhere_cools_a_node():
    nodes = {"zero": {"T": 0}, "a": {"C": 1, "Q": "10 - 4*T(b)"}, "b": {"C": 1, "Q": "5 + T(a)"}}
    net = network(nodes, [("a", "zero", 1), ("b", "zero", 2)])
    J = np.array([[1, 4], [-1, 2]])
    exact = np.linalg.solve(J, [10, 5])
    assert [rc.steady(net).temperatures[name] for name in "ab"] == approx(exact, abs=1e-9)
    result = rc.transient(net, at=[1])
    assert [result.temperatures[name][0] for name in "ab"] == approx(exact - expm(-J) @ exact, abs=1e-6)
    assert rc.assemble(net).jacobian(0, np.zeros(2)).toarray() == approx(-J)


def test_three_lags_oscillate_from_a_gain_of_eight():
    assert rc.steady(lags(7.9)).temperatures["c"] == approx(79 / 8.9)
    with pytest.raises(rc.SolveError, match=r"oscillates, with a period of about 3\.6"):
        rc.steady(lags(8.1))


def test_an_oscillation_is_found_among_thousands_of_cells():
    def with_plate(gain):
        net = lags(gain)
        regions = {"all": {"material": "steel", "x": [0, 0.1], "y": [0, 0.1]}}
        net.add_body("plate", regions=regions, surfaces={"skin": {"to": "b", "h": 1e-3}}, mesh={"cells": 30})
        return net

    assert rc.steady(with_plate(7.9)).temperatures["c"] == approx(79 / 8.9)
    with pytest.raises(rc.SolveError, match="oscillates"):
        rc.steady(with_plate(8.2))


def test_feedback_of_the_wrong_sign_runs_away():
    with pytest.raises(rc.SolveError, match="runaway"):
        rc.steady(lags(-1.5))


def test_a_state_that_only_grows_has_no_steady_value():
    with pytest.raises(rc.SolveError, match="'age' never settles"):
        rc.steady(network({"air": {"T": 20}}, [], states={"age": {"start": 0, "rate": "T(air)"}}))


def test_a_fixed_temperature_can_follow_another_node():
    nodes = {"outdoors": {"T": 0}, "supply": {"T": "60 - 2*T(room)"}, "room": {"C": 100, "T0": 0}}
    net = network(nodes, [("supply", "room", 3), ("room", "outdoors", 1)])
    state, result = rc.steady(net), rc.transient(net, 30)
    assert (state.temperatures["room"], state.temperatures["supply"], state.supplied["supply"]) == approx((18, 24, 18))
    room = 18 * -np.expm1(-result.time / 10)
    assert result.temperatures["supply"] == approx(60 - 2 * room, abs=1e-5)
    assert result.supplied["supply"] == approx(3 * (60 - 3 * room), abs=1e-4)
    assert abs(result.balance[-1]) < 1e-5


def test_a_conductance_can_read_a_third_node():
    nodes = {"air": {"T": 0}, "chip": {"Q": 12}, "case": {}}
    state = rc.steady(network(nodes, [("chip", "case", 2), ("case", "air", "T(chip)/4")]))
    assert state.temperatures["chip"] == approx(3 + math.sqrt(57))


@pytest.mark.parametrize("scheme", ["cell", "vertex"])
@pytest.mark.parametrize(
    ("probe", "share"), [({"mean": "bar"}, 0.5), ({"max": "bar"}, 1), ({"within": "bar", "x": 0.25}, 0.25)]
)
def test_a_controller_holds_a_probe_in_a_mesh_at_its_set_point(scheme, probe, share):
    net = network({"sink": {"T": 0}}, [], parameters={"flux": rc.Pid("spot", 10, kp=1, ki=0.1)}, outputs={"q": "flux"})
    surfaces = {"cold": {"x": 0, "to": "sink"}, "hot": {"x": 1, "flux": "flux"}}
    regions = {"all": {"material": {"k": 2, "rho": 1, "c": 1}, "x": [0, 1]}}
    net.add_body("bar", regions=regions, surfaces=surfaces, mesh={"cells": 8, "scheme": scheme})
    net.add_probe("spot", **probe)
    assert rc.steady(net).outputs["q"] == approx(20 / share)
    assert rc.transient(net, 1500, rtol=1e-5).outputs["q"][-1] == approx(20 / share, rel=1e-4)


def test_a_controller_can_read_the_peak_inside_a_heated_link():
    slab = rc.Slab(length=1, area=1, k=1, Q="80*(11 - T(peak))")
    net = network({"left": {"T": 0}, "right": {"T": 0}}, [("left", "right", slab)])
    net.add_probe("peak", max="left_right")
    assert rc.steady(net).temperatures["peak"] == approx(10)


def test_a_pi_loop_rejects_a_daily_wave_as_its_transfer_function_says():
    nodes = {"air": {"T": "5*sin(t/10)"}, "room": {"C": 30, "Q": rc.Pid("room", 20, kp=2, ki=0.1)}}
    cycle, s = rc.periodic(network(nodes, [("room", "air", 1)]), 20 * math.pi), 0.1j
    assert cycle.means["room"] == approx(20, abs=1e-5)
    assert cycle.extremes["room"]["max"] - 20 == approx(5 * abs(1 / (30 * s + 3 + 0.1 / s)), abs=1e-5)


def test_a_loop_that_oscillates_has_no_repeating_cycle():
    with pytest.raises(rc.SolveError, match="no stable cycle"):
        rc.periodic(lags(9, zero={"T": "sin(2*pi*t)"}), 1, rtol=1e-5)


def test_a_run_goes_on_from_the_states_of_an_earlier_one():
    net = hot_end(parameters={"heat": rc.Pid("sensor", 200, kp=2, ki=0.05, min=0, max=40, tracking=10)})
    assert rc.transient(net, at=[100], initial=rc.transient(net, 100)).temperatures["sensor"] == approx(
        [199.290], abs=1e-3
    )


def test_a_steady_start_settles_a_controller_but_leaves_a_state_at_its_start():
    parameters = {"heat": "control + 5*charge", "control": rc.Pid("sensor", 200, kp=2, ki=0.05)}
    net = hot_end(parameters=parameters, states={"charge": {"start": 1, "rate": -1e-9}}, initial="steady")
    result = rc.transient(net, 10)
    assert result.temperatures["sensor"] == approx(200)
    assert result.states["control.integral"][0] == approx(12.25 - 5)


def test_outputs_are_integrated_across_their_kinks_whatever_the_output_times():
    nodes = {"air": {"T": 0}, "room": {"C": 100, "T0": 40}}
    result = rc.transient(network(nodes, [("room", "air", 1)], outputs={"excess": "max(0, T(room) - 20)"}), 1000, 1000)
    assert result.method == "modal"
    assert result.integrals["excess"] == approx(2000 * (1 - math.log(2)), rel=1e-6)


def test_a_name_that_is_read_survives_relabelling_and_saving(tmp_path):
    import networkx as nx

    net = nx.relabel_nodes(lags(4), {"a": "c", "c": "last one"})
    rc.save(net, tmp_path / "loop.yaml")
    for each in (net, rc.load(tmp_path / "loop.yaml")):
        assert rc.steady(each).temperatures["last one"] == approx(8)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"parameters": {"heat": "200 - T(senser)"}}, "'senser' is not a node or probe. Did you mean 'sensor'"),
        ({"parameters": {"heat": "x"}, "states": {"x": {"rate": 1}}}, "state 'x': 'start' must be given"),
        ({"parameters": {"heat": "x"}, "states": {"x": {"start": "heat", "rate": 1}}}, "heat -> x -> heat"),
        ({"parameters": {"heat": 1}, "outputs": {"a": "b", "b": "a"}}, "a -> b -> a"),
        ({"parameters": {"heat": "x"}, "states": {"x": {"start": 0, "rate": "T"}}}, r"Name the node: T\(name\)"),
        ({"parameters": {"heat": 1}, "states": {"x": {"start": "1 J", "rate": "2 J"}}}, "needs W"),
    ],
)
def test_a_slip_names_its_item_and_the_remedy(settings, words):
    with pytest.raises(rc.ModelError, match=words):
        rc.transient(hot_end(**settings), 1)


def test_the_heat_of_a_burnt_out_cell_that_stays_hot_is_its_fuel_and_no_more():
    net = oven()
    net.nodes["oven"]["T"], net.nodes["cell"]["T0"] = 800, 150
    result = rc.transient(net, 3000, rtol=1e-5)
    assert (result.energy["generated"][-1], result.integrals["heat"]) == approx((20_000, 20_000), rel=1e-4)


def test_a_controller_holds_the_mean_of_a_solid_mesh():
    net = network({"air": {"T": 20}}, [], parameters={"heat": rc.Pid("mean", 60, kp=20, ki=0.01)})
    block = {"material": {"k": 1e5, "rho": 8000, "c": 500}, **{axis: [0, 0.1] for axis in "xyz"}, "Q": "heat"}
    net.add_body("cube", regions={"all": block}, surfaces={"skin": {"to": "air", "h": 20}}, mesh={"cells": 14})
    net.add_probe("mean", mean="cube")
    assert rc.steady(net).states["heat.integral"] == approx(20 * 0.06 * 40, rel=1e-4)


def test_a_saved_model_keeps_its_feedback(tmp_path):
    table = rc.LookupTable(of=["x", "T(block)"], at=[[0, 1], [0, 300]], values=[[0, 1], [2, 3]])
    parameters = {"heat": rc.Pid("T(sensor) + x", 200, kp=2, ki=0.05, kd=1, max=40, tracking=9, filter=1)}
    net = hot_end(parameters=parameters, states={"x": rc.State(0, "1 - x", 2)}, outputs={"y": table})
    net.nodes["sensor"]["hold"] = rc.Hold(high=100, cooling=0.1)
    rc.save(net, tmp_path / "saved.yaml")
    assert rc.steady(rc.load(tmp_path / "saved.yaml")).to_dict() == rc.steady(net).to_dict()
