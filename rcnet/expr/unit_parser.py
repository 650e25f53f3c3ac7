"""Units as engineers type them.

Everyday units come from the table here, in exact fractions, so that ``80 mm`` is exactly ``0.08`` and a
command starts without loading Pint. Any other unit is looked up in Pint.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from rcnet.core.errors import ModelError

Dimension = tuple[float, ...]  # powers of kg, m, s, K, A
PURE: Dimension = (0, 0, 0, 0, 0)
KELVIN: Dimension = (0, 0, 0, 1, 0)

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Unit:
    """A multiple of an SI unit. ``zero`` is set on a temperature scale: the kelvin at which it reads 0."""

    factor: Fraction
    dimension: Dimension
    zero: Fraction | None = None

    def times(self, other: Unit, power: float = 1) -> Unit:
        dimension = tuple(a + power * b for a, b in zip(self.dimension, other.dimension, strict=True))
        return Unit(self.factor * Fraction(other.factor**power), dimension)


def _table() -> dict[str, Unit]:
    units: dict[str, Unit] = {}

    def define(names: str, factor: Any, dimension: Dimension, prefixes: str = "", zero: Any = None) -> None:
        scales = {"n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "k": 3, "M": 6, "G": 9}
        for name in names.split():
            units[name] = Unit(Fraction(factor), dimension, None if zero is None else Fraction(zero))
            for prefix in prefixes:
                units[prefix + name] = Unit(Fraction(factor) * Fraction(10) ** scales[prefix], dimension)

    length, mass, time = (0, 1, 0, 0, 0), (1, 0, 0, 0, 0), (0, 0, 1, 0, 0)
    energy, power = (1, 2, -2, 0, 0), (1, 2, -3, 0, 0)
    define("m", 1, length, "numcdk")
    define("in inch", "0.0254", length)
    define("ft", "0.3048", length)
    define("mil thou", "0.0000254", length)
    define("L l", "0.001", (0, 3, 0, 0, 0), "m")
    define("g", "0.001", mass, "mk")
    define("lb lbm", "0.45359237", mass)
    define("s", 1, time, "num")
    define("sec secs second seconds", 1, time)
    define("min mins minute minutes", 60, time)
    define("h hr hrs hour hours", 3600, time)
    define("d day days", 86400, time)
    define("yr year years", 31557600, time)
    define("Hz", 1, (0, 0, -1, 0, 0), "mkM")
    define("J", 1, energy, "numkMG")
    define("Wh", 3600, energy, "mkM")
    define("cal", "4.184", energy, "k")
    define("Btu BTU btu", "1055.05585262", energy)
    define("W", 1, power, "numkMG")
    define("Pa", 1, (1, -1, -2, 0, 0), "mkM")
    define("A", 1, (0, 0, 0, 0, 1), "umk")
    define("Ah", 3600, (0, 0, 1, 0, 1), "m")
    define("V", 1, (1, 2, -3, 0, -1), "umk")
    define("ohm Ohm Ω", 1, (1, 2, -3, 0, -2), "umkM")
    define("%", "0.01", PURE)
    define("rad", 1, PURE)
    define("deg °", math.pi / 180, PURE)
    define("K kelvin Kelvin degK", 1, KELVIN, zero=0)
    define("mK", "0.001", KELVIN, zero=0)
    define("degC C celsius Celsius", 1, KELVIN, zero="273.15")
    define("degF F fahrenheit Fahrenheit", "5/9", KELVIN, zero=Fraction("459.67") * 5 / 9)
    define("degR", "5/9", KELVIN, zero=0)
    define("delta_degC delta_K", 1, KELVIN)
    define("delta_degF", "5/9", KELVIN)
    return units


_UNITS = _table()
_ONE = Unit(Fraction(1), PURE)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_PLAIN = str.maketrans({"µ": "u", "μ": "u", "\u2126": "Ω", "º": "°", "˚": "°", "℃": "°C", "℉": "°F", "−": "-"})
_TOKEN = re.compile(
    r"(?P<word>[^\W\d]+|[%°])|\^(?P<raised>[-+]?\d{1,2}(?:\.\d+)?)"
    r"|(?P<digits>-?\d)(?!\d)|(?P<sign>[/()])|[\s*·⋅.\-]"
)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit. All that follows a slash is in the denominator, so ``W/m K`` is W/(m·K)."""
    plain = text.strip().translate(_PLAIN).replace("**", "^")
    plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda match: "^" + match[0].translate(_RAISED), plain)
    plain = re.sub(r"\^\s*\(([-+]?[\d.]+)\)", r"^\1", plain)
    plain = re.sub(r"(?:°|\b[dD]eg(?:rees?)?)[ _]?([CFKRcf])\b", lambda match: "deg" + match[1].upper(), plain)
    if plain in _UNITS:
        return _UNITS[plain]
    if not plain or len(plain) > 80 or plain.count("(") != plain.count(")"):
        raise _unknown(text)
    # One entry per open bracket: its factors with their powers, and whether a slash has been passed.
    groups: list[list[tuple[Unit, float]]] = [[]]
    below = [False]
    position = 1 if re.match(r"1\s*/", plain) else 0
    while position < len(plain):
        token = _TOKEN.match(plain, position)
        if token is None:
            raise _unknown(text)
        position = token.end()
        if token["word"]:
            groups[-1] += [(unit, -1 if below[-1] else 1) for unit in _word(token["word"], any(below), text)]
        elif power := token["raised"] or token["digits"]:
            if not groups[-1] or not (token["raised"] or plain[token.start() - 1] not in " */"):
                raise _unknown(text)
            unit, sign = groups[-1].pop()
            if abs(sign * float(power)) > 12:
                raise _unknown(text)
            groups[-1].append((unit, sign * (int(power) if "." not in power else float(power))))
        elif token["sign"] == "/":
            below[-1] = True
        elif token["sign"] == "(":
            groups.append([])
            below.append(False)
        elif token["sign"] == ")":
            if len(groups) == 1:
                raise _unknown(text)
            below.pop()
            inner = _product(groups.pop())
            groups[-1].append((inner, -1 if below[-1] else 1))
    if len(groups) > 1 or not groups[0] or plain[-1] in "/*-":
        raise _unknown(text)
    return _product(groups[0])


def _product(factors: list[tuple[Unit, float]]) -> Unit:
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    result = _ONE
    for unit, power in factors:
        result = result.times(unit, power)
    return result


def _word(word: str, below: bool, text: str) -> list[Unit]:
    """The units in one run of letters, such as ``kgK``."""
    if word in _UNITS and not (word == "mK" and below):
        return [_UNITS[word]]
    joined = re.fullmatch(r"(h|hr|s)?(m|mm|cm|in|ft|g|kg|lb|lbm|W|kW|K)?(K|C|F|degC|degF|s|h|hr|m|mm|cm)?", word)
    if joined and (below or (joined[3] in ("K", "C", "s", "hr") and joined[2])):
        return [_UNITS[part] for part in joined.groups() if part]
    return [_from_pint(word, text)]


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(word: str, text: str) -> Unit:
    import pint

    # Pint knows a constant or an exotic unit for most single letters: here those are typing slips.
    if len(word) == 1 and word != "N":
        raise _unknown(text)
    try:
        return unit_of(_registry().Quantity(1.0, _registry().Unit(word)))
    except (pint.PintError, ValueError):
        raise _unknown(text) from None


def unit_of(quantity: Any) -> Unit:
    """The unit of a Pint quantity from any registry."""
    powers = dict(quantity.dimensionality)
    bases = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K", "[current]": "A"}
    dimension = tuple(powers.pop(base, 0) for base in bases)
    if powers:
        raise ModelError(f"the unit {quantity.units} is not a thermal or electrical one. Convert it to SI.")
    si = "*".join(f"{symbol}**{power}" for symbol, power in zip(bases.values(), dimension, strict=True))
    zero, one = (type(quantity)(x, quantity.units).to(si).magnitude for x in (0.0, 1.0))
    is_scale = dimension == KELVIN and "delta" not in str(quantity.units)
    return Unit(
        Fraction(f"{one - zero:.12g}" if zero else f"{one:.15g}"),
        dimension,
        Fraction(repr(zero)) if is_scale else None,
    )


def _unknown(text: str) -> ModelError:
    return ModelError(f"{text!r} is not a known unit. Write units like mm, min, W/m2K or J/(kg K); case matters.")
