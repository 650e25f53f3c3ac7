"""The models and the schema that ship with rcnet."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from rcnet.io.yaml_reader import read_yaml

ROOT = Path(__file__).parents[2]
MODELS = sorted((ROOT / "models").rglob("*.yaml"))
SCHEMA = json.loads((ROOT / "docs" / "model.schema.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", [path for path in MODELS if path.name != "cell.yaml"], ids=lambda path: path.stem)
def test_every_study_of_a_shipped_model_succeeds(command, path, monkeypatch):
    # Painting takes most of the time, and has tests of its own.
    monkeypatch.setattr("rcnet.cli.run.save_figure", lambda draw, path: None)
    studies = command("run", path, "--json").json["studies"]
    assert studies and all(study["result"] for study in studies)


def test_run_saves_its_plots(command):
    files = command("run", ROOT / "models" / "plate.yaml", "--json").json["files"]
    assert files and all(Path(file).read_bytes().startswith(b"\x89PNG") for file in files)


def test_the_published_schema_is_current(command):
    assert command("schema").json == SCHEMA, "Write it again: rcnet schema > docs/model.schema.json"


def test_the_published_schema_accepts_every_shipped_model():
    Draft7Validator.check_schema(SCHEMA)
    for path in [*MODELS, ROOT / "tests" / "formats" / "model_1.yaml"]:
        data, _ = read_yaml(path.read_text(encoding="utf-8"), path.name)
        assert [error.message for error in Draft7Validator(SCHEMA).iter_errors(data)] == [], path
