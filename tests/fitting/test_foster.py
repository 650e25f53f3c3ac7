import numpy as np
import pytest

import rcnet as rc

TIME = np.geomspace(1e-5, 30, 150)
R, TAU = np.array([0.02, 0.1, 0.3, 0.5]), np.array([2e-4, 4e-3, 0.08, 2.0])
ZTH = (1 - np.exp(-TIME[:, None] / TAU)) @ R
NOISE = np.random.default_rng(3).normal(size=len(TIME))


@pytest.mark.parametrize(
    ("values", "within"), [(ZTH, 1e-6), (ZTH + 1e-3 * NOISE, 0.1), (ZTH + 0.01 * ZTH * NOISE, 0.1)]
)
def test_the_order_is_found_whether_noise_is_absent_absolute_or_relative(values, within):
    found = rc.fit_foster(TIME, values)
    assert found.foster.to_dict() == {"R": pytest.approx(R, rel=within), "tau": pytest.approx(TAU, rel=within)}
    assert (abs(found.foster.R - R) < 4 * np.array(found.standard_errors["R"]) + 1e-8).all()


@pytest.mark.parametrize(
    ("title", "values", "settings"),
    [
        ("T (°C)", 25 + 8 * ZTH, {}),
        ("T (°F)", 77 + 1.8 * 8 * (R.sum() - ZTH), {}),
        ("U (mV)", 600 - 2 * 8 * (R.sum() - ZTH), {"sensitivity": "-2 mV/K"}),
    ],
)
def test_heating_and_cooling_curves_give_the_same_network(title, values, settings):
    spoilt = np.where(TIME < 5e-5, 0, values)
    found = rc.fit_foster({"Time (ms)": 1000 * TIME, title: spoilt}, power="8 W", since="50 us", **settings)
    assert found.foster.zth(TIME) == pytest.approx(ZTH, rel=1e-5)


def test_a_stated_order_or_tolerance_gives_fewer_stages():
    assert len(rc.fit_foster(TIME, ZTH, stages=2).foster.R) == 2
    loose = rc.fit_foster(TIME, ZTH, error=0.03)
    assert len(loose.foster.R) < 4
    assert loose.rms < 0.03 * R.sum()


def test_a_curve_that_has_not_settled_says_so():
    assert "not settled" in repr(rc.fit_foster(TIME, ZTH, until=2))


@pytest.mark.parametrize(
    ("title", "values", "settings", "message"),
    [
        ("T (°C)", ZTH, {}, "Give the `power`"),
        ("U (V)", ZTH, {"power": 1}, "`sensitivity`"),
        ("Zth (K/W)", ZTH, {"power": 1}, "needs no `power`"),
        ("value", 1 - ZTH, {}, "needs the `power`"),
        ("value", 0 * ZTH, {}, "ends where it starts"),
        ("value", ZTH, {"stages": 0}, "whole number"),
        ("value", ZTH, {"since": 29}, "too few"),
    ],
)
def test_what_is_missing_is_named(title, values, settings, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.fit_foster({"time": TIME, title: values}, **settings)
