import json

import numpy as np
import pytest
from pytest import approx

import rcnet as rc


def test_the_satellite_plate_from_sketch_to_mesh(models):
    files = {"sketch": "plate_sketch", "1-D": "plate", "2-D": "plate_2d"}
    ladder = rc.compare({key: rc.load(models / f"{name}.yaml") for key, name in files.items()})
    hottest = ladder.temperatures["hottest"]
    assert list(hottest.values()) == approx([311.2, 319.9, 314.0], abs=0.05)
    assert ladder.differences["hottest"]["1-D"] == approx(319.907 - 314.02, abs=0.03)
    assert list(ladder.to_frame().index) == list(files)
    assert len(ladder.plot().lines) == len(ladder.temperatures)


def lump(C, unit):
    net = rc.Network(temperature_unit=unit, title="lump")
    net.add_node("air", T="0 degC")
    net.add_node("mass", C=C, Q={"pulse": {"high": 10, "width": 1}})
    net.add_edge("mass", "air", R=1)
    return net


def test_peaks_in_time_are_compared_on_one_scale():
    ladder = rc.compare([lump(1, "degC"), lump(2, "K")], rc.transient, until=3, every=0.4)
    assert list(ladder.peaks["mass"].values()) == approx(10 * (1 - np.exp([-1, -0.5])), abs=1e-3)
    assert json.loads(json.dumps(ladder.to_dict()))["models"] == ["1. lump", "2. lump"]
    assert "peak (°C)" in repr(ladder) and len(ladder.plot().lines) == 2


def test_a_name_that_no_model_has_is_refused():
    with pytest.raises(rc.ModelError, match="Did you mean 'mass'"):
        rc.compare([lump(1, "K"), lump(2, "K")], of="mas")
