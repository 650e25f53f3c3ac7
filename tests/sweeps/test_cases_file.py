import pytest

from rcnet.core.errors import ModelError, RcnetWarning
from rcnet.sweeps.cases_file import read_cases

LAYOUTS = {
    "title": "Thermal cases, issue B\nAuthor,Kim\n\ncase,P (W),T_air (degC)\nsun,6.5,40\nshade,2,-5",
    "remarks": "case,P (W),Why,T_air (degC),Notes\nsun,6.5,at noon,40,3\n# off\nshade,2,,-5,",
    "total": "case,P (W),T_air (degC)\nsun,6.5,40\nshade,2,-5\nTotal,8.5,\n\nPrinted on Monday",
    "spellings": "sep=;\n;CASE;p [w];T air (°C);\n;sun;6,5;40;\n;;;;\n;shade;2;−5;",
    "spaces": "case   P (W)  T_air (degC)\nsun    6.5    40\nshade  2      -5",
    "repeated header": "case,P (W),T_air (degC)\nsun,6.5,40\ncase,P (W),T_air (degC)\nshade,2,-5",
}


def cases(tmp_path, text):
    (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
    return read_cases(tmp_path / "cases.csv", ["P", "T_air"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_cases(tmp_path, layout):
    found = cases(tmp_path, LAYOUTS[layout])
    plain = {name: [cell.replace("°", "deg") for cell in row.values()] for name, row in found.items()}
    assert plain == {"sun": ["6.5 W", "40.0 degC"], "shade": ["2.0 W", "-5.0 degC"]}


def test_a_last_case_called_total_counts_unless_it_is_the_sum(tmp_path):
    with pytest.warns(RcnetWarning, match="cases.csv:3.*not the sum"):
        assert list(cases(tmp_path, "case,P\npartial,1\ntotal,4")) == ["partial", "total"]


def test_a_last_case_that_changes_nothing_is_no_footer(tmp_path):
    assert list(cases(tmp_path, "case,P\nsun,1\nas it was first designed,")) == ["sun", "as it was first designed"]


def test_a_misspelt_column_of_expressions_is_no_remark(tmp_path):
    with pytest.raises(ModelError, match="Did you mean 'T_air'"):
        cases(tmp_path, "case,P,T_ar\na,1,2*P")


@pytest.mark.parametrize(("text", "names"), [("Run,P\n7,1\n9,2", ["7", "9"]), ("No.,case,P\n1,a,1\n2,b,2", ["a", "b"])])
def test_a_column_that_numbers_the_runs_is_no_parameter(tmp_path, text, names):
    assert list(cases(tmp_path, text)) == names
