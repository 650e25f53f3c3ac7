import math

import numpy as np
import pytest
from pytest import approx

import rcnet as rc


def building(Q, C=1e6, **node):
    net = rc.Network(temperature_unit="degC")
    net.add_node("ground", T=0)
    net.add_node("mass", C=C, Q=Q, **node)
    net.add_edge("mass", "ground", "loss", R=1)
    return net


@pytest.mark.parametrize("method", ["modal", "implicit"])
def test_a_slow_mass_cycles_without_months_of_warm_up(method):
    cycle = rc.periodic(building(rc.Pulse(100, "12 h", "1 d")), method=method)
    swing = 50 * math.tanh(43200 / 2e6)
    assert (cycle.extremes["mass"]["min"], cycle.extremes["mass"]["max"]) == approx((50 - swing, 50 + swing), abs=1e-5)
    assert (cycle.period, cycle.means["mass"], cycle.mean_flows["loss"]) == approx((86400, 50, 50))


@pytest.mark.parametrize(("method", "cells"), [("modal", 50), ("modal", 200), ("implicit", 50)])
def test_the_plates_repeating_cycle(models, method, cells):
    cycle = rc.periodic(rc.refine(rc.load(models / "plate.yaml"), cells), at=[0, 1800], method=method)
    assert (cycle.temperatures["tip"][0], cycle.temperatures["hottest"][1]) == approx((303.946, 309.932), abs=5e-4)
    assert cycle.mean_flows["inboard"] == approx(1 / 3, rel=1e-5)


def test_the_meshed_plates_repeating_peak(models):
    cycle = rc.periodic(rc.load(models / "plate_2d.yaml"))
    assert cycle.extremes["hottest"]["max"] == approx(307.61, abs=0.02)


def test_a_sine_is_damped_and_delayed():
    cycle = rc.periodic(building("10*sin(2*pi*t/100)", C=20), 100)
    response = 10 / (1 + 2j * np.pi * 0.2) * np.exp(2j * np.pi * cycle.time / 100)
    assert cycle.temperatures["mass"] == approx(response.imag, abs=1e-6)


def test_a_delayed_pulse_keeps_its_phase():
    plain, late = (rc.periodic(building(rc.Pulse(1, 30, 100, start=s), C=20), every=10) for s in (0, 290))
    assert late.temperatures["mass"][:-1] == approx(np.roll(plain.temperatures["mass"][:-1], -1))


@pytest.mark.parametrize("latent", [None, {"heat": 3e4, "from": 18, "to": 20}])
def test_a_radiating_cycle_is_where_a_long_run_ends(latent):
    net = building(rc.Pulse(120, 1800, 5400), C=4000, latent=latent)
    net.add_edge("mass", "ground", GR=0.2)
    cycle = rc.periodic(net, at=[0, 1800])
    long_run = rc.transient(net, at=[5400 * 20, 5400 * 20 + 1800], rtol=1e-6)
    assert cycle.temperatures["mass"] == approx(long_run.temperatures["mass"], abs=1e-3)


def test_a_thermostat_that_locks_to_the_load_has_a_cycle():
    net = building("load + 30*heater", C=100)
    net.parameters.update(load=rc.Pulse(60, 500, 1000), heater=rc.Thermostat("mass", 19, 21))
    cycle, long_run = rc.periodic(net), rc.transient(net, 8000)
    last = [t - 7000 for t in long_run.switches["heater"] if t > 7000]
    assert cycle.switches["heater"] == approx(last, abs=1e-2)
    assert 0.2 < cycle.duty["heater"] < 0.5


def test_a_thermostat_with_its_own_rhythm_has_none():
    net = building("50*heater", C=100)
    net.parameters["heater"] = rc.Thermostat("mass", 19, 21)
    with pytest.raises(rc.SolveError, match=r"no cycle repeats: the thermostat 'heater'"):
        rc.periodic(net, 25)


@pytest.mark.parametrize(
    ("Q", "message"),
    [(rc.Pulse(1, 10, 70), "does not divide"), (rc.Pulse(1, 10), "does not repeat"), ("sin(t)", "does not repeat")],
)
def test_loads_must_repeat_with_the_period(Q, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.periodic(building(Q), 100)


@pytest.mark.parametrize(("heat", "to"), [(1e4, 20), (1e6, 20), (1e5, 21)])
def test_a_cycle_that_only_partly_freezes_is_found(heat, to):
    net = building(rc.Pulse(42, 100, 200), C=100, latent={"heat": heat, "from": 20, "to": to})
    assert rc.periodic(net, rtol=1e-6).means["mass"] == approx(21, abs=1e-3)


@pytest.mark.parametrize("C", [10, 1e6])
def test_a_cycle_that_is_unstable_is_runaway(C):
    net = building("on*(1 + 2*T)", C=C)
    net.parameters["on"] = rc.Pulse(1, 8, 10)
    with pytest.raises(rc.SolveError, match=r"thermal runaway.*'mass'"):
        rc.periodic(net)
    net.parameters["on"] = rc.Pulse(1, 2, 10)
    assert rc.periodic(net).extremes["mass"]["min"] > 0
