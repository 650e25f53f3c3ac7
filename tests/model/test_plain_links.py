"""Many plain links are read as arrays, and mean what each would mean alone."""

import pickle

import networkx as nx
import numpy as np
import pytest

import rcnet as rc

SIGMA = 5.670374419e-8
COUNT = 600


def star(kind=nx.MultiDiGraph, **more):
    """Leaves with 1 W each, joined to one sink by R, G and GR in turn."""
    net = kind(initial=300, **more)
    net.add_node("sink", T=300)
    for n in range(COUNT):
        net.add_node(n, Q=1, C=2)
        net.add_edge(n, "sink", color="red", **[{"R": 4}, {"G": 0.5}, {"GR": 0.01}][n % 3])
    return net


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.DiGraph, nx.Graph])
def test_each_leaf_of_a_star_follows_its_own_law(kind):
    net = star(kind)
    result = rc.steady(net)
    expected = [304, 302, (300**4 + 1 / (0.01 * SIGMA)) ** 0.25]
    assert [result.temperatures[n] for n in range(3)] == pytest.approx(expected)
    assert list(result.flows) == list(net.edges())
    assert np.abs(list(result.flows.values())) == pytest.approx(1)
    assert result.supplied["sink"] == pytest.approx(-COUNT)


def test_other_links_keep_their_places_and_names_among_plain_ones():
    net = star()
    net.add_edge(1, "sink", "strap", G="500 mW/K")
    net.add_edge(4, "sink", "bolt", G=1.5)
    net.add_edge(7, 10, "weld", R=0)
    flows = pickle.loads(pickle.dumps(rc.steady(net))).flows
    assert list(flows) == [key or (u, v) for u, v, key in net.edges]
    assert (flows["strap"], flows["bolt"], flows[4, "sink"]) == pytest.approx((0.5, 0.75, 0.25))


def test_a_flow_in_time_rises_as_its_leaf_warms():
    result = rc.transient(star(), until=20, every=2)
    assert result.flows[0, "sink"] == pytest.approx(1 - np.exp(-result.time / 8), abs=1e-5)
    assert result.flows[2, "sink"] == pytest.approx(0.01 * SIGMA * (result.temperatures[2] ** 4 - 300**4), abs=1e-12)


def test_over_a_cycle_each_link_carries_the_mean_of_its_load():
    net = star()
    for n in (1, 2):
        net.nodes[n]["Q"] = rc.Pulse(high=8, width=10, period=40)
    means = rc.periodic(net, rtol=1e-5).mean_flows
    assert [means[n, "sink"] for n in range(3)] == pytest.approx([1, 2, 2], rel=1e-3)


@pytest.mark.parametrize("fault", [{"G": -1.0}, {"G": np.nan}, {"G": 1, "R": 1}, {"g": 1.0}, {"G": 1.0, "r": 2}])
def test_a_bad_link_among_many_is_named(fault):
    net = star()
    net.add_edge(5, 6, "culprit", **fault)
    with pytest.raises(rc.ModelError, match="culprit"):
        rc.steady(net)
