"""`rcnet compare`, and the study of that name."""

import json
import math

import pytest
from pytest import approx

from rcnet.cli import main

LUMP = """
rcnet: 1
title: lump
temperature_unit: degC
parameters: {P: 12, R: 0.5}
nodes: {air: {T: 0}, mean: {C: 1, Q: P}}
links: {half: {from: mean, to: air, R: R}}
"""
WALL = """
rcnet: 1
temperature_unit: degC
parameters: {P: 12}
nodes: {air: {T: 0}}
bodies:
  wall:
    regions: {all: {material: {k: 1, rho: 1, c: 1}, x: [0, 1], Q: P}}
    surfaces: {cold: {x: 0, to: air}}
    mesh: {cells: 1}
probes: {mean: {mean: wall}}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/lump.yaml").write_text(LUMP + "studies: [{compare: {models: [wall.yaml], tolerance: 0.001}}]")
    (tmp_path / "in/wall.yaml").write_text(WALL)

    def command(line, code=0):
        assert main([*line.split(), "--json"]) == code
        out, err = capsys.readouterr()
        return json.loads(out) if out else None, err

    return command


def test_one_command_shows_the_satellite_plate_from_sketch_to_mesh(models, capsys):
    files = [str(models / f"{name}.yaml") for name in ("plate_sketch", "plate", "plate_2d", "plate_3d")]
    assert main(["compare", *files, "--of", "hottest", "--json"]) == 0
    hottest = json.loads(capsys.readouterr().out)["temperatures"]["hottest"]
    assert list(hottest.values()) == approx([311.2, 319.9, 314.0, 314.3], abs=0.05)


def test_refinements_approach_the_mean_of_the_parabola(run):
    found, _ = run("compare in/wall.yaml --refine 1,2,4")
    assert found["temperatures"]["mean"] == approx({f"cut into {n}": 12 / 3 + 12 / (6 * n**2) for n in (1, 2, 4)})


def test_a_study_finds_its_files_beside_the_model_and_sets_them_all(run):
    found, _ = run("run in/lump.yaml --set P=24")
    assert found["studies"][0]["result"]["temperatures"]["mean"] == approx({"lump": 12, "wall": 8}, abs=1e-3)


def test_a_parameter_that_one_model_lacks_is_pointed_out(run):
    found, err = run("compare in/lump.yaml in/wall.yaml --set R=1")
    assert found["temperatures"]["mean"] == approx({"lump": 12, "wall": 6})
    assert "'R' is not a parameter of 'wall'" in err


def test_histories_are_compared_by_their_peaks(run):
    found, _ = run("compare in/lump.yaml in/wall.yaml --until 0.5 --every 0.1")
    assert found["peaks"]["mean"]["lump"] == approx(6 * (1 - math.exp(-1)), abs=1e-3)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("", "two or more models"),
        ("--refine 1,0", "--refine: 0 is not a count"),
        ("--refine 1,2 --until 1 --period 1", "different analyses"),
        ("--refine 1,2 --every 1", "--every"),
        ("gone.yaml", "gone.yaml"),
    ],
)
def test_bad_input_is_named(run, rest, message):
    assert message in run(f"compare in/wall.yaml {rest}", 2)[1]
