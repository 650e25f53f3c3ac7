"""Running a program of the tape."""

from __future__ import annotations

import math

import numpy as np

from rcnet.solvers.compiled import layout as op
from rcnet.solvers.compiled.kernel.jit import inner


@inner
def execute(m: op.Machine, program: int) -> None:
    """The commonest operations have a loop each, so that one decision serves a whole run of operands."""
    code, operands, r = m.code, m.operands, m.registers
    for line in range(code[program].first, code[program].last):
        operation, span = code[line].operation, range(code[line].first, code[line].last)
        if operation == op.MULTIPLY:
            for k in span:
                r[operands[k].to] = r[operands[k].a] * r[operands[k].b]
        elif operation == op.ADD:
            for k in span:
                r[operands[k].to] = r[operands[k].a] + r[operands[k].b]
        elif operation == op.SUBTRACT:
            for k in span:
                r[operands[k].to] = r[operands[k].a] - r[operands[k].b]
        elif operation == op.DOT:
            total, row = 0.0, operands[code[line].first].to
            for k in span:
                if operands[k].to != row:
                    r[row] = total
                    total, row = 0.0, operands[k].to
                total += r[operands[k].a] * r[operands[k].b]
            r[row] = total
        elif operation == op.EXP:
            for k in span:
                r[operands[k].to] = math.exp(r[operands[k].a])
        elif operation == op.SQRT:
            for k in span:
                r[operands[k].to] = math.sqrt(r[operands[k].a])
        elif operation == op.ABSOLUTE:
            for k in span:
                r[operands[k].to] = abs(r[operands[k].a])
        elif operation == op.DIVIDE:
            for k in span:
                r[operands[k].to] = r[operands[k].a] / r[operands[k].b]
        elif operation == op.LESS:
            for k in span:
                r[operands[k].to] = r[operands[k].a] < r[operands[k].b]
        elif operation == op.TAKE:
            for k in span:
                r[operands[k].to] = r[operands[k].b + np.uint32(r[operands[k].a])]
        elif operation == op.SEARCH:
            for k in span:
                r[operands[k].to] = _search(r, np.int64(operands[k].b), r[operands[k].a], int(r[operands[k].to]))
        else:
            for k in span:
                r[operands[k].to] = _function(operation, r[operands[k].a], r[operands[k].b])


@inner
def _search(r: np.ndarray, table: np.int64, value: float, before: int) -> int:
    """Most often the row is the same as ``before``."""
    low, high = 0, int(r[table])
    if (before == 0 or r[table + before] <= value) and (before == high or value < r[table + before + 1]):
        return before
    while low < high:
        middle = (low + high) >> 1
        if r[table + middle + 1] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _function(operation: int, a: float, b: float) -> float:
    if operation == op.KEEP:
        return a if b != 0 else 0.0
    if operation == op.MINIMUM:
        return a if a < b or a != a else b
    if operation == op.MAXIMUM:
        return a if a > b or a != a else b
    if operation == op.AT_MOST:
        return 1.0 if a <= b else 0.0
    if operation == op.EQUAL:
        return 1.0 if a == b else 0.0
    if operation == op.POWER:
        return a**b
    if operation == op.LOG:
        return math.log(a)
    if operation == op.LOG10:
        return math.log10(a)
    if operation == op.LOG1P:
        return math.log1p(a)
    if operation == op.EXPM1:
        return math.expm1(a)
    if operation == op.SIN:
        return math.sin(a)
    if operation == op.COS:
        return math.cos(a)
    if operation == op.TAN:
        return math.tan(a)
    if operation == op.ASIN:
        return math.asin(a)
    if operation == op.ACOS:
        return math.acos(a)
    if operation == op.ATAN:
        return math.atan(a)
    if operation == op.SINH:
        return math.sinh(a)
    if operation == op.COSH:
        return math.cosh(a)
    if operation == op.TANH:
        return math.tanh(a)
    if operation == op.SIGN:
        return math.copysign(1.0, a) if a != 0 else 0.0
    return np.floor(a)
