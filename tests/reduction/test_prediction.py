import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import rcnet as rc

SAVED = Path(__file__).parents[1] / "formats" / "pulse_response_1.json"


def lump_rise(time, levels, width=30.0):
    """The exact rise of 2 K/W and 30 J/K."""
    since = np.maximum(np.subtract.outer(time, width * np.arange(len(levels) + 1)), 0)
    return 2 * -np.expm1(-since / 60) @ np.diff([0, *levels, 0])


@pytest.fixture
def lump():
    net = rc.Network(temperature_unit="degC")
    net.add_node("air", T=20)
    net.add_node("mass", C=30, Q=99)
    net.add_edge("mass", "air", R=2)
    return net


@pytest.fixture
def response(lump):
    return rc.pulse_response(lump, "mass", width=30, every=5)


def test_a_list_of_levels_is_predicted_exactly_and_replaces_the_own_load(response):
    found = response.predict([7, 0, "5 W", 0, "2000 mW"])
    assert found.temperatures["mass"] == pytest.approx(20 + lump_rise(found.time, [7, 0, 5, 0, 2]), abs=1e-10)
    assert found.sampling_error == 0
    assert found.extremes["mass"]["time_of_max"] == 90


def test_a_load_may_outlast_a_response_that_has_died_away(response):
    found = response.predict(rc.Pulse(high=3, width=10, period=20), until="1 d")
    assert found.temperatures["mass"][-3] == pytest.approx(20 + 6 / (1 + np.exp(-10 / 60)), abs=1e-7)


def test_a_response_that_has_not_died_away_is_not_cut_off_silently(lump):
    with pytest.raises(rc.ModelError, match="still at 22 % of its peak"):
        rc.pulse_response(lump, "mass", width=30, until=120).predict([1], until=600)
    with pytest.warns(rc.RcnetWarning, match="taken as zero"):
        rc.pulse_response(lump, "mass", width=30, until=360).predict([1], until=600)


@pytest.mark.filterwarnings("ignore::rcnet.RcnetWarning")
@pytest.mark.parametrize(
    "load",
    [
        rc.Pulse(high=50, width=0.7, period=13, start=2),
        {"table": {"points": [[0, 0], [33, 9], [100, 1]], "between": "linear"}},
        "3 + 3*sin(t/9)",
    ],
)
def test_the_sampling_error_bounds_what_changes_between_samples_do(lump, response, load):
    found = response.predict(load, until=200)
    lump.nodes["mass"]["Q"] = load
    error = np.abs(found.temperatures["mass"] - rc.transient(lump, 200, 5).temperatures["mass"]).max()
    assert 0 < error <= found.sampling_error < 100 * error


def test_heat_and_a_boundary_temperature_add_with_a_massless_node(lump):
    lump.add_edge("chip", "mass", R=0.5)
    lump.nodes["mass"]["Q"] = 0
    loads = {"chip": [4, 0, 1], "air": ["77 degF", 30]}
    both = rc.pulse_response(lump, ["chip", "air"], width=30, every=10)
    found = both.predict(loads, until=300)
    chip = np.pad(np.repeat([4, 0, 1], 3), (0, 22))
    exact = 20 + lump_rise(found.time, [4, 0, 1]) + lump_rise(found.time, [5, 10]) / 2 + 0.5 * chip
    assert found.temperatures["chip"] == pytest.approx(exact, abs=1e-10)
    apart = [rc.pulse_response(lump, name, width=30, every=10) for name in loads]
    assert (apart[0] + apart[1]).predict(loads, until=300).temperatures["chip"] == pytest.approx(exact, abs=1e-10)
    assert rc.check_predictions(lump, both, [loads], until=300).error < 1e-5
    with pytest.raises(rc.ModelError, match="under its source's name"):
        both.predict([1])


def test_an_insulated_mass_keeps_the_heat():
    net = rc.Network(initial=300)
    net.add_node("mass", C=10)
    with pytest.raises(rc.ModelError, match="Give `until`"):
        rc.pulse_response(net, "mass", width=1)
    found = rc.pulse_response(net, "mass", width=1, until=5).predict([10, 20])
    assert found.temperatures["mass"] == pytest.approx([300, 301, 303, 303, 303, 303])


def test_a_model_that_drifts_by_itself_has_no_pulse_response():
    net = rc.Network(initial=300)
    net.add_node("a", C=10)
    net.add_node("b", C=10, Q=1)
    net.add_edge("a", "b", R=1)
    with pytest.raises(rc.ModelError, match="does not rest"):
        rc.pulse_response(net, "a", width=1, until=5)


def test_a_row_of_equal_coolant_cells_delays_a_pulse_as_time_steps_do():
    net = rc.Network(initial=300)
    net.add_node(0, T=300)
    for k in range(1, 13):
        net.add_node(k, C=10)
        net.add_edge(k - 1, k, link=rc.Flow(mass_flow=0.001, c=1000))
    response = rc.pulse_response(net, 1, [12], width=10, every=5)
    assert rc.check_predictions(net, response, [[3, 1]], until=300).error < 1e-5


def test_a_linearised_response_misses_by_the_square_of_the_change(lump):
    lump.add_edge("mass", "air", GR=0.05)
    with pytest.raises(rc.ModelError, match="linearise"):
        rc.pulse_response(lump, "mass", width=30)
    response = rc.pulse_response(lump, "mass", width=30, linearise=True)
    errors = rc.check_predictions(lump, response, {"small": [100], "large": [101]}, until=120).absolute_errors
    assert errors["large"].max() / errors["small"].max() == pytest.approx(4, rel=0.02)


def test_the_check_shows_a_wrong_response(lump, response):
    lump.nodes["mass"]["C"] = 60
    check = rc.check_predictions(lump, response, [[1]], until=30)
    late, early = 2 * -np.expm1(-0.25), 2 * -np.expm1(-0.5)
    assert check.error == pytest.approx(early - late, rel=1e-4)
    assert check.plot()[2].lines[0].get_ydata().max() == pytest.approx(100 * (early - late) / late, rel=1e-4)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ([], "one level for each interval"),
        ([[0, 1], [5, 2]], "use a table"),
        (["3 kg"], "kg"),
        ({"mas": [1]}, "Did you mean 'mass'"),
        ("1/t", "not a finite number"),
        (rc.Thermostat("mass", 20, 21), "thermostat"),
    ],
)
def test_bad_loads_are_refused(response, load, message):
    with pytest.raises(rc.ModelError, match=message):
        response.predict(load)


def test_samples_must_divide_the_pulse_and_fit_the_limit(lump):
    with pytest.raises(rc.ModelError, match="must divide"):
        rc.pulse_response(lump, "mass", width=30, every=7)
    with pytest.raises(rc.ModelError, match="limits"):
        rc.pulse_response(lump, "mass", width="1 ns")


def test_a_saved_response_comes_back_whole(response, tmp_path):
    response.save(tmp_path / "r.json")
    assert rc.load_response(tmp_path / "r.json").to_dict() == response.to_dict()


def test_a_response_in_format_1_still_opens():
    found = rc.load_response(SAVED).predict([7, 0, 5])
    assert found.temperatures["mass"] == pytest.approx(20 + lump_rise(found.time, [7, 0, 5]), abs=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rcnet_pulse_response": 2}, "Upgrade"),
        ({"rises": [[[0, None]]]}, "finite"),
        ({"outputs": ["a", "b"]}, "do not match"),
        ({"every": 7}, "divide"),
        ({"sources": 3}, "damaged"),
    ],
)
def test_a_damaged_response_is_refused(change, message, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(json.loads(SAVED.read_text()) | change))
    with pytest.raises(rc.ModelError, match=message):
        rc.load_response(tmp_path / "r.json")


def log(path, header, time, *columns):
    np.savetxt(path, np.column_stack([time, *columns]), delimiter=",", header=header, comments="")
    return path


def test_a_measured_response_is_scaled_by_its_power_and_read_in_its_units(tmp_path):
    time = np.arange(-20, 1200, 5.0)
    T = 20 + lump_rise(time, [4])
    file = log(tmp_path / "log.csv", "Time (min),No,Power (W),TC1 (degF)", time / 60, time, 0 * T, 32 + 1.8 * T)
    found = rc.measured_response(file, power="4 W", width="30 s").predict([7, 0, 5])
    assert list(found.temperatures) == ["TC1"] and found.temperature_unit == "degC"
    assert found.temperatures["TC1"] == pytest.approx(20 + lump_rise(found.time, [7, 0, 5]), abs=1e-9)


def test_a_workbook_with_uneven_times_and_a_late_start(tmp_path):
    time = 100 + np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 600))
    book = openpyxl.Workbook()
    for row in [("t (s)", "cell (K)"), *zip(time, 298 + lump_rise(time - 100, [1]), strict=True)]:
        book.active.append(row)
    book.save(file := tmp_path / "log.xlsx")
    with pytest.raises(rc.ModelError, match=r"`origin`.*`baseline`"):
        rc.measured_response(file, power=1, width=30)
    found = rc.measured_response(file, power=1, width=30, origin=100, baseline="298 K").predict([2, 2])
    assert found.temperatures["cell"] == pytest.approx(298 + lump_rise(found.time, [2, 2]), abs=0.03)


def test_noise_in_a_measurement_does_not_pile_up_under_a_short_load(tmp_path):
    time = np.arange(0, 3000.0)
    noise = np.random.default_rng(1).normal(0, 0.01, len(time))
    file = log(tmp_path / "log.csv", "t,T", time, 298 + lump_rise(time, [10]) + noise)
    found = rc.measured_response(file, power=10, width=30, baseline=298).predict([5, 8])
    assert np.std(found.temperatures["T"] - 298 - lump_rise(time, [5, 8])) < 0.011


def test_a_column_that_is_no_temperature_is_refused(tmp_path):
    file = log(tmp_path / "log.csv", "t (s),U (V)", [0, 1, 2], [3, 3, 3])
    with pytest.raises(rc.ModelError, match="no column of temperatures"):
        rc.measured_response(file, power=1, width=1)
    with pytest.raises(rc.ModelError, match="no temperature"):
        rc.measured_response(file, "U", power=1, width=1)
