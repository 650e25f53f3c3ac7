import numpy as np
import pytest
from PIL import Image, ImageSequence

import rcnet as rc

# A steady temperature of 100 x °C, with x in m.
PLATE = """
rcnet: 1
temperature_unit: degC
initial: 0
nodes: {cold: {T: 0}, hot: {T: 30}}
bodies:
  plate:
    regions: {all: {material: {k: 1, rho: 1, c: 1000}, x: [0, 0.3], y: [0, 0.2]}}
    surfaces: {left: {x: 0, to: cold}, right: {x: 0.3, to: hot}}
    mesh: {cells: {x: 9, y: 4}}
probes:
  $face: {in: plate, grid: {x: 4, y: 3}}
"""


@pytest.fixture
def plate(tmp_path):
    (tmp_path / "plate.yaml").write_text(PLATE)
    return rc.load(tmp_path / "plate.yaml")


def test_zones_lie_by_row_and_column_as_on_the_body(plate):
    zones = rc.zones(plate, rc.steady(plate))
    assert zones.temperatures["$face"] == pytest.approx(np.array([[5, 15, 25]] * 2))
    assert zones.to_dict()["temperatures"]["$face.Z23"] == pytest.approx(25)
    labels = {text.get_text(): text.get_position() for text in zones.plot().texts}
    assert labels["Z23\n25.000"] == pytest.approx((250, 150))


def test_a_map_is_of_the_hottest_time_or_of_the_one_asked_for(plate):
    history = rc.transient(plate, 20, 2)
    assert rc.zones(plate, history).time == 20
    between = history.temperatures["$face.Z12"][2:4].mean()
    assert rc.zones(plate, history, time="5 s").temperatures["$face"][0, 1] == pytest.approx(between)
    with pytest.raises(rc.ModelError, match="runs from 0 to 20 s"):
        rc.zones(plate, history, time="1 min")


def test_a_movie_brightens_as_the_plate_warms(plate, tmp_path):
    rc.zones(plate, rc.transient(plate, 20, 1)).movie(tmp_path / "plate.gif", frames=5)
    with Image.open(tmp_path / "plate.gif") as movie:
        brightness = [np.mean(frame.convert("L")) for frame in ImageSequence.Iterator(movie)]
    assert len(brightness) == 5
    assert np.all(np.diff(brightness) > 0)


def test_a_movie_needs_times_and_a_map_needs_a_grid(plate, tmp_path):
    with pytest.raises(rc.ModelError, match="several times"):
        rc.zones(plate, rc.steady(plate)).movie(tmp_path / "plate.gif")
    plate.graph["probes"] = {}
    with pytest.raises(rc.ModelError, match="Add a probe"):
        rc.zones(plate, rc.steady(plate))
