"""A corrected sketch answers as its mesh does, and says how far that goes."""

import json
import math

import pytest

import rcnet as rc
from rcnet.cli import main

ROW = """
geometry: {depth: 0.1, regions: {board: {material: {k: 10}, x: [0, 0.5], y: [0, 0.2]}}, mesh: {cells: 10}}
nodes:
  base: {T: 300}
  a: {Q: 1, block: {x: [0.1, 0.2], y: [0, 0.05]}}
  b: {Q: 2, block: {x: [0.1, 0.2], y: [0.15, 0.2]}}
links:
  to_a: {from: base, to: a, slab: {along: x, x: [0, 0.1], y: [0, 0.05]}}
  to_b: {from: base, to: b, slab: {along: x, x: [0, 0.1], y: [0.15, 0.2]}}
"""
PANEL = """
parameters: {P: 40 W}
geometry: {depth: 2 mm, regions: {panel: {material: aluminium, x: [0, 0.5], y: [0, 0.2]}}, mesh: {cells: 8}}
nodes: {space: {T: 4}, box: {Q: P, block: {x: [0, 0.1]}}, tip: {block: {x: [0.3, 0.5]}}}
links:
  sheet: {from: box, to: tip, slab: {along: x, x: [0.1, 0.3]}}
  near: {from: box, to: space, radiation: {emissivity: 0.85, on: {face: both, x: [0, 0.2]}}}
  far: {from: tip, to: space, radiation: {emissivity: 0.85, on: {face: both, x: [0.2, 0.5]}}, factor: 1.25}
"""


@pytest.fixture(scope="module")
def trip(models):
    return rc.round_trip(rc.load(models / "plate_placed.yaml"))


def test_the_plates_links_get_the_resistances_of_its_two_port(trip):
    sheet, foam = 0.08 / (30 * 0.002 * 0.08), 0.006 / (0.03 * 0.14 * 0.08)
    found = [sheet * trip.factors["direct"], foam * trip.factors["through"], sheet * trip.factors["indirect"]]
    assert found == pytest.approx([20.33, 13.45, 25.24], abs=0.012)
    assert (trip.sketch["battery"], trip.corrected["battery"]) == pytest.approx((311.24, 313.33), abs=0.005)
    assert "missing_link" not in trip.calibration


def test_the_corrected_plate_is_as_slow_as_its_mesh_and_as_near_in_time_as_it_says(trip):
    assert rc.time_constants(trip.corrected_model)[0] == pytest.approx(3164, rel=0.005)
    runs = [rc.with_parameters(each, {"P": 1}) for each in (trip.corrected_model, trip.meshed_model)]
    sketch, mesh = (rc.transient(each, "3 h", every="2 min").temperatures["battery"] for each in runs)
    assert 0.001 < abs(sketch - mesh).max() / 13.33 <= trip.calibration["transient_error"] < 0.05


def test_the_corrected_plate_is_an_ordinary_model(trip, tmp_path):
    rc.save(trip.corrected_model, tmp_path / "corrected.yaml")
    net = rc.load(tmp_path / "corrected.yaml")
    assert list(net) == ["base", "battery", "far_sheet"]
    assert net.graph["calibration"]["parameters"]["L"] == "80 mm"
    formula = rc.symbolic.steady(net).temperatures["battery"]
    assert {symbol.name for symbol in formula.free_symbols} == {"T_base", "P", "k", "L", "w"}
    assert rc.symbolic.resistance(net, "battery").evaluate() == pytest.approx(13.33, abs=0.005)
    rc.convert(net, tmp_path / "corrected.cir")
    assert rc.steady(rc.convert(tmp_path / "corrected.cir").network).temperatures["battery"] % 273.15 == pytest.approx(
        313.33 - 273.15, abs=0.005
    )
    assert rc.steady(rc.to_mesh(net)).temperatures["battery"] == pytest.approx(313.33, abs=0.01)


def test_the_missing_link_is_named_and_mends_the_sketch(sketch):
    net = sketch(ROW)
    with pytest.warns(rc.RcnetWarning, match="Add a link from 'a' to 'b'"):
        calibration = rc.correct(net, 0.1).graph["calibration"]
    assert calibration["missing_link"]["response_error"] < 1e-3 < 0.1 < calibration["response_error"]
    net.add_edge("a", "b", "across", link=rc.Slab(along="y", x=[0.1, 0.2], y=[0.05, 0.15]))
    mended = rc.correct(net, 0.1)
    assert mended.graph["calibration"]["response_error"] < 1e-4
    assert mended.edges["a", "b", "across"]["factor"] == pytest.approx(calibration["missing_link"]["R"], rel=0.01)


@pytest.mark.filterwarnings("ignore:the corrected sketch is still")
def test_a_radiating_panel_is_corrected_at_its_working_point_and_says_so(sketch):
    net = sketch(PANEL)
    with pytest.warns(rc.RcnetWarning, match="nonlinear.*working point"):
        trip = rc.round_trip(net)
    assert abs(trip.sketch["box"] - trip.mesh["box"]) > 1
    assert dict(trip.corrected) == pytest.approx(dict(trip.mesh), abs=0.1)
    assert trip.calibration["nonlinear"] and trip.calibration["parameters"] == {"P": "40 W"}
    # The user's own factor belongs to the mesh too, and the correction does not.
    again = rc.steady(rc.to_mesh(trip.corrected_model)).temperatures["box"]
    assert again == pytest.approx(rc.steady(rc.to_mesh(net)).temperatures["box"])


def test_a_wall_between_two_temperatures_is_corrected_to_its_meshs_resistance(brick):
    trip = rc.round_trip(brick)
    assert 1 / rc.steady(trip.corrected_model).supplied["inside"] == pytest.approx(6.8876, abs=2e-4)
    assert trip.bracket.lower - 1e-4 < 6.8876 < trip.bracket.upper + 1e-4
    assert trip.factors["foam"] == pytest.approx(1, abs=1e-4)


def test_the_command_prints_one_table_and_saves_both_models(sketch, tmp_path, capsys):
    sketch(ROW + "  across: {from: a, to: b, slab: {along: y, x: [0.1, 0.2], y: [0.05, 0.15]}}  # my note\n")
    files = {
        flag: tmp_path / name for flag, name in (("--save", "c.yaml"), ("--save-mesh", "m.yaml"), ("--plot", "p.svg"))
    }
    arguments = ["refine", str(tmp_path / "model.yaml"), "--tolerance", "0.1"]
    assert main([*arguments, "--json", *(str(part) for pair in files.items() for part in pair)]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert max(fields["error_estimates"].values()) < 0.1
    assert rc.steady(rc.load(files["--save"])).temperatures["b"] == pytest.approx(fields["corrected"]["b"])
    assert rc.steady(rc.load(files["--save-mesh"])).temperatures["b"] == pytest.approx(fields["mesh"]["b"])
    assert "# my note" in files["--save"].read_text(encoding="utf-8")
    assert "across" in files["--plot"].read_text(encoding="utf-8")
    assert main(["steady", str(tmp_path / "model.yaml"), "--mesh", "--tolerance", "0.1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["temperatures"] == pytest.approx(fields["mesh"])


def test_refining_a_sketch_with_no_places_says_what_it_cannot_see(sketch):
    net = sketch("""
nodes: {junction: {Q: 80}, back: {}, top: {}, sink: {T: 300}}
links:
  die: {from: junction, to: back, slab: {material: silicon, length: 0.5 mm, area: 1 cm^2}}
  paste: {from: back, to: top, contact: {h: 50000, area: 1 cm^2}}
  spreader: {from: top, to: sink, slab: {material: copper, length: 2 mm, area: 9 cm^2}}
""")
    for refined in (lambda: rc.converge(net, 0.01), lambda: rc.round_trip(net)):
        with pytest.warns(rc.RcnetWarning, match=r"area changes from 0.0001 m² in 'die' to 0.0009 m² in 'spreader'"):
            text = repr(refined())
        assert "Only the length of each link was refined" in text and "very temperature is within" not in text


@pytest.mark.parametrize(
    "heater",
    ["hold: {low: 310}", "Q: {pid: {sensor: core, setpoint: 310, kp: 1, ki: 0.001, min: 0, max: 400}}"],
    ids=["hold", "pid"],
)
def test_a_controlled_node_is_corrected_to_the_heat_that_its_mesh_needs(sketch, heater):
    net = sketch(f"""
geometry: {{regions: {{all: {{material: steel, x: [0, 1], y: [0, 0.4]}}}}, depth: 0.1, mesh: {{cells: 4}}}}
nodes: {{core: {{{heater}, block: {{x: [0.8, 1], y: [0, 0.2]}}}}, sink: {{T: 300}}}}
links: {{bar: {{from: sink, to: core, slab: {{along: x, x: [0, 0.8], y: [0, 0.2]}}}}}}
""")
    with pytest.warns(rc.RcnetWarning, match="working point"):
        trip = rc.round_trip(net, 1)
    needed = trip.result.supplied["sink"]
    assert needed < 1.3 * rc.steady(net).supplied["sink"] < 0
    assert rc.steady(trip.corrected_model).supplied["sink"] == pytest.approx(needed, rel=1e-4)


def test_the_report_of_a_corrected_sketch_shows_its_places_and_factors(trip, tmp_path):
    net = trip.corrected_model.copy()
    net.graph["studies"] = [{"steady": {}}]
    rc.write_report(net, tmp_path / "plate.html")
    page = (tmp_path / "plate.html").read_text(encoding="utf-8")
    assert "resistance × 1.22" in page and "Geometry" in page and "along" in page


BOARD = """
geometry: {depth: 50 mm, regions: {board: {material: {k: [20, 0.35]}, x: [0, 80 mm], y: [0, 1.6 mm]}}}
nodes:
  air: {T: 298}
  rail: {T: 313}
  chip: {Q: 3, block: {material: {k: 5}, x: [40 mm, 50 mm], y: [1.6 mm, 3.6 mm]}}
  under: {block: {x: [40 mm, 50 mm], y: [0, 1.6 mm]}}
links:
  solder: {from: chip, to: under, contact: {h: 5000}}
  along: {from: under, to: rail, slab: {along: -x, x: [0, 40 mm], y: [0, 1.6 mm]}}
  top: {from: chip, to: air, convection: {h: 10}}
  bottom: {from: under, to: air, convection: {h: 10, on: {y: 0}}}
limits: {chip: {max: 365}}
"""


def test_a_film_is_not_cut_to_make_up_for_a_missing_link(sketch):
    with pytest.warns(rc.RcnetWarning, match="in the heat through '(air|rail)' for a change of .* 'air' to 'rail'"):
        trip = rc.round_trip(sketch(BOARD), 0.5)
    assert 0.5 < trip.factors["top"] < 2  # the chip is nearly isothermal, so its film is nearly right
    assert trip.corrected["under"] == pytest.approx(trip.mesh["under"], abs=0.05)
    assert trip.to_dict()["margins"] == {"chip": pytest.approx(365 - trip.mesh["chip"])}


def test_the_temperature_of_deep_space_is_no_input_to_match(sketch):
    strut = """
geometry: {depth: 40 mm}
nodes:
  wall: {T: 290}
  space: {T: 3}
  corner: {block: {material: {k: 20}, x: [50 mm, 55 mm], y: [0, 5 mm]}}
  tip: {Q: 8}
links:
  foot: {from: wall, to: corner, slab: {k: 20, along: x, x: [0, 50 mm], y: [0, 5 mm]}}
  leg: {from: corner, to: tip, slab: {k: 20, along: y, x: [50 mm, 55 mm], y: [5 mm, 60 mm]}}
  glow: {from: corner, to: space, radiation: {emissivity: 0.85, on: {x: 55 mm}}}
"""
    with pytest.warns(rc.RcnetWarning) as caught:
        calibration = rc.correct(sketch(strut), 1).graph["calibration"]
    assert not any("a change of 'space'" in str(each.message) for each in caught)
    assert {calibration["missing_link"][end] for end in ("from", "to")} == {"tip", "space"}  # the hot leg radiates


def test_a_factor_that_the_mesh_cannot_hold_is_told(plate):
    plate.edges["battery", "base", "direct"]["factor"] = 2
    with pytest.warns(rc.RcnetWarning, match="leave out the `factor` of 'direct'"):
        rc.to_mesh(plate)


def test_a_corrected_link_is_not_to_be_cut(sketch):
    bar = """
nodes: {base: {T: 300}, tip: {Q: 1}}
links: {bar: {from: base, to: tip, slab: {k: 1, rho: 1, c: 1, x: [0, 1]}}}
"""
    corrected = rc.correct(sketch(bar))
    with pytest.warns(rc.RcnetWarning, match="by its `calibration`") as caught:
        rc.transient(corrected, until=1)
    assert len(caught) == 1 and "--cells" not in str(caught[0].message)
    with pytest.warns(rc.RcnetWarning, match="corrected for the link as a whole"):
        cut = rc.refine(corrected, 20)
    exact = 4 / math.pi**2
    assert rc.time_constants(corrected, 1).time_constants[0] == pytest.approx(exact, rel=0.01)
    assert rc.time_constants(cut, 1).time_constants[0] < 0.85 * exact
