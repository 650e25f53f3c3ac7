"""Terms as ratios of polynomials, in which SymPy can cancel what feedback subtracts."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from rcnet.symbolic.terms import Term, number, product, total

_SMALL = 12  # whole numbers up to this stay as they are


class Rationals:
    """Converts to SymPy and back. Whatever is no sum or whole power, such as a root, counts as one variable."""

    def __init__(self) -> None:
        self._variables: dict[Hashable, Any] = {}
        self.terms: dict[Any, Term] = {}

    def of(self, each: Term) -> Any:
        if each.kind == "number":
            return _exact(each.value)
        if each.kind == "sum":
            return sympy.Add(*map(self.of, each.parts))
        if each.kind == "product":
            pairs = zip(each.parts, each.powers, strict=True)
            powers = (self.of(part) ** n if isinstance(n, int) else self._variable(part**n) for part, n in pairs)
            return sympy.Mul(_exact(each.value), *powers)
        return self._variable(each)

    def _variable(self, each: Term) -> Any:
        if each.identity not in self._variables:
            variable = self._variables[each.identity] = sympy.Symbol(f"x{len(self.terms):03}")
            self.terms[variable] = each
        return self._variables[each.identity]

    def term(self, expression: Any) -> Term:
        """The term of an expression as it stands."""
        if expression.is_Rational:
            ratio = Fraction(int(expression.p), int(expression.q))
            return number(ratio if ratio.denominator in (1, 3, 6) else float(ratio))
        if expression.is_Add:
            return total(map(self.term, sorted(expression.args, key=lambda part: part.could_extract_minus_sign())))
        if expression.is_Mul or expression.is_Pow:
            pairs = (part.as_base_exp() for part in sympy.Mul.make_args(expression))
            return product([(self.term(base), int(power)) for base, power in pairs])
        return self.terms[expression]

    def factored(self, expression: Any) -> Term:
        """The term of an expression, cancelled and in factors."""
        scale, factors = sympy.S.One, []
        for part in sympy.Mul.make_args(sympy.factor(expression)):
            base, power = part.as_base_exp()
            if part.is_Rational:
                scale *= part
                continue
            # Clearing decimals has made large whole numbers, which the user would not recognise.
            sizes = [abs(each.as_coeff_Mul()[0]) for each in sympy.Add.make_args(base)]
            richest = max(sympy.Add.make_args(base), key=lambda each: len(each.free_symbols))
            divisor = abs(richest.as_coeff_Mul()[0]) if max(sizes) > _SMALL else 1
            negative = [each.could_extract_minus_sign() for each in sympy.Add.make_args(base)]
            if all(negative) or (any(negative) and scale < 0 and power % 2):  # 1/(1 − k), and not −1/(k − 1)
                divisor = -divisor
            scale *= sympy.Integer(divisor) ** power
            factors.append((self.term(base / divisor), int(power)))
        return product([(self.term(scale), 1), *factors])


def _exact(value: Any) -> Any:
    return sympy.Rational(f"{value:.15g}") if isinstance(value, float) else sympy.Rational(value)


def _in_field(rows: Sequence[Sequence[Any]]) -> DomainMatrix:
    return DomainMatrix.from_list_sympy(len(rows), len(rows[0]), [list(row) for row in rows], field=True)


def solved(matrix: Sequence[Sequence[Any]], right: Sequence[Any]) -> list[Any] | None:
    """x in ``matrix`` x = ``right``; None if the matrix is singular."""
    reduced, pivots = _in_field([[*row, value] for row, value in zip(matrix, right, strict=True)]).rref()
    return list(reduced.to_Matrix()[:, -1]) if tuple(pivots) == tuple(range(len(matrix))) else None


def determinant(matrix: Sequence[Sequence[Any]]) -> Any:
    field = _in_field(matrix)
    return field.domain.to_sympy(field.det())
