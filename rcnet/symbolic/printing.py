"""Terms as Python text, LaTeX and spreadsheet formulas, and the choice of the parts that get a name."""

from __future__ import annotations

import keyword
import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count

from rcnet.expr.algebra import POW
from rcnet.symbolic.calculus import ordered
from rcnet.symbolic.terms import CONSTANT, HALF, READABLE, VARIABLE, Number, Term, factors, is_tidy

_LINE = 60  # symbols. A longer part is given a name even if it is used once
_LONG_BRACKET = 12  # symbols. Formulas that share one this long show it by name
_GREEK = re.compile(
    "alpha|beta|[gG]amma|[dD]elta|epsilon|zeta|eta|[tT]heta|kappa|[lL]ambda|mu|nu|[xX]i|[pP]i|rho|[sS]igma|tau"
    "|[pP]hi|chi|[pP]si|[oO]mega"
)


def unused(name: str, taken: Collection[str]) -> str:
    """``name``, with underscores added until neither the user nor Python has a claim on it."""
    while name in taken or keyword.iskeyword(name):
        name += "_"
    return name


def shared_parts(
    roots: Sequence[Term], everything: list[Term], taken: Collection[str]
) -> dict[Hashable, tuple[str, Term]]:
    """The parts that go under "where", with their names, by identity and in the order of evaluation.

    ``everything`` is the `ordered` roots.
    """
    shown = [*roots, *(each.parts[0] for each in everything if each.kind == "named")]
    long = [root for root in shown if not is_plain(root)]
    tangled = everything if len(long) == len(shown) else ordered(long, lambda each: each.kind == "named")
    uses = Counter([part.identity for each in tangled if each.kind != "named" for part in each.parts])
    uses.update(root.identity for root in shown if root.length > _LINE and root.identity in uses)
    found: dict[Hashable, tuple[str, Term]] = {}
    lengths: dict[Hashable, int] = {}
    names: dict[str, Iterator[str]] = {}
    for each in everything:
        length = sum([lengths[part.identity] for part in each.parts]) or 1
        used = uses.get(each.identity, 0)
        if each.kind == "named":
            found[each.identity], length = (each.value, each), 1
        elif (used > 1 and length >= (3 if each.kind == "sum" else 5)) or (used and length > _LINE):
            if each.hint not in names:
                names[each.hint] = (n for n in map(f"{each.hint}_{{}}".format, count(1)) if n not in taken)
            found[each.identity], length = (next(names[each.hint]), each), 1
        lengths[each.identity] = length
    return found


def is_plain(root: Term) -> bool:
    """Whether a formula is short, and has no long or repeated bracket, so that it reads best in one piece."""
    if root.length > _LINE:
        return False
    seen, stack = set(), [root]
    while stack:
        each = stack.pop()
        if each.kind == "sum" and each.length >= 3:
            if each.identity in seen or (each.length >= _LONG_BRACKET and each is not root):
                return False
            seen.add(each.identity)
        stack.extend(() if each.kind == "named" else each.parts)
    return True


def _place(factor: tuple[Term, Number]) -> int:
    """Constants lead a product, brackets follow the symbols, and a polynomial's variable ends it."""
    base = factor[0]
    if base.hint == VARIABLE:
        return 3
    return 0 if base.hint == CONSTANT else 1 if base.kind in ("symbol", "named") else 2


def _ratio(value: Number) -> tuple[Number, Number]:
    """A positive number as the numerator and denominator that look most like what was typed."""
    if isinstance(value, int):
        return value, 1
    if isinstance(value, Fraction):
        above, below = value.as_integer_ratio()
        if above == 1 or (above * below < 1000 and below % 10):
            return above, below
    value = float(value)
    return (1, 1 / value) if not is_tidy(value) and is_tidy(1 / value, 5) else (value, 1)


class Python:
    """Writes terms in Python's syntax. ``names`` respells symbols, and ``parts`` are shown by name."""

    def __init__(self, parts: Mapping[Hashable, tuple[str, Term]], names: Mapping[str, str], digits: int = 15) -> None:
        self.parts, self.names, self.digits = parts, names, digits
        self._shown = {identity: self.name(name) for identity, (name, _) in parts.items()}

    def formula(self, root: Term) -> str:
        return type(self)({}, self.names, self.digits).part(root) if is_plain(root) else self.part(root)

    def meaning(self, each: Term) -> str:
        """What a named part stands for."""
        return self.formula(each.parts[0]) if each.kind == "named" else self._written(each)

    def part(self, each: Term) -> str:
        if each.kind in ("symbol", "named"):
            return self.name(each.value)
        return self._shown.get(each.identity) or self._written(each)

    def _written(self, each: Term) -> str:
        if each.kind == "sum":
            texts = [self.part(part) for part in each.parts]
            texts.insert(0, texts.pop(next((i for i, text in enumerate(texts) if text[0] != "-"), 0)))
            return texts[0] + "".join([f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in texts[1:]])
        if each.kind != "call":
            return self._product(each)
        if each.value is POW:
            return self.power(self._operand(each.parts[0]), self._operand(each.parts[1]))
        return self.call(each.value.name, [self.part(part) for part in each.parts])

    def _product(self, each: Term) -> str:
        if not each.value:
            return "0"
        if each.powers == (1, 1, -1) and each.length > READABLE and each.value == 1:  # most of a mesh: a short cut
            first, second, star = map(self._operand, each.parts)
            return self.fraction([first, second], [star])
        if each.value == -1 and each.powers == (1,) and each.parts[0].kind == "call":
            return "-" + self.part(each.parts[0])
        sides: list[list[tuple[Term, Number]]] = [[], []]
        for base, power in sorted(factors(each), key=_place):
            sides[power < 0].append((base, abs(power)))
        scale = _ratio(abs(each.value))
        above, below = (
            [self.number(n)] * (n != 1) + [self._factor(*pair) for pair in side]
            for n, side in zip(scale, sides, strict=True)
        )
        return "-" * (each.value < 0) + self.fraction(above or ["1"], below)

    def _factor(self, base: Term, power: Number) -> str:
        if power == 1:
            return self._operand(base)
        if power == HALF:
            return self.call("sqrt", [self.part(base)])
        above, below = (float(power), 1) if is_tidy(power, 4) and power not in (0.25, 0.75) else _ratio(power)
        exponent = self.number(above) if below == 1 else f"({self.number(above)}/{self.number(below)})"
        return self.power(self._operand(base), exponent)

    def _operand(self, each: Term) -> str:
        if shown := self._shown.get(each.identity):
            return shown
        text = self.part(each)
        if each.kind in ("symbol", "named"):
            return text
        is_whole = each.value is not POW if each.kind == "call" else text.replace(".", "").isdigit()
        return text if is_whole else self.bracket(text)

    def name(self, name: str) -> str:
        return self.names.get(name, name)

    def number(self, value: Number) -> str:
        if isinstance(value, int):
            return str(value)
        return f"{value:.{max(self.digits, 10) if float(f'{value:.10g}') == value else self.digits}g}"

    def bracket(self, text: str) -> str:
        return f"({text})"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"

    def call(self, function: str, args: list[str]) -> str:
        return f"{function}({', '.join(args)})"

    def fraction(self, above: list[str], below: list[str]) -> str:
        top, bottom = "*".join(above), "*".join(below)
        return f"{top}/({bottom})" if len(below) > 1 else f"{top}/{bottom}" if below else top


class Spreadsheet(Python):
    """Writes terms for Excel and LibreOffice."""

    def name(self, name: str) -> str:
        return "PI()" if name == "pi" else super().name(name)

    def power(self, base: str, exponent: str) -> str:
        return f"POWER({base},{exponent})"  # a spreadsheet reads -x^2 as (-x)^2

    def call(self, function: str, args: list[str]) -> str:
        return f"{'LN' if function == 'log' else function.upper()}({','.join(args)})"


class Latex(Python):
    """Writes terms as LaTeX mathematics."""

    _OPEN, _CLOSE = r"\left(", r"\right)"

    def name(self, name: str) -> str:
        def word(text: str) -> str:
            text = re.sub(r"[^\w']", "", text)
            return rf"\{text}" if _GREEK.fullmatch(text) else rf"\mathrm{{{text}}}" if len(text) > 1 else text

        name = super().name(name)
        spaced = re.sub(r"^([^\W\d_]+)(\d+)$", r"\1_\2", name)
        head, *below = [word(text) for text in spaced.split("_") if text] or [r"\_"]
        primes = "'" * (len(name) - len(name.rstrip("_")))
        return head + primes + (f"_{{{','.join(below)}}}" if below else "")

    def number(self, value: Number) -> str:
        mantissa, _, exponent = super().number(value).partition("e")
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    def bracket(self, text: str) -> str:
        return f"{self._OPEN}{text}{self._CLOSE}"

    def power(self, base: str, exponent: str) -> str:
        return f"{{{base}}}^{{{self._bare(exponent[1:-1] if exponent[0] == '(' else exponent)}}}"

    def call(self, function: str, args: list[str]) -> str:
        inner = ", ".join(args)
        if function in ("sqrt", "abs"):
            return rf"\sqrt{{{inner}}}" if function == "sqrt" else rf"\left|{inner}\right|"
        spelled = {"log": "ln", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "sign": "mathrm{sgn}"}
        return rf"\{spelled.get(function, function)}{self.bracket(inner)}"

    def fraction(self, above: list[str], below: list[str]) -> str:
        top, bottom = (r"\,".join(side) for side in (above, below))
        return rf"\frac{{{self._bare(top)}}}{{{self._bare(bottom)}}}" if below else top

    def _bare(self, text: str) -> str:
        """Text without a pair of brackets that encloses all of it."""
        depth = 0
        for bracket in re.finditer(r"\\left\(|\\right\)", text if text.startswith(self._OPEN) else ""):
            depth += 1 if bracket[0] == self._OPEN else -1
            if not depth:
                return text[len(self._OPEN) : bracket.start()] if bracket.end() == len(text) else text
        return text
