"""Linear models go without time steps by themselves, and fall back on them when they must."""

import math

import pytest
from pytest import approx

import rcnet as rc


def test_a_linear_cycle_takes_no_time_steps_and_a_radiating_one_does():
    net = rc.Network()
    net.add_nodes_from([("air", {"T": 300}), ("chip", {"C": 1, "Q": rc.Pulse(1, 1, 2)})])
    net.add_edge("chip", "air", R=1)
    assert rc.periodic(net).method == "modal"
    net.add_edge("chip", "air", GR=0.01)
    assert rc.periodic(net).method == "implicit"


def test_a_large_model_with_too_many_inputs_falls_back_on_time_steps():
    net = rc.Network(initial=300)
    net.add_node("air", T=300)
    for k in range(2100):
        net.add_node(k, C=1, Q=rc.Pulse(k + 1, 2 + k) if k < 80 else None)
        net.add_edge(k, "air", R=1)
    result = rc.transient(net, at=[1])
    assert result.method == "implicit"
    assert result.temperatures[79][-1] == approx(300 - 80 * math.expm1(-1), abs=1e-3)
    with pytest.raises(rc.SolveError, match="too many modes"):
        rc.transient(net, at=[1], method="modal")
