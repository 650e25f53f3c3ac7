"""The output file loses nothing, and is never mixed with another run."""

import shutil
from pathlib import Path

import pytest

import rcnet as rc
from rcnet.core import progress

SAVED = Path(__file__).parents[1] / "formats" / "sweep_1.jsonl"
RUN = {"vary": {"R": [1, 2, -1, 4, 5, 6, 7, 8, 9, 10, 11, 12]}, "until": 10, "every": 5, "when": {"chip": 22}}

pytestmark = pytest.mark.filterwarnings("ignore:1 of .* cases failed")


def interrupt(task, fraction):
    if fraction > 0.1:
        raise KeyboardInterrupt


def test_a_resumed_run_equals_an_unbroken_one(chip, tmp_path, solves):
    with pytest.raises(KeyboardInterrupt), progress.listening(interrupt):
        rc.sweep(chip, **RUN, output=tmp_path / "run.jsonl")
    assert 0 < len(solves) < 12
    resumed = rc.sweep(chip, **RUN, output=tmp_path / "run.jsonl")
    assert len(solves) == 12
    assert resumed.to_dict() == rc.sweep(chip, **RUN).to_dict()


@pytest.mark.filterwarnings("ignore:.* cases failed")
def test_monte_carlo_on_arrays_resumes_to_the_same_digits(chip, tmp_path):
    chip.parameters["R"] = rc.Normal(mean=10, sd=2.6)
    with pytest.raises(KeyboardInterrupt), progress.listening(interrupt):
        rc.monte_carlo(chip, 20_000, output=tmp_path / "run.jsonl")
    resumed, unbroken = rc.monte_carlo(chip, 20_000, output=tmp_path / "run.jsonl"), rc.monte_carlo(chip, 20_000)
    assert resumed.failures and resumed.to_dict() == unbroken.to_dict()


@pytest.mark.parametrize("damage", [lambda data: data[:-30], lambda data: data.replace(b"20.0", b"21.0", 1)])
def test_a_torn_or_damaged_line_is_solved_again(chip, tmp_path, solves, damage):
    file = tmp_path / "run.jsonl"
    whole = rc.sweep(chip, **RUN, output=file).to_dict()
    file.write_bytes(damage(file.read_bytes()))
    assert rc.sweep(chip, **RUN, output=file).to_dict() == whole
    assert 12 < (count := len(solves)) < 24
    assert rc.sweep(chip, **RUN, output=file).to_dict() == whole and len(solves) == count


def test_the_file_of_another_run_is_refused_and_left_alone(chip, tmp_path):
    file, table = tmp_path / "run.jsonl", tmp_path / "load.csv"
    table.write_text("time,power\n0,1\n5,2\n")
    chip.parameters["P"] = rc.Table(file=table, time="time", value="power", between="hold")
    rc.sweep(chip, {"R": [1, 2]}, output=file)
    before = file.read_bytes()
    with pytest.raises(rc.ModelError, match="different model"):
        rc.sweep(rc.with_parameters(chip, {"T_air": 21}), {"R": [1, 2]}, output=file)
    with pytest.raises(rc.ModelError, match="different cases"):
        rc.sweep(chip, {"R": [1, 3]}, output=file)
    with pytest.raises(rc.ModelError, match="different analysis"):
        rc.sweep(chip, {"R": [1, 2]}, time=6, output=file)
    with pytest.raises(rc.ModelError, match="not the output of a sweep"):
        rc.sweep(chip, {"R": [1, 2]}, output=shutil.copy(table, tmp_path / "notes.txt"))
    table.write_text("time,power\n0,3\n5,2\n")
    with pytest.raises(rc.ModelError, match="different tables"):
        rc.sweep(chip, {"R": [1, 2]}, output=file)
    assert file.read_bytes() == before


def test_regions_in_another_order_are_another_model(tmp_path):
    regions = {"a": {"material": {"k": 1}, "x": [0, 2], "Q": "P"}, "b": {"material": {"k": 5}, "x": [1, 3]}}

    def run(order):
        net = rc.Network(parameters={"P": 1})
        net.add_node("air", T=300)
        net.add_body("bar", regions={key: regions[key] for key in order}, surfaces={"end": {"x": 3, "to": "air"}})
        rc.sweep(net, {"P": [1]}, output=tmp_path / "run.jsonl")

    run("ab")
    with pytest.raises(rc.ModelError, match="different model"):
        run("ba")


def test_a_file_in_format_1_opens(chip, tmp_path, solves):
    result = rc.sweep(chip, {"R": [2, -1, 10]}, until=10, every=5, output=shutil.copy(SAVED, tmp_path))
    assert not solves and list(result.failures) == [1]
    assert result.values("chip")[[0, 2]] == pytest.approx([22.5285, 23.6254], abs=1e-3)


def test_a_later_format_is_refused(chip, tmp_path):
    (tmp_path / "run.jsonl").write_text('{"rcnet_sweep": 2}\n')
    with pytest.raises(rc.ModelError, match="format 2"):
        rc.sweep(chip, {"R": [1]}, output=tmp_path / "run.jsonl")
