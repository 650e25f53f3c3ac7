"""The tables of a solution's states, outputs and demand."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from rcnet.core.display import TextTable, energy_unit, label, number, time_unit
from rcnet.core.folding import folded

Sides = Mapping[Hashable, Mapping[str, float]]
_SIDES = ("heating", "cooling")


def _without_empty_columns(title: str, header: list[str], rows: list[list[str]]) -> TextTable:
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    return TextTable(title, [header[k] for k in kept], [[row[k] for k in kept] for row in rows])


def steady_tables(values: Mapping[Hashable, float], units: Mapping[Hashable, str], demand: Sides) -> list[TextTable]:
    tables = []
    if demand:
        rows = [[label(node), *(number(sides[side]) for side in _SIDES)] for node, sides in demand.items()]
        table = TextTable("Demand", ["node", "heating (W)", "cooling (W)"], rows)
        tables.append(folded(table, "largest", [sum(sides.values()) for sides in demand.values()]))
    if values:
        rows = [[label(name), number(value, 6), units.get(name, "")] for name, value in values.items()]
        table = _without_empty_columns("Outputs and states", ["name", "value", "unit"], rows)
        tables.append(folded(table, "largest", list(values.values())))
    return tables


def demand_table(demand: Sides, peaks: Sides, times: Sides, length: float) -> TextTable:
    seconds, clock = time_unit(length)
    joules, unit = energy_unit(energy for sides in demand.values() for energy in sides.values())
    header, rows = ["node"], [[label(node)] for node in demand]
    for side in _SIDES:
        header += [f"{side} ({unit})", "peak (W)", f"at ({clock})"]
        for row, node in zip(rows, demand, strict=True):
            peak = peaks[node][side]
            row += [number(demand[node][side] / joules), number(peak), number(times[node][side] / seconds) * (peak > 0)]
    table = _without_empty_columns("Demand", header, rows)
    return folded(table, "largest", [sum(sides.values()) for sides in demand.values()])


def course_table(
    last: Mapping[Hashable, float], extremes: Sides, integrals: Mapping[Hashable, float], units: Mapping[Hashable, str]
) -> TextTable:
    rows = []
    for name, value in last.items():
        unit = units.get(name, "")
        integral = _integral(integrals[name], unit) if name in integrals else ""
        figures = (extremes[name]["min"], extremes[name]["max"], value)
        rounding = 1e-7 * max(map(abs, figures))
        rows.append([label(name), unit, *(number(x if abs(x) > rounding else 0.0) for x in figures), integral])
    table = _without_empty_columns("Outputs and states", ["name", "unit", "min", "max", "last", "time integral"], rows)
    return folded(table, "largest", [extremes[name]["max"] for name in last])


def _integral(value: float, unit: str) -> str:
    if not unit:  # it may have one that is not known
        return number(value)
    if unit != "W":
        product = unit.removesuffix("/s") if unit.endswith("/s") and unit != "1/s" else f"{unit} s"
        return f"{number(value)} {product}"
    joules, name = energy_unit([value])
    return f"{number(value / joules)} {name}"
