"""The corner-to-corner resistance of a grid whose links are each their own symbol."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def links(rows: int, columns: int) -> list[tuple[int, int]]:
    """Node 0 and the last node are opposite corners. Link k has the resistance R<k>."""
    nodes = range(rows * columns)
    return [(n, n + 1) for n in nodes if (n + 1) % columns] + [(n, n + columns) for n in nodes[:-columns]]


def values(rows: int, columns: int) -> dict[str, float]:
    """The resistances at which the formulas are compared."""
    return {f"R{k}": 1 + (k * 7 % 10) / 4 for k in range(len(links(rows, columns)))}


def with_numpy(rows: int, columns: int) -> float:
    K = np.zeros((rows * columns,) * 2)
    for (a, b), R in zip(links(rows, columns), values(rows, columns).values(), strict=True):
        K[[a, b, a, b], [a, b, b, a]] += np.array([1, 1, -1, -1]) / R
    return float(np.linalg.inv(K[1:, 1:])[-1, -1])


def with_lcapy(rows: int, columns: int) -> Callable[[], float]:
    """A direct current and one node's voltage, with its default DomainMatrix solver: quicker than `impedance`."""
    from lcapy import Circuit

    last = rows * columns - 1
    lines = [f"R{k} {a} {b}" for k, (a, b) in enumerate(links(rows, columns))]
    formula = Circuit("\n".join([*lines, f"I1 {last} 0 dc 1"]))[last].V.dc.sympy
    return lambda: _evaluated(formula, rows, columns)


def with_sympy(rows: int, columns: int) -> Callable[[], float]:
    """`linsolve` on the nodal equations, in conductances so that they are polynomial."""
    import sympy

    T = [0, *sympy.symbols(f"T1:{rows * columns}")]
    heat, conductances = [0] * (len(T) - 1) + [1], sympy.symbols(f"G:{len(links(rows, columns))}")
    for G, (a, b) in zip(conductances, links(rows, columns), strict=True):
        heat[a] -= G * (T[a] - T[b])
        heat[b] += G * (T[a] - T[b])
    [solution] = sympy.linsolve(heat[1:], T[1:])
    inverses = {G: 1 / sympy.Symbol(f"R{k}") for k, G in enumerate(conductances)}
    return lambda: _evaluated(solution[-1].xreplace(inverses), rows, columns)


def _evaluated(formula, rows: int, columns: int) -> float:
    return float(formula.xreplace({symbol: values(rows, columns)[symbol.name] for symbol in formula.free_symbols}))
