"""SPICE numbers, parameters and expressions, read from a whitelist into numbers or `Expr` trees."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from rcnet.core import limits
from rcnet.core.errors import ModelError, suggest
from rcnet.expr.algebra import FUNCTIONS, NEG, OPERATORS, Expr, Leaf, Name, Value

_SUFFIXES = {
    "meg": "1e6", "mil": "25.4e-6", "t": "1e12", "g": "1e9", "k": "1e3", "m": "1e-3",
    "u": "1e-6", "µ": "1e-6", "μ": "1e-6", "n": "1e-9", "p": "1e-12", "f": "1e-15", "r": "1",
}  # fmt: skip
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)"
    rf"(?:(?P<suffix>{'|'.join(_SUFFIXES)})(?P<decimals>\d*))?[a-zω°]*"
    r"|v\s*\((?P<nodes>[^()]*)\)|(?P<name>[^\W\d][\w.]*)|(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>?:!&|]))"
)
_ASSIGNED = re.compile(r"(?<![\w.])([^\W\d][\w.]*|v\([^()]*\))\s*=(?!=)", re.I)
_BRACES = str.maketrans("{}", "()", "'\"")
_TESTS: dict[str, Callable[..., Any]] = {
    "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge, "==": operator.eq,
    "!=": operator.ne, "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip
_BINDING = {
    "?": 1,
    "|": 2,
    "&": 3,
    **dict.fromkeys(list(_TESTS)[:6], 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "^": 8,
}
_SIGN_BINDING = 7
_SAME_SIGN = {"**": "^", "&&": "&", "||": "|"}


def words(text: str) -> list[str]:
    """The fields of a line. Braces and quotes hold an expression together."""
    return re.findall(r"\{(?:[^{}]|\{[^{}]*\})*\}|'[^']*'|[^\s,()]+", text)


def assignments(text: str) -> tuple[str, dict[str, str]]:
    """What precedes the first ``name=value``, and the values by name."""
    head, *rest = _ASSIGNED.split(re.sub(r"(?i)\b(?:params?|optional|text)\s*:", " ", text))
    return head, {name.lower(): value.strip(" ,\t") for name, value in zip(rest[::2], rest[1::2], strict=True)}


class Voltage(Leaf):
    """``V(node)``."""

    def __init__(self, node: str) -> None:
        super().__init__()
        self.node = node


def constant(value: Value) -> float:
    if isinstance(value, Expr):
        raise ModelError("it depends on time or on a node's voltage. Replace it by a number.")
    return value


def _of_constants(function: Callable[..., Any]) -> Callable[..., Value]:
    return lambda *args: np.float64(function(*map(constant, args)))


def _limit(x: Value, a: Value, b: Value) -> Value:
    low, high = FUNCTIONS["min"], FUNCTIONS["max"]
    return low(high(x, low(a, b)), high(a, b))


_CALLS: dict[str, tuple[int, Callable[..., Value]]] = {
    **{name: (len(function.partials), function) for name, function in FUNCTIONS.items()},
    "pow": (2, OPERATORS["^"]),
    "pwr": (2, lambda x, y: abs(x) ** y),
    "pwrs": (2, lambda x, y: np.sign(constant(x)) * abs(x) ** y),
    "limit": (3, _limit),
    "if": (3, lambda test, yes, no: yes if constant(test) else no),
    "ternary_fcn": (3, lambda test, yes, no: yes if constant(test) else no),
    "uramp": (1, lambda x: FUNCTIONS["max"](x, 0.0)),
    "arctan": (1, FUNCTIONS["atan"]),
    **{name: (1, _of_constants(np.sign)) for name in ("sgn", "sign")},
    **{name: (1, _of_constants(lambda x: x > 0)) for name in ("u", "stp")},
    "int": (1, _of_constants(np.trunc)),
    "floor": (1, _of_constants(np.floor)),
    "ceil": (1, _of_constants(np.ceil)),
}


@dataclass
class Parameters:
    """The names that one subcircuit instance sees. Each is worked out when first used, in any order."""

    parent: Parameters | None = None
    texts: dict[str, tuple[str, Parameters]] = field(default_factory=dict)  # with where to work them out
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    _open: set[str] = field(default_factory=set)
    _calls: int = 0

    def evaluate(self, text: str) -> Value:
        try:
            with np.errstate(all="ignore"):
                return _Parser(text, self).whole()
        except RecursionError:
            raise ModelError("its parameters, functions or brackets nest too deeply. Flatten them.") from None

    def number(self, text: str) -> float:
        value = float(constant(self.evaluate(text)))
        if not math.isfinite(value):
            raise ModelError(f"{text[:60]} is not a finite number. Check its parameters.")
        return value

    def _chain(self) -> list[Parameters]:
        return [self, *(self.parent._chain() if self.parent else [])]

    def look_up(self, name: str) -> Value:
        owner = next((each for each in self._chain() if name in each.values or name in each.texts), None)
        if owner is None:
            if name in ("pi", "time"):
                return np.float64(math.pi) if name == "pi" else Name("t")
            known = [known for each in self._chain() for known in each.texts]
            raise ModelError(f"{name!r} is not a parameter. {suggest(name, known)} Or set it: --set {name}=...")
        if name not in owner.values:
            if name in owner._open:
                raise ModelError(f"the parameter {name!r} is defined through itself. Give it a number.")
            text, where = owner.texts[name]
            owner._open.add(name)
            try:
                owner.values[name] = _Parser(text, where).whole()
            finally:
                owner._open.remove(name)
        return owner.values[name]

    def call(self, name: str, args: list[Value]) -> Value:
        chain = self._chain()
        owner = next((each for each in chain if name in each.functions), None)
        if owner is None and name not in _CALLS:
            raise ModelError(f"the function {name!r} is not supported. Replace the value by a number.")
        count = len(owner.functions[name][0]) if owner else _CALLS[name][0]
        if len(args) != count:
            raise ModelError(f"{name} takes {count} argument(s), but has {len(args)}. Correct it.")
        if owner is None:
            return _CALLS[name][1](*args)
        chain[-1]._calls += 1
        if chain[-1]._calls > limits.NETLIST_CALLS:
            raise ModelError(f"its functions are called over {limits.NETLIST_CALLS:,} times. Simplify them.")
        names, body = owner.functions[name]
        return _Parser(body, Parameters(owner, values=dict(zip(names, args, strict=True)))).whole()


class _Parser:
    def __init__(self, text: str, parameters: Parameters) -> None:
        self.text = text.lower().translate(_BRACES).strip()
        self.parameters = parameters
        self.position = 0

    def whole(self) -> Value:
        value = self._expression(0)
        if self.position < len(self.text):
            raise self._unexpected()
        return value

    def _sign(self) -> str:
        token = _TOKEN.match(self.text, self.position)
        sign = (token and token["sign"]) or ""
        return _SAME_SIGN.get(sign, sign)

    def _take(self, sign: str | None = None) -> re.Match[str]:
        token = _TOKEN.match(self.text, self.position)
        if token is None or (sign and token["sign"] != sign):
            raise self._unexpected()
        self.position = token.end()
        return token

    def _expression(self, binding: int) -> Value:
        left = self._operand()
        while _BINDING.get(sign := self._sign(), 0) > binding:
            self._take()
            if sign == "?":
                yes, _, no = self._expression(0), self._take(":"), self._expression(0)
                left = yes if constant(left) else no
            else:
                function = _of_constants(_TESTS[sign]) if sign in _TESTS else OPERATORS[sign]
                left = function(left, self._expression(_BINDING[sign]))
        return left

    def _operand(self) -> Value:
        start, token = self.position, self._take()
        if token["number"]:
            digits = token["number"]
            if token["decimals"] and digits.isdigit():  # 4k7
                digits += "." + token["decimals"]
            return np.float64(Decimal(digits) * Decimal(_SUFFIXES.get(token["suffix"], 1)))
        if token["nodes"]:
            first, *others = (Voltage(node.strip()) for node in token["nodes"].split(","))
            return first - others[0] if others else first
        if token["name"] and self._sign() == "(":
            args: list[Value] = []
            while not args or self._sign() == ",":
                self._take()
                if not args and self._sign() == ")":
                    break
                args.append(self._expression(0))
            self._take(")")
            return self.parameters.call(token["name"], args)
        if token["name"]:
            return self.parameters.look_up(token["name"])
        if token["sign"] == "(":
            value = self._expression(0)
            self._take(")")
            return value
        if token["sign"] in "+-!":
            value = self._expression(_SIGN_BINDING)
            return (
                np.float64(not constant(value))
                if token["sign"] == "!"
                else NEG(value)
                if token["sign"] == "-"
                else value
            )
        self.position = start
        raise self._unexpected()

    def _unexpected(self) -> ModelError:
        rest = self.text[self.position :].strip()
        fault = f"{rest[:20]!r} is not allowed there" if rest else "it ends too soon"
        return ModelError(f"cannot read {self.text[:80]!r}: {fault}. Correct the value.")
