"""Formulas hold for links that carry no heat, for view factors, and for names in any script."""

import math

import pytest
import sympy

import rcnet as rc

LEADS = [
    rc.Slab(k="8*(1 + 0.003*(T - 280))", length=0.05, area=0.002),
    rc.Convection(h="2*abs(dT)^0.3", area=0.1),
    rc.Radiation(emissivity=0.5, area=0.1),
]


def heated(**parameters):
    net = rc.Network(parameters={"P": 4, **parameters})
    net.add_nodes_from([("wall", {"T": 280}), ("block", {"Q": "P"})])
    net.add_edge("block", "wall", "foot", R=3)
    return net


@pytest.mark.parametrize("lead", LEADS)
@pytest.mark.parametrize("own_heat", [{}, {"Q": "self_heating"}])
def test_a_sensor_on_a_lead_follows_its_block(lead, own_heat):
    net = heated(self_heating=0)
    net.add_node("bead", C=1, **own_heat)
    net.add_edge("block", "bead", "lead", link=lead)
    net.add_edge("bead", "tip", R=1)
    found = rc.symbolic.formulas(net)
    for node in ("block", "bead", "tip"):
        assert found.formula(node).evaluate() == pytest.approx(292)
        assert found.formula(node).evaluate({"P": 5}) == pytest.approx(295)
    assert found.formula("lead").evaluate() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("lead", LEADS[:2])
def test_a_bridge_between_equal_temperatures_has_a_value(lead):
    net = heated()
    net.add_node("twin", Q="P")
    net.add_edge("twin", "wall", R=3)
    net.add_edge("block", "twin", link=lead)
    found = rc.symbolic.steady(net)
    assert [found.formula(node).evaluate({"P": 5}) for node in ("block", "twin")] == pytest.approx([295, 295])


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        ("coaxial_discs(a, a, a)", (3 - math.sqrt(5)) / 2),
        ("parallel_rectangles(a, b, b)", 0.19982),
        ("perpendicular_rectangles(a, b, b)", 0.20004),
        ("concentric_spheres(2*a, b)", 0.25),
    ],
)
def test_a_view_factor_is_written_out(factor, value):
    net = rc.Network(parameters={"a": 0.2, "b": 0.2})
    net.add_nodes_from([("hot", {"T": 400}), ("cold", {"T": 0})])
    net.add_edge("hot", "cold", "gap", link=rc.Radiation(emissivity=1, area=1, view_factor=factor))
    formula = rc.symbolic.steady(net).formula("gap")
    written = formula.to_dict()
    known = {**vars(math), "min": min, **written["parameter_values"]}
    for name, meaning in written["where"]:
        known[name] = eval(meaning, known)
    assert eval(written["formula"], known) == pytest.approx(5.670374e-8 * 400**4 * value, rel=1e-4)
    assert factor[:8].upper() not in formula.spreadsheet()


def test_names_keep_their_own_letters():
    net = rc.Network()
    net.add_nodes_from([("αέρας", {"T": 290}), ("芯片", {"Q": 2})])
    net.add_edge("芯片", "αέρας", "kühler m²", R=4)
    formula = rc.symbolic.steady(net, names=True).formula("芯片")
    assert formula.text() == "T_αέρας + Q_芯片*R_kühler_m"
    assert sympy.Symbol("Q_芯片").name in {symbol.name for symbol in formula.expression.free_symbols}
