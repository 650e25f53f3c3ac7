"""A model saved in format 1 opens whole and solves. It has every key but those that need the `fluids` extra."""

import shutil
from pathlib import Path

from pytest import approx

import rcnet as rc
from rcnet.io.yaml_reader import read_yaml
from rcnet.studies.listing import perform_all

SAVED = Path(__file__).with_name("model_1.yaml")


def test_nothing_is_lost_on_opening(tmp_path):
    for path in (SAVED, SAVED.with_suffix(".csv")):
        shutil.copy(path, tmp_path)
    rc.save(rc.load(tmp_path / SAVED.name), tmp_path / "again.yaml")
    before, after = (read_yaml(path.read_text("utf-8"), "")[0] for path in (SAVED, tmp_path / "again.yaml"))
    assert after == before


def test_its_study_runs_and_conserves_energy():
    [performed] = perform_all(rc.load(SAVED))
    assert performed.error is None and performed.title == "Warming up"
    result = performed.outcome.result
    assert list(result.time) == [0, 5, 10]
    assert result.temperatures["cell"][-1] == approx(20 + 2 * (4 - 3.5) * 10 / 100)  # insulated, with I (U_ocv − U)
    assert result.temperatures["coin"][-1] == approx(20 + 1**2 * 0.5 * 10 / 10)  # and with I² R
    assert result.temperatures["air"][-1] == approx(20 + 5 * 10 / 3600)
    assert result.balance[-1] == approx(0, abs=1e-6)
