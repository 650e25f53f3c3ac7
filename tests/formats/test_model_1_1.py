"""A model with every key that format 1 had in rcnet 1.1 opens whole and solves."""

import math
import shutil
from pathlib import Path

import pytest
from pytest import approx

import rcnet as rc
from rcnet.io.schema import file_schema
from rcnet.io.yaml_reader import read_yaml

SAVED = Path(__file__).with_name("model_1_1.yaml")

pytestmark = pytest.mark.filterwarnings("ignore::rcnet.RcnetWarning")


def keys_in(data, only_under=None):
    """The keys of nested mappings; or only those of the mappings that stand under one key."""
    if isinstance(data, list):
        return set().union(*(keys_in(part, only_under) for part in data))
    if not isinstance(data, dict):
        return set()
    own = data if only_under is None else data.get(only_under, {})
    return set(own) | keys_in(list(data.values()), only_under)


def test_the_newest_saved_model_holds_every_key_of_the_format():
    """If this fails, the format has grown. Add a new file beside the others, which are never edited."""
    newest = max(SAVED.parent.glob("model_*.yaml"), key=lambda path: [int(n) for n in path.stem.split("_")[1:]])
    assert keys_in(file_schema(), "properties") - keys_in(read_yaml(newest.read_text("utf-8"), "")[0]) == set()


def test_it_gives_the_same_answers_when_it_is_opened_and_when_it_is_saved_again(tmp_path):
    pytest.importorskip("CoolProp")
    for path in [*SAVED.parent.glob("model_1_1*"), SAVED.with_name("model_1.csv")]:
        shutil.copy(path, tmp_path)
    opened = rc.load(tmp_path / SAVED.name)
    plain = opened.copy()
    plain.graph["lines"] = {}  # so that it is written afresh, and not as an edit of its file
    rc.save(plain, tmp_path / "again.yaml")
    first, second = (rc.transient(net, 10, every=5) for net in (opened, rc.load(tmp_path / "again.yaml")))
    assert {name: T[-1] for name, T in second.temperatures.items()} == approx(
        {name: T[-1] for name, T in first.temperatures.items()}, abs=1e-4
    )
    for result in (first, second):
        assert result.states["charge"][-1] == approx(math.exp(-0.1), rel=1e-5)
        assert result.temperatures["oven"][-1] == approx(20 + 40 * 10 / 400)
        assert result.demand["room"]["cooling"] == approx(500)
        assert result.temperatures["drain"][-1] == approx(20 + 60 * math.exp(-300 / (0.05 * 4186)))
        assert result.margins["row[*].outlet"] == approx(10)
