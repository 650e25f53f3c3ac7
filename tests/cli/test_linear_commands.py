import json

import numpy as np
import openpyxl
import pytest

import rcnet as rc
from rcnet.cli import main

DEVICE = """
rcnet: 1
nodes: {junction: {C: 0.096154}, 2: {C: 2.454616}, case: {T: 300}}
links:
  die: {from: junction, to: 2, R: 0.108117}
  base: {from: 2, to: case, R: 0.391883}
"""


def zth(t):
    return 0.1 * -np.expm1(-t / 0.01) + 0.4 * -np.expm1(-t)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "device.yaml").write_text(DEVICE)

    def run(line, code=0):
        assert main([*line.split(), "--json"]) == code, capsys.readouterr().err
        said = capsys.readouterr()
        return said.err if code else json.loads(said.out)

    return run


def test_compact_gives_both_networks_and_saves_the_ladder(run):
    found = run("compact device.yaml --source junction --at junction --save ladder.yaml")
    assert found["foster"] == {"R": pytest.approx([0.1, 0.4], rel=1e-4), "tau": pytest.approx([0.01, 1], rel=1e-4)}
    assert found["cauer"] == {"R": pytest.approx([0.108117, 0.391883]), "C": pytest.approx([0.096154, 2.454616])}
    assert found["error"] < 1e-9
    assert rc.load("ladder.yaml").nodes["junction"]["C"] == pytest.approx(0.096154)


def test_a_tolerance_refines_a_body_before_it_is_reduced(run, tmp_path):
    (tmp_path / "wall.yaml").write_text("""
        rcnet: 1
        nodes: {air: {T: 300}}
        bodies:
          wall:
            regions: {all: {material: {k: 1, rho: 1, c: 1}, x: [0, 1], Q: 1}}
            surfaces: {faces: {to: air}}
            mesh: {cells: 2}
        probes: {mean: {mean: wall}}
    """)
    found = run("compact wall.yaml --source wall --at mean --tolerance 1e-4")
    assert sum(found["foster"]["R"]) == pytest.approx(1 / 12, abs=1e-4)


def test_frequency_gives_the_gain_at_a_period(run):
    found = run("frequency device.yaml --source junction --period 2s,1min")
    s = 2j * np.pi / np.array([2, 60])
    assert found["gain"]["junction"] == pytest.approx(abs(0.1 / (1 + 0.01 * s) + 0.4 / (1 + s)), rel=1e-5)


def test_a_response_is_computed_once_and_then_needs_no_model(run):
    run("predict device.yaml --source junction --source 2 --width 1s --save r.json")
    found = run("predict r.json --load junction=7,0,5 --load 2=0 --until 3")
    exact = [0, 7 * zth(1), 7 * (zth(2) - zth(1)), 7 * (zth(3) - zth(2)) + 5 * zth(1)]
    assert found["temperatures"]["junction"] == pytest.approx(300 + np.array(exact), abs=1e-4)
    assert run("predict device.yaml --source 2 --width 1 --check 1 --check 7,0,5 --until 5")["error"] < 1e-5


def test_a_measured_response_predicts_a_load_from_a_file(run, tmp_path):
    rows = [f"{t + 60};{25 + 2 * (zth(t) - zth(max(t - 1, 0))):.6f}".replace(".", ",") for t in range(30)]
    (tmp_path / "log.csv").write_text("\n".join(["Zeit (s);Chip (°C)", *rows]), encoding="cp1252")
    (tmp_path / "load.csv").write_text("t (s),P (mW)\n0,3000\n2,0\n")
    line = "predict log.csv --power 2W --width 1s --read origin=60 --load"
    assert main([*line.split(), "{table: {file: load.csv, between: hold}}", "--output", "out.csv"]) == 0
    assert rc.read_table("out.csv")["Chip"][2:4] == pytest.approx([25 + 3 * zth(2), 25 + 3 * (zth(3) - zth(1))])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("predict device.yaml --load 1,2", "needs 'source' and 'width'"),
        ("predict device.yaml --source junction --width 1 --load 1 --load 2", "name the source"),
        ("predict log.csv --width 1", "needs 'power'"),
        ("predict r.json --check 1", "need a model"),
        ("compact device.yaml --source junction --at 2 --save x.yaml", "its own temperature"),
        ("forms device.yaml", "`stack`"),
    ],
)
def test_a_missing_or_misplaced_setting_is_named(run, line, message):
    assert message in run(line, 2)


def test_one_run_performs_the_whole_study_of_a_cell_with_few_layers(run, models, tmp_path):
    small = (models / "cell.yaml").read_text().replace("x: 15, y: 21", "x: 3, y: 3").replace("repeat: 40", "repeat: 2")
    (tmp_path / "cell.yaml").write_text(
        small.replace("time: 150 s", "time: 150 s, frames: 2").replace("3000 s", "30 s")
    )
    found = run("run cell.yaml --report cell.html")
    forms, predicted, checked, zones, _ = (study["result"] for study in found["studies"])
    assert forms["models"] == ["homogenised", "summed", "layered"]
    assert len(checked["loads"]) == 14 and checked["error"] < 1e-5
    zone = "copper_face.Z42"
    assert zones["temperatures"][zone] == pytest.approx(predicted["temperatures"][zone][30], abs=1e-4)
    [workbook] = (name for name in found["files"] if name.endswith(".xlsx"))
    assert openpyxl.load_workbook(workbook, read_only=True).sheetnames == ["zones", "in time"]
    assert any(name.endswith(".gif") for name in found["files"])
