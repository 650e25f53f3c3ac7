"""Elements of one shape are worked out together, and each keeps its own values and its own name."""

import itertools

import numpy as np
import pytest
from pytest import approx

import rcnet as rc
from rcnet.expr.stacking import stacked
from rcnet.expr.waveforms import Waveform
from rcnet.system.assembly import build
from rcnet.system.blocks import ProductBlock

SIGMA = 5.670374419e-8


def cells(loads, conductances=None, **parameters):
    net = rc.Network(parameters=parameters)
    net.add_node("air", T=300)
    for k, load in enumerate(loads):
        net.add_node(f"c{k}", C=1, Q=load)
        net.add_edge(f"c{k}", "air", f"film{k}", G=conductances[k] if conductances else 2)
    return net


def test_loads_that_differ_in_their_constants_and_signals_are_one_block():
    pulses = {f"P{k}": rc.Pulse(high=k + 1, low=0.5, width=k + 0.5, period=200) for k in range(96)}
    net = cells([f"P{k}*(1 + {k / 1e4}*(T - 300))" for k in range(96)], **pulses)
    assert len(build(net).equations.sources) == 1
    k = np.arange(96)
    power = np.where(k >= 40, k + 1, 0.5)
    result = rc.steady(net, time=240)
    assert [result.temperatures[f"c{each}"] for each in range(96)] == approx(300 + power / (2 - power * k / 1e4))


def test_an_error_in_a_block_names_its_own_link():
    net = cells([1, 1, 1], ["2 + 0.1*(T - 300)", "2 + 0.2*(T - 300)", "2 + 0.3*(T - 300)"])
    net.add_node("hot", T=500)
    net.add_edge("hot", "air", "odd", G="-50 + 0.3*(T - 300)")
    net.add_edge("hot", "air", "even", G="50 + 0.3*(T - 300)")
    with pytest.raises(rc.SolveError, match=r"link 'odd'.*negative"):
        rc.steady(net)


def test_waveforms_read_together_as_they_do_apart():
    waves = [
        Waveform([0, 2, 5], [1, 4, -2], linear=True),
        Waveform([1, 3], [7, 9], linear=False, period=4, delay=2),
        Waveform([-1, 0, 0, 6], [3, 2, 8, 5], linear=True, period=7),
    ]
    t = np.arange(-3, 20, 0.25)[:, None]
    together = stacked(waves, [1, 2, 1]).at(t, t)
    assert together == approx(np.hstack([waves[k].at(t, t) for k in (0, 1, 1, 2)]))


def differences(system, T):
    return np.column_stack(
        [(system.heat(0, T + step) - system.heat(0, T - step)) / 2e-4 for step in 1e-4 * np.eye(len(T))]
    )


def test_an_element_that_reads_other_nodes_has_an_exact_jacobian():
    loads = [f"{k + 1}*sin(T(c{(k + 1) % 3})/40)*T(c{(k + 2) % 3})/T" for k in range(3)]
    system = rc.assemble(cells(loads, ["T(c2)/100 + abs(dT)^0.5", "T(air)/50", "T(c0)/200 + abs(dT)^0.5"]))
    T = np.array([310.0, 335.0, 290.0])
    assert system.heat(0, T)[1] == approx(2 * np.sin(290 / 40) * 310 / 335 - 6 * 35)
    assert system.jacobian(0, T).toarray() == approx(differences(system, T), abs=1e-6)


def test_radiation_as_one_product_is_the_sum_over_its_links():
    rng = np.random.default_rng(1)
    T, GR = rng.uniform(200, 400, 6), np.triu(rng.uniform(0, 1, (6, 6)), 1)
    net = rc.Network()
    net.add_nodes_from(range(5), C=1, Q=10)
    net.add_node(5, T=T[5])
    for a, b in itertools.combinations(range(6), 2):
        net.add_edge(a, b, GR=GR[a, b])
    system = rc.assemble(net)
    assert [type(block) for block in build(system).equations.branches] == [ProductBlock]
    gains = SIGMA * ((GR + GR.T) * (T**4 - T[:, None] ** 4)).sum(axis=1)
    assert system.heat(0, T[:5]) == approx(10 + gains[:5])
    assert system.jacobian(0, T[:5]).toarray() == approx(differences(system, T[:5]), abs=1e-6)
    assert rc.steady(net).supplied[5] == approx(-50)


def test_radiation_near_absolute_zero_keeps_its_digits_beside_a_warm_room():
    net = rc.Network()
    net.add_nodes_from([("room", {"T": 300}), ("cold", {"T": 0.3})])
    net.add_nodes_from(range(5), C=1e-6, T0=1)
    net.add_edges_from(itertools.combinations([*range(5), "cold"], 2), GR=1)
    net.add_edge(0, "room", GR=1e-30)
    assert rc.assemble(net).heat(0, np.ones(5)) == approx(-SIGMA * (1 - 0.3**4) * np.ones(5), rel=1e-10, abs=0)
