"""Outside Monte Carlo, a tolerance is its nominal value."""

import pytest
from jsonschema import Draft7Validator

import rcnet as rc
from rcnet.io.schema import file_schema
from rcnet.io.yaml_reader import read_yaml

MODEL = """
rcnet: 1
temperature_unit: degC
parameters:
  P: {normal: {mean: 2 W, sd: 5 %}}
  T_air: {uniform: {low: 10 degC, high: 86 degF}}
nodes:
  air: {T: T_air}
  chip: {C: 5, Q: P}
links:
  bar:
    from: chip
    to: air
    slab: {k: {lognormal: {median: 10, factor: 1.2}}, length: {uniform: {mean: 1 cm, plus_minus: 1 mm}}, area: 1 cm^2}
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text=MODEL):
        (tmp_path / "model.yaml").write_text(text)
        return rc.load(tmp_path / "model.yaml")

    return loaded


def test_every_analysis_reads_the_nominal_values(load):
    net = load()
    assert rc.steady(net).temperatures["chip"] == pytest.approx(40)
    assert rc.steady(rc.refine(net, 3)).temperatures["chip"] == pytest.approx(40)
    formula = rc.symbolic.steady(net).temperatures["chip"]
    assert float(formula.subs({s: {"P": 3, "T_air": 5}[s.name] for s in formula.free_symbols})) == pytest.approx(35)
    assert rc.solve_for(net, ["P"], given={"chip": 50}).parameters["P"] == pytest.approx(3)
    assert dict(rc.sensitivity(net, "chip").derivatives) == pytest.approx({"P": 10, "T_air": 1})


def test_tolerances_survive_saving(load, tmp_path):
    rc.save(load(), tmp_path / "saved.yaml")
    saved = rc.monte_carlo(rc.load(tmp_path / "saved.yaml"), 8)
    assert list(saved.parameters) == ["P", "T_air", "bar_k", "bar_length"]
    assert saved.to_dict() == rc.monte_carlo(load(), 8).to_dict()


def test_the_schema_knows_tolerances():
    validator = Draft7Validator(file_schema())
    assert validator.is_valid(read_yaml(MODEL, "f")[0])
    assert not validator.is_valid(read_yaml(MODEL.replace("plus_minus", "sd"), "f")[0])


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("sd: 5 %", "sd: -1", "cannot be negative"),
        ("sd: 5 %", "sd: 1 m", "Check their units"),
        ("sd: 5 %", "sigma: 1", "unknown key"),
        ("sd: 5 %", "sd: 1, low: 3", "lies outside"),
        ("mean: 2 W", "mean: 2*t", "constant"),
        ("86 degF", "5 degC", "Swap them"),
        ("low: 10 degC, high: 86 degF", "mean: 20 degC, plus_minus: 5 %", "two ways"),
        ("factor: 1.2", "factor: 0.2", "1 or more"),
        ("factor: 1.2", "sd: 1", "`median` and `factor`"),
    ],
)
def test_a_faulty_tolerance_is_refused_with_its_line(load, right, wrong, fault):
    with pytest.raises(rc.ModelError, match=rf"model\.yaml:\d+: .*{fault}"):
        load(MODEL.replace(right, wrong))
