import networkx as nx
import pytest
import sympy
from pytest import approx

import rcnet as rc


def board(scheme):
    """A little of everything, with units on some parameters and not on others."""
    wax = {"k": {"versus_T": [[0, 1], [100, 2]]}, "rho": "rho", "c": 800}
    net = rc.Network(
        temperature_unit="degC",
        initial=20,
        parameters={"k": "20 W/m/K", "h": "40 W/m2K", "rho": "900 kg/m^3", "P": 3, "L": "20 mm"},
        materials={"metal": {"k": ["k", 5], "rho": 2000, "c": 900}, "wax": wax},
        probes={
            "corner": {"in": "b", "x": "L", "y": 0},
            "hottest": {"max": "b"},
            "skin": {"mean": "b.skin"},
            "row": {"in": "b", "y": "3 mm", "grid": {"x": 3}},
        },
    )
    net.add_node("air", T=20)
    net.add_node("case", C=2)
    net.add_edge("case", "air", "lid", R=4)
    pulse = {"pulse": {"high": "P", "width": 30}}
    net.add_body(
        "b",
        depth="50 mm",
        T0=25,
        regions={
            "base": {"material": "metal", "x": [0, "L"], "y": [0, "4 mm"]},
            "top": {"material": "wax", "x": [0, "L/2"], "y": ["4 mm", "8 mm"], "Q": pulse},
        },
        contacts=[{"between": ["base", "top"], "h": "k/(1 mm) + h"}],
        surfaces={
            "skin": {"to": "air", "h": "h", "emissivity": 0.9},
            "foot": {"x": 0, "to": "case"},
            "lamp": {"y": "8 mm", "flux": 500},
        },
        mesh={"cells": 4, "scheme": scheme},
    )
    return net


@pytest.mark.parametrize("scheme", ["cell", "vertex"])
def test_an_expanded_body_solves_to_the_same_numbers(scheme, tmp_path):
    net = board(scheme)
    rc.save(rc.expand(net), tmp_path / "expanded.yaml")
    expanded = rc.load(tmp_path / "expanded.yaml")
    assert not any(nx.get_node_attributes(expanded, "body"))
    before, after = rc.steady(net), rc.steady(expanded)
    assert dict(after.temperatures) == approx(dict(before.temperatures))
    assert dict(after.flows) == approx(dict(before.flows))
    before, after = (rc.transient(model, 60, at=[10, 60]).temperatures for model in (net, expanded))
    assert after["hottest"] == approx(before["hottest"], abs=1e-3)


def test_an_expanded_body_still_follows_its_parameters():
    changed = {"k": "3 W/m/K", "P": 7}
    before = rc.steady(rc.with_parameters(board("cell"), changed))
    after = rc.steady(rc.with_parameters(rc.expand(board("cell")), changed))
    assert dict(after.flows) == approx(dict(before.flows))


@pytest.fixture
def wall():
    net = rc.Network(parameters=dict.fromkeys(["k", "h", "q"]), probes={"face": {"mean": "wall.in"}})
    net.add_node("air", T=300)
    net.add_body(
        "wall",
        regions={"brick": {"material": {"k": "k"}, "x": [0, 0.5]}},
        surfaces={"in": {"x": 0, "flux": "q"}, "out": {"x": 0.5, "to": "air", "h": "h"}},
        mesh={"cells": 3},
    )
    return net


def test_a_small_mesh_has_a_formula(wall):
    formula = rc.symbolic.steady(rc.expand(wall)).temperatures["face"]
    values = {symbol: {"k": 2, "h": 8, "q": 80}[symbol.name] for symbol in formula.free_symbols}
    assert float(sympy.N(formula.subs(values))) == approx(300 + 80 * (0.5 / 2 + 1 / 8))


def test_a_missing_capacity_does_not_become_zero(wall):
    with pytest.raises(rc.ModelError, match="capacity is not known"):
        rc.transient(rc.expand(rc.with_parameters(wall, {"k": 2, "h": 8, "q": 80})), 10)


def test_a_probe_over_nodes():
    net = rc.Network(probes={"top": {"max": ["a", "b"]}, "mix": {"mean": {"a": 3, "b": 1}}})
    net.add_node("a", T=300)
    net.add_node("b", T=340)
    net.add_edge("a", "b", R=1)
    T = rc.steady(net).temperatures
    assert (T["top"], T["mix"]) == approx((340, 310))
