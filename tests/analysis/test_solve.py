import json
import math
import warnings

import pytest

import rcnet as rc

SIGMA = 5.670374419e-8


def chip(parameters, Q="P", **link):
    """A heated node, joined to air at 25 °C."""
    net = rc.Network(parameters=parameters, temperature_unit="degC")
    net.add_node("air", T=25)
    net.add_node("chip", Q=Q, C=100)
    net.add_edge("chip", "air", "sink", **link)
    return net


def one(net, name, **given):
    return rc.solve_for(net, [name], given).parameters[name]


@pytest.mark.parametrize("guess", [None, 1e-7, 3, 1e8])
@pytest.mark.parametrize(
    ("name", "expected"), [("k", 4 * 0.02 / 50e-4), ("L", 50 * 20e-4 / 4), ("P", 50 * 20e-4 / 0.02)]
)
def test_any_guess_leads_to_the_answer_to_rounding(name, expected, guess):
    net = chip({"P": 4, "k": 20, "L": 0.02, name: guess}, link=rc.Slab(k="k", length="L", area=1e-4))
    assert one(net, name, chip="75 degC") == pytest.approx(expected, rel=1e-13)
    assert net.parameters[name] == guess


def test_a_flow_or_a_supply_may_be_given():
    net = chip({"R": None}, Q=0, R=2)
    net.add_node("hot", T=125)
    net.add_edge("hot", "chip", "lead", R="R")
    assert one(net, "R", sink="10 W") == pytest.approx(8, rel=1e-13)
    assert one(net, "R", air=-20) == pytest.approx(3, rel=1e-13)


def test_an_unknown_that_is_a_sympy_symbol_is_found_under_it():
    import sympy

    P, net = sympy.Symbol("P"), rc.Network()
    net.add_nodes_from([("air", {"T": 300}), ("chip", {"Q": P})])
    net.add_edge("chip", "air", R=2)
    found = rc.solve_for(net, [P], {"chip": 350}).parameters
    assert found[P] == pytest.approx(25) and list(found) == ["P"]


def test_a_target_below_the_air_needs_cooling():
    assert one(chip({"P": 1}, R=10), "P", chip="278.15 K") == pytest.approx(-2)


def test_a_radiator_is_sized_by_stefan_and_boltzmann():
    net = chip({"A": None, "eps": 0.8}, Q=100, link=rc.Radiation(emissivity="eps", area="A"))
    black = 100 / (SIGMA * (400**4 - 298.15**4))
    assert one(net, "A", chip="400 K") == pytest.approx(black / 0.8, rel=1e-11)
    net.parameters["A"] = black
    assert one(net, "eps", chip="400 K") == pytest.approx(1, rel=1e-9)
    with pytest.raises(rc.SolveError, match=r"stays between 126\.85 °C and"):
        one(net, "eps", chip="390 K")


def test_the_answer_may_lie_close_to_runaway_and_the_guess_beyond_it():
    net = chip({"G": 0.1}, Q="1 + 2*(T - 25)", G="G")
    assert one(net, "G", chip=525) == pytest.approx(2 + 1 / 500, rel=1e-11)


def test_a_signal_becomes_a_constant_in_a_steady_solve():
    net = chip({"P": rc.Pulse(high="1 W", width=10, start=50)}, R=10)
    solved = rc.solve_for(net, "P", {"chip": 75})
    assert (solved.parameters["P"], solved.units["P"]) == (pytest.approx(5), "W")


def test_an_open_link_is_a_valid_answer():
    net = chip({"G": 1}, Q=5, R=10)
    net.add_edge("chip", "air", "leak", G="G")
    assert one(net, "G", chip=75) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("mesh", [{"cells": {"x": 8, "y": 4}}, {"size": "1 mm"}])
def test_the_thickness_of_a_meshed_wall(mesh):
    net = rc.Network(parameters={"d": "2 mm"}, probes={"hot": {"max": "wall"}})
    net.add_node("air", T=300)
    surfaces = {"in": {"x": 0, "flux": 1000}, "out": {"x": "d", "to": "air", "h": 100}}
    regions = {"all": {"material": {"k": 0.5}, "x": [0, "d"], "y": [0, 0.01]}}
    net.add_body("wall", regions=regions, surfaces=surfaces, mesh=mesh)
    assert one(net, "d", hot=351) == pytest.approx(0.0205, rel=1e-9)
    with pytest.raises(rc.SolveError, match="stays between 310"):
        one(net, "d", hot=305)


def insulated_wire(guess):
    net = rc.Network(parameters={"r": guess})
    net.add_nodes_from([("wire", {"Q": 1}), ("air", {"T": 300})])
    net.add_edge("wire", "skin", link=rc.Cylinder(k=0.1, r_inner=0.001, r_outer="r", length=1))
    net.add_edge("skin", "air", link=rc.Convection(h=10, area="2*pi*r"))
    return net


def wire_temperature(r):
    return 300 + (math.log(r / 0.001) / 0.1 + 1 / (10 * r)) / (2 * math.pi)


@pytest.mark.parametrize("guess", [1e-4, 0.002, 5])
def test_insulation_has_an_answer_on_each_side_of_the_critical_radius(guess):
    with pytest.warns(rc.RcnetWarning, match="second answer"):
        r = one(insulated_wire(guess), "r", wire=wire_temperature(0.0095))
    assert wire_temperature(r) == pytest.approx(wire_temperature(0.0095), abs=1e-10)


def test_no_insulation_cools_better_than_the_critical_radius():
    with pytest.raises(rc.SolveError, match=f"between {wire_temperature(0.01):.3f} K"):
        one(insulated_wire(0.002), "r", wire=303)


@pytest.mark.parametrize("target", [20, 25])
def test_no_conductivity_cools_to_the_air_or_below(target):
    net = chip({"k": 1}, Q=1, link=rc.Slab(k="k", length=1, area=1))
    with pytest.raises(rc.SolveError, match="stays between 25 °C and"):
        one(net, "k", chip=target)


@pytest.mark.parametrize("target", [3, 5])
def test_an_unknown_with_no_effect_is_named(target):
    with pytest.raises(rc.ModelError, match="'R' cannot affect the flow in 'sink', which stays at 5 W"):
        one(chip({"R": 1}, Q=5, R="R"), "R", sink=target)


def ladder(**parameters):
    net = chip({"P": 2, "R1": 3, "R2": 4, "R3": 5} | parameters, R=1e3)
    net.add_edge("chip", "case", "bond", R="R1 + R2")
    net.add_edge("case", "air", "fins", R="R3")
    return net


@pytest.mark.parametrize("guess", [None, 1e-4, 1e5])
def test_three_unknowns_from_two_temperatures_and_a_flow(guess):
    net = ladder(P=guess, R1=guess, R3=guess)
    solved = rc.solve_for(net, ["P", "R1", "R3"], {"chip": 75, "case": 45, "fins": "4 W"})
    assert dict(solved.parameters) == pytest.approx({"P": 4.05, "R1": 3.5, "R3": 5}, rel=1e-11)


@pytest.mark.parametrize(
    ("names", "given", "error", "message"),
    [
        (["R1", "R2"], {"chip": 75, "case": 45}, rc.ModelError, "only a combination of 'R1' and 'R2'"),
        (["P", "R3"], {"bond": 4, "fins": 4}, rc.ModelError, "not independent"),
        (["P", "spare"], {"chip": 75, "case": 45}, rc.ModelError, "'spare' cannot affect"),
        (["R1", "R3"], {"chip": 45, "case": 75}, rc.SolveError, "The closest are"),
        (["R1", "R3"], {"chip": 45}, rc.ModelError, "one temperature or flow for each"),
        (["R4"], {"chip": 45}, rc.ModelError, "not a parameter"),
        (["P"], {"chips": 45}, rc.ModelError, "Did you mean 'chip'"),
        (["P"], {"chip": "4 W"}, rc.ModelError, "no heat flow"),
        (["P"], {"chip": "4 mm"}, rc.ModelError, "K is needed"),
        (["P"], {"max(chip)": 45}, rc.ModelError, "needs a run in time"),
    ],
)
def test_a_question_with_no_one_answer_is_explained(names, given, error, message):
    with pytest.raises(error, match=message):
        rc.solve_for(ladder(spare=1), names, given)


def test_a_resistance_beside_radiation_cannot_be_told_from_it():
    net = chip({"R": 1e4, "eps": None}, Q=1, R="R")
    net.add_edge("chip", "air", link=rc.Radiation(emissivity="eps", area=0.02))
    net.add_edge("die", "chip", R=2)
    net.nodes["die"]["Q"] = 3
    with pytest.raises(rc.ModelError, match="only a combination of 'R' and 'eps'"):
        rc.solve_for(net, ["R", "eps"], {"chip": 50, "die": 56})


def test_another_parameter_without_a_value_is_named():
    with pytest.raises(rc.ModelError, match="'R2' has no value"):
        one(ladder(R2=None), "P", chip=75)


def test_the_result_holds_the_steady_fields_and_raises_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solved = rc.solve_for(ladder(), ["P"], {"chip": 75})
    fields = json.loads(json.dumps(solved.to_dict()))
    assert fields.keys() >= {"parameters", "temperatures", "flows", "supplied", "balance"}
    assert solved.temperatures["chip"] == fields["temperatures"]["chip"] == pytest.approx(75)
    assert solved.to_frame().loc["P", "unit"] == "W"
    assert "4.21667" in repr(solved)


def pulsed(**pulse):
    """R C = 1000 s."""
    return chip({"P": rc.Pulse(high=1, width=300, **pulse)}, R=10)


def test_the_largest_pulse_that_keeps_a_node_under_a_limit():
    solved = rc.solve_for(pulsed(start=123), ["P"], {"chip": "75 degC"}, until="1 h")
    assert solved.parameters["P"] == pytest.approx(5 / (1 - math.exp(-0.3)), rel=1e-5)


def test_the_longest_pulse_that_keeps_a_node_under_a_limit():
    solved = rc.solve_for(pulsed(), ["P.width"], {"chip": 30}, until="1 h")
    assert solved.parameters["P.width"] == pytest.approx(1000 * math.log(2), rel=1e-5)


def test_the_peak_and_the_trough_of_a_repeating_cycle():
    peak = (1 - math.exp(-0.3)) / (1 - math.exp(-0.9))
    for key, rise in (("chip", peak), ("min(chip)", peak * math.exp(-0.6))):
        solved = rc.solve_for(pulsed(period=900), ["P"], {key: 75}, period="15 min")
        assert solved.parameters["P"] == pytest.approx(5 / rise, rel=1e-5)


def test_a_peak_at_the_start_leaves_the_load_open():
    net = pulsed()
    net.nodes["chip"]["T0"] = 75
    with pytest.raises(rc.ModelError, match="the answer is open"):
        rc.solve_for(net, ["P"], {"chip": 75}, until="1 h")


def test_a_second_answer_close_to_the_edge_of_what_is_valid_is_found():
    lagging = rc.Cylinder(r_inner="2 mm", r_outer="r", length=1, k=0.1)
    net = rc.Network(parameters={"r": 0.05})
    net.add_nodes_from([("pipe", {"T": 380}), "skin", ("air", {"T": 300})])
    net.add_edge("pipe", "skin", "lagging", link=lagging)
    net.add_edge("skin", "air", link=rc.Convection(h=10, area="2*pi*r"))
    loss = 2 * math.pi * 80 / (math.log(0.003 / 0.002) / 0.1 + 1 / (10 * 0.003))
    with pytest.warns(rc.RcnetWarning, match="second answer.* r = 0.003 m"):
        assert one(net, "r", lagging=loss) > 0.01
