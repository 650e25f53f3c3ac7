"""Signs spelt out for a console that lacks them, as those of Windows do when output goes to a file or a pipe."""

from __future__ import annotations

import re
import unicodedata

_SIGNS = {
    "−": "-", "–": "-", "—": "--", "×": "x", "·": "*", "⋅": "*", "±": "+/-", "≈": "~", "≥": ">=", "≤": "<=",
    "≠": "!=", "→": "->", "←": "<-", "√": "sqrt", "∞": "inf", "∂": "d", "∫": "integral ", "∆": "Delta", "°": "deg",
    "µ": "u", "μ": "u", "Ω": "ohm", "λ": "lambda", "′": "'", "″": '"', "’": "'", "“": '"', "”": '"', "ṁ": "mdot",
}  # fmt: skip
_POWER = re.compile("[⁻⁺⁰¹²³⁴-⁹ⁿ]+")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def spelt_for(text: str, encoding: str) -> str:
    """``text`` in characters that the encoding has: ``τ`` may become ``tau``, and ``T⁴`` ``T^4``."""
    if _fits(text, encoding):
        return text

    def power(found: re.Match[str]) -> str:
        return found[0] if _fits(found[0], encoding) else "^" + unicodedata.normalize("NFKC", found[0])

    text = _POWER.sub(power, text)
    return text.translate({ord(sign): _spelt(sign) for sign in set(text) if not _fits(sign, encoding)})


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeError:
        return False
    return True


def _spelt(sign: str) -> str:
    if sign in _SIGNS:
        return _SIGNS[sign]
    if letter := _GREEK.fullmatch(unicodedata.name(sign, "")):
        return letter[2].lower() if letter[1] == "SMALL" else letter[2].title()
    plain = unicodedata.normalize("NFKC", sign)
    if plain.isascii():
        return plain
    return sign.encode("ascii", "backslashreplace").decode()  # names that differ by an accent stay distinct
