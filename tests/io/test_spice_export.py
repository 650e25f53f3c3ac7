from itertools import pairwise

import numpy as np
import pytest

import rcnet as rc

TIMES = [5, 35, 70, 115, 190]
CYCLE = rc.Table(points=[[0, 4], [20, 0], [30, 9]], between="hold", repeat=50)


def chip(Q=3, T="20 degC", law=None, **settings):
    net = rc.Network(**{"temperature_unit": "degC", **settings})
    net.add_node("air", T=T)
    net.add_node("chip", C=4, Q=Q)
    net.add_edge("chip", "case", "bond", R=2)
    net.add_edge("case", "air", "sink", **(law or {"G": 0.25}))
    return net


def cooled_wall():
    net = chip(law={"link": rc.Slab(k=2, length=0.01, area=1e-3, rho=1000, c=900, Q=2)})
    net.add_node("water", C=3, T0=60)
    net.add_edge("air", "water", link=rc.Flow(mass_flow=1e-4, c=4000))
    net.add_edge("water", "pipe", R=0)
    net.add_edge("pipe", "chip", R=3)
    net.add_edge("pipe", "case", G=0)
    return rc.refine(net, 3)


def meshed():
    net = chip()
    region = {"material": {"k": 5, "rho": 1000, "c": 900}, "x": [0, 0.01], "Q": 1}
    surfaces = {"near": {"x": 0, "to": "case"}, "far": {"x": 0.01, "to": "air", "h": 100}}
    net.add_body("block", regions={"all": region}, surfaces=surfaces, area=1e-3, mesh={"cells": {"x": 4}})
    return net


MODELS = {
    "constant": chip,
    "solids and flows": cooled_wall,
    "body": meshed,
    "pulses": lambda: chip(rc.Pulse(8, 10, 30, low=1), rc.Pulse(40, 20, 45, low=20, start=40), initial=0),
    "one pulse": lambda: chip(rc.Pulse(8, 50, start=10)),
    "from steady": lambda: chip(rc.Pulse(8, 10, 30), initial="steady"),
    "tables": lambda: chip(CYCLE, rc.Table(points=[[10, 20], [60, 30], [60, 0], [99, 5]], between="linear")),
    "formulas": lambda: chip("a^2/9 + sin(t/9) - ((T - 30)/20)^3", "20 + t/10", parameters={"a": CYCLE}),
    "radiation in degC": lambda: chip(law={"GR": 0.02}),
    "radiation in K": lambda: chip(law={"GR": 0.02}, temperature_unit="K"),
    "free convection": lambda: chip(law={"G": "0.01 + 0.1*abs(dT)^0.25"}),
    "property table": lambda: chip(law={"G": {"versus_T": [[21, 0.1], [24, 0.3], [25, 0.32]]}}),
}


@pytest.mark.parametrize("name", MODELS)
def test_ngspice_finds_the_same_steady_state(ngspice, tmp_path, name):
    net = MODELS[name]()
    rc.convert(net, tmp_path / "net.cir")
    found, expected = ngspice(tmp_path / "net.cir", "op\nprint all"), rc.steady(net).temperatures
    assert [found["chip"], found["case"]] == pytest.approx([expected["chip"], expected["case"]], abs=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_ngspice_finds_the_same_transient(ngspice, tmp_path, name):
    net = MODELS[name]()
    rc.convert(net, tmp_path / "net.cir")
    readings = "\n".join(f"meas tran t{t} find v(chip) at={t}" for t in TIMES)
    step = 0.002 if name in ("tables", "formulas") else 0.05  # ngspice misses the corners of a repeated PWL
    found = ngspice(tmp_path / "net.cir", f"tran {step} 191\n{readings}")
    expected = rc.transient(net, until=TIMES[-1], at=TIMES).temperatures["chip"][-len(TIMES) :]
    assert [found[f"t{t}"] for t in TIMES] == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("name", MODELS)
def test_export_then_import_keeps_the_response(tmp_path, name):
    net = MODELS[name]()
    rc.convert(net, tmp_path / "net.cir")
    assert not rc.convert(tmp_path / "net.cir", tmp_path / "back.yaml").left_out
    both = net, rc.load(tmp_path / "back.yaml")
    np.testing.assert_allclose(*(rc.steady(each, time=60).temperatures["case"] for each in both), atol=1e-7)
    runs = (rc.transient(each, until=TIMES[-1], at=TIMES).temperatures["chip"] for each in both)
    np.testing.assert_allclose(*runs, atol=1e-3)


def awkward():
    net = rc.Network(title="two\nlines")
    names = ["Case", "case", "0", "heat sink", "gnd", "a\n.end", "热"]
    net.add_node(names[0], T=300)
    net.add_node(names[-1], Q=1e-6)
    net.add_edges_from(pairwise(names), R=1e6)
    return net, {name: 300 + i for i, name in enumerate(names)}


def test_names_that_spice_would_confuse_come_back_distinct(tmp_path):
    net, expected = awkward()
    rc.convert(net, tmp_path / "net.cir")
    assert dict(rc.steady(rc.convert(tmp_path / "net.cir").network).temperatures) == pytest.approx(expected)


def test_names_that_spice_would_confuse_stay_distinct_in_ngspice(ngspice, tmp_path):
    net, expected = awkward()
    rc.convert(net, tmp_path / "net.cir")
    assert sorted(ngspice(tmp_path / "net.cir", "op\nprint all").values()) == pytest.approx(list(expected.values()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Q": rc.Thermostat("chip", 19, 21)}, "thermostat"),
        ({"C": "4 + T"}, "varies"),
        ({"Q": "P"}, "no value"),
    ],
)
def test_what_spice_cannot_hold_is_refused(tmp_path, change, message):
    net = chip(parameters={"P": None})
    net.add_node("chip", **change)
    with pytest.raises(rc.ModelError, match=f"node 'chip'.*{message}"):
        rc.convert(net, tmp_path / "net.cir")
    assert not list(tmp_path.iterdir())
