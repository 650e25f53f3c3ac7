import networkx as nx
import numpy as np
import pytest
from pytest import approx

import rcnet as rc


def ladder(n, fixed=True):
    graph = nx.path_graph(n + fixed)
    nx.set_edge_attributes(graph, 1, "R")
    nx.set_node_attributes(graph, 1, "C")
    if fixed:
        graph.nodes[0]["T"] = 300
    return graph


@pytest.mark.parametrize("n", [3, 5, 2000])
def test_a_ladder_has_its_closed_form_modes(n):
    exact = 1 / (2 * np.sin((2 * np.arange(n) + 1) * np.pi / (4 * n + 2))) ** 2
    assert list(rc.time_constants(ladder(n))) == approx(exact[:6], rel=1e-7)


@pytest.mark.parametrize("n", [4, 1000])
def test_a_floating_ladder_has_one_mode_fewer(n):
    found = rc.time_constants(ladder(n, fixed=False))
    assert list(found) == approx((1 / (2 * np.sin(np.arange(1, n) * np.pi / (2 * n))) ** 2)[:6], rel=1e-7)
    assert found.floating == 1


def test_the_plates_slowest_mode(models):
    assert rc.time_constants(rc.refine(rc.load(models / "plate.yaml"), 100))[0] == approx(3704.3, abs=0.05)


def test_radiation_is_linearised_about_the_steady_state():
    net = rc.Network()
    net.add_node("space", T=0)
    net.add_node("panel", C=500, Q=100)
    net.add_edge("panel", "space", GR=0.8)
    found = rc.time_constants(net)
    assert found.linearised
    assert list(found) == approx([500 * 216.6829 / (4 * 100)], rel=1e-6)


def test_every_cell_of_a_long_pipe_has_its_own_flushing_time():
    net = rc.Network()
    net.add_node(0, T=300)
    for k in range(400):
        net.add_node(k + 1, C=10)
        net.add_edge(k, k + 1, link=rc.Flow(mass_flow=0.001, c=1000))
    assert list(rc.time_constants(net)) == approx([10] * 6)


def test_several_floating_parts_do_not_hide_the_slowest_mode():
    net = rc.Network()
    net.add_nodes_from("xyz", C=3)
    net.add_edge("a", "b", link=rc.Slab(length=0.1, area=0.01, k=10, rho=1000, c=1000))
    modes = rc.time_constants(rc.refine(net, 500))
    assert (modes.floating, modes[0]) == approx((4, 1000 / np.pi**2), rel=1e-5)
