"""The JSON Schema accepts what loads, and catches slips while a file is typed."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from rcnet.io.schema import file_schema
from rcnet.io.yaml_reader import read_yaml

EVERY_KEY = Path(__file__).with_name("every_key.yaml")


def faults(text, **options):
    validator = Draft7Validator(json.loads(json.dumps(file_schema(**options))))
    return [error.message for error in validator.iter_errors(read_yaml(text, "f")[0])]


def test_the_schema_is_valid_and_accepts_every_shipped_model(models):
    Draft7Validator.check_schema(file_schema())
    for path in [EVERY_KEY, *models.glob("**/*.yaml")]:
        assert faults(path.read_text(encoding="utf-8")) == [], path


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("rcnet: 1", ""),
        ("G: 0.01", "G: -1"),
        ("G: 0.01", "G: 1, R: 1"),
        ("length: 2 mm", "lenght: 2 mm"),
        ("emissivity: 0.8", "emissivity: 1.2"),
        ("between: linear", "between: cubic"),
    ],
)
def test_the_schema_catches_a_slip(right, wrong):
    assert faults(EVERY_KEY.read_text().replace(right, wrong))


def test_the_caller_describes_the_studies():
    assert faults(EVERY_KEY.read_text(), studies={"type": "array", "maxItems": 1})


def test_a_field_is_described_with_its_unit():
    described = file_schema()["definitions"]["Contact"]["properties"]["h"]["description"]
    assert "Contact conductance" in described and "W/m^2/K" in described
