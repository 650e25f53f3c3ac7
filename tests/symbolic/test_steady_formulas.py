import math
import sys
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import sympy

import rcnet as rc

SIGMA = 5.670374419e-8


def heated(*links, Q="P", T="T_0", unit="K", **parameters):
    """One node, joined to one boundary by some links in parallel."""
    net = rc.Network(parameters={"P": None, "T_0": None} | parameters, temperature_unit=unit)
    net.add_nodes_from([("sink", {"T": T}), ("hot", {"Q": Q})])
    for i, link in enumerate(links):
        net.add_edge("hot", "sink", f"link{i}", **link)
    return net


def with_own_symbols(graph, first, last):
    for i, edge in enumerate(graph.edges):
        graph.edges[edge]["R"] = sympy.Symbol(f"R{i}", positive=True)
    graph.nodes[first]["T"], graph.nodes[last]["Q"] = 0, 1
    return graph


def test_a_result_is_an_ordinary_sympy_expression():
    T = rc.symbolic.steady(heated({"R": "R"}, {"G": "G"}, R=None, G=2)).temperatures["hot"]
    P, R, G, T_0 = sympy.symbols("P R G T_0")
    assert T.free_symbols == {P, R, G, T_0} and sympy.simplify(T - T_0 - P * R / (1 + G * R)) == 0
    assert T.subs({"P": 3, "R": 1, "G": 2, "T_0": 300}) == 301
    assert sympy.limit(T, R, sympy.oo).expand() == T_0 + P / G
    assert sympy.lambdify([P, R, G, T_0], T)(np.array([3, 6]), 1, 2, 0) == pytest.approx([1, 2])


def test_a_users_own_symbols_and_ratios_come_back_as_they_are():
    P, R, T_0 = sympy.symbols("P R T_0", positive=True)
    graph = nx.Graph([((0, 0), (0, 1), {"R": 2 * R / 3})])
    graph.nodes[0, 0]["T"], graph.nodes[0, 1]["Q"] = T_0, P
    found = rc.symbolic.steady(graph)
    assert found.temperatures[0, 1] == T_0 + 2 * P * R / 3
    assert found.formula((0, 1)).diff(R).evaluate({P: 3}) == pytest.approx(2)
    assert sympy.expand(rc.symbolic.solve_for(graph, [P], {(0, 1): T_0 + 2}).parameters[P]) == 3 / R


def test_names_that_sympy_or_python_claim_are_the_users(in_python):
    values = {"E": 5, "I": 2, "S": 3, "N": 7, "beta": 0.5, "lambda": 4, "max": 2}
    net = heated({"R": "max(E, max)/(N*lambda)"}, Q="I^2*S*beta", T=0, **values)
    found = rc.symbolic.formulas(net)
    assert {each.name for each in found.temperatures["hot"].free_symbols} == set(values)
    assert float(found.temperatures["hot"].subs({sympy.Symbol(k): v for k, v in values.items()})) == 6 * 5 / 28
    assert in_python(found.to_dict(), "temperatures", lambda_=8)["hot"] == pytest.approx(6 * 5 / 56)
    assert found.formula("hot").evaluate(lambda_=8) == pytest.approx(6 * 5 / 56)


def test_typed_decimals_stay_tidy():
    net = heated({"R": "R"}, {"R": 17.86}, T="25.1 degC", R=None)
    assert rc.symbolic.steady(net).formula("hot").text() == "298.25 + P/(1/R + 1/17.86)"
    series = heated({"R": "0.1 + 0.2 + R"}, T=0, R=None)
    assert str(rc.symbolic.steady(series).temperatures["hot"]) == "P*(R + 0.3)"


def test_the_user_chooses_the_symbols_and_the_names():
    net = heated({"link": rc.Slab(k="k", length="L", area="A")}, k=2, L="80 mm", A="D^2", D=0.5, P=1, T_0=300)

    def text(**options):
        return rc.symbolic.steady(net, **options).formula("hot").text()

    assert text() == "T_0 + P*L/(k*D**2)"
    assert text(keep=["k", "A"]) == "300 + 0.08/(k*A)"
    assert text(names=["link0"]) == "T_0 + P*R_link0"
    assert text(keep=[]) == "300.16"
    with pytest.raises(rc.ModelError, match="Did you mean 'k'"):
        text(keep=["K"])
    with pytest.raises(rc.ModelError, match="'L' has been replaced"):
        rc.symbolic.steady(net, keep=["k"]).formula("hot").evaluate(L=1)


def test_no_resistance_merges_two_nodes_and_still_carries_their_heat():
    net = heated({"R": "R"}, R=2, R_joint=0)
    net.add_node("die", Q=3)
    net.add_edge("die", "hot", "joint", R="R_joint")
    found = rc.symbolic.steady(net)
    assert (found.formula("die").text(), found.flows["joint"]) == ("T_0 + R*(P + 3)", 3)
    assert "'R_joint', 'joint' joins its nodes" in found.notes[0]
    assert rc.symbolic.steady(net, keep=["R_joint"]).formula("die").diff("R_joint").evaluate() == 3


def test_coolant_carries_heat_downstream_only(same):
    net = rc.Network(parameters=dict.fromkeys(["T_in", "P", "m", "c"]))
    net.add_nodes_from([("in", {"T": "T_in"}), ("first", {"Q": "P"}), ("second", {"Q": "2*P"})])
    nx.add_cycle(net, ["in", "first", "second"], link=rc.Flow(mass_flow="m", c="c"))
    T = rc.symbolic.steady(net).temperatures
    assert same(T["first"], "T_in + P/(m*c)") and same(T["second"], "T_in + 3*P/(m*c)")


def test_signals_are_read_at_a_time():
    net = heated({"R": 2}, Q={"pulse": {"high": "P", "width": 10}}, T="300 + 10*sin(pi*t/60)")
    assert [rc.symbolic.steady(net, time=t).formula("hot").text() for t in (0, 30)] == ["300 + 2*P", "310"]


@pytest.mark.parametrize(("unit", "zero"), [("K", 0), ("degC", 273.15)])
def test_radiation_alone_has_a_closed_form(unit, zero):
    net = heated({"link": rc.Radiation(emissivity="eps", area="A")}, T=3 - zero, unit=unit, P=100, eps=0.8, A=1)
    found = rc.symbolic.steady(net)
    assert not found.linearised and found.formula("hot").evaluate() + zero == pytest.approx(216.683, abs=5e-4)
    far = float(found.temperatures["hot"].subs({"P": 1e4, "eps": 0.5, "A": 2}))
    assert far + zero == pytest.approx((81 + 1e4 / SIGMA) ** 0.25)


def test_radiation_in_series_with_conduction_has_one_too():
    net = heated({"GR": "GR"}, Q=0, GR=None)
    net.add_node("die", Q="P")
    net.add_edge("die", "hot", R=2)
    assert rc.symbolic.steady(net).formula("die").text() == "(T_0**4 + P/(sigma*GR))**(1/4) + 2*P"


def test_radiation_cannot_bring_more_heat_than_its_source_emits():
    with pytest.raises(rc.SolveError, match="more heat is drawn from 'hot'"):
        rc.symbolic.steady(heated({"GR": 1}, Q=-500, T=300))


def test_radiation_beside_conduction_is_linearised_and_marked():
    found = rc.symbolic.steady(heated({"G": 0.5}, {"GR": 0.08}, T=250, P=25))
    assert found.linearised and found.to_dict()["linearised"] and "Linearised about the solved state" in repr(found)
    assert found.formula("hot").evaluate() == pytest.approx(279.819, abs=5e-4)
    assert found.formula("hot").diff("P").evaluate() == pytest.approx(1 / (0.5 + 0.32 * SIGMA * 279.819**3), 1e-5)


@pytest.mark.parametrize(("load", "rise"), [(10, 4.766), (0, 0), (-10, -4.766)])
def test_a_film_that_vanishes_with_its_difference(in_python, load, rise):
    net = heated({"link": rc.Convection(h="1.42*abs(dT)^0.25", area=1)}, T=300, P=load)
    net.add_node("hot", C=1)
    data = rc.symbolic.formulas(net).to_dict()
    assert in_python(data, "temperatures")["hot"] == pytest.approx(300 + rise, abs=5e-4)
    assert in_python(data, "time_constants") == pytest.approx([rise / (1.25 * load)] if load else [], rel=1e-3)


def test_heat_that_grows_linearly_with_temperature_is_exact(same):
    found = rc.symbolic.steady(heated({"G": "G"}, Q="P*(1 + beta*(T - T_0))", G=None, beta=None))
    assert not found.linearised and same(found.temperatures["hot"], "T_0 + P/(G - P*beta)")
    with pytest.raises(rc.SolveError, match="runaway"):
        rc.symbolic.steady(heated({"G": 1}, Q="1 + 2*(T - 300)", T=300))


def test_two_grey_plates(same):
    net = rc.Network(parameters={"T_1": 400, "T_2": 300, "e_1": 0.8, "e_2": 0.5})
    net.add_nodes_from([("a", {"T": "T_1"}), ("b", {"T": "T_2"})])
    walls = {"a": {"area": 1, "emissivity": "e_1"}, "b": {"area": 1, "emissivity": "e_2"}}
    net.add_enclosure("gap", surfaces=walls, view_factors=[[0, 1], [1, 0]])
    flow = rc.symbolic.steady(net).formula("gap.b")
    assert same(flow.cse()[1], "sigma*(T_1**4 - T_2**4)/(1/e_1 + 1/e_2 - 1)")
    assert flow.evaluate() == pytest.approx(441.03, abs=5e-3)


@pytest.mark.parametrize("cells", [3, 50])
def test_refining_a_slab_leaves_its_steady_formula_as_it_was(same, cells):
    net = heated({"link": rc.Slab(k="k", length="L", area=1, Q="P")}, Q=0, k=None, L=None)
    assert same(rc.symbolic.steady(rc.refine(net, cells)).temperatures["hot"], "T_0 + P*L/(2*k)")


def test_a_body_has_formulas_once_it_is_expanded():
    net = rc.Network(parameters={"k": 2, "h": 10, "P": 1})
    net.add_node("air", T=300)
    region = {"material": {"k": "k"}, "x": [0, 0.1], "y": [0, 0.1], "Q": "P"}
    film = {"x": 0, "to": "air", "h": "h"}
    net.add_body("block", regions={"all": region}, surfaces={"side": film}, mesh={"cells": {"x": 2, "y": 2}})
    net.add_probe("hottest", max="block")
    with pytest.raises(rc.ModelError, match="expand"):
        rc.symbolic.steady(net)
    hottest = rc.symbolic.steady(rc.expand(net)).formula("hottest")
    assert hottest.evaluate(k=5, h=20) == pytest.approx(300 + 1 / (20 * 0.1) + 1 / (2 * 5))


def test_a_floating_part_is_named_even_without_values():
    net = heated({"R": 1})
    net.add_edge("left", "right", R="P")
    with pytest.raises(rc.ModelError, match="'left' and 'right'"):
        rc.symbolic.steady(net)


def test_a_bridge(same):
    bridge = with_own_symbols(nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]), 0, 3)
    found = rc.symbolic.resistance(bridge, 3).expression
    plain = found.xreplace({each: sympy.Symbol(each.name) for each in found.free_symbols})
    above = "R0*R1*(R3 + R4) + R3*R4*(R0 + R1) + R2*(R0 + R3)*(R1 + R4)"
    assert same(plain, f"({above})/((R0 + R1)*(R3 + R4) + R2*(R0 + R1 + R3 + R4))")


@pytest.mark.parametrize("graph", [nx.ladder_graph(6), nx.grid_2d_graph(10, 10), nx.grid_2d_graph(20, 20)], ids=len)
def test_a_mesh_with_a_symbol_for_each_link_gives_its_resistance_distance(in_python, graph):
    first, *_, last = graph
    formula = rc.symbolic.resistance(with_own_symbols(graph, first, last), last)
    values = {f"R{i}": R for i, R in enumerate(np.random.default_rng(0).uniform(1, 9, graph.size()))}
    nx.set_edge_attributes(graph, dict(zip(graph.edges, values.values(), strict=True)), "value")
    expected, data = nx.resistance_distance(graph, first, last, weight="value"), formula.to_dict()
    assert in_python(data, "formula", **values) == pytest.approx(expected, rel=1e-10)
    assert formula.evaluate(values) == pytest.approx(expected, rel=1e-10)
    assert not any(" - " in text for _, text in data["where"])  # so no digits can cancel


def test_a_formula_too_long_to_write_out_is_still_a_sympy_expression_in_its_parameters():
    grid = with_own_symbols(nx.grid_2d_graph(4, 4), (0, 0), (3, 3))
    T = rc.symbolic.steady(grid).temperatures[3, 3]
    symbols = [R for *_, R in grid.edges(data="R")]
    assert T.free_symbols == set(symbols)
    assert float(T.subs(dict.fromkeys(symbols, 1))) == pytest.approx(13 / 7)
    assert sympy.lambdify(symbols, T)(*[np.array([1, 7])] * 24) == pytest.approx([13 / 7, 13])
    # A corner's link carries half of the heat, and dR/dR_link is the square of that.
    assert float(T.diff(symbols[0]).subs(dict.fromkeys(symbols, 1))) == pytest.approx(1 / 4)


@pytest.mark.parametrize("limit", ["FORMULA_LINKS", "FORMULA_OPERATIONS"])
def test_a_formula_past_a_limit_is_refused_with_advice(monkeypatch, limit):
    monkeypatch.setattr(f"rcnet.core.limits.{limit}", 30)
    with pytest.raises(rc.ModelError, match=r"limit of 30 .*coarser sketch"):
        rc.symbolic.formulas(with_own_symbols(nx.grid_2d_graph(5, 5), (0, 0), (4, 4))).to_dict()


def test_a_function_takes_arrays_and_quantities():
    formula = rc.symbolic.steady(heated({"R": "R"}, R="2 K/W", T_0=300)).formula("hot")
    assert formula.function("P", "R")(np.array([[1], [2]]), [1, 3]).tolist() == [[301, 303], [302, 306]]
    assert formula.evaluate(P="500 mW") == 301
    with pytest.raises(rc.ModelError, match="needs a value for 'P'"):
        formula.evaluate()
    with pytest.raises(rc.ModelError, match="R and '2 m'"):
        formula.evaluate(P=1, R="2 m")


def test_a_spreadsheet_needs_no_rule_for_signs_and_powers(in_a_sheet):
    net = heated({"R": "R^-0.5*log(R)*R/4"}, Q="-P^2 + P*2^-P*pi", P=-3, R=4, T_0=300)
    formula, expected = rc.symbolic.steady(net).formula("hot"), 300 + (-24 * math.pi - 9) * math.log(4) / 2
    assert in_a_sheet([*formula.parameter_values.values(), formula.spreadsheet()]) == pytest.approx(expected)
    assert in_a_sheet([4, formula.spreadsheet({"R": "B1"})]) == pytest.approx(expected)


def test_latex_keeps_greek_letters_subscripts_and_the_users_text():
    net = heated({"link": rc.Slab(k="lambda", length="L", area="A_fin")}, L=1, A_fin=1, **{"lambda": 1})
    found = rc.symbolic.steady(nx.relabel_nodes(net, {"sink": "50% & $x"}))
    assert found.formula("hot").latex() == r"T_{0} + \frac{P\,L}{\lambda\,A_{\mathrm{fin}}}"
    assert r"\text{50}{\%}\text{ }{\&}\text{ }{\$}\text{x}" in found.latex()


def test_a_notebook_shows_mathematics(monkeypatch):
    shown = []
    notebook = SimpleNamespace(display=lambda data, raw: shown.append(data))
    monkeypatch.setitem(sys.modules, "IPython.display", notebook)
    rc.symbolic.steady(heated({"R": 2})).formula("hot")._ipython_display_()
    assert shown[0]["text/latex"] == r"$$T_{0} + 2\,P$$"


def test_a_large_grid_is_refused_before_any_node_is_eliminated(monkeypatch):
    monkeypatch.setattr("rcnet.core.limits.FORMULA_OPERATIONS", 500)
    monkeypatch.delattr("rcnet.symbolic.elimination._Reduction._eliminate")
    with pytest.raises(rc.ModelError, match="limit of 500 operations"):
        rc.symbolic.steady(with_own_symbols(nx.grid_2d_graph(12, 12), (0, 0), (11, 11))).formula((11, 11))


def test_a_temperature_in_a_wall_divides_the_difference_as_the_resistances_do():
    net = rc.Network(parameters=dict.fromkeys(["T_i", "T_o", "R1", "R2", "R3", "R4"]))
    net.add_nodes_from([("i", {"T": "T_i"}), "a", "b", "c", ("o", {"T": "T_o"})])
    for n, ends in enumerate(["ia", "ab", "bc", "co"], 1):
        net.add_edge(*ends, R=f"R{n}")
    assert rc.symbolic.steady(net).formula("a").text().endswith("/(R1 + R2 + R3 + R4)")


def test_brackets_that_differ_by_a_factor_cancel():
    net = rc.Network(parameters=dict.fromkeys("akhP"))
    net.add_nodes_from([("air", {"T": 0}), "centre", "skin"])
    net.add_edge("centre", "skin", link=rc.Sphere(r_inner=0, r_outer="a", k="k", Q="P"))
    net.add_edge("skin", "air", link=rc.Convection(h="h", area="4*pi*a^2"))
    centre = rc.symbolic.steady(net).formula("centre")
    assert centre.text().count("+") == 1
    assert centre.evaluate(a=1, k=2, h=3, P=4) == pytest.approx(4 / (16 * math.pi) + 4 / (12 * math.pi))


def test_links_that_are_named_for_brevity_stay_parameters_in_sympy(models):
    found = rc.symbolic.formulas(rc.load(models / "plate_sketch.yaml"))
    assert "R_foam" in found.formula("battery").text()
    assert {str(each) for each in found.temperatures["battery"].free_symbols} == set(found.parameter_values)
    assert "k_foam" in found.parameter_values and "R_foam" not in found.parameter_values
