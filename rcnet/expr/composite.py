"""Functions that are themselves written in the arithmetic of `algebra`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from rcnet.expr.algebra import Dual, Expr, Function, Value, is_sympy


@dataclass(frozen=True, eq=False)
class Composite(Function):
    """A law that stays one node of a tree, and gets exact derivatives by being run on `Dual` numbers."""

    @classmethod
    def of(cls, name: str, law: Callable[..., Value], arguments: int, **fields: Any) -> Self:
        return cls(name, law, tuple(partial(_derivative, law, i) for i in range(arguments)), **fields)

    def __call__(self, *args: Value) -> Value:
        if any(isinstance(arg, Expr) for arg in args):
            return Expr(self, args)
        return self.symbolic(*args) if any(map(is_sympy, args)) else self.numeric(*args)


def _derivative(law: Callable[..., Value], index: int, *args: Value) -> Value:
    result = law(*args[:index], Dual(args[index], 1.0), *args[index + 1 :])
    return result.derivative if isinstance(result, Dual) else 0.0
