"""The layered cell of models/cell.yaml. The expected rises are at the centre of its copper face, in K."""

import numpy as np
import pytest

import rcnet as rc

TIMES = [30, 150, 600, 3000]
LAYERED = [0.03504, 0.02940, 0.01472, 0.000364]
SUMMED = [0.03331, 0.02944, 0.01474, 0.000365]
LOADED = [0.2453, 0.4368, 0.2191, 0.00542]
LOADS = [[1], [2], [5], [8], [10], [1, 1], [2, 2], [5, 5], [8, 8], [10, 10], [1, 2], [5, 8], [7, 5, 2], [7, 0, 5, 0, 2]]


@pytest.fixture(scope="module")
def cell(models):
    return rc.load(models / "cell.yaml")


@pytest.fixture(scope="module")
def response(cell):
    return rc.pulse_response(cell, "cell", width=30)


def test_all_200_layers_are_meshed_and_hold_the_capacity_of_every_form(cell):
    systems = {form: rc.assemble(rc.with_form(cell, form)) for form in ("layered", "summed", "homogenised")}
    assert systems["layered"].size == 15 * 21 * 200
    assert [system.C.sum() for system in systems.values()] == pytest.approx([833.38] * 3, abs=0.005)


def test_the_layered_pulse_response_gives_the_loads_the_steady_rise_and_the_time_constant(response):
    for load, expected in (([1], LAYERED), ([7, 0, 5, 0, 2], LOADED)):
        found = response.predict(load)
        assert np.interp(TIMES, found.time, found.temperatures["centre"]) - 298 == pytest.approx(expected, rel=0.003)
    centre = response.rises[:, response.outputs.index("centre"), 0]
    assert centre.sum() == pytest.approx(0.7831, rel=0.003)
    assert 30 / np.log(centre[100] / centre[101]) == pytest.approx(648.7, abs=0.5)


def test_the_layered_cell_has_its_steady_rise_and_its_slowest_mode(cell):
    held = rc.with_parameters(cell, {"P": 1})
    assert rc.steady(held).temperatures["centre"] - 298 == pytest.approx(0.7831, rel=0.003)
    assert rc.time_constants(held, 1)[0] == pytest.approx(648.7, abs=0.5)


def test_the_layered_transient_agrees_with_the_convolution_at_every_probe(cell, response):
    direct, predicted = rc.transient(cell, 3000, 30), response.predict([7, 0, 5, 0, 2], 3000)
    assert len(predicted.temperatures) == 1 + 2 * (32 + 21)
    assert max(np.abs(T - direct.temperatures[name]).max() for name, T in predicted.temperatures.items()) < 1e-4


def test_summed_layers_lag_at_first_and_homogenised_ones_do_not(cell):
    pulsed = rc.with_parameters(cell, {"P": rc.Pulse(high=1, width=30)})
    forms = {form: rc.with_form(pulsed, form) for form in ("homogenised", "summed")}
    table = rc.compare(forms, rc.transient, of="centre", at=TIMES)
    assert table.temperatures["centre"]["summed"] - 298 == pytest.approx(SUMMED, rel=0.003)
    assert table.temperatures["centre"]["homogenised"] - 298 == pytest.approx(LAYERED, rel=0.003)
    assert "at 150 s" in repr(table)
    assert rc.steady(forms["summed"]).temperatures["centre"] - 298 == pytest.approx(0.7825, rel=0.003)


def test_fourteen_convolved_loads_are_within_1e_5_kelvin_of_time_steps(cell):
    summed = rc.with_form(rc.with_parameters(cell, {"cells_z": 5}), "summed")
    check = rc.check_predictions(summed, rc.pulse_response(summed, "cell", width=30, every=5), LOADS, 3000, rtol=1e-6)
    assert len(check.direct) == 14
    assert check.error < 1e-5
    assert check.direct["[1]"]["centre"][6] - 298 == pytest.approx(SUMMED[0], rel=0.003)
