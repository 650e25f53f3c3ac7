import networkx as nx
import numpy as np
import pytest
import sympy

import rcnet as rc


def ladder(nodes, symbolic=False):
    graph = nx.path_graph(nodes + 1)
    graph.nodes[0]["T"] = 0
    for i in range(1, nodes + 1):
        graph.nodes[i]["C"], graph.edges[i - 1, i]["R"] = sympy.symbols(f"C{i} R{i}") if symbolic else (1, 1)
    return graph


def test_a_massless_node_adds_no_time_constant(same):
    graph = ladder(2, symbolic=True)
    del graph.nodes[1]["C"]
    [tau] = rc.symbolic.time_constants(graph)
    assert same(tau, "C2*(R1 + R2)")


def test_two_time_constants_are_the_roots_of_a_quadratic(same):
    slow, fast = rc.symbolic.time_constants(ladder(2, symbolic=True))
    assert same(slow * fast, "C1*C2*R1*R2") and same(sympy.radsimp(fast) + slow, "C1*R1 + C2*(R1 + R2)")


def test_a_very_fast_time_constant_keeps_its_digits():
    fast = rc.symbolic.time_constants(ladder(2, symbolic=True)).formula(2)
    assert fast.evaluate(C1=1e7, C2=1e-6, R1=1, R2=1) == pytest.approx(1e-6, rel=1e-9)


def test_three_time_constants_need_no_imaginary_unit():
    expected = pytest.approx([5.0489, 0.6431, 0.3080], abs=5e-5)
    assert [float(tau) for tau in rc.symbolic.time_constants(ladder(3))] == expected
    taus = rc.symbolic.time_constants(ladder(3, symbolic=True))
    assert not any(tau.has(sympy.I) for tau in taus)
    assert [float(tau.xreplace(dict.fromkeys(tau.free_symbols, 1))) for tau in taus] == expected


def test_five_have_a_polynomial_and_labelled_bounds(same):
    taus = rc.symbolic.time_constants(ladder(5))
    assert not taus.exact and "no closed form" in repr(taus)
    assert same(taus.polynomial.expression, "1 + 15*s + 35*s**2 + 28*s**3 + 9*s**4 + s**5")
    lower, upper = (bound.evaluate() for bound in taus.bounds)
    assert lower < taus.estimate.evaluate() < 12.3435 < upper and taus.estimate.evaluate() > 0.98 * 12.3435
    assert list(taus.to_dict()["slowest_time_constant"]) == ["lower", "estimate", "upper"]
    with pytest.raises(rc.ModelError, match="estimate, bounds or polynomial"):
        taus[0]


def test_a_polynomial_too_large_to_write_is_refused(monkeypatch):
    monkeypatch.setattr("rcnet.core.limits.POLYNOMIAL_WORK", 100)
    with pytest.raises(rc.ModelError, match="Use the bounds"):
        rc.symbolic.time_constants(ladder(12, symbolic=True)).polynomial.text()


def test_one_capacity_approaches_its_steady_state(same):
    graph = ladder(1, symbolic=True)
    graph.nodes[1].update(Q=sympy.Symbol("P"), T0=sympy.Symbol("T_i"))
    assert same(rc.symbolic.step_response(graph).temperatures[1], "P*R1 + (T_i - P*R1)*exp(-t/(R1*C1))")
    with pytest.raises(rc.ModelError, match="the limit is two"):
        rc.symbolic.step_response(ladder(3))


def test_two_masses_share_their_heat(models):
    net, t = rc.load(models / "reference" / "two_masses.yaml"), np.array([0, 0.3, 2])
    response = rc.symbolic.step_response(net)
    curves = sorted(response.formula(name).evaluate(t=t).tolist() for name in response.temperatures)
    assert np.array(curves) == pytest.approx(323.15 + np.outer([-50, 50], np.exp(-t / 0.75)))
    assert [float(tau) for tau in rc.symbolic.time_constants(net)] == [0.75]


def test_the_transfer_functions_of_a_ladder(same):
    graph, below = ladder(2, symbolic=True), "(1 + s*(C1*R1 + C2*(R1 + R2)) + s**2*C1*C2*R1*R2)"
    assert same(rc.symbolic.transfer_function(graph, 2).expression, f"(R1 + R2 + s*C1*R1*R2)/{below}")
    assert same(rc.symbolic.transfer_function(graph, 2, 1).expression, f"R1/{below}")
    assert same(rc.symbolic.transfer_function(graph, 0, 2).expression, f"1/{below}")


@pytest.mark.parametrize("nodes", [2, 12, 60])
def test_a_transfer_function_holds_at_rest_and_at_any_frequency(nodes):
    K = nx.laplacian_matrix(nx.path_graph(nodes + 1)).toarray()[1:, 1:]
    for source, at, column in ((0, nodes, 0), (nodes, 1, nodes - 1), (1, 1, 0)):
        expected = [np.linalg.inv(K + s * np.eye(nodes))[at - 1, column] for s in (0, 0.02j)]
        formula = rc.symbolic.transfer_function(ladder(nodes), source, at)
        assert [formula.evaluate(s=s) for s in (0, 0.02j)] == pytest.approx(expected)


def cooled(solid, area, **parameters):
    net = rc.Network(parameters={"k": 1, "h": 1, "R": 0.01, "rho": 1, "c": 1, "g": 1} | parameters)
    net.add_node("air", T=300)
    net.add_edge("centre", "skin", "solid", link=solid)
    net.add_edge("skin", "air", link=rc.Convection(h="h", area=area))
    return net


STUFF = {"k": "k", "rho": "rho", "c": "c", "generation": "g"}
ROD = rc.Cylinder(r_inner=0, r_outer="R", length=1, **STUFF), "2*pi*R"
BALL = rc.Sphere(r_inner=0, r_outer="R", **STUFF), "4*pi*R^2"


@pytest.mark.parametrize(("shape", "n", "inside"), [(ROD, 2, 8), (BALL, 3, 15)])
def test_a_rod_and_a_ball_have_their_own_profiles_time_constants_and_biot_numbers(same, shape, n, inside):
    net = cooled(*shape)
    assert same(rc.symbolic.profile(net).temperatures["solid"], f"300 + g*R/({n}*h) + g*(R**2 - r**2)/({2 * n}*k)")
    assert same(rc.symbolic.integral_method(net).time_constant, f"rho*c*(R/({n}*h) + R**2/({inside}*k))")
    assert same(rc.symbolic.biot_numbers(net).numbers["solid"], f"h*R/({n}*k)")


def test_the_integral_method_counts_the_capacities_of_nodes(same):
    graph = ladder(3, symbolic=True)
    graph.nodes[3]["Q"] = sympy.Symbol("P")
    assert same(rc.symbolic.integral_method(graph).time_constant, "C1*R1 + C2*(R1 + R2) + C3*(R1 + R2 + R3)")


def test_the_integral_method_says_when_a_temperature_is_never_reached():
    with pytest.raises(rc.SolveError, match="never reaches 400"):
        rc.symbolic.integral_method(cooled(*BALL), {"centre": 400})


def test_a_thick_solid_is_warned_of_until_it_is_refined(recwarn):
    net = cooled(*BALL, h=60)
    rc.symbolic.biot_numbers(rc.refine(net, 4))
    assert not recwarn.list
    with pytest.warns(rc.RcnetWarning, match=r"'solid' has a Biot number of 0\.2"):
        rc.symbolic.biot_numbers(net)
