"""Terms as SymPy expressions. Our own symbols carry no assumptions, so that ``subs`` finds them by name."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from itertools import count
from typing import Any

import sympy

from rcnet.symbolic.calculus import derivative, is_writable, ordered, to_sympy, values_of
from rcnet.symbolic.terms import PI, Term
from rcnet.symbolic.vocabulary import Vocabulary

_SERIALS = count(1)


def expression(root: Term, words: Vocabulary) -> Any:
    """A term in the model's parameters: written out, or else as a function of them."""
    if is_writable(root):
        return with_parts(root, words, {})
    leaves = [each for each in _ordered(root, words) if _symbol(each, words) is not None]
    return _function(root, [each.value for each in leaves], words)(*(_symbol(each, words) for each in leaves))


def with_parts(root: Term, words: Vocabulary, parts: Mapping[Hashable, tuple[str, Term]]) -> Any:
    """A term written out as far as its shared parts, which are symbols."""

    def symbol_for(each: Term) -> Any:
        if each.identity in parts and each is not root:
            return sympy.Symbol(parts[each.identity][0])
        return _symbol(each, words)

    return to_sympy(root, symbol_for)


def _symbol(each: Term, words: Vocabulary) -> Any:
    if each.kind == "symbol" and not each.same(PI):
        return words.own.get(each.value, sympy.Symbol(each.value))
    return sympy.Symbol(each.value) if _is_label(each, words) else None


def _is_label(each: Term, words: Vocabulary) -> bool:
    return each.kind == "named" and each.value in words.labels


def _ordered(root: Term, words: Vocabulary) -> list[Term]:
    return ordered([root], (lambda each: _is_label(each, words)) if words.labels else None)


def _function(root: Term, names: list[str], words: Vocabulary) -> Any:
    """A SymPy function that keeps a formula's parts shared, and answers ``subs``, ``diff`` and ``lambdify``."""
    order = _ordered(root, words)

    def numeric(*args: Any) -> Any:
        return values_of(order, dict(zip(names, args, strict=True)))[root.identity]

    def evaluated(cls: Any, *args: Any) -> Any:
        if not all(arg.is_number for arg in args):
            return None
        value = numeric(*(float(arg) if arg.is_extended_real else complex(arg) for arg in args))
        return sympy.Float(value.real) + sympy.I * sympy.Float(value.imag) if value.imag else sympy.Float(value.real)

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return _function(derivative(root, names[argindex - 1]), names, words)(*self.args)

    members = {"_imp_": staticmethod(numeric), "eval": classmethod(evaluated), "fdiff": fdiff}
    return type(f"formula_{next(_SERIALS)}", (sympy.Function,), members)
