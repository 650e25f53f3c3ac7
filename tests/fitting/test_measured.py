"""Fits to public measurements. Where nothing is published, the bounds guard the errors that the manual states."""

from pathlib import Path

import pytest

import rcnet as rc


def model(name):
    return rc.load(Path(__file__).parent / "measured" / f"{name}.yaml")


def test_the_building_has_its_published_resistance(shared_data):
    log = shared_data / "darkgreybox_demo_data.csv"
    found = rc.fit(model("building"), log, {"indoors": "Ti"}, ["R", "C"], hold_out="120 h")
    resistance, capacity = found.parameters.values()
    assert found.curves["indoors"].fitted.sum() == 672
    assert (resistance, resistance * capacity / 3600) == pytest.approx((0.636576, 284.76), rel=2e-5)
    assert found.rms == pytest.approx(0.865, abs=5e-4)


def test_the_two_heater_board_is_followed_within_a_kelvin(shared_data):
    match = {"sensor1": "Temperature 1", "sensor2": "Temperature 2"}
    names = ["room", "offset", "P2", "C", "R_air", "R_between", "lag"]
    found = rc.fit(model("board"), shared_data / "tclab_two_heaters.txt", match, names, hold_out=0.2)
    assert found.rms < 0.52
    assert found.held_out_rms < 1.7
    assert not found.undetermined


def test_the_cell_cools_with_the_time_constant_that_its_authors_found(shared_data):
    log = shared_data / "lgm50_Cell796_2C_25degC.csv"
    found = rc.fit(
        model("cell"), log, {"cell": "LogTemp001"}, ["C", "R", "offset"], origin=14800, units={"cell": "degC"}
    )
    assert found.parameters["R"] * found.parameters["C"] == pytest.approx(12 * 56, rel=0.1)
    assert found.rms < 0.7


def test_the_cooling_curve_is_followed_down_to_its_noise(shared_data):
    file = shared_data / "pyrth_MOSFET_tim.txt"
    found = rc.fit_foster(file, sensitivity="-2.324 mV/K", power=1, since="0.5 ms")
    time, volts, _ = rc.read_table(file).series()
    kelvin = volts[time >= 5e-4] / 2.324e-3
    noise = (kelvin[1:] - kelvin[:-1]).std() / 2**0.5
    assert found.rms < 1.2 * noise
    assert len(found.foster.R) <= 10
