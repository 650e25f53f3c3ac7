"""A model that lists no studies gets those that it can answer."""

import math

import pytest

import rcnet as rc
from rcnet.studies.defaults import sensible
from rcnet.studies.listing import perform_all


def lump(Q=1, R=10, C=100, **parameters):
    net = rc.Network(parameters=parameters)
    net.add_nodes_from([("air", {"T": 300}), ("chip", {"Q": Q, "C": C})])
    net.add_edge("chip", "air", R=R)
    return net


def kinds(net):
    return [name for name, _ in sensible(net)]


def results(net):
    done = list(perform_all(net))
    assert [each.error for each in done if each.error] == []
    return {each.kind: each.outcome.result for each in done}


def test_a_lump_is_followed_for_five_time_constants():
    found = results(lump())
    assert list(found) == ["steady", "formula", "modes", "transient"]
    assert found["transient"].temperatures["chip"][-1] == pytest.approx(310 - 10 * math.exp(-5), abs=1e-3)


def test_a_model_without_capacities_is_not_followed_in_time():
    assert kinds(lump(C=None)) == ["steady", "formula"]


def test_a_parameter_with_no_value_leaves_only_the_formula():
    assert kinds(lump(R="R_x", R_x=None)) == ["formula"]


def test_a_duty_cycle_gets_its_repeating_cycle():
    cycle = results(lump(Q=rc.Pulse(high=1, width=500, period=1000)))["periodic"]
    assert cycle.extremes["chip"]["max"] == pytest.approx(300 + 10 / (1 + math.exp(-0.5)), abs=1e-3)


def test_a_single_pulse_is_followed_past_its_end():
    run = results(lump(Q=rc.Pulse(high=1, width=20_000)))["transient"]
    assert run.temperatures["chip"][-1] < 300.1 < 309.9 < run.extremes["chip"]["max"]


def test_a_thermostat_is_held_on_and_off_and_then_left_to_switch():
    net = lump(Q="3*heater", heater=rc.Thermostat(sensor="chip", on_below=305, off_above=306))
    done = list(perform_all(net))
    held = [each.outcome.result.temperatures["chip"] for each in done if each.kind == "steady"]
    assert held == pytest.approx([330, 300])
    assert len(done[-1].outcome.result.switches["heater"]) > 4


def test_a_heated_mass_that_is_insulated_has_a_history_but_no_steady_state():
    net = rc.Network(initial=300)
    net.add_node("block", C=100, Q=1)
    found = results(net)
    assert "steady" not in found
    assert found["transient"].temperatures["block"] == pytest.approx(300 + found["transient"].time / 100)


def test_a_slab_between_two_boundaries_has_the_time_constant_of_its_mesh():
    net = rc.Network(initial=300)
    net.add_nodes_from([("hot", {"T": 400}), ("cold", {"T": 300})])
    net.add_edge("hot", "cold", "bar", link=rc.Slab(k=1, rho=1, c=1, length=1, area=1))
    net.add_probe("middle", within="bar", x=0.5)
    found = results(net)
    assert found["modes"][0] == pytest.approx(1 / math.pi**2, rel=0.005)
    sketch, *_ = found["compare"].temperatures["middle"].values()
    assert sketch == pytest.approx(350)  # with no free node, it has no lag


def test_a_sketch_with_solid_links_is_set_against_its_mesh():
    net = rc.Network(initial=300)
    net.add_node("hot", T=400)
    net.add_edge("hot", "back", "bar", link=rc.Slab(k=1, rho=1, c=1, length=1, area=1))
    compared = results(net)["compare"]
    sketch, *_, mesh = compared.temperatures["back"].values()
    end = list(compared.results.values())[-1].time[-1]
    assert sketch[-1] == pytest.approx(400 - 100 * math.exp(-2 * end), abs=0.01)  # τ = R C/2
    assert mesh[-1] == pytest.approx(400 - 400 / math.pi * math.exp(-(math.pi**2) / 4 * end), abs=0.01)


def test_a_body_gets_an_estimate_of_its_error():
    net = rc.Network()
    net.add_node("air", T=300)
    core = {"material": {"k": 1}, "x": [0, 1], "generation": 20}
    net.add_body("wall", regions={"core": core}, surfaces={"face": {"x": 0, "to": "air"}})
    net.add_probe("mean", mean="wall")
    state = results(net)["steady"]
    assert abs(state.temperatures["mean"] - (300 + 20 / 3)) <= state.error_estimates["mean"] <= 0.1


def test_a_model_that_can_answer_nothing_is_told_why():
    net = lump()
    net.add_edge("core", "lid", R=1)
    net.add_node("core", Q=1)
    [performed] = perform_all(net)
    assert "no path" in str(performed.error)


def test_shipped_sketches_can_do_without_their_lists(models):
    for name in ("plate_sketch", "phone_battery", "cubesat", "transistor", "reference/triangular_duct"):
        net = rc.load(models / f"{name}.yaml")
        net.graph.pop("studies", None)
        assert {"steady", "formula"} <= set(results(net))


def test_a_model_that_lists_a_study_gets_that_one_alone():
    net = lump(Q="P", P=1)
    net.graph["studies"] = [{"solve": {"for": ["P"], "given": {"chip": 350}}}]
    [found] = results(net).values()
    assert found.parameters["P"] == pytest.approx(5)


def test_a_correlation_is_solved_though_it_has_no_formula():
    pytest.importorskip("ht")
    pytest.importorskip("CoolProp")
    net = lump(C=None)
    net.add_edge("chip", "air", link=rc.Convection(h=rc.NaturalConvection(shape="vertical_plate", height=0.1), area=1))
    assert kinds(net) == ["steady"]
