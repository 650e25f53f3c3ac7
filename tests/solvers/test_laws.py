"""Laws that hold on any network."""

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rcnet as rc

seeds = st.integers(0, 10**6)


def random_network(seed, radiating=False, heated=True):
    """Connected, with two boundaries, parallel links, massless nodes, and values over four decades."""
    random = np.random.default_rng(seed)
    n = int(random.integers(4, 12))
    net = rc.Network(initial=320)
    for node in range(n):
        Q = rc.Pulse(random.uniform(0, 5), 3, 7) if heated and random.random() < 0.5 else None
        net.add_node(node, C=10 ** random.uniform(-2, 2) if random.random() < 0.7 else None, Q=Q)
    nx.set_node_attributes(net, {0: 280, 1: 350}, "T")
    pairs = [(node, int(random.integers(node))) for node in range(1, n)]
    for u, v in pairs + [random.choice(n, 2, replace=False).tolist() for _ in range(n // 2)]:
        net.add_edge(u, v, **{"GR" if radiating and random.random() < 0.4 else "G": 10 ** random.uniform(-2, 2)})
    return net


@given(seeds, st.booleans())
def test_heat_balances_at_every_node(seed, radiating):
    net = random_network(seed, radiating)
    result = rc.steady(net)
    gained = {
        node: (data["Q"].high if data["Q"] else 0) + result.supplied.get(node, 0) for node, data in net.nodes.items()
    }
    for (u, v, *_), flow in result.flows.items():
        gained[u] -= flow
        gained[v] += flow
    assert list(gained.values()) == approx([0] * len(net), abs=1e-7)


@given(seeds, st.booleans())
def test_energy_is_conserved_in_time(seed, radiating):
    net = random_network(seed, radiating)
    result = rc.transient(net, 10, rtol=1e-5)
    stored = sum(
        (data["C"] or 0) * (result.temperatures[n] - result.temperatures[n][0]) for n, data in net.nodes.items()
    )
    moved = 1 + np.abs(stored).max() + 10 * np.abs(result.supplied[0]).max()
    assert result.energy["generated"] + result.energy["supplied"] == approx(stored, abs=1e-5 * moved)


@given(seeds)
def test_transfer_resistances_are_reciprocal(seed):
    def rise(source, sensor):
        net = random_network(seed, heated=False)
        before = rc.steady(net).temperatures[sensor]
        net.nodes[source]["Q"] = 1
        return rc.steady(net).temperatures[sensor] - before

    assert rise(2, 3) == approx(rise(3, 2), abs=1e-10)


@given(seeds, st.booleans())
def test_no_unheated_node_leaves_the_range_of_its_boundaries(seed, radiating):
    values = rc.steady(random_network(seed, radiating, heated=False)).temperatures.values()
    assert 280 - 1e-9 <= min(values) <= max(values) <= 350 + 1e-9


@given(seeds)
def test_modes_and_time_steps_agree(seed):
    modal, stepped = (rc.transient(random_network(seed), 10, 0.5, method=m, rtol=1e-6) for m in ("modal", "implicit"))
    for node, values in modal.temperatures.items():
        assert stepped.temperatures[node] == approx(values, abs=1e-3)
        assert stepped.extremes[node]["max"] == approx(modal.extremes[node]["max"], abs=1e-3)
