"""Loads that are easy to step over."""

import math

import numpy as np
import pytest
from pytest import approx

import rcnet as rc
from rcnet.system.assembly import build


@pytest.mark.parametrize("method", ["modal", "implicit"])
@pytest.mark.parametrize(
    ("Q", "until", "joules"),
    [
        ("100*exp(-((t - 5000.37)/0.001)^2)", 1e4, 0.1 * math.pi**0.5),
        ("100*exp(-(t - 2e7)*(t - 2e7))", 3e7, 100 * math.pi**0.5),
        ("100*max(0, 1 - abs(t - 5000.37)/0.01)", 1e4, 1),
        ("1e-7*t + 100*exp(-((t - 5000.37)/0.01)^2)", 1e4, 5 + math.pi**0.5),
        ("25*(1 + tanh((t - 700.1)/1e-4))*(1 - tanh((t - 700.2)/1e-4))", 1e5, 10),
        ("50*(1 + (t - 33.3)/abs(t - 33.3))", 100, 6670),
        ("t*exp(-t/0.01)", 1e5, 1e-4),
        ("max(0, 1 - 1000*abs(ramp - 3.3))", 3e4, 1),
    ],
)
def test_a_narrow_feature_of_a_formula_delivers_its_heat(Q, until, joules, method):
    net = rc.Network(parameters={"ramp": rc.Table(points=[(0, 0), (1e4, 10)], between="linear")})
    net.add_node("part", C=100, Q=Q, T0=300)
    assert rc.transient(net, until, method=method).energy["stored"][-1] == approx(joules, rel=2e-5)


def test_a_wave_as_fast_as_the_samples_is_cut_at_every_turn():
    net = rc.Network()
    net.add_node("part", C=100, Q="sin(2*pi*t)", T0=300)
    edges, _ = build(net).equations.schedule.edges(0, 50_000)
    assert np.abs(edges[1:-2] - (0.25 + np.arange(100_000) / 2)).max() < 1e-4


def test_a_load_that_is_no_number_is_still_refused():
    net = rc.Network()
    net.add_node("part", C=100, Q="sqrt(5 - t)", T0=300)
    with pytest.raises(rc.ModelError, match="not a finite number"):
        rc.transient(net, 10)
