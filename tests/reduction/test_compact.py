import networkx as nx
import numpy as np
import pytest
from scipy import linalg, signal

import rcnet as rc


def held(ladder):
    net = ladder.network()
    net.nodes["case"]["T"] = 300
    return net


def exact_steps(net, source, outputs, times):
    """Step responses from the dense matrices of a model whose nodes all have a capacity."""
    system = rc.assemble(net)
    K, C = system.K.toarray(), system.C.diagonal()
    final = np.linalg.solve(K, np.eye(len(C))[system.index[source]])
    rows = [system.index[name] for name in outputs]
    return np.array([(final - linalg.expm(-K / C[:, None] * t) @ final)[rows] for t in times])


def matrix_steps(model, times):
    inverse = np.linalg.inv(model.A)
    return np.array([model.D + model.C @ inverse @ (linalg.expm(model.A * t) @ model.B - model.B) for t in times])


def random_network(seed, size, coolant=False):
    rng, net = np.random.default_rng(seed), rc.Network()
    net.add_node("air", T=300)
    for k in range(size):
        net.add_node(k, C=10 ** rng.uniform(-2, 2))
        for other in {*rng.integers(0, k, 2).tolist()} if k else ["air"]:
            net.add_edge(k, other, R=10 ** rng.uniform(-1, 1))
    for k in range(size if coolant else 0):
        net.add_edge(k, (k + 1) % size, link=rc.Flow(mass_flow=0.002, c=1000))
    return net


def test_a_foster_network_joins_a_heat_sink_in_its_cauer_form():
    device = rc.Foster(R=[0.1, 0.4], tau=[0.01, 1])
    found = rc.compact(held(device), "junction")
    assert pytest.approx([0.1, 0.4]) == found.foster.R and found.foster.tau == pytest.approx([0.01, 1])
    assert pytest.approx([0.096154, 2.454616], abs=1e-6) == found.cauer.C
    assert pytest.approx([0.108117, 0.391883], abs=1e-6) == found.cauer.R
    net = found.network()
    net.add_node("air", T=300)
    net.add_edge("case", "air", R=2)
    net.nodes["junction"]["Q"] = 1
    # A Foster chain would pass the heat on at once, and the junction would jump by the sink's 2 K.
    assert rc.transient(net, at=[1e-4]).temperatures["junction"][0] - 300 == pytest.approx(1e-4 / 0.096154, rel=0.01)
    assert rc.steady(net).temperatures["junction"] == pytest.approx(302.5)


@pytest.mark.parametrize(("size", "coolant", "tolerance"), [(12, False, 1e-2), (40, False, 1e-4), (15, True, 1e-3)])
def test_the_stated_error_is_the_true_one(size, coolant, tolerance):
    net, times, outputs = random_network(size, size, coolant), np.geomspace(1e-5, 1e5, 80), [size - 1, 1]
    found = rc.compact(net, size - 1, outputs, error=tolerance)
    exact = exact_steps(net, size - 1, outputs, times)
    fosters = np.column_stack([found.fosters[name, size - 1].zth(times) for name in outputs])
    errors = [
        (np.abs(ours - exact) / exact.max(axis=0)).max() for ours in (fosters, matrix_steps(found, times)[..., 0])
    ]
    assert 0.7 * found.error < max(errors) < 1.02 * found.error <= 1.02 * tolerance
    assert len(found.A) < size
    assert fosters[-1] == pytest.approx(exact[-1], rel=1e-8)


@pytest.mark.parametrize("segments", [100, 2000])
def test_a_heated_wall_follows_its_fourier_series(segments):
    net = rc.Network()
    net.add_node("back", T=300)
    net.add_edge("front", "back", "wall", link=rc.Slab(k=1, length=1, area=1, rho=1, c=1))
    found = rc.compact(rc.refine(net, segments), "front")
    times, roots = np.geomspace(1e-3, 10, 50), (np.arange(500) + 0.5) * np.pi
    series = 1 - np.exp(-np.outer(times, roots**2)) @ (2 / roots**2)
    assert found.cauer.zth(times) == pytest.approx(series, abs=1.3e-3)
    assert len(found.foster.R) <= 12


def test_a_massless_source_jumps_at_once_in_a_large_model():
    net = rc.Network()
    net.add_node("back", T=300)
    net.add_edge("chip", "front", R=0.5)
    net.add_edge("front", "back", "wall", link=rc.Slab(k=1, length=1, area=1, rho=1, c=1))
    fine = rc.refine(net, 400)
    assert rc.compact(fine, "chip", error=1e-4).cauer.zth([1e-9, 100]) == pytest.approx([0.5, 1.5], abs=2e-4)
    assert rc.pulse_response(fine, "chip", "chip", width=0.1).rises[0, 0, 0] == pytest.approx(0.5, abs=1e-9)


def test_scipy_simulates_several_sources_as_the_whole_model_does():
    net = random_network(3, 20)
    found = rc.compact(net, [5, "air"], [5, 19], error=1e-5)
    net.nodes[5]["Q"], net.nodes["air"]["T"] = "0.01*t", "300 + 0.02*t"
    whole = rc.transient(net, 400, 4, initial=300, method="implicit")
    rises = signal.lsim(found.to_scipy(), np.outer(whole.time, [0.01, 0.02]), whole.time)[1]
    assert 300 + rises == pytest.approx(np.column_stack([whole.temperatures[5], whole.temperatures[19]]), abs=1e-3)
    assert len(found.to_dict()["pairs"]) == 4


def test_a_response_away_from_the_source_has_no_cauer_ladder():
    found = rc.compact(held(rc.Cauer(R=[1, 2], C=[3, 4])), "junction", "junction_2")
    assert found.foster.resistance == pytest.approx(2)
    assert found.to_dict()["cauer"] is None
    with pytest.raises(rc.ModelError, match="at the source itself"):
        found.network()


def test_spread_heat_is_counted_in_watts_and_seen_by_its_mean():
    net = rc.Network()
    net.add_node("ends", T=300)
    wall = {"material": {"k": 2, "rho": 1000, "c": 1000}, "x": [0, 0.1], "generation": 777}
    body = rc.Body(regions={"core": wall}, surfaces={"faces": {"to": "ends"}}, area=0.5, mesh={"cells": 100})
    net.add_node("wall", body=body)
    assert rc.compact(net, "wall").foster.resistance == pytest.approx(0.1 / (12 * 2 * 0.5), rel=1e-3)


def test_radiation_is_refused_or_linearised_about_the_steady_state():
    net, sigma = rc.Network(), 5.670374419e-8
    net.add_node("space", T=0)
    net.add_node("plate", C=100, Q=0.1 * sigma * 300**4)
    net.add_edge("plate", "space", GR=0.1)
    with pytest.raises(rc.ModelError, match=r"radiates.*linearise"):
        rc.compact(net, "plate")
    found = rc.compact(net, "plate", linearise=True).cauer
    assert (found.R[0], found.C[0]) == pytest.approx((1 / (0.4 * sigma * 300**3), 100))


def test_the_graph_is_left_as_it_was():
    net = random_network(1, 5)
    before = net.copy()
    rc.compact(net, 1, stages=2)
    assert nx.utils.graphs_equal(net, before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": "junctoin"}, "Did you mean 'junction'"),
        ({"source": "junction", "at": "cse"}, "Did you mean 'case'"),
        ({"source": []}, "name or a list"),
        ({"source": "junction", "error": 2}, "share of the response"),
        ({"source": "junction", "stages": 0}, "whole number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.compact(held(rc.Cauer(R=[1], C=[3])), **arguments)


def test_the_zth_plot_has_a_curve_for_each_duty_cycle_that_starts_at_its_share():
    ax = rc.compact(held(rc.Cauer(R=[2], C=[3])), "junction").plot(duties=[0.5, 0.1])
    assert [line.get_label() for line in ax.lines] == ["D = 0.5", "D = 0.1", "single pulse"]
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([1, 0.2, 0], abs=0.003)


def test_the_error_falls_when_every_stage_is_asked_for():
    net = rc.Cauer(R=[0.2] * 15, C=np.logspace(-4, 3, 15)).network()
    net.nodes["case"]["T"] = 300
    assert rc.compact(net, "junction", stages=15).error <= 1e-6
