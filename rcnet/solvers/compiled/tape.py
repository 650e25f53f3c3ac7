"""Recording NumPy arithmetic as instructions for the kernel.

A `Traced` value stands for a vector of registers. Laws, signals and dual numbers run on it as they do on an
array, so none is written a second time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rcnet.expr.algebra import Dual, Value
from rcnet.solvers.compiled import layout as op

_OPERATIONS: dict[np.ufunc, int] = {
    np.add: op.ADD,
    np.subtract: op.SUBTRACT,
    np.multiply: op.MULTIPLY,
    np.bitwise_and: op.MULTIPLY,
    np.divide: op.DIVIDE,
    np.minimum: op.MINIMUM,
    np.maximum: op.MAXIMUM,
    np.absolute: op.ABSOLUTE,
    np.sqrt: op.SQRT,
    np.exp: op.EXP,
    np.log: op.LOG,
    np.log10: op.LOG10,
    np.log1p: op.LOG1P,
    np.expm1: op.EXPM1,
    np.sin: op.SIN,
    np.cos: op.COS,
    np.tan: op.TAN,
    np.arcsin: op.ASIN,
    np.arccos: op.ACOS,
    np.arctan: op.ATAN,
    np.sinh: op.SINH,
    np.cosh: op.COSH,
    np.tanh: op.TANH,
    np.sign: op.SIGN,
    np.floor: op.FLOOR,
    np.less: op.LESS,
    np.less_equal: op.AT_MOST,
    np.equal: op.EQUAL,
}
_NEUTRAL = {op.ADD: 0, op.SUBTRACT: 0, op.MULTIPLY: 1, op.DIVIDE: 1}  # as the second operand


class Untraceable(Exception):
    """The model needs something that the kernel cannot do."""


class Traced(NDArrayOperatorsMixin):
    """The registers ``at``, which the instructions ``made_by`` fill. It ``varies`` if it can change within a piece."""

    __slots__ = ("at", "made_by", "tape", "varies")

    def __init__(self, tape: Tape, at: np.ndarray, made_by: tuple[int, ...] = (), varies: bool = False) -> None:
        self.tape, self.at, self.made_by, self.varies = tape, at, made_by, varies

    @property
    def size(self) -> int:
        return len(self.at)

    def pick(self, index: Any) -> Traced:
        """Some of the elements, at no cost."""
        return Traced(self.tape, np.atleast_1d(self.at[index]), self.made_by, self.varies)

    def take_from(self, table: np.ndarray) -> Traced:
        return self.tape.emit(op.TAKE, self, self.tape.table(table, skip=1))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Value, **options: Any) -> Value:
        if isinstance(args[0], Dual) or isinstance(args[-1], Dual):
            return NotImplemented
        if method == "__call__" and ufunc in _OPERATIONS:
            return self.tape.emit(_OPERATIONS[ufunc], args[0], args[-1])
        if method == "__call__" and ufunc in _COMPOSED:
            return _COMPOSED[ufunc](*args)
        raise Untraceable(ufunc.__name__)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Value:
        if function not in _COMPOSED:
            raise Untraceable(function.__name__)
        return _COMPOSED[function](*args, **options)

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise Untraceable("a function that needs numbers")

    __bool__ = __float__ = __array__


def _power(base: Value, exponent: Value) -> Value:
    """Products and square roots where they serve, for they cost a tenth of a general power."""
    if not isinstance(exponent, int | float) or abs(exponent) > 4 or 4 * exponent % 1:
        return (base if isinstance(base, Traced) else exponent).tape.emit(op.POWER, base, exponent)
    if exponent < 0:
        return 1.0 / _power(base, -exponent)
    if exponent % 1:
        return _power(base, exponent // 1) * _power(np.sqrt(base), 2 * (exponent % 1))
    return base * _power(base, exponent - 1) if exponent else 1.0


def _where(condition: Value, chosen: Value, other: Value) -> Value:
    if not isinstance(condition, Traced) and not np.ndim(condition):
        return chosen if condition else other
    tape = next(each.tape for each in (condition, chosen, other) if isinstance(each, Traced))
    sides = ((chosen, condition), (other, condition == 0))
    return sum(tape.emit(op.KEEP, value, mask) for value, mask in sides if not _is(value, 0))


def _searchsorted(table: np.ndarray, value: Traced, side: str = "left") -> Traced:
    if side != "right":
        raise Untraceable("a search from the left")
    return value.tape.emit(op.SEARCH, value, value.tape.table(table))


def _interp(value: Traced, x: np.ndarray, y: np.ndarray) -> Value:
    row = _searchsorted(x, value, "right")
    gaps = np.diff(x)
    slopes = np.concatenate([[0.0], np.diff(y) / np.where(gaps > 0, gaps, np.inf), [0.0]])
    return row.take_from(np.append(y[0], y)) + row.take_from(slopes) * (value - row.take_from(np.append(x[0], x)))


_COMPOSED: dict[Any, Callable[..., Value]] = {
    np.negative: lambda a: -1.0 * a,
    np.square: lambda a: a * a,
    np.greater: lambda a, b: np.less(b, a),
    np.greater_equal: lambda a, b: np.less_equal(b, a),
    np.not_equal: lambda a, b: 1.0 - np.equal(a, b),
    np.clip: lambda a, low, high: np.minimum(np.maximum(a, low), high),
    np.power: _power,
    np.where: _where,
    np.searchsorted: _searchsorted,
    np.interp: _interp,
}


def _is(value: Value, number: float | None) -> bool:
    return isinstance(value, int | float) and value == number


class _Instruction(NamedTuple):
    operation: int
    to: np.ndarray
    a: np.ndarray
    b: np.ndarray
    needs: tuple[int, ...]
    varies: bool


Term = tuple[Any, Value, Value]  # rows, and the two factors of what each row gains


class Tape:
    """Instructions that write each register once. What has been worked out before is not recorded again."""

    def __init__(self) -> None:
        self.size = 0
        self._instructions: list[_Instruction] = []
        self._constants: list[tuple[int, np.ndarray]] = []
        self._known: dict[Hashable, Traced] = {}

    def allocate(self, count: int, varies: bool = False) -> Traced:
        """Registers that are set from outside."""
        self.size += count
        return Traced(self, np.arange(self.size - count, self.size), (), varies)

    def traced(self, value: Value) -> Traced:
        if isinstance(value, Traced):
            return value
        numbers = np.asarray(value, float).ravel()
        key = numbers.tobytes()
        if key not in self._known:
            self._constants.append((self.size, numbers))
            self._known[key] = self.allocate(len(numbers))
        return self._known[key]

    def table(self, values: np.ndarray, skip: int = 0) -> Traced:
        """Where a table begins, with its length; or, with a ``skip`` of 1, its first row."""
        return self.traced(np.append(len(values), values)).pick(skip)

    def joined(self, values: Iterable[Value]) -> Traced:
        parts = [self.traced(value) for value in values]
        at = np.concatenate([np.zeros(0, int), *(part.at for part in parts)])
        made_by = tuple({number for part in parts for number in part.made_by})
        return Traced(self, at, made_by, any(part.varies for part in parts))

    def emit(self, operation: int, a: Value, b: Value) -> Traced:
        if isinstance(a, Traced) and _is(b, _NEUTRAL.get(operation)):
            return a
        if operation in (op.ADD, op.MULTIPLY) and _is(a, _NEUTRAL[operation]):
            return b
        a, b = self.traced(a), self.traced(b)
        key = (operation, a.at.tobytes(), b.at.tobytes())
        if key not in self._known:
            self._known[key] = self._record_distinct(operation, a, b)
        return self._known[key]

    def _record_distinct(self, operation: int, a: Traced, b: Traced) -> Traced:
        """Each pair of operands once: what many branches need of one point is worked out once."""
        pairs = a.at * self.size + b.at
        if len(set(pairs.tolist())) == len(pairs):
            return self._record(operation, len(pairs), slice(None), a, b)
        _, first, places = np.unique(pairs, return_index=True, return_inverse=True)
        a, b = (self.spread(each, len(pairs)).pick(first) for each in (a, b))
        return self._record(operation, len(first), slice(None), a, b).pick(places)

    def _record(self, operation: int, count: int, rows: Any, a: Traced, b: Traced) -> Traced:
        result = self.allocate(count, a.varies or b.varies)
        result.made_by = (len(self._instructions),)
        needs = a.made_by + b.made_by
        self._instructions.append(_Instruction(operation, result.at[rows], a.at, b.at, needs, result.varies))
        return result

    def sums(self, count: int, terms: Sequence[Term]) -> Traced:
        """A sparse product: ``count`` sums, each of the products in its row."""
        rows = np.concatenate([np.zeros(0, int), *(term[0] for term in terms)])
        order = np.argsort(rows, kind="stable")
        a, b = (self.joined(self.spread(term[side], len(term[0])) for term in terms).pick(order) for side in (1, 2))
        return self._record(op.DOT, count, rows[order], a, b)

    def total(self, values: Value, weights: Value = 1.0) -> Traced:
        return self.sums(1, [(np.zeros(self.traced(values).size, int), values, weights)])

    def spread(self, value: Value, count: int) -> Traced:
        """A value with ``count`` elements, where it may have had one for all."""
        traced = self.traced(value)
        return traced if traced.size == count else traced.pick(np.zeros(count, int))

    def gathered(self, values: Iterable[Value]) -> Traced:
        """The values side by side, where the kernel can read them as one array."""
        parts = self.joined(values)
        return self._record(op.MULTIPLY, parts.size, slice(None), parts, self.traced(1.0))

    def needed(self, result: Traced) -> set[int]:
        """The instructions that lead to a result."""
        found, waiting = set(), list(result.made_by)
        while waiting:
            if (number := waiting.pop()) not in found:
                found.add(number)
                waiting += self._instructions[number].needs
        return found

    def regime(self, result: Traced) -> Traced:
        """A number that changes when a result passes a kink: a row of a table, or that of min, max or abs."""
        sides = []
        for number in sorted(self.varying(self.needed(result))):
            operation, to, first, second, needs, _ = self._instructions[number]
            if operation == op.SEARCH:
                sides.append(Traced(self, to, (number,), varies=True))
            elif operation in (op.MINIMUM, op.MAXIMUM, op.ABSOLUTE):
                a, b = (Traced(self, at, needs, varies=True) for at in (first, second))
                sides.append(a < (0.0 if operation == op.ABSOLUTE else b))
        every = self.joined(sides)
        return self.total(every, np.sqrt(np.pi + np.arange(every.size)))  # no two changes cancel

    def varying(self, numbers: set[int]) -> set[int]:
        return {number for number in numbers if self._instructions[number].varies}

    def read_by(self, numbers: set[int]) -> np.ndarray:
        """The registers that some instructions read."""
        chosen = [self._instructions[number] for number in numbers]
        return np.unique(np.concatenate([np.zeros(0, int), *(each.a for each in chosen), *(each.b for each in chosen)]))

    def _runs(self, program: set[int]) -> Iterator[list[_Instruction]]:
        """The instructions in runs of one operation, each of which costs the kernel only one decision."""
        unmet = {number: program.intersection(self._instructions[number].needs) for number in sorted(program)}
        readers: dict[int, list[int]] = defaultdict(list)
        ready: dict[int, list[int]] = defaultdict(list)  # by operation
        for number, needs in unmet.items():
            for need in needs:
                readers[need].append(number)
            if not needs:
                ready[self._instructions[number].operation].append(number)
        while ready:
            operation = min(ready, key=lambda each: min(ready[each]))
            for number in ready[operation]:  # which grows meanwhile
                for reader in readers[number]:
                    unmet[reader].remove(number)
                    if not unmet[reader]:
                        ready[self._instructions[reader].operation].append(reader)
            yield [self._instructions[number] for number in ready.pop(operation)]

    def assembled(self, programs: Sequence[set[int]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The code, the operands and the registers."""
        heads, lines, ordered = [], list[tuple[int, int, int]](), list[_Instruction]()
        count = 0
        for program in programs:
            first = len(programs) + len(lines)
            for run in self._runs(program):
                if size := sum(len(instruction.to) for instruction in run):
                    lines.append((run[0].operation, count, count + size))
                    ordered += run
                    count += size
            heads.append((0, first, len(programs) + len(lines)))
        operands, count = np.empty((3, count), np.uint32), 0
        for _, to, a, b, _, _ in ordered:
            span = slice(count, count + len(to))
            operands[0, span], operands[1, span], operands[2, span] = to, a, b
            count = span.stop
        registers = np.zeros(self.size)
        for first, numbers in self._constants:
            registers[first : first + len(numbers)] = numbers
        return np.array(heads + lines, op.INSTRUCTION), operands.T.ravel().view(op.OPERANDS), registers
