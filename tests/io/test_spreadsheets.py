import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rcnet as rc


@pytest.fixture
def net():
    net = rc.Network(temperature_unit="degC")
    net.add_node("air", T=20)
    net.add_node("=A1", C=10, Q=5)
    net.add_edge("=A1", "air", "#REF!", R=2)
    return net


def test_a_workbook_has_units_and_keeps_names_as_text(net, tmp_path):
    results = {"steady": rc.steady(net), "in: time?": rc.transient(net, 40, 20), "modes": rc.time_constants(net)}
    rc.export(results, tmp_path / "all.xlsx")
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert book.sheetnames == ["steady", "in time", "modes"]
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n"}
    steady, history, modes = (list(page.values) for page in book)
    assert steady[0] == ("name", "temperature (degC)", "flow (W)", "supplied (W)")
    assert steady[2] == ("=A1", pytest.approx(30), None, None)
    assert history[0] == ("time (s)", "air (degC)", "=A1 (degC)", "#REF! (W)", "air supplied (W)")
    reached = 1 - np.exp(-1)
    assert history[2] == pytest.approx((20, 20, 20 + 10 * reached, 5 * reached, -5 * reached))
    assert modes == [("mode", "time_constant (s)"), (1, pytest.approx(20))]


def test_a_csv_file_reads_back_with_every_digit_and_its_units(net, tmp_path):
    net.add_node("Kühler", C=1)
    net.add_edge("Kühler", "=A1", R=1)
    result = rc.transient(net, 40, 5)
    [file] = rc.export(result, tmp_path / "history.csv")
    table = rc.read_table(file)
    assert table.unit("Kühler") == "degC"
    assert np.array_equal(table.time, result.time)
    assert table["Kühler"] == pytest.approx(result.temperatures["Kühler"], rel=1e-15)


def test_no_csv_cell_starts_a_formula(net, tmp_path):
    rc.export(rc.steady(net), tmp_path / "steady.csv")
    rows = list(csv.reader((tmp_path / "steady.csv").read_text().splitlines()))
    assert [row[0] for row in rows] == ["name", "air", "'=A1", "#REF!"]
    assert float(rows[1][3]) == pytest.approx(-5)


def test_several_results_get_a_csv_file_each_under_safe_distinct_names(net, tmp_path):
    result = rc.steady(net)
    files = rc.export({"a/b": result, "A:B": result}, tmp_path / "out.csv")
    assert [file.name for file in files] == ["out-a b.csv", "out-A B 2.csv"]
    assert sorted(tmp_path.iterdir()) == sorted(files)


@pytest.mark.parametrize(
    ("results", "name", "message"),
    [
        (pd.DataFrame({"a": [1]}), "out.xls", "End it in .csv or .xlsx"),
        ([], "out.csv", "no result"),
        (3.0, "out.csv", "no table"),
        (pd.DataFrame(np.zeros((1, 20_000))), "out.xlsx", "Write a .csv file"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(results, name, message, tmp_path):
    with pytest.raises(rc.ModelError, match=message):
        rc.export(results, tmp_path / name)
    assert not list(tmp_path.iterdir())
