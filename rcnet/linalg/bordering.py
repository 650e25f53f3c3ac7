"""A mesh's matrix with a border: the few rows and columns of a controller, which spoil its symmetry and its signs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

Solve = Callable[[np.ndarray], np.ndarray]

_MOST_POINTS = 16


def border_of(A: Any) -> tuple[np.ndarray, bool] | None:
    """A few points without which A is a conductance matrix, and whether it is then symmetric.

    None if it is one already, or no few points will do.
    """
    entries = A.tocoo()
    apart = entries.row != entries.col
    wrong = apart & (entries.data > 0)
    weak = np.flatnonzero(A.diagonal() <= 0)
    if len(weak) > _MOST_POINTS or not (len(weak) or wrong.any()):
        return None
    rows, columns = entries.row[wrong], entries.col[wrong]
    skew = abs(A - A.T).tocoo()
    for unequal, symmetric in ((skew.data > 0, True), (_one_way(A, skew), False)):
        border = _cover(np.append(rows, skew.row[unequal]), np.append(columns, skew.col[unequal]), weak, A.shape[0])
        if border is not None:
            return border, symmetric
    return None


def _one_way(A: Any, skew: Any) -> np.ndarray:
    """Which of the unequal pairs have a zero on one side."""
    return (A[skew.row, skew.col] == 0) | (A[skew.col, skew.row] == 0)


def _cover(i: np.ndarray, j: np.ndarray, first: np.ndarray, size: int) -> np.ndarray | None:
    """Points that touch every pair (i, j), chosen greedily after the ``first``."""
    chosen = first.tolist()
    while len(chosen) <= _MOST_POINTS:
        left = ~(np.isin(i, chosen) | np.isin(j, chosen))
        i, j = i[left], j[left]
        if not len(i):
            return np.array(chosen)
        counts = np.bincount(np.append(i, j), minlength=size)
        chosen.append(size - 1 - int(counts[::-1].argmax()))  # of equals the last, for states follow the cells
    return None


def bordered(A: Any, border: np.ndarray, inner: np.ndarray, solve_inner: Solve) -> Solve:
    """Solve A x = b through the Schur complement of the ``inner`` points, with one inner solve for each b."""
    across, down = A[border][:, inner], A[inner][:, border].toarray()
    responses = np.column_stack([solve_inner(column) if column.any() else column for column in down.T.copy()])
    inverse = np.linalg.inv(A[border][:, border].toarray() - across @ responses)

    def solve(b: np.ndarray) -> np.ndarray:
        x, own = np.empty(len(b)), b[inner]
        own = solve_inner(own) if own.any() else own
        x[border] = inverse @ (b[border] - across @ own)
        x[inner] = own - responses @ x[border]
        return x

    return solve
