import math
import re

import pytest
import sympy

_MATH = {name: value for name, value in vars(math).items() if not name.startswith("_")}
_SHEET = {name.upper(): value for name, value in _MATH.items()}
_SHEET |= {"POWER": math.pow, "LN": math.log, "PI": lambda: math.pi, "MIN": min, "MAX": max, "ABS": abs}


@pytest.fixture(scope="session")
def in_python():
    """Evaluates one field of the JSON as a user's script would: the shared parts in order, then the formulas."""

    def run(data, field, **values):
        names = _MATH | data["parameter_values"] | values
        for name, text in data["where"]:
            assert name not in data["parameter_values"]
            names[name] = eval(text, names)
        texts = data[field]
        if isinstance(texts, dict):
            return {name: eval(text, names) for name, text in texts.items()}
        return eval(texts, names) if isinstance(texts, str) else [eval(text, names) for text in texts]

    return run


@pytest.fixture(scope="session")
def in_a_sheet():
    """Evaluates column B from the top. Without ^, a spreadsheet's precedence is Python's."""

    def run(column):
        cells = dict(_SHEET)
        for row, cell in enumerate(column, 1):
            if isinstance(cell, str):
                assert re.fullmatch(r"=[A-Z0-9e.,()+\-*/ ]+", cell) and "**" not in cell
                cell = eval(cell[1:], {"__builtins__": {}}, cells)
            cells[f"B{row}"] = cell
        return cell

    return run


@pytest.fixture(scope="session")
def same():
    """Whether an expression is algebraically the one in a text, in which every name is a plain symbol."""

    def check(found, text):
        names = {name: sympy.Symbol(name) for name in re.findall(r"\b[A-Za-z]\w*\b(?!\()", text) if name != "pi"}
        difference = sympy.nsimplify(found, rational=True) - sympy.parse_expr(text, names)
        return sympy.cancel(sympy.nsimplify(difference, rational=True)) == 0 or sympy.simplify(difference) == 0

    return check


@pytest.fixture(scope="session")
def near():
    """A published number, to half a unit of its last digit."""
    return lambda text: pytest.approx(float(text), rel=0, abs=0.5 * 10.0 ** -len(text.partition(".")[2]))
