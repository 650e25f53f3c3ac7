"""Expressions, parameters and signals resolve to the numbers that a person would work out."""

import math

import pytest
import sympy

import rcnet as rc
from rcnet.expr.parser import parse, to_text
from rcnet.model.records import TEMPERATURE, Slot
from rcnet.model.scope import Scope

PARAMETERS = {"I": 2, "R": 3, "E": 5, "S": 7, "N": 11, "beta": 0.5, "lambda": 4, "h": 8, "m": 6}
WORKED = [
    ("I^2*R", 12),
    ("E*S + N*beta", 40.5),
    ("1/h", 0.125),
    ("2*m", 12),
    ("-I**2", -4),
    ("2^3^2", 512),
    ("(2^3)^2", 64),
    ("2^-1*lambda", 2),
    ("-I^2 + 2^-I*pi", math.pi / 4 - 4),
    ("h/I/I", 2),
    ("h - (R - I)", 7),
    ("max(I, R, 1) + sqrt(lambda)", 5),
    ("2*pi*ln(exp(1))", 2 * math.pi),
    ("1 kW + 2*(500 W)", 2000),
]


@pytest.mark.parametrize(("text", "value"), WORKED)
def test_arithmetic_follows_the_usual_rules_and_prints_back(text, value):
    assert Scope(PARAMETERS).number(text, "W") == pytest.approx(value)
    assert Scope(PARAMETERS).number(to_text(parse(text)), "W") == pytest.approx(value)


def test_sympy_symbols_are_parameters():
    current, resistance = sympy.symbols("I R")
    assert Scope(PARAMETERS).number(current**2 * resistance / 2, "W") == 6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "not a function"),
        ("I.real", "not allowed"),
        ("[1][0]", "not allowed"),
        ("9**9**9**9", "too large"),
        ("(" * 500 + "1" + ")" * 500, "deeper"),
        ("1+" * 9000 + "1", "longer"),
        ("1/(I - 2)", "divides by zero"),
        ("(-I)^0.5", "negative"),
        ("log(0)", "finite"),
        ("1,5", "decimal point"),
        ("bta", "Did you mean 'beta'"),
        ("1 W + 1 m", "mix W with m"),
        ("exp(1 m)", "pure number"),
        ("2*t", "cannot change with time"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_expression_is_refused(text, words):
    with pytest.raises(rc.ModelError, match=words):
        Scope(PARAMETERS).number(text, "W")


def test_dimensions_follow_parameters_through_expressions():
    scope = Scope({"k": "30 W/mK", "L": "80 mm", "A": "160 mm^2"})
    assert scope.number("L/(k*A)", "K/W") == pytest.approx(50 / 3)
    with pytest.raises(rc.ModelError, match="write G"):
        scope.number("k*A/L", "K/W")


def test_kelvin_in_a_celsius_parameter_is_what_its_use_makes_it_or_is_refused_with_both_spellings():
    assert Scope({"x": "300 K"}, "degC").number("x", TEMPERATURE) == pytest.approx(26.85)
    with pytest.raises(rc.ModelError, match=r"26\.85 degC.*300 delta_degC"):
        Scope({"x": "300 K"}, "degC").parameter("x")


@pytest.mark.parametrize("air", ["20 degC", "293.15 K"])
def test_degrees_added_to_a_temperature_are_a_difference(air):
    scope = Scope({"air": air, "rise": "5 K"})
    assert scope.number("air + 10 delta_degC", TEMPERATURE) == pytest.approx(303.15)
    assert scope.number("rise + 10 degC", TEMPERATURE) == pytest.approx(288.15)


def test_degrees_added_are_worked_out_unless_either_could_be_the_temperature():
    assert Scope({"air": "293.15 K"}).number("air + 10 degC", TEMPERATURE) == pytest.approx(303.15)
    with pytest.raises(rc.ModelError, match="10 delta_degC"):
        Scope({"air": "20 degC"}).number("air + 10 degC", TEMPERATURE)


def test_a_parameter_without_a_value_is_named_when_a_number_is_needed():
    with pytest.raises(rc.ModelError, match="'x' has no value"):
        Scope({"x": None, "y": "2*x"}).number("y", "W")


def test_a_property_is_linear_between_its_points_and_constant_outside():
    k = Scope({}).value({"versus_T": [["0 degC", 1.5], ["200 degC", 0.7]]}, Slot("W/m/K"))
    assert [k.function(T) for T in (0, 373.15, 900)] == pytest.approx([1.5, 1.1, 0.7])


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ({"pulse": {"high": 1, "width": 9, "period": 5}}, "longer than the period"),
        ({"pulse": {"high": "1 m", "width": 1}}, "W is needed"),
        ({"table": {"points": [[0, 1]]}}, "'hold' or 'linear'"),
        ({"table": {"points": [[5, 1], [0, 2]], "between": "hold"}}, "back in time"),
        ({"table": {"points": [[0, 1], [9, 2]], "between": "hold", "repeat": 5}}, "outside one repeat"),
        ({"table": {"points": [[0, 1], [2]], "between": "hold"}}, "pairs"),
        ({"thermostat": {"sensor": "a", "on_below": 290, "off_above": 290}}, "band"),
    ],
)
def test_a_contradictory_signal_is_refused(signal, words):
    with pytest.raises(rc.ModelError, match=words):
        Scope({}).value(signal, Slot("W", "any"))


@pytest.mark.parametrize("load", ["100 if t<5 else 0", "(t > 5)*100", "IF(t, 1, 0)"])
def test_a_condition_is_pointed_to_signals(load):
    net = rc.Network()
    net.add_node("mass", Q=load)
    with pytest.raises(rc.ModelError, match="no conditions"):
        rc.steady(net)
