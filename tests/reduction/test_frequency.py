import numpy as np
import pytest

import rcnet as rc


@pytest.fixture
def lump():
    net = rc.Network()
    net.add_node("air", T=300)
    net.add_node("mass", C=5)
    net.add_edge("mass", "air", "film", R=2)
    return net


def test_iso_13786_d1(models):
    wall = rc.refine(rc.load(models / "reference/iso13786_d1.yaml"), 100)
    from_outside = rc.frequency_response(wall, "outside", ["inner_film", "outside"], periods="24 h")
    from_inside = rc.frequency_response(wall, "inside", "inside", periods="24 h")
    assert rc.steady(wall).supplied["inside"] == pytest.approx(3.56, abs=0.005)
    assert from_outside.gain["inner_film"] == pytest.approx([1.83], abs=0.005)
    assert from_outside.lag["inner_film"] / 3600 == pytest.approx([5.7], abs=0.05)
    assert from_outside.gain["outside"] == pytest.approx([11.59], abs=0.005)
    assert from_inside.gain["inside"] == pytest.approx([5.70], abs=0.005)


def test_one_lump_is_a_first_order_lag(lump):
    found = rc.frequency_response(lump, "mass", ["mass", "film"])
    lag = 1 / (1 + 2j * np.pi * found.frequency * 10)
    assert found.response["mass"] == pytest.approx(2 * lag)
    assert found.response["film"] == pytest.approx(lag)
    assert found.units == {"mass": "K/W", "film": "W/W"}
    assert found.phase["mass"][0] > -5 and found.phase["mass"][-1] < -85
    gain, phase = found.plot()
    assert gain.lines[0].get_ydata() == pytest.approx(2 * abs(lag))
    assert phase.lines[0].get_ydata() == pytest.approx(np.degrees(np.angle(lag)))


@pytest.mark.parametrize("segments", [400, 6000])
def test_a_wall_matches_its_transfer_matrix_with_the_heat_that_its_face_stores(segments):
    net = rc.Network()
    net.add_node("front", T=300)
    net.add_node("back", T=300)
    net.add_edge("front", "back", "wall", link=rc.Slab(k=1, length=1, area=1, rho=1, c=1))
    hertz = np.geomspace(0.01, 20, 30)
    found = rc.frequency_response(rc.refine(net, segments), "front", ["front", "wall"], frequencies=hertz)
    root = np.sqrt(2j * np.pi * hertz)
    assert found.response["front"] == pytest.approx(root / np.tanh(root), rel=1e-3)
    assert found.response["wall"] == pytest.approx(root / np.sinh(root), rel=1e-3)
    assert found.phase["wall"][-1] == pytest.approx(45 - np.degrees(root[-1].imag), abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"periods": 1, "frequencies": 1}, "not both"), ({"periods": 0.0}, "zero"), ({"frequencies": "3 kg"}, "kg")],
)
def test_bad_frequencies_are_refused(lump, arguments, message):
    with pytest.raises(rc.ModelError, match=message):
        rc.frequency_response(lump, "mass", **arguments)
