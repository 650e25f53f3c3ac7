import pytest

import rcnet as rc
from rcnet.model.common_materials import TABLE
from rcnet.model.materials import properties
from rcnet.model.scope import Scope


def test_values_are_those_of_the_tables_that_they_cite():
    ht = pytest.importorskip("ht")
    cited = {name: row for name, row in TABLE.items() if "ht.insulation" in row[3]}
    assert len(cited) > 10
    for k, rho, c, _, entry in cited.values():
        assert entry in ht.materials_dict
        assert (k, rho, c) == (ht.k_material(entry), ht.rho_material(entry), ht.Cp_material(entry))


@pytest.mark.parametrize(
    ("name", "k"), [("Aluminum", 237), ("aluminium", 237), ("FR-4", 0.29), ("stainless steel", 17)]
)
def test_usual_spellings_name_the_same_material(name, k):
    assert properties(name, Scope({})).k == k


def test_a_models_own_material_wins():
    assert properties("copper", Scope({}, materials={"copper": {"k": 300}})).k == 300


def test_a_misspelt_material_is_corrected():
    with pytest.raises(rc.ModelError, match="Did you mean 'copper'"):
        properties("coper", Scope({}))
