"""The design questions in models/, against answers from closed forms."""

import math

import numpy as np
import pytest

import rcnet as rc


def near(text):
    """A published number, to half a unit of its last digit."""
    return pytest.approx(float(text), rel=0, abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


def steady(net, **values):
    return rc.steady(rc.with_parameters(net, values))


@pytest.fixture
def wall(models):
    return rc.load(models / "composite_wall.yaml")


@pytest.fixture
def cube(models):
    return rc.load(models / "heated_cube.yaml")


@pytest.fixture
def phone(models):
    return rc.load(models / "phone_battery.yaml")


def test_the_largest_load_on_the_satellite_plate(models):
    sketch = rc.load(models / "plate_sketch.yaml")
    assert rc.solve_for(sketch, "P", {"battery": "75 degC"}).parameters["P"] == near("4.284")
    one_path = rc.with_parameters(sketch, {"L": "150 mm"})
    one_path.remove_edge("battery", "far_sheet")
    assert rc.solve_for(one_path, "P", {"battery": "75 degC"}).parameters["P"] == near("1.541")


def test_the_largest_pulse_on_the_satellite_plate_scales_its_repeating_peak(models):
    plate = rc.refine(rc.load(models / "plate.yaml"), 10)
    solved = rc.solve_for(plate, "P", {"hottest": "75 degC"}, period="auto")
    assert 300 + 48.15 / solved.parameters["P"] == pytest.approx(309.932, abs=5e-3)


MEASURED = {"AB": "250 degC", "BC": "210 degC"}


@pytest.mark.parametrize(("q", "k_B"), [(None, None), (1, 1e4), (1e10, 1e-3), (-1e6, 15)])
@pytest.mark.parametrize("cells", [1, 10])
def test_two_temperatures_give_a_walls_generation_and_conductivity(wall, q, k_B, cells):
    net = rc.refine(rc.with_parameters(wall, {"q": q, "k_B": k_B}), cells)
    solved = rc.solve_for(net, ["q", "k_B"], MEASURED)
    left, right = 225 / (1 / 800 + 0.03 / 25), 185 / (1 / 800 + 0.02 / 50)
    exact = {"q": (left + right) / 0.06, "k_B": 0.06 * (right - left) / 80}
    assert dict(solved.parameters) == pytest.approx(exact, rel=1e-12)
    assert (solved.parameters["q"] / 1e6, solved.parameters["k_B"]) == (near("3.39930"), near("15.2134"))
    assert (-solved.flows["film_A"], solved.flows["film_C"]) == (near("91837"), near("112121"))
    T = solved.temperatures
    assert (T["face_A"], T["face_C"], T["peak"]) == (near("139.796"), near("165.152"), near("331.543"))


def test_the_walls_peak_lies_where_the_heat_parts(wall):
    net = rc.with_parameters(wall, rc.solve_for(wall, ["q", "k_B"], MEASURED).parameters)
    for i in range(3):
        net.add_probe(i, within="B", x=0.01 * (i + 1))
    T = rc.steady(net).temperatures
    a, b, _ = np.polyfit([10, 20, 30], [T[0], T[1], T[2]], 2)
    assert -b / (2 * a) == near("27.016")


def test_the_wall_with_its_coolant_lost_on_one_side(wall):
    T = steady(wall, h_A=0, **rc.solve_for(wall, ["q", "k_B"], MEASURED).parameters).temperatures
    assert (T["face_A"], T["AB"], T["BC"]) == (near("763.726"), near("763.726"), near("361.531"))
    rounded = steady(wall, h_A=0).temperatures
    assert (rounded["AB"], rounded["BC"]) == (near("769.6"), near("361.6"))


def test_the_cubes_open_face_follows_from_its_back(cube):
    solved = rc.solve_for(rc.with_parameters(cube, {"h": 1e12}), ["T_out"], {"back": "100 degC"})
    assert (solved.parameters["T_out"], solved.temperatures["face"]) == pytest.approx((95, 95), abs=1e-8)
    assert solved.temperatures["middle"] == pytest.approx(100 - 500 * 0.05**2)
    assert -solved.flows["cube"] / (10 * 0.1**2) == pytest.approx(-100)  # the derivative there, K/m


def test_an_insulated_cube_has_no_steady_state_but_warms_evenly(cube):
    net = rc.with_parameters(cube, {"h": 0})
    with pytest.raises(rc.RcnetError, match=r"(?s)'back' and 'face'.*10 W.*0\.01 K/s"):
        rc.steady(net)
    assert rc.transient(net, 1000).temperatures["middle"][-1] == pytest.approx(10)
    net.nodes["back"]["T"] = 100
    assert rc.steady(net).supplied["back"] == pytest.approx(-10)


def test_the_cube_cooled_by_convection(cube):
    for h, expected in ((10, (105, 100)), (20, (55, 50))):
        T = steady(cube, h=h).temperatures
        assert (T["back"], T["face"]) == pytest.approx(expected)
    assert rc.solve_for(cube, "h", {"back": 100}).parameters["h"] == near("10.526")
    assert rc.time_constants(rc.refine(cube, 100), 1)[0] == near("10335.5")


def test_the_cube_cooled_by_black_radiation(cube):
    net = rc.with_parameters(cube, {"h": 0, "emissivity": 1})
    assert rc.solve_for(net, "T_out", {"back": 100}).parameters["T_out"] + 273.15 == near("164.60")


def test_the_film_that_keeps_a_phone_battery_from_runaway(phone):
    solved = rc.solve_for(rc.with_parameters(phone, {"h": None}), "h", {"centre": "150 degC"})
    h = solved.parameters["h"]
    assert (h, h * 3.2e-3 / 3.4 * 1e3) == (near("1.10827"), near("1.04308"))
    assert solved.temperatures["surface"] == near("149.932")
    assert rc.time_constants(rc.refine(rc.with_parameters(phone, {"h": h}), 20), 1)[0] == near("9908.3")


def test_when_the_phone_battery_reaches_50_degrees_and_what_it_stores_by_then(phone):
    [crossing] = rc.transient(rc.refine(phone, 20), "1 h", when={"sensor": "50 degC"}).to_dict()["crossings"]
    assert crossing["time"] == near("2599.8")
    assert crossing["stored"] == near("666.47")


@pytest.mark.parametrize(("cells", "tolerance"), [(1, 0.005), (100, 0.01)])
def test_the_tip_of_a_pin_fin(models, cells, tolerance):
    result = rc.steady(rc.refine(rc.load(models / "reference" / "pin_fin.yaml"), cells))
    tips = result.temperatures["adiabatic_tip"], result.temperatures["convecting_tip"]
    assert tips == pytest.approx((114.66, 111.43), abs=tolerance)
    m = math.sqrt(4 * 120 / (205 * 0.02))
    assert result.flows["adiabatic"] == pytest.approx(205 * math.pi * 1e-4 * m * 124 * math.tanh(0.08 * m), 1e-4)
