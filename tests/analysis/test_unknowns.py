import math

import pytest

import rcnet as rc
from rcnet.analysis.unknowns import unknowns, with_values
from rcnet.model.reading import read


@pytest.fixture
def model():
    parameters = dict.fromkeys(["k0", "beta", "L", "d", "eps", "T_air", "high"])
    parameters |= {"P": {"pulse": {"high": "high", "width": 10}}, "half": "L/2", "offset": "-2 mm"}
    net = rc.Network(parameters=parameters, temperature_unit="degC")
    net.add_node("air", T="T_air")
    net.add_node("chip", Q="P")
    net.add_edge("chip", "air", link=rc.Slab(k="k0*(1 + beta*T)", length="half + offset", area="pi*d^2/4"))
    net.add_edge("chip", "air", link=rc.Radiation(emissivity="eps", area=1))
    return read(net)


@pytest.mark.parametrize(
    ("name", "unit", "low", "high"),
    [
        ("k0", "", 0, math.inf),
        ("beta", "", -math.inf, math.inf),
        ("L", "m", 0, math.inf),
        ("d", "", 0, math.inf),
        ("offset", "m", -math.inf, math.inf),
        ("eps", "", 0, 1),
        ("T_air", "°C", -273.15, math.inf),
        ("high", "W", -math.inf, math.inf),
        ("P", "W", -math.inf, math.inf),
        ("P.width", "s", 0, math.inf),
    ],
)
def test_unit_and_range_follow_from_the_places_that_a_parameter_fills(model, name, unit, low, high):
    [unknown] = unknowns(model, [name])
    assert (unknown.unit, unknown.low, unknown.high) == (unit, low, high)
    assert unknown.from_free(unknown.to_free(unknown.start)) == pytest.approx(unknown.start)
    assert low <= unknown.from_free(-1e9) < unknown.from_free(1e9) <= high


def test_in_time_a_pulse_keeps_its_shape(model):
    varied = unknowns(model, ["P", "P.width"], in_time=True)
    assert with_values(model, varied, [3, 20]).parameters["P"] == rc.Pulse(high=3, width=20)
    assert with_values(model, unknowns(model, ["P"]), [3]).parameters["P"] == 3
