import json

import pytest

import rcnet as rc
from rcnet.cli import main

TRUE = {"R_pad": 0.8, "R_sink": 2.5, "C_resistor": 25, "C_sink": 180}  # what the example's log was made from


@pytest.fixture
def answer(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def question(models):
    matches = ["--match", "resistor=Resistor", "--match", "sink=sink"]
    return ["fit", models / "bench_test.yaml", "--data", models / "bench_test.csv", *matches, "--for", ",".join(TRUE)]


def test_a_fit_uses_all_rows_and_writes_a_model_that_runs_from_its_new_place(answer, models, tmp_path):
    written, plot = tmp_path / "deep" / "fitted.yaml", tmp_path / "fit.png"
    found = answer(*question(models), "--bounds", "R_pad=0.1 K/W:5", "--output", written, "--plot", plot)
    for name, value in TRUE.items():
        assert abs(found["parameters"][name] - value) < 4 * found["standard_errors"][name] < 0.03 * value
    assert (found["rms"], found["columns"]["sink"]["rows"]) == (pytest.approx(0.05, rel=0.15), 121)
    assert plot.read_bytes().startswith(b"\x89PNG")
    last = rc.transient(rc.load(written), 2400).temperatures["sink"][-1]
    assert last == pytest.approx(rc.read_table(models / "bench_test.csv")["Sink"][-1], abs=0.2)


def test_a_fit_is_a_study_too(answer, models, tmp_path):
    [study] = answer("run", models / "bench_test.yaml", "--folder", tmp_path)["studies"]
    assert study["result"]["parameters"] == pytest.approx(TRUE, rel=0.02)
    assert study["result"]["held_out_rms"] < 0.07
    assert rc.load(tmp_path / "bench_test-1-fitted.yaml").parameters["R_sink"].endswith(" K/W")


def test_the_measurements_are_never_overwritten(models, tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_bytes((models / "bench_test.csv").read_bytes())
    assert main([*map(str, question(models)), "--data", str(log), "--output", str(log)]) == 2
    assert "holds the measurements" in capsys.readouterr().err


def test_a_cooling_curve_becomes_a_ladder(answer, models, tmp_path):
    found = answer("fit-foster", models / "cooling_curve.csv", "--power", "40W", "--output", tmp_path / "ladder.yaml")
    assert found["foster"]["R"] == pytest.approx([0.12, 0.45, 0.63], rel=0.01)
    assert found["foster"]["tau"] == pytest.approx([0.002, 0.06, 1.5], rel=0.02)
    assert rc.load(tmp_path / "ladder.yaml").size("R") == pytest.approx(1.2, rel=0.002)


def test_a_subcircuit_is_chosen_and_its_pins_become_nodes(answer, tmp_path, capsys):
    library, model = tmp_path / "parts.lib", tmp_path / "part.yaml"
    library.write_text(
        ".subckt A Tj Tc\nR1 Tj Tc 1\n.ends\n.subckt B Tj Tc PARAMS: n=1\nR1 Tj Tc {n*10M}\nC1 Tj 0 1m\n.ends\n"
    )
    assert main(["convert", str(library), str(model)]) == 2
    assert "--subckt" in capsys.readouterr().err
    assert answer("convert", library, model, "--subckt", "b", "--set", "n=3")["nodes"] == ["Tj", "Tc"]
    answer("convert", model, tmp_path / "back.cir", "--subckt", "mine", "--pins", "Tc,Tj")
    assert ".subckt mine Tc Tj" in (tmp_path / "back.cir").read_text()
    assert rc.convert(tmp_path / "back.cir").network.size("R") == pytest.approx(0.03)
