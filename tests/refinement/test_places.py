"""A placed sketch has the sizes that its boxes give, and is otherwise an ordinary one."""

import math
from dataclasses import dataclass

import networkx as nx
import pytest
import sympy as sp

import rcnet as rc

PIPE = """
parameters: {d: 20 mm}
geometry: {length: 2 m}
nodes: {steam: {T: 400}, air: {T: 300}, bore: {}, skin: {}, outside: {}}
links:
  inner: {from: steam, to: bore, convection: {h: 500}}
  wall: {from: bore, to: skin, cylinder: {k: 15, r: [20 mm, 25 mm]}}
  lagging: {from: outside, to: skin, cylinder: {k: 0.05, rho: 50, c: 800, r: [25 mm, 25 mm + d], along: -r, Q: 7}}
  outer: {from: outside, to: air, convection: {h: 10}}
"""


def temperatures(net):
    return dict(rc.steady(net).temperatures)


def test_the_plate_has_the_resistances_and_capacities_of_the_hand_calculation(plate):
    sheet, foam = 0.08 / (30 * 0.002 * 0.08), 0.006 / (0.03 * 0.14 * 0.08)
    assert temperatures(plate)["battery"] == pytest.approx(300 + 1 / (1 / sheet + 1 / (foam + sheet)))
    system = rc.assemble(plate)
    halves = 0.08 * (1500 * 840 * 0.002 * 0.08 + 75 * 1200 * 0.006 * 0.14) / 2
    assert system.C.diagonal()[system.index["battery"]] == pytest.approx(2400 * 900 * 0.14 * 0.006 * 0.08 + halves)


def test_formulas_stay_in_the_parameters_of_the_boxes(plate):
    formula = rc.symbolic.steady(plate).temperatures["battery"]
    at = {symbol: {"L": 0.12, "k": 20, "w": 0.1, "P": 2, "T_base": 280}[symbol.name] for symbol in formula.free_symbols}
    sheet, foam = 0.12 / (20 * 0.002 * 0.1), 0.006 / (0.03 * 0.14 * 0.1)
    assert float(formula.subs(at)) == pytest.approx(280 + 2 / (1 / sheet + 1 / (foam + sheet)))


def test_lengths_with_no_value_give_a_formula_and_can_be_solved_for():
    a, b = sp.symbols("a b", positive=True)
    net = rc.Network(geometry={"area": 2})
    net.add_nodes_from([("hot", {"Q": 1}), ("cold", {"T": 300})])
    net.add_edge("hot", "joint", link=rc.Slab(k=1, x=[0, a]))
    net.add_edge("joint", "cold", link=rc.Slab(k=4, x=[a, a + b]))
    assert sp.simplify(rc.symbolic.steady(net).temperatures["hot"] - (300 + a / 2 + b / 8)) == 0
    assert rc.solve_for(rc.with_parameters(net, {"a": 1}), "b", {"hot": 301}).parameters["b"] == pytest.approx(4)


def test_a_brick_wall_takes_the_areas_of_its_films_from_its_faces(brick):
    assert 1 / rc.steady(brick).supplied["inside"] == pytest.approx(6.872, abs=5e-4)


def test_a_chip_takes_the_areas_of_its_contacts_from_their_overlap(models):
    assert temperatures(rc.load(models / "chip_placed.yaml"))["junction"] == pytest.approx(57.18, abs=0.005)


def test_a_sweep_follows_an_overlap_when_one_edge_passes_another(models):
    chip = rc.load(models / "chip_placed.yaml")
    found = rc.sweep(chip, {"a": [0.004, 0.015]}).temperatures
    drop = found["die_back"] - found["spreader_top"]
    assert list(drop) == pytest.approx([80 / (50000 * 0.008**2), 80 / (50000 * 0.01**2)])


@pytest.mark.parametrize("cells", [1, 3])
def test_an_inward_shell_is_the_outward_one_with_its_flow_turned(sketch, cells):
    placed = sketch(PIPE + "probes: {within: {in: lagging, r: 30 mm}}")
    plain = rc.Network(probes={"within": {"in": "lagging", "r": 0.03}})
    plain.add_nodes_from([("steam", {"T": 400}), ("air", {"T": 300})])
    plain.add_edge("steam", "bore", G=500 * 2 * math.pi * 0.02 * 2)
    plain.add_edge("bore", "skin", "wall", link=rc.Cylinder(0.02, 0.025, 2, k=15))
    plain.add_edge("skin", "outside", "lagging", link=rc.Cylinder(0.025, 0.045, 2, k=0.05, Q=7))
    plain.add_edge("outside", "air", G=10 * 2 * math.pi * 0.045 * 2)
    found, expected = rc.steady(rc.refine(placed, cells)), rc.steady(plain)
    assert dict(found.temperatures) == pytest.approx(dict(expected.temperatures))
    assert found.flows["lagging"] == pytest.approx(-expected.flows["wall"])


def test_a_slab_over_several_materials_takes_them_by_isothermal_planes(sketch):
    net = sketch("""
geometry:
  regions:
    wool: {material: {k: 1, rho: 2, c: 3}, x: [0, 2], y: [0, 2]}
    stud: {material: {k: 3, rho: 10, c: 1}, x: [0, 1], y: [0, 1]}
nodes: {hot: {Q: 1}, cold: {T: 300}}
links: {wall: {from: hot, to: cold, slab: {along: x, x: [0, 2]}}}
""")
    assert temperatures(net)["hot"] == pytest.approx(300 + 1 / 4 + 1 / 2)
    assert rc.assemble(net).C.sum() == pytest.approx((3 * 6 + 10) / 2)


def test_a_film_covers_the_exposed_faces_of_a_block_or_those_that_it_picks(sketch):
    net = sketch("""
geometry:
  depth: 0.5
  regions: {board: {material: steel, x: [0, 4], y: [0, 1]}, chip: {material: steel, x: [1, 3], y: [1, 2]}}
nodes: {chip: {T: 301, block: chip}, air: {T: 300}}
links:
  skin: {from: chip, to: air, convection: {h: 1}}
  under: {from: air, to: chip, convection: {h: 1, on: {y: 0}}}
  broad: {from: chip, to: air, convection: {h: 1, on: {face: both, y: [0, 1]}}}
""")
    assert dict(rc.steady(net).flows) == pytest.approx({"skin": 4 * 0.5, "under": -4 * 0.5, "broad": 8})


@pytest.mark.parametrize(
    "link",
    [
        {"R": 2},
        {"GR": 1e-3},
        {"link": rc.Slab(1, 1, k="0.5 + 0.001*T")},
        {"link": rc.Fin(0.1, 1e-4, 0.04, 20, k=200, tip="convecting")},
    ],
    ids=["R", "GR", "slab", "fin"],
)
def test_a_factor_multiplies_the_resistance_of_any_link(link, tmp_path):
    net = rc.Network(parameters={"f": 2.5})
    net.add_nodes_from([("hot", {"T": 400}), ("cold", {"T": 300})])
    net.add_edge("hot", "cold", "link", **link)
    plain, fine = (rc.steady(each).flows["link"] for each in (net, rc.refine(net, 4)))
    net.add_edge("hot", "cold", "link", factor="f")
    rc.save(net, tmp_path / "scaled.yaml")
    net = rc.load(tmp_path / "scaled.yaml")
    assert rc.steady(net).flows["link"] == pytest.approx(plain / 2.5)
    assert rc.steady(rc.refine(net, 4)).flows["link"] == pytest.approx(fine / 2.5)
    assert list(rc.sweep(net, {"f": [1, 4]}).flows["link"]) == pytest.approx([plain, plain / 4])


def test_a_saved_sketch_keeps_its_places(plate, tmp_path):
    plate.graph.pop("lines")
    rc.save(plate, tmp_path / "again.yaml")
    text = (tmp_path / "again.yaml").read_text(encoding="utf-8")
    assert "along" in text and "length" not in text
    assert temperatures(rc.load(tmp_path / "again.yaml")) == pytest.approx(temperatures(plate))


def test_a_graphs_own_block_and_geometry_attributes_are_left_alone(tmp_path):
    graph = nx.Graph(geometry={"type": "Point"})
    graph.add_nodes_from([("a", {"Q": 1, "block": 0}), ("b", {"T": 300, "block": 1})])
    graph.add_edge("a", "b", R=2)
    rc.save(graph, tmp_path / "own.yaml")
    again = rc.load(tmp_path / "own.yaml")
    assert (again.nodes["b"]["block"], again.graph["geometry"]) == (1, {"type": "Point"})
    assert temperatures(again)["a"] == pytest.approx(302)


FIRST = "a: {from: hot, to: joint, slab: {k: 1, along: x, x: [0, 1], y: [0, 1]}}"


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("slab: {k: 1, along: x, x: [0.9, 2], y: [0, 1]}", "'b' overlaps 'a' at x 0.9 to 1, y 0 to 1"),
        ("slab: {k: 1, along: x, x: [1.1, 2], y: [0, 1]}", "link 'a'.*'joint'.*does not meet that of 'b'"),
        ("slab: {k: 1, along: x, x: [1, 2], y: [2, 3]}", "does not meet that of 'b'"),
        ("slab: {k: 1, along: -x, x: [1, 2], y: [0, 1]}", "does not meet.*check `along`"),
        ("slab: {k: 1, x: [1, 2], y: [0, 1]}", "`along` must say"),
        ("slab: {k: 1, along: z, x: [1, 2], y: [0, 1]}", "no range there"),
        ("slab: {k: 1, along: x, x: [2, 1], y: [0, 1]}", "runs backwards"),
        ("slab: {k: 1, along: x, x: [1, 2], y: [0, 1], area: 1}", "Take `area` out"),
        ("slab: {along: x, x: [1, 2], y: [0, 1]}", "link 'b'.*no material"),
        ("cylinder: {k: 1, r: [1, 2]}", "cylindrical coordinates"),
        ("convection: {h: 1, on: {y: 3}}", "link 'b'.*selects no exposed face"),
        ("R: 1, factor: -1", "link 'b', factor.*greater than zero"),
        ("flow: {mass_flow: 1, c: 1}, factor: 2", "no resistance to scale"),
    ],
)
def test_a_misplaced_piece_is_named(sketch, second, words):
    nodes = "{hot: {Q: 1}, joint: {}, cold: {T: 300}}"
    text = f"nodes: {nodes}\nlinks:\n  {FIRST}\n  b: {{from: joint, to: cold, {second}}}"
    with pytest.raises(rc.ModelError, match=rf"model.yaml:\d.*{words}"):
        rc.steady(sketch(text))


@pytest.mark.parametrize(
    ("node", "link", "words"),
    [
        ("{}", "{from: other, to: cold, convection: {h: 1}}", "nothing is placed at 'other' or 'cold'"),
        ("{block: {material: steel, x: [3, 4]}}", "{from: joint, to: other, contact: {h: 1}}", "do not touch"),
        ("{block: {material: steel, x: [1, 2]}}", "{from: joint, to: cold, radiation: {emissivity: 1}}", "no face at"),
        ("{block: core}", "{from: joint, to: cold, R: 1}", "node 'other'.*not a region"),
        ("{block: {material: steel, x: [3, 4]}}", "{from: other, to: cold, slab: {k: 1, x: [5, 6]}}", "node's block"),
    ],
)
def test_a_film_with_no_face_and_a_block_out_of_reach_are_named(sketch, node, link, words):
    nodes = f"{{hot: {{Q: 1}}, joint: {{}}, cold: {{T: 300}}, other: {node}}}"
    with pytest.raises(rc.ModelError, match=words):
        sketch(f"nodes: {nodes}\nlinks:\n  {FIRST}\n  b: {link}")


@pytest.mark.filterwarnings("ignore::rcnet.RcnetWarning")  # the grid is coarse on purpose
def test_a_piece_has_its_share_of_the_heat_and_the_start_of_the_regions_under_it(sketch):
    net = sketch("""
geometry:
  mesh: {cells: 20}
  T0: 320
  regions:
    bar: {material: steel, x: [0, 1], Q: {pulse: {high: 8, width: 1e9}}}
    cap: {material: steel, x: [1, 2], generation: 3, T0: 350}
nodes: {base: {T: 300}, middle: {}, cap: {Q: 1, block: cap}}
links:
  near: {from: middle, to: base, slab: {along: -x, x: [0, 0.25]}}
  far: {from: cap, to: middle, slab: {along: -x, x: [0.25, 1], Q: 2}}
""")
    for each in (net, rc.to_mesh(net)):
        assert dict(rc.steady(each).flows) == pytest.approx({"near": 14, "far": 12})
    assert rc.transient(net, 1, every=1).temperatures["cap"][0] == pytest.approx(350)


def test_a_users_link_may_add_a_required_field_to_one_that_can_be_placed():
    @dataclass(frozen=True)
    class Fouled(rc.Convection):
        fouling: float = rc.quantity("m^2*K/W")

        def conductance(self):
            return self.area / (1 / self.h + self.fouling)

    @dataclass(frozen=True)
    class Porous(rc.Slab):
        porosity: float

        def conductance(self):
            return (1 - self.porosity) * super().conductance()

    net = rc.Network()
    net.add_nodes_from([("hot", {"Q": 1}), ("air", {"T": 300})])
    net.add_edge("hot", "skin", link=Porous(0.1, 2, 0.75, k=1))
    net.add_edge("skin", "air", link=Fouled(10, 2, 0.3))
    assert temperatures(net)["hot"] == pytest.approx(300 + 0.1 / (0.25 * 2) + (0.1 + 0.3) / 2)


def test_a_slab_with_a_law_of_its_own_cannot_be_placed():
    class Doubled(rc.Slab):
        def conductance(self):
            return 2 * super().conductance()

    with pytest.raises(rc.ModelError, match="cannot follow the law of Doubled"):
        Doubled(k=1, x=[0, 1])


PAD = """
parameters: {a: 10 mm}
nodes:
  sink: {T: 300, block: {material: {k: 400}, x: [0, 30 mm], y: [0, 2 mm]}}
  chip: {Q: 100, block: {material: {k: 150}, x: [0, a], y: [2 mm, 3 mm]}}
links: {grease: {from: chip, to: sink, contact: {h: 1000}}}
"""


def test_a_formula_warns_when_a_chip_outgrows_its_pad(sketch):
    chip = rc.symbolic.steady(sketch(PAD)).formula("chip")
    assert "The boxes are taken to lie as they do now: a < 30 mm." in chip.notes
    assert chip.evaluate(a="20 mm") == pytest.approx(305)
    with pytest.warns(rc.RcnetWarning, match="with a < 30 mm"):
        chip.evaluate(a=[0.02, 0.05])
