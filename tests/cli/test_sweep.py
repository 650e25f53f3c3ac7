"""`rcnet sweep`, and the study of that name."""

import csv
import json

import pytest

from rcnet.cli import main

MODEL = """
rcnet: 1
temperature_unit: degC
parameters: {P: {uniform: {low: 1 W, high: 3 W}}, R: 10 K/W, T_air: 20}
nodes: {air: {T: T_air}, chip: {C: 5, Q: P}}
links: {sink: {from: chip, to: air, R: R}}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()

    def command(*arguments, name="sweep", more=""):
        (tmp_path / "models" / "chip.yaml").write_text(MODEL + more)
        code, (out, errors) = main([name, "models/chip.yaml", "--json", *arguments]), capsys.readouterr()
        return code, out and json.loads(out, parse_constant=pytest.fail), errors

    return command


def test_the_fields_are_lists_along_the_cases_with_null_for_a_failure(run):
    code, fields, errors = run("--vary", "R=-10:10:3", "--vary", "P=500mW:1W:2", "--set", "T_air=30")
    assert code == 0 and "2 of 6 cases failed" in errors
    assert fields["parameters"] == {"R": [-10, -10, 0, 0, 10, 10], "P": [0.5, 1] * 3}
    assert fields["temperatures"]["chip"] == pytest.approx([None, None, 30, 30, 35, 40])
    assert [failure["case"] for failure in fields["failures"]] == [0, 1]


def test_named_cases_run_in_time(run):
    _, fields, _ = run(
        "--cases", "hot: P=max(3, 1), T_air=104 degF", "--cases", "usual:", "--until=1h", "--every=30min"
    )
    assert fields["cases"] == ["hot", "usual"] and fields["time"] == [[0, 1800, 3600]] * 2
    assert fields["extremes"]["chip"]["max"] == pytest.approx([70, 40], abs=1e-3)


def test_samples_give_statistics_and_chances(run):
    _, fields, _ = run("--samples", "256", "--seed", "3", "--above", "chip=45degC")
    assert fields["chances"][0]["chance"] == 0.25 and fields["seed"] == 3
    assert fields["statistics"]["chip"]["percentiles"]["95"] == pytest.approx(49, abs=0.15)
    assert fields["contributions"]["chip"] == pytest.approx({"P": 1})


def test_the_output_is_a_file_to_resume_from_or_a_table(run, tmp_path):
    assert run("--vary", "P=1,2", "--output", "run.jsonl", "--output", "run.csv")[0] == 0
    with (tmp_path / "run.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["T[chip] (°C)"]) for row in csv.DictReader(file)] == [30, 40]
    code, _, errors = run("--vary", "P=1,2", "--set", "R=5", "--output", "run.jsonl")
    assert code == 2 and "different model" in errors


def test_a_study_reads_cases_beside_the_model(run, tmp_path):
    (tmp_path / "models" / "days.csv").write_text("day,T_air (degC)\nhot,40\ncold,0\n")
    _, fields, _ = run(name="run", more="studies: [{sweep: {cases_file: days.csv}}]")
    assert fields["studies"][0]["result"]["temperatures"]["chip"] == pytest.approx([60, 20])


def test_a_model_file_cannot_name_a_scheduler(run):
    code, _, errors = run(name="run", more="studies: [{sweep: {samples: 4, scheduler: ''}}]")
    assert code == 2 and "unknown key 'scheduler'" in errors


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ([], "needs cases"),
        (["--vary", "P"], "NAME=VALUE"),
        (["--vary", "P=1:2:0"], "whole number"),
        (["--vary", "P=1:2:2", "--vary", "P=3:4:2"], "twice"),
        (["--vary", "P=1:2:2", "--samples", "8"], "its own cases"),
        (["--vary", "P=1:2:2", "--above", "chip=5"], "Monte Carlo"),
        (["--vary", "P=1:2:2", "--every", "5"], "until"),
        (["--vary", "P=1:2:2", "--output", "run.txt"], ".jsonl"),
        (["--cases", "days.csv"], "--cases-file"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, fault):
    code, fields, errors = run(*arguments)
    assert code == 2 and not fields and fault in errors
