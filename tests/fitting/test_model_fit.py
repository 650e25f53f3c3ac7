import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import curve_fit

import rcnet as rc

TIME = np.arange(0.0, 2000, 20)


def block(R=1.0, C=50.0, Q=5, **more):
    net = rc.Network(parameters={"R": R, "C": C, **more}, temperature_unit="degC")
    net.add_node("air", T=20)
    net.add_node("block", C="C", Q=Q)
    net.add_edge("block", "air", "film", R="R")
    return net


def warming(time, R=4.0, C=100.0, start=20.0):
    return 20 + 5 * R + (start - 20 - 5 * R) * np.exp(-time / (R * C))


def noise(size, seed=0):
    return size * np.random.default_rng(seed).normal(size=len(TIME))


def fitted(net, values, names=("R", "C"), **options):
    return rc.fit(net, {"time": TIME, "T": values}, {"block": "T"}, names, **options)


def test_values_errors_and_correlation_are_those_of_the_closed_form():
    measured = warming(TIME) + noise(0.1)
    best, covariance = curve_fit(warming, TIME, measured, [4, 100])
    errors = np.sqrt(np.diag(covariance))
    found = fitted(block(), measured)
    assert list(found.parameters.values()) == pytest.approx(best, rel=1e-5)
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=1e-3)
    assert found.correlations["R"]["C"] == pytest.approx(covariance[0, 1] / errors.prod(), abs=1e-3)
    assert found.rms == pytest.approx(np.sqrt(np.mean((measured - warming(TIME, *best)) ** 2)))
    assert (found.undetermined, found.notes, found.held_out_rms) == ((), (), None)


@pytest.mark.parametrize("factors", [(100, 100, 100, 100), (0.01, 0.01, 0.01, 100), (100, 0.01, 100, 0.01)])
def test_a_hidden_node_is_found_from_guesses_that_are_off_by_100(factors):
    true = {"R": 3.0, "C": 30.0, "R_in": 1.0, "C_case": 200.0}
    rates = np.array([[-1 / 30, 1 / 30], [1 / 200, -4 / 3 / 200]])
    rise = np.array([20 - (expm(rates * t) @ [20, 15])[0] for t in TIME])
    net = block(**{name: value * factor for (name, value), factor in zip(true.items(), factors, strict=True)})
    net.remove_edge("block", "air")
    net.add_node("case", C="C_case")
    net.add_edges_from([("block", "case", {"R": "R_in"}), ("case", "air", {"R": "R"})])
    assert fitted(net, 20 + rise, true).parameters == pytest.approx(true, rel=1e-5)


def test_radiation_is_fitted_with_a_fraction_that_stays_below_one():
    def derivative(_, T):
        return (40 - 0.8 * 5.670374419e-8 * 0.02 * ((T + 273.15) ** 4 - 293.15**4)) / 100

    measured = solve_ivp(derivative, (0, 2000), [20], t_eval=TIME, rtol=1e-10, atol=1e-10).y[0]
    net = block(C=1e4, Q=40, e=0.008)
    net.remove_edge("block", "air")
    net.add_edge("block", "air", link=rc.Radiation(emissivity="e", area=0.02))
    assert fitted(net, measured, ["e", "C"]).parameters == pytest.approx({"e": 0.8, "C": 100}, rel=1e-4)


@pytest.mark.parametrize("name", ["block.T0", "initial", "start"])
def test_a_starting_temperature_is_fitted_and_kept_in_the_model(name):
    net = block(start="25 degC")
    net.add_node("block", T0="start" if name == "start" else None)
    found = fitted(net, warming(TIME, start=-5), ["R", "C", name])
    assert found.parameters[name] == pytest.approx(-5, abs=1e-5)
    assert rc.transient(found.network, at=TIME).temperatures["block"] == pytest.approx(warming(TIME, start=-5), 1e-5)
    assert net.parameters["R"] == 1.0


def test_values_without_a_parameter_are_named_by_their_place():
    net = block(R=4.0)
    net.add_node("block", C="0.01 kJ/K")
    net.add_edge("block", "air", "film", R=9)
    found = fitted(net, warming(TIME), ["block.C", "film.R"])
    assert found.network.nodes["block"]["C"] == "0.1 kJ/K"
    assert found.network.edges["block", "air", "film"]["R"] == pytest.approx(4)


def test_the_height_of_a_pulse_and_a_parameter_without_a_value_are_fitted():
    net = block(R=4.0, C=None, Q="P", P={"pulse": {"high": "50 mW", "width": "1 h"}})
    found = fitted(net, warming(TIME), ["P", "C"])
    assert found.parameters == pytest.approx({"P": 5, "C": 100})
    assert found.network.parameters["P"].high == "5000 mW"


def test_temperatures_and_flows_are_read_in_their_units_and_weighted_by_their_scatter():
    kelvin, flow = warming(TIME) + noise(0.01), (warming(TIME) - 20) / 4 + noise(0.5, 1)
    log = {"Time (min)": TIME / 60, "T (°F)": kelvin * 1.8 + 32, "Loss (mW)": 1000 * flow}
    found = rc.fit(block(Q="P", P=1), log, {"block": "T", "film": "Loss"}, ["R", "C", "P"])
    assert found.parameters == pytest.approx({"R": 4, "C": 100, "P": 5}, rel=0.03)
    assert found.rms == pytest.approx(0.01, rel=0.1)
    assert found.to_dict()["columns"]["film"]["rms"] == pytest.approx(0.5, rel=0.2)
    assert [ax.get_ylabel() for ax in found.plot()[::2]] == ["Temperature (°C)", "Heat flow (W)"]


@pytest.mark.parametrize("guesses", [(1, 1), (100, 0.01)])
def test_of_two_resistances_in_series_only_the_sum_is_known(guesses):
    net = block(R1=guesses[0], R2=guesses[1])
    net.remove_edge("block", "air")
    net.add_edges_from([("block", "middle", {"R": "R1"}), ("middle", "air", {"R": "R2"})])
    found = fitted(net, warming(TIME) + noise(0.05), ["R1", "R2", "C"])
    assert "only R1 + R2 is known" in repr(found)
    assert found.parameters["R1"] + found.parameters["R2"] == pytest.approx(4, rel=2e-3)
    errors = json.loads(json.dumps(found.to_dict(), allow_nan=False))["standard_errors"]
    assert (errors["R1"], errors["R2"]) == (None, None)
    assert 0 < errors["C"] < 1


@pytest.mark.parametrize(
    ("R", "names", "words"),
    [
        ("1/(a*b)", "a b", "only a*b is known (0.25 "),
        ("1/(1/a + 1/b)", "a b", "only 1/a + 1/b is known (0.25 "),
        ("a", "a C P", "only a*P and C/P are known"),
        ("a + b", "a b C P", "only 2 combinations"),
        ("a", "a b", "b has no effect"),
    ],
)
def test_what_cannot_be_determined_is_said_in_words(R, names, words):
    net = block(R=R, C=100.0, Q="P", a=1, b=1, P=5)
    [finding] = fitted(net, warming(TIME), names.split()).undetermined
    assert words in finding


def test_a_bound_holds_and_is_reported():
    found = fitted(block(), warming(TIME), bounds={"R": (None, "3.5 K/W"), "C": "80:"})
    assert found.parameters["R"] == pytest.approx(3.5)
    assert "R stops at its upper bound" in found.undetermined[0]


def test_a_resistance_stays_positive_when_the_data_ask_for_less():
    found = fitted(block(R="4.2 + extra", C=100.0, extra="1 K/W"), warming(TIME), "extra")
    assert 0 < found.parameters["extra"] < 1e-4
    assert "towards zero" in found.undetermined[0]
    freed = fitted(block(R="4.2 + extra", C=100.0, extra="1 K/W"), warming(TIME), "extra", bounds={"extra": (-1, 2)})
    assert freed.parameters["extra"] == pytest.approx(-0.2)


@pytest.mark.parametrize("part", [0.25, "25 %", "500 s"])
def test_held_out_rows_are_predicted_and_do_not_move_the_fit(part):
    found = fitted(block(), warming(TIME) + 2.0 * (TIME > 1485), hold_out=part)
    assert (found.rms, found.held_out_rms) == pytest.approx((0, 2), abs=1e-6)


def test_a_frame_may_hold_its_times_in_the_index():
    elapsed = pd.to_timedelta(TIME, "s")
    for index in (elapsed, pd.Timestamp("2024-03-04") + elapsed):
        found = rc.fit(block(), pd.DataFrame({"T": warming(TIME)}, index), {"block": "T"}, ["R", "C"])
        assert found.parameters == pytest.approx({"R": 4, "C": 100})


def test_a_fit_across_the_switches_of_a_thermostat_comes_with_a_warning():
    net = block(R=4.0, C=100.0, Q="5*on", on=rc.Thermostat("block", 21, 30))
    cut = 400 * np.log(2)
    measured = np.where(cut > TIME, warming(TIME), 20 + 10 * np.exp((cut - TIME) / 400))
    with pytest.warns(rc.RcnetWarning, match="false minima"):
        found = fitted(net, measured + noise(0.02), "C", until=1000)
    assert found.parameters["C"] == pytest.approx(100, rel=0.01)


def test_a_column_on_the_wrong_scale_is_noticed():
    with pytest.warns(rc.RcnetWarning, match="different scales"):
        fitted(block(), warming(TIME) + 273.15, "R")
    assert fitted(block(), warming(TIME) + 273.15, units={"block": "K"}).rms < 1e-6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": ["RR"]}, "Did you mean 'R'"),
        ({"parameters": ["block"]}, "block.T0"),
        ({"parameters": []}, "nothing to fit"),
        ({"match": {"blok": "T"}}, "Did you mean 'block'"),
        ({"match": {"block": "U"}}, "neither a temperature nor a heat flow"),
        ({"match": {"film": "T (K)"}}, "has a heat flow and no temperature"),
        ({"match": {"block": "time"}}, "taken as the time"),
        ({"bounds": {"R": (2, 1)}}, "lower bound first"),
        ({"bounds": {"C": (1, 2)}}, "not fitted"),
        ({"hold_out": 30}, "Give a share"),
        ({"since": "1 h"}, "too few rows"),
        ({"until": 20, "parameters": ["R", "C"]}, "cannot settle"),
        ({"time_units": "s"}, "Did you mean 'time_unit'"),
    ],
)
def test_bad_questions_are_named(change, message):
    log = {"time": TIME, "T (K)": warming(TIME) + 273.15, "U (V)": TIME}
    with pytest.raises(rc.ModelError, match=message):
        rc.fit(block(), log, **{"match": {"block": "T"}, "parameters": ["R"]} | change)
