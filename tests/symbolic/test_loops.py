import numpy as np
import pytest
import sympy
from pytest import approx

import rcnet as rc

C, G, P, kp, ki, s, sp = sympy.symbols("C G P kp ki s sp")


def room(**gains):
    values = {"sp": 20, "kp": 2, "ki": 0.1, "G": 1, "C": 30, "P": 3}
    net = rc.Network(temperature_unit="degC", parameters=values | {"heat": rc.Pid("room", "sp", **gains)})
    net.add_node("outdoors", T=0)
    net.add_node("room", C="C", Q="heat + P")
    net.add_edge("room", "outdoors", "wall", G="G")
    net.outputs["power"] = "heat"
    return net


def same(found, expected):
    plain = found.xreplace({each: sympy.Symbol(each.name) for each in found.free_symbols})
    return sympy.simplify(plain - expected) == 0


def test_a_proportional_loop_leaves_an_offset_and_shortens_the_time_constant():
    net = room(kp="kp")
    assert same(rc.symbolic.steady(net).temperatures["room"], (P + kp * sp) / (G + kp))
    assert same(rc.symbolic.time_constants(net)[0], C / (G + kp))
    assert same(rc.symbolic.resistance(net, "room").expression, 1 / (G + kp))
    assert list(rc.time_constants(net)) == approx([10])


def test_a_pi_loop_is_of_second_order():
    net = room(kp="kp", ki="ki")
    state = rc.symbolic.steady(net)
    assert same(state.temperatures["room"], sp)
    assert same(state.outputs["power"], G * sp - P)
    characteristic = C * s**2 + (G + kp) * s + ki
    assert same(rc.symbolic.time_constants(net).polynomial.expression, characteristic / ki)
    assert same(rc.symbolic.transfer_function(net, "sp", "room").expression, (kp * s + ki) / characteristic)
    assert same(rc.symbolic.transfer_function(net, "outdoors", "room").expression, G * s / characteristic)
    assert same(rc.symbolic.transfer_function(net, "room").expression, s / characteristic)
    assert list(rc.time_constants(net)) == approx([20, 20])


@pytest.mark.parametrize(("source", "numerator"), [("sp", [2, 0.1]), ("outdoors", [1, 0]), ("room", [1, 0])])
def test_a_pi_loop_has_the_frequency_response_of_its_transfer_function(source, numerator):
    found = rc.frequency_response(room(kp="kp", ki="ki"), source, "room")
    at = 2j * np.pi * found.frequency
    assert found.response["room"] == approx(np.polyval(numerator, at) / np.polyval([30, 3, 0.1], at))


def test_a_heater_at_its_limit_is_a_fixed_load_in_a_formula():
    assert same(rc.symbolic.steady(room(kp="kp", ki="ki", max=10)).temperatures["room"], (10 + P) / G)


def test_a_radiating_loop_is_exact_at_its_working_point():
    net = room(kp="kp")
    net.add_edge("room", "outdoors", "sky", GR=0.5)
    found = rc.symbolic.steady(net)
    value = found.temperatures["room"].subs(
        {x: net.parameters[x.name] for x in found.temperatures["room"].free_symbols}
    )
    assert found.linearised
    assert float(value) == approx(rc.steady(net).temperatures["room"])


def test_an_output_has_a_formula_without_any_feedback():
    net = room()
    net.nodes["room"]["Q"] = "P"
    net.outputs["loss"] = "G*T(room)"
    assert same(rc.symbolic.steady(net).outputs["loss"], P)


@pytest.mark.parametrize(
    "analysis",
    [
        rc.symbolic.step_response,
        lambda net: rc.compact(net, "room", linearise=True),
        lambda net: rc.rise_shares(net, "room"),
    ],
)
def test_an_analysis_that_cannot_take_feedback_says_so(analysis):
    with pytest.raises(rc.ModelError, match=r"cannot take (the )?feedback"):
        analysis(room(kp="kp", ki="ki"))
