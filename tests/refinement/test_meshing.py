"""The mesh of a placed sketch, beside closed forms, published values and the same thing typed as a body."""

import math

import numpy as np
import pytest

import rcnet as rc
from rcnet.cli import main

SCHEMES = pytest.mark.parametrize("scheme", ["cell", "vertex"])

# In one dimension nothing spreads, so the steady sketch is exact, whatever hangs on it.
LAYERED = """
parameters: {d: 30 mm}
geometry: {area: 0.5, mesh: {cells: 60, scheme: SCHEME}}
nodes:
  room: {T: 295}
  sky: {T: 230}
  face: {Q: 40}
  joint: {Q: 15 - 0.01*T}
  glued: {}
  mass: {C: 5000, Q: 3}
  skin: {}
  lump: {Q: 9}
links:
  film:  {from: room, to: face, convection: {h: 2*abs(dT)^0.25 + 1}}
  first: {from: joint, to: face, slab: {k: 2, along: -x, x: [0, d], Q: 25}}
  glue:  {from: joint, to: glued, R: 0.05}
  next:  {from: glued, to: mass, slab: {k: 0.4, x: [d, d + 20 mm]}}
  last:  {from: mass, to: skin, slab: {k: 1, x: [d + 20 mm, d + 60 mm], generation: 900}}
  shine: {from: skin, to: sky, radiation: {emissivity: 0.8}}
  strap: {from: lump, to: joint, slab: {k: 100, length: 0.1, area: 1e-3, Q: 4}}
  leak:  {from: lump, to: room, G: 0.3, factor: 2}
  fins:  {from: skin, to: room, fin: {k: 200, length: 0.1, area: 1e-4, perimeter: 0.04, h: 10}}
probes:
  inside: {in: first, x: 10 mm}
  end: {in: next, x: 20 mm}
  peak: {max: [first, last, lump]}
  average: {mean: last}
  blend: {mean: {face: 1, lump: 3}}
"""
ROUND = """
geometry: {mesh: {cells: 200, scheme: SCHEME}}
nodes: {centre: {}, edge: {}, skin: {}, air: {T: 300}}
links:
  core: {from: centre, to: edge, KIND: {k: 3, r: [0, 10 mm], generation: 1e6}}
  shell: {from: skin, to: edge, KIND: {k: 0.5, r: [10 mm, 15 mm], along: -r}}
  film: {from: skin, to: air, convection: {h: 100}}
"""


def test_the_plate_is_two_kelvin_warmer_than_its_sketch(plate):
    meshed = rc.to_mesh(plate)
    state = rc.steady(meshed)
    assert (state.temperatures["battery"], state.temperatures["hottest"]) == pytest.approx((313.33, 314.02), abs=0.01)
    assert state.flows["direct"] + state.flows["indirect"] == pytest.approx(1)
    assert state.field().axes == ("x", "y")
    assert rc.time_constants(meshed, 1)[0] == pytest.approx(3164, rel=0.002)


def test_heat_leaks_from_the_brick_into_its_joints(brick):
    assert 1 / rc.steady(rc.to_mesh(brick)).supplied["inside"] == pytest.approx(6.8876, abs=3e-4)


def test_heat_spreads_under_a_chip(models):
    meshed = rc.converge(rc.to_mesh(rc.load(models / "chip_placed.yaml")), 1)
    assert meshed.convergence.extrapolated["junction"] == pytest.approx(72.95, abs=0.06)
    assert meshed.temperatures["die_back"] - meshed.temperatures["spreader_top"] == pytest.approx(80 / (50000 * 1e-4))


def test_an_even_flux_on_a_plate_meets_the_flux_channel_series(sketch):
    net = sketch("""
geometry: {regions: {plate: {material: {k: 167}, x: [-20 mm, 20 mm], y: [-20 mm, 20 mm], z: [0, 2 mm]}}}
nodes: {source: {Q: 1}, back: {}, air: {T: 300}}
links:
  plate: {from: source, to: back, slab: {along: -z, x: [-5 mm, 5 mm], y: [-5 mm, 5 mm], z: [0, 2 mm]}}
  film: {from: back, to: air, convection: {h: 2000, on: {z: 0}}}
""")
    assert rc.converge(rc.to_mesh(net), 0.02).convergence.extrapolated["source"] == pytest.approx(300.72951, abs=1e-3)


@SCHEMES
def test_in_one_dimension_the_mesh_has_the_sketchs_temperatures_and_flows(sketch, scheme, tmp_path):
    net = sketch(LAYERED.replace("SCHEME", scheme))
    exact, meshed = rc.steady(net), rc.to_mesh(net)
    rc.save(meshed, tmp_path / "meshed.yaml")
    for each in (meshed, rc.load(tmp_path / "meshed.yaml"), rc.expand(meshed)):
        found = rc.steady(each)
        assert dict(found.temperatures) == pytest.approx(dict(exact.temperatures), abs=2e-3)
        assert dict(found.flows) == pytest.approx(dict(exact.flows), abs=2e-3)


@SCHEMES
@pytest.mark.parametrize(("kind", "n"), [("cylinder", 2), ("sphere", 3)])
def test_a_heated_core_in_a_shell_has_its_parabola(sketch, scheme, kind, n):
    state = rc.steady(rc.to_mesh(sketch(ROUND.replace("SCHEME", scheme).replace("KIND", kind))))
    heat = 1e6 * (math.pi * 0.01**2 if n == 2 else 4 / 3 * math.pi * 0.01**3)
    assert (state.flows["core"], state.flows["shell"]) == pytest.approx((heat, -heat))
    assert state.temperatures["centre"] - state.temperatures["edge"] == pytest.approx(
        1e6 * 1e-4 / (2 * n * 3), rel=1e-3
    )


@SCHEMES
@pytest.mark.filterwarnings("ignore::rcnet.RcnetWarning")  # the grid is coarse on purpose
def test_a_rod_in_r_and_z_is_the_body_that_one_would_type(sketch, scheme):
    materials = "materials: {wax: {k: 0.2 + 1e-4*T, rho: 900, c: {versus_T: [[280, 2000], [400, 3000]]}}}"
    load = "{pulse: {high: 2, width: 60, period: 200}}"
    rod, mesh = "{material: steel, r: [0, 5 mm], z: [0, 30 mm]}", f"{{cells: {{r: 6, z: 8}}, scheme: {scheme}}}"
    cap = "material: wax, r: [0, 10 mm], z: [30 mm, 40 mm]"
    placed = sketch(f"""
{materials}
geometry: {{mesh: {mesh}}}
nodes: {{base: {{T: 300}}, top: {{}}, cap: {{Q: {load}, T0: 320, block: {{{cap}}}}}}}
initial: 300
links:
  rod: {{from: base, to: top, cylinder: {rod[:-1]}, along: z}}}}
  seat: {{from: top, to: cap, contact: {{h: 3000}}}}
  shine: {{from: cap, to: base, radiation: {{emissivity: 0.9, on: {{z: 40 mm}}}}}}
""")
    body = sketch(f"""
{materials}
nodes: {{base: {{T: 300}}}}
initial: 300
bodies:
  it:
    coordinates: cylindrical
    mesh: {mesh}
    regions: {{rod: {rod}, cap: {{{cap}, Q: {load}, T0: 320}}}}
    contacts: [{{between: [rod, cap], h: 3000}}]
    surfaces: {{foot: {{z: 0, to: base}}, top: {{z: 40 mm, to: base, emissivity: 0.9}}}}
probes: {{cap: {{mean: it.cap}}}}
""")
    found, expected = (rc.transient(each, 150, every=50) for each in (rc.to_mesh(placed), body))
    assert found.temperatures["cap"] == pytest.approx(expected.temperatures["cap"], abs=5e-3)
    assert found.flows["shine"] == pytest.approx(expected.flows["it.top"], rel=1e-3)


def test_a_thermostat_reads_a_dissolved_node(sketch):
    net = sketch("""
parameters: {on: {thermostat: {sensor: pad, on_below: 304, off_above: 306}}}
geometry: {area: 0.01, mesh: {cells: 4}}
nodes: {pad: {Q: 10*on, block: {material: {k: 1e5, rho: 1000, c: 1000}, x: [0, 10 mm]}}, air: {T: 300}}
links: {film: {from: pad, to: air, convection: {h: 50}}}
""")
    switches = rc.transient(rc.to_mesh(net), 140).switches["on"]
    assert switches[-2:] == pytest.approx(100 * np.log([10 / 4, 10 / 4 * 6 / 4]), rel=1e-3)


def test_sweeps_solves_and_compact_models_work_on_the_mesh_in_the_sketchs_names(plate):
    meshed = rc.to_mesh(plate, about=200)
    longer = rc.steady(rc.to_mesh(rc.with_parameters(plate, {"L": "100 mm"}), about=200)).temperatures["battery"]
    assert rc.sweep(meshed, {"L": [0.08, 0.1]}).temperatures["battery"][1] == pytest.approx(longer)
    assert rc.solve_for(meshed, "L", {"battery": longer}).parameters["L"] == pytest.approx(0.1, rel=1e-3)
    rise = rc.steady(meshed).temperatures["battery"] - 300
    assert sum(rc.compact(meshed, "battery", at="battery").foster.R) == pytest.approx(rise, rel=1e-3)


def test_the_vertex_scheme_expands_to_the_textbooks_nodal_equations(sketch):
    net = sketch("""
parameters: {k: 2 W/m/K, h: 10 W/m^2/K}
geometry: {mesh: {cells: 2, scheme: vertex}}
nodes: {left: {T: 400}, right: {}, air: {T: 300}}
links:
  bar: {from: left, to: right, slab: {k: k, along: x, x: [0, 2], y: [0, 2]}}
  film: {from: right, to: air, convection: {h: h}}
""")
    graph = rc.expand(rc.to_mesh(net))
    system = rc.assemble(graph)
    row = system.K.toarray()[system.index["geometry[2,1]"]]
    names = ("geometry[2,1]", "geometry[1,1]", "geometry[2,0]", "geometry[2,2]")
    # A node on a convecting face: (2 T_inner + T_above + T_below) − 2 (hΔ/k + 2) T + 2 hΔ/k T_air = 0, times k/2.
    assert [row[system.index[name]] for name in names] == pytest.approx([10 + 2 * 2, -2, -1, -1])


def test_faces_that_lie_opposite_radiate_cell_by_cell(sketch):
    net = sketch("""
geometry: {mesh: {cells: {x: 8, y: 6}}}
nodes: {hot: {T: 500}, near: {}, far: {}, cold: {T: 300}}
links:
  first: {from: hot, to: near, slab: {k: 1, along: x, x: [0, 0.1], y: [0, 1]}}
  gap: {from: near, to: far, radiation: {emissivity: 0.5}}
  second: {from: far, to: cold, slab: {k: 1, along: x, x: [0.2, 0.3], y: [0, 1]}}
""")
    assert rc.steady(rc.to_mesh(net)).flows["gap"] == pytest.approx(rc.steady(net).flows["gap"])


def test_a_block_that_coolant_enters_stays_well_mixed_and_says_so(sketch):
    net = sketch("""
geometry: {mesh: {cells: 10}}
nodes: {inlet: {T: 300}, tank: {block: {material: {k: 0.6, rho: 1000, c: 4000}, x: [0, 1]}}, wall: {T: 320}}
initial: 300
links:
  feed: {from: inlet, to: tank, flow: {mass_flow: 0.001, c: 4000}}
  lining: {from: tank, to: wall, slab: {k: 1, x: [1, 1.25]}}
""")
    with pytest.warns(rc.RcnetWarning, match="'tank' stays one node for the sake of the link 'feed'"):
        meshed = rc.to_mesh(net)
    assert rc.steady(meshed).temperatures["tank"] == pytest.approx(310)
    assert rc.time_constants(meshed, 1)[0] == pytest.approx(4e6 / 8)


def test_a_model_with_no_places_cannot_be_meshed(models):
    with pytest.raises(rc.ModelError, match="nothing in the model has a place"):
        rc.to_mesh(rc.load(models / "plate_sketch.yaml"))


COOLED = """
parameters: {P: 6 W}
geometry: {mesh: {cells: 40}}
nodes: {air: {T: 300}, cell: {Q: P, block: {material: {k: 2, rho: 1, c: 10}, x: [0, 1]}}}
links: {film: {from: cell, to: air, convection: {h: 4, on: {x: 0}}}}
"""


def test_a_film_on_a_mesh_has_its_share_of_the_rise(sketch):
    found = rc.rise_shares(rc.to_mesh(sketch(COOLED)), "cell")
    assert found.reference == pytest.approx(300)
    assert dict(found.shares) == pytest.approx({"film": 6 / 4, "geometry": 6 / (3 * 2)}, rel=1e-3)


def test_a_fit_on_the_mesh_saves_the_sketch(sketch, tmp_path):
    sketch(COOLED)
    log, fitted = tmp_path / "log.csv", tmp_path / "fitted.yaml"
    log.write_text("time,T\n0,300\n100,305\n150,305\n200,305\n")  # a mean rise of P (1/h + L/3k)
    flags = ["--data", str(log), "--match", "cell=T", "--for", "P", "--mesh", "--output", str(fitted)]
    assert main(["fit", str(tmp_path / "model.yaml"), *flags]) == 0
    assert rc.steady(rc.load(fitted)).flows["film"] == pytest.approx(12, rel=1e-3)
    assert "block" in rc.load(fitted).nodes["cell"]


def test_a_block_may_be_pressed_on_a_ledge_where_two_slabs_meet(sketch):
    ledge = """
nodes: {sink: {T: 300}, top: {}, ledge: {}, heater: {Q: 1, block: {material: {k: 1e7}, x: [0.5, 1], y: [1, 2]}}}
links:
  post: {from: top, to: ledge, slab: {k: 1, along: -y, x: [0, 0.2], y: [1, 2]}}
  base: {from: ledge, to: sink, slab: {k: 1e7, along: -y, x: [0, 1], y: [0, 1]}}
  joint: {from: heater, to: ledge, contact: {h: 4}}
"""
    state = rc.steady(rc.to_mesh(sketch(ledge), cells=10))
    assert state.temperatures["heater"] == pytest.approx(300 + 1 / (4 * 0.5), abs=1e-4)
