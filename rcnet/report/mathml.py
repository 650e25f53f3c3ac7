"""Formulas as MathML, which browsers typeset with no script and no font to fetch."""

from __future__ import annotations

import html
import math
import re
import unicodedata
from collections.abc import Hashable, Mapping
from contextlib import suppress
from xml.etree import ElementTree

from rcnet.core.display import label, number
from rcnet.report.markup import Html, joined, notes, tag
from rcnet.symbolic.derivation import Derivation
from rcnet.symbolic.formula import SHOWN_DIGITS
from rcnet.symbolic.printing import Python
from rcnet.symbolic.terms import Term

_MOST_LINES = 60  # in each list
_LOOSE = re.compile(r"(<mi\b.*?</mi>|<[^>]*>)|([\d.]+)(?:e([-+]\d+))?|(\S)")
_SIGNS = {"-": "−", "*": "\N{INVISIBLE TIMES}"}
_FUNCTIONS = {"log": "ln", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "sign": "sgn"}


class MathML(Python):
    """Writes terms as MathML. Numbers and signs stay bare, as the base class reads them, until `_tagged`."""

    def __init__(self, parts: Mapping[Hashable, tuple[str, Term]], names: Mapping[str, str], digits: int = 15) -> None:
        self._inside: dict[str, str] = {}  # of each bracket
        super().__init__(parts, names, digits)

    def name(self, name: str) -> str:
        spaced = re.sub(r"^([^\W\d_]+)(\d+)$", r"\1_\2", name)
        head, *below = [_letter(word) for word in spaced.split("_") if word] or ["_"]
        return _subscripted(head + "′" * (len(name) - len(name.rstrip("_"))), ",".join(below))

    def bracket(self, text: str) -> str:
        self._inside[whole := f"<mrow>({text})</mrow>"] = text
        return whole

    def power(self, base: str, exponent: str) -> str:
        exponent = exponent[1:-1] if exponent[0] == "(" else self._bare(exponent)
        return f"<msup><mrow>{base}</mrow><mrow>{exponent}</mrow></msup>"

    def call(self, function: str, args: list[str]) -> str:
        inner = ",".join(args)
        if function in ("sqrt", "abs"):
            return f"<msqrt>{inner}</msqrt>" if function == "sqrt" else f"<mrow>|{inner}|</mrow>"
        return f"<mrow><mi>{html.escape(_FUNCTIONS.get(function, function))}</mi>{self.bracket(inner)}</mrow>"

    def fraction(self, above: list[str], below: list[str]) -> str:
        top, bottom = "*".join(above), "*".join(below)
        return f"<mfrac><mrow>{self._bare(top)}</mrow><mrow>{self._bare(bottom)}</mrow></mfrac>" if below else top

    def _bare(self, text: str) -> str:
        return self._inside.get(text, text)


def symbol(name: str) -> Html:
    """A parameter's name as the formulas show it."""
    return Html(f"<math>{MathML({}, {}).name(name)}</math>")


def typeset(found: Derivation) -> Html:
    """What the formulas assume, each of them with its present value, and their shared parts."""
    layout, groups = found._layout, []
    writer = MathML(layout.parts, {}, SHOWN_DIGITS)
    for section in found._sections:
        own = [pair for pair in zip(found._entries, found._values, strict=True) if pair[0].section is section]
        lines = []
        for (_, name, root), value in own[:_MOST_LINES]:
            head, *below = section.letter.split("_")
            left = _subscripted(_letter(head), ",".join([*below, label(name)])) if head else writer.name(str(name))
            result = f"{number(value, SHOWN_DIGITS)} {section.unit_of(name)}" if math.isfinite(value) else ""
            right = writer.formula(root)
            lines.append(_equation(left if right == left else f"{left}={right}", result))
        groups.append(_group(section.title, lines, len(own)))
    shared = [f"{writer.name(name)}={writer.meaning(part)}" for name, part in list(layout.parts.values())[:_MOST_LINES]]
    groups.append(_group("Where", list(map(_equation, shared)), len(layout.parts)))
    return joined(notes(found.notes), groups)


def _group(title: str, lines: list[Html], count: int) -> Html | None:
    more = [f"{count - len(lines):,} more are in the output of `rcnet formula --json`."] * (count > len(lines))
    return tag("div.formulas", tag("h4", title), lines, notes(more)) if lines else None


def _equation(text: str, value: str = "") -> Html:
    """Browsers break no line inside MathML, so each summand stands alone, and says how wide it is."""
    pieces: list[list[ElementTree.Element]] = [[]]
    for part in ElementTree.fromstring(f"<math>{_tagged(text)}</math>"):
        if part.tag == "mo" and part.text in ("+", "−", "=") and pieces[-1][-1].text != "=":
            part.set("form", "infix")
            pieces.append([])
        elif part.text == "−" and part.tag == "mo":
            part.set("form", "prefix")
        pieces[-1].append(part)
    shown = [
        tag("math", [Html(ElementTree.tostring(part, "unicode")) for part in piece], displaystyle="true")
        for piece in pieces
    ]
    widest = max(sum(map(_width, piece)) for piece in pieces)
    terms = tag("div.terms", tag("div", [[each, Html("<wbr>")] for each in shown]), style=f"--ems:{widest:.1f}")
    return tag("div.equation", terms, tag("span.value", value))


def _tagged(text: str) -> str:
    def element(found: re.Match[str]) -> str:
        done, digits, exponent, sign = found.groups()
        if exponent:
            power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', '−')}</mn></msup>"
            return power if digits == "1" else f"<mrow><mn>{digits}</mn><mo>·</mo>{power}</mrow>"
        if sign:
            spacing = ' lspace="0.08em" rspace="0.08em"' if sign == "*" else ""
            return f"<mo{spacing}>{_SIGNS.get(sign, sign)}</mo>"
        return done or f"<mn>{digits}</mn>"

    # Two numbers side by side would read as one.
    return _LOOSE.sub(element, re.sub(r"\*(?=(?:<msup><mrow>)?\d)", "·", text))


def _width(part: ElementTree.Element) -> float:
    """In ems, on the generous side."""
    if not len(part):
        text = part.text or ""
        return 0.2 if text == _SIGNS["*"] else 1.3 if text in ("+", "−", "=") else 0.1 + 0.66 * len(text)
    widths = [_width(child) for child in part]
    if part.tag == "mfrac":
        return max(widths) + 0.3
    return widths[0] + 0.75 * widths[1] if part.tag in ("msub", "msup") else sum(widths) + (part.tag == "msqrt")


def _subscripted(head: str, below: str) -> str:
    head, below = ("".join(c if c.isprintable() else " " for c in html.escape(text)) for text in (head, below))
    return f'<msub><mi>{head}</mi><mi mathvariant="normal">{below}</mi></msub>' if below else f"<mi>{head}</mi>"


def _letter(word: str) -> str:
    """The Greek letter that a word spells, or else the word."""
    if word.isascii() and word in (word.lower(), word.capitalize()):
        with suppress(KeyError):
            case = "SMALL" if word.islower() else "CAPITAL"
            return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")
    return word
