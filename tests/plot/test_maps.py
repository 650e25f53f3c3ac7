"""Fields, their pictures and their VTK files, on a holed block whose temperature is 100 x."""

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
from pytest import approx

import rcnet as rc


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def channel(axes="xyz", scheme="cell"):
    net = rc.Network(temperature_unit="degC", materials={"$a^$": {"k": 1}, "steel": {"k": 50}})
    net.add_node("cold", T=0)
    net.add_node("hot", T=100)
    regions = {"block": {"material": "$a^$", **{axis: [0, 1] for axis in axes}}}
    if "y" in axes:
        regions["skin"] = {"material": "steel", "y": [0, 0.25]}
        regions["bore"] = {"material": "void", "y": [0.5, 0.75]}
    surfaces = {"l": {"x": 0, "to": "cold"}, "r": {"x": 1, "to": "hot"}}
    net.add_body("$b^$", regions=regions, surfaces=surfaces, mesh={"cells": 4, "scheme": scheme})
    return net


@pytest.mark.parametrize("scheme", ["cell", "vertex"])
def test_a_field_reads_cells_points_and_lines(scheme):
    field = rc.steady(channel(scheme=scheme)).field()
    assert np.isnan(field.temperatures[:, 2]).all()
    assert field.temperatures[:, 0, 0] == approx([12.5, 37.5, 62.5, 87.5])
    assert field.at(x="300 mm", y=0.5, z=1) == approx(30)
    frame = field.to_frame()
    assert len(frame) == 48 and frame.temperature.to_numpy() == approx(100 * frame.x.to_numpy())
    diagonal = field.profile({"x": 0, "y": 0}, {"x": 1, "y": 1}, points=6, z=0)
    assert diagonal.temperatures == approx([0, 20, 40, np.nan, 80, 100], nan_ok=True)
    assert diagonal.to_dict()["temperatures"][3] is None
    with pytest.raises(rc.ModelError, match="void"):
        field.at(x=0.5, y=0.6, z=0.5)
    with pytest.raises(ValueError, match="read-only"):
        field.temperatures[0] = 0


def test_a_slice_on_a_face_shows_the_face():
    field = rc.steady(channel()).field()
    ax = field.plot(x=1)
    assert ax.collections[0].get_array().compressed() == approx(100)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("y (m)", "z (m)")
    with pytest.raises(rc.ModelError, match="misses"):
        field.plot(y=0.6)


@pytest.mark.parametrize("axes", ["x", "xy", "xyz"])
def test_every_body_can_be_drawn_whatever_its_names(axes):
    net = channel(axes)
    materials = rc.plot.material_map(net, cells=True)
    assert len(materials.get_legend().get_texts()) == min(len(axes), 2)
    for ax in (materials, rc.steady(net).field().plot()):
        ax.figure.canvas.draw()
        assert ax.get_xlabel() == "x (m)"


@pytest.mark.parametrize("suffix", ["vtu", "vtk"])
@pytest.mark.parametrize(("axes", "count"), [("x", 4), ("xy", 12), ("xyz", 48)])
def test_a_vtk_file_holds_each_solid_cell_in_its_place(tmp_path, suffix, axes, count):
    rc.write_vtk(rc.steady(channel(axes)).field(), tmp_path / f"field.{suffix}")
    mesh = meshio.read(tmp_path / f"field.{suffix}")
    corners = mesh.points[mesh.cells[0].data]
    assert len(corners) == count
    assert mesh.cell_data["temperature"][0].ravel() == approx(100 * corners.mean(axis=1)[:, 0])
    if axes == "xyz":  # VTK wants the base anticlockwise as seen from the top
        assert (np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]) > 0).all()
