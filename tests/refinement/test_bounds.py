"""The two hand methods, and the two schemes, bound the resistance of a body."""

import numpy as np
import pytest

import rcnet as rc

METHODS = ("isothermal_planes", "parallel_paths")


def resistance(net):
    return 1 / rc.steady(net).supplied["inside"]


def with_mesh(net, **mesh):
    copy = net.copy()
    copy.add_body("wall", net.nodes["wall"]["body"].to_mapping() | {"mesh": mesh})
    return copy


def random_wall(seed):
    """Boxes of very different, anisotropic materials, with a hole, a contact, and films or held faces on parts."""
    random = np.random.default_rng(seed)
    axes = "xyz"[: 2 + seed % 2]

    def box():
        return {axis: sorted(random.choice(np.arange(6), 2, replace=False) / 5) for axis in axes}

    def material():
        return {"k": list(10 ** random.uniform(-1.5, 1.5) * random.uniform(0.5, 2, len(axes)))}

    regions = {"all": {"material": material(), **dict.fromkeys(axes, (-0.2, 1.2))}}
    regions |= {"a": {"material": material(), **box()}, "hole": {"material": "void", **box(), "x": [0.3, 0.35]}}
    regions["b"] = {"material": material(), **dict.fromkeys(axes, (-0.1, 0.5))}
    regions["a"]["x"] = [regions["a"]["x"][0], 1.1]
    surfaces = {
        "warm": {"x": -0.2, "y": [-0.2, random.choice([0.6, 1.2])], "to": "inside"} | ({"h": 3} if seed % 3 else {}),
        "cold": {"x": 1.2, "to": "outside"} | ({"h": 20} if seed % 4 else {}),
    }
    net = rc.Network()
    net.add_nodes_from([("inside", {"T": 301}), ("outside", {"T": 300})])
    net.add_body("wall", regions=regions, surfaces=surfaces, contacts=[{"between": ["all", "b"], "h": 5}])
    return net


def test_the_hand_methods_give_the_textbook_sums_for_a_steel_stud(stud):
    skins = 0.13 + 0.0125 / 0.25 + 0.012 / 0.13 + 1 / 25
    planes = skins / 0.3 + 0.1 / (50 * 0.002 + 0.04 * 0.298)
    paths = 1 / (0.002 / (skins + 0.1 / 50) + 0.298 / (skins + 0.1 / 0.04))
    sketches = [rc.to_sketch(stud, along="x", method=method) for method in METHODS]
    assert [resistance(each) for each in sketches] == pytest.approx([planes, paths])
    assert paths == pytest.approx(8.903, abs=5e-4)
    for each in sketches:
        formula = rc.symbolic.resistance(each, "inside", "outside")
        assert {symbol.name for symbol in formula.expression.free_symbols} == {"k_steel", "t_stud"}
        assert resistance(rc.to_mesh(each)) == pytest.approx(6.773, abs=0.01)


def test_the_schemes_bracket_the_steel_stud(stud):
    coarse, usual = rc.bracket(with_mesh(stud, size=1)), rc.bracket(stud)
    assert (coarse.lower, coarse.upper) == pytest.approx((6.340, 7.442), abs=5e-4)
    assert 6.75 < usual.lower < 6.773 < usual.upper < 6.79


@pytest.mark.parametrize("seed", range(12))
def test_every_lower_bound_of_a_random_body_is_below_every_upper_one(seed):
    net = random_wall(seed)
    grids = [{"cells": 1}, {"cells": {"x": 17, "y": 1}, "about": 20}, {"cells": 16 if seed % 2 else 60}]
    brackets = [rc.bracket(with_mesh(net, **grid)) for grid in grids]
    planes, paths = (resistance(rc.to_sketch(net, "x", method)) for method in METHODS)
    assert max(planes, *(each.lower for each in brackets)) <= min(paths, *(each.upper for each in brackets))
    assert brackets[-1].upper / brackets[-1].lower < brackets[0].upper / brackets[0].lower


@pytest.mark.parametrize("method", METHODS)
def test_the_sketch_of_a_heated_body_meshes_back_to_it(sketch, method):
    net = sketch("""
parameters: {P: 5 W}
nodes: {air: {T: 300}, sink: {T: 290}}
bodies:
  part:
    coordinates: cylindrical
    mesh: {cells: 12}
    regions:
      case: {material: steel, r: [0, 20 mm], z: [0, 30 mm]}
      coil: {material: copper, r: [5 mm, 10 mm], z: [15 mm, 30 mm], Q: P}
    surfaces:
      skin: {to: air, h: 30}
      foot: {z: 0, to: sink}
probes: {hottest: {max: part}}
""")
    placed = rc.to_sketch(net, "z", method)
    assert sum(rc.steady(placed).supplied.values()) == pytest.approx(-5)
    found, expected = rc.steady(rc.to_mesh(placed)), rc.steady(net)
    assert found.temperatures["hottest"] == pytest.approx(expected.temperatures["hottest"], abs=0.1)
    assert found.supplied["air"] == pytest.approx(expected.supplied["air"], rel=0.01)


@pytest.mark.parametrize(
    ("surfaces", "words"),
    [
        ({"a": {"x": 0, "to": "inside"}, "b": {"y": 0, "to": "outside"}}, "different nodes hold meet"),
        ({"a": {"x": 0, "to": "inside"}, "b": {"x": 1, "to": "outside", "emissivity": 1}}, "nonlinear"),
    ],
)
def test_no_bracket_is_given_where_it_would_not_hold(surfaces, words):
    net = rc.Network()
    net.add_nodes_from([("inside", {"T": 301}), ("outside", {"T": 300})])
    regions = {"all": {"material": {"k": 1}, "x": [0, 1], "y": [0, 1]}}
    net.add_body("wall", regions=regions, surfaces=surfaces, mesh={"cells": 3})
    with pytest.raises(rc.ModelError, match=words):
        rc.bracket(net)
