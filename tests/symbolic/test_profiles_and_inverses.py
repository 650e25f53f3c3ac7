import math

import pytest
import sympy

import rcnet as rc


def between(*links, **parameters):
    """Links in series, from a node at T_1 to one at T_2."""
    net = rc.Network(parameters={"T_1": 400, "T_2": 300, "k": 2} | parameters)
    net.add_nodes_from([(0, {"T": "T_1"}), (len(links), {"T": "T_2"})])
    for i, link in enumerate(links):
        net.add_edge(i, i + 1, "abcd"[i], link=link)
    return net


SHELL = {"k": "k", "r_inner": "a_in", "r_outer": "a_out", "generation": "g"}


@pytest.mark.parametrize(("link", "n"), [(rc.Cylinder(length=1, **SHELL), 1), (rc.Sphere(**SHELL), 2)])
def test_a_heated_shell_meets_the_heat_equation_and_peaks_where_it_is_flat(same, link, n):
    profile, r = rc.symbolic.profile(between(link, a_in=0.1, a_out=0.3, g=1e5)), sympy.Symbol("r")
    T = profile.temperatures["a"]
    assert same((r**n * T.diff(r)).diff(r) / r**n, "-g/k")
    formula, peak = profile.formula("a"), profile.formula("r").evaluate()
    assert formula.evaluate(r=[0.1, 0.3]) == pytest.approx([400, 300])
    assert 0.1 < peak < 0.3 and formula.diff("r").evaluate(r=peak) == pytest.approx(0, abs=1e-8)
    assert profile.formula("temperature").evaluate() == pytest.approx(formula.evaluate(r=peak))


def test_a_heated_fin_meets_its_equation():
    fin = rc.Fin(k="k", length=0.1, area=1e-4, perimeter=0.04, h=5, generation=1e5, tip="convecting")
    T = rc.symbolic.profile(between(fin)).formula("a")
    derivative = T.diff("x")
    assert 2e-4 * derivative.diff("x").evaluate(x=0.03) + 10 == pytest.approx(0.2 * (T.evaluate(x=0.03) - 300))
    assert (T.evaluate(x=0), -2 * derivative.evaluate(x=0.1)) == pytest.approx((400, 5 * (T.evaluate(x=0.1) - 300)))


def test_a_contact_is_a_step_and_a_chain_may_run_backwards():
    slab = rc.Slab(k=1, length=1, area=1)
    net = between(slab, rc.Contact(h=0.5, area=1), slab)
    ends = {name: (*x, *T) for name, (x, T) in rc.symbolic.profile(net, ["c", "a"]).sampled(2).items()}
    assert ends == {"c": (0, 1, 300, 325), "a": (1, 2, 375, 400)}
    with pytest.raises(rc.ModelError, match="'b' is not a slab"):
        rc.symbolic.profile(net, ["a", "b"])


def test_layers_add_as_resistances_through_and_as_conductances_along(same):
    net = rc.Network(parameters=dict.fromkeys(["a", "b", "k_a", "k_b"]))
    net.add_node("any")
    found = rc.symbolic.layers([{"thickness": "a", "k": "k_a"}, {"thickness": "b", "k": "k_b"}], net).properties
    assert same(found["k_series"], "(a + b)/(a/k_a + b/k_b)")
    assert same(found["k_parallel"], "(a*k_a + b*k_b)/(a + b)")


WALL = rc.Slab(k="k", length="L", area=1), rc.Convection(h="h", area=1)


def test_a_flow_gives_a_thickness(same):
    found = rc.symbolic.solve_for(between(*WALL, L=None, h=10), "L", {"a": "Q"})
    assert same(found.parameters["L"], "k*((T_1 - T_2)/Q - 1/h)")


def test_a_node_that_radiates_and_convects_gives_its_film_exactly():
    net = between(*WALL, L=0.02, h=None)
    net.add_edge(1, 2, GR=0.9)
    expected = (100 * 20 - 0.9 * 5.670374419e-8 * (380**4 - 300**4)) / 80
    assert rc.symbolic.solve_for(net, "h", {1: 380}).formula("h").evaluate() == pytest.approx(expected)


def test_the_length_of_a_fin_from_its_tip(models):
    found = rc.symbolic.solve_for(rc.load(models / "reference" / "pin_fin.yaml"), "L", {"adiabatic_tip": 88})
    assert found.formula("L").evaluate() == pytest.approx(math.acosh(2) / math.sqrt(4 * 120 / (205 * 0.02)))


@pytest.mark.parametrize(
    ("names", "given", "message"),
    [
        ("k", {1: 290}, "not physical"),
        ("spare", {1: 350}, "'spare' cannot affect"),
        (["k", "L"], {1: 350, "a": 500}, "do not settle"),
        (["k", "L"], {1: 350}, "2 unknowns need as many"),
        ("k", {"nowhere": 350}, "not a node, probe or link"),
    ],
)
def test_a_question_with_no_one_answer_is_explained(names, given, message):
    with pytest.raises(rc.RcnetError, match=message):
        rc.symbolic.solve_for(between(*WALL, L=0.1, h=10, spare=1), names, given)
