import io

import openpyxl

from rcnet.io.tables.workbook import sheet_text
from rcnet.io.tables.workbook_quick import quick_sheet_text


def workbook(*rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["notes"])
    page = book.create_sheet("R & G")
    for row in rows:
        page.append(row)
    book.save(data)
    return data.getvalue()


def test_the_quick_reader_gives_the_cells_that_openpyxl_gives():
    data = workbook(["from", "to", " G\n(W/K)"], [], ["a<b", None, 1.234], [7, "é", 1e-05], [*[None] * 27, "far"])
    quick, full = quick_sheet_text(data, "r & g", "links"), sheet_text(data, "r & g")
    assert [line.rstrip("\t") for line in quick.split("\n")] == [line.rstrip("\t") for line in full.split("\n")]


def test_a_formula_without_a_result_is_left_to_openpyxl():
    assert quick_sheet_text(workbook(["G"], ["=1+1"]), "R & G", "links") is None
