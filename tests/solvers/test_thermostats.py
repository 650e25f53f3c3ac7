import math

import numpy as np
import pytest
from pytest import approx

import rcnet as rc

METHODS = ["modal", "implicit"]


def room(Q="50*heater", T0=19, outdoors=0, band=(19, 21), sensor="air"):
    net = rc.Network(temperature_unit="degC", parameters={"heater": rc.Thermostat(sensor, *band)})
    net.add_node("outdoors", T=outdoors)
    net.add_node("air", C=100, Q=Q, T0=T0)
    net.add_edge("air", "outdoors", "wall", G=1)
    return net


@pytest.mark.parametrize("method", METHODS)
def test_two_thermostats_that_switch_almost_together_keep_their_own_times(method):
    net = room()
    net.add_node("twin", C=100.0001, T0=19, Q="50*other")
    net.add_edge("twin", "outdoors", G=1)
    net.parameters["other"] = rc.Thermostat("twin", 19, 21)
    result = rc.transient(net, 60, method=method)
    assert result.switches["other"] == approx(1.000001 * np.array(result.switches["heater"]), rel=1e-7)
    assert sum(result.heater_energy.values()) == approx(result.energy["generated"][-1])


@pytest.mark.parametrize("method", METHODS)
def test_a_set_point_that_only_just_touches_switches_the_heater(method):
    net = room(Q="1e-9*heater", T0=20, outdoors=20, band=("10 + 10.0001*sin(t)", "20.5 + sin(t)"))
    on = np.array(rc.transient(net, 6 * math.pi, method=method).switches["heater"][::2])
    assert on == approx(math.asin(10 / 10.0001) + 2 * math.pi * np.arange(3), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_night_setback_switches_the_heater_off_at_once(method):
    net = room(T0=0, band=("wanted - 1", "wanted + 1"))
    net.parameters["wanted"] = rc.Pulse(45, 50, low=10)
    result = rc.transient(net, 140, method=method)
    reached = 50 * -math.expm1(-0.5)
    assert result.switches["heater"][:2] == approx([50, 50 + 100 * math.log(reached / 9)], abs=1e-4)


def test_modes_and_steps_agree_on_a_probe_under_weather_and_a_ramping_heater():
    net = room(Q="heater*(80 + t/10)", outdoors="5*sin(t/20)", sensor="skin")
    net.add_edge("air", "back", "lining", link=rc.Slab(length=0.01, area=0.01, k=5, rho=1000, c=1000))
    net.add_probe("skin", within="lining", x=0.002)
    modal, stepped = (rc.transient(rc.refine(net, 6), 200, 7, initial=19, method=m) for m in ("auto", "implicit"))
    assert modal.method == "modal"
    assert len(modal.switches["heater"]) > 5
    assert modal.switches["heater"] == approx(stepped.switches["heater"], abs=1e-3)
    assert modal.heater_energy["heater"] == approx(stepped.heater_energy["heater"], rel=1e-5)
    assert modal.flows["wall"] == approx(stepped.flows["wall"], abs=1e-3)


def test_a_trough_on_a_limit_of_zero_is_shown_without_a_sign():
    assert "-0.000" not in str(rc.transient(room(T0=1, outdoors=-20, band=(-1e-9, 2)), 30))


def test_hundreds_of_switches_between_hourly_outputs_do_not_drift():
    on, off, again = rc.transient(room(), "2 h", "1 h").switches["heater"][797:800]
    assert (off - on, again - off) == approx((6.669, 10.008), abs=5e-4)
    assert again == approx(400 * 100 * math.log(31 / 29 * 21 / 19), abs=1e-2)
