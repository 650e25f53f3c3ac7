"""Resistors and capacitors, with their multipliers, temperature coefficients and parasitics worked in."""

from __future__ import annotations

from typing import NamedTuple

from rcnet.core.errors import ModelError
from rcnet.io.spice.cards import note
from rcnet.io.spice.directives import Conditions
from rcnet.io.spice.netlist import Element
from rcnet.io.spice.values import assignments, words

_VALUE_KEYS = {"r": ("r", "res", "resistance", "value"), "c": ("c", "cap", "capacitance", "value")}
_THERMAL = ("tc", "tc1", "tc2", "tce", "tnom")
_READ = {
    "r": ("m", "scale", "temp", "dtemp", *_THERMAL),
    "c": ("m", "scale", "temp", "dtemp", "ic", "rpar", "rser", "cpar", *_THERMAL),
}
# Ratings, part numbers, and values for noise and small-signal analyses.
_WITHOUT_EFFECT = ("ac", "noise", "noisy", "kf", "af", "tol", "pwr", "v", "irms", "bv_max", "mfg", "pn", "type")


class Passive(NamedTuple):
    """A resistance or a capacitance. A capacitor may have a starting voltage, and resistances of its own."""

    value: float
    start: float | None = None
    parallel: float | None = None
    series: float | None = None


def passive(element: Element, conditions: Conditions, notes: list[str]) -> Passive:
    """What an R or C card stands for, all its copies together."""
    number = element.instance.parameters.number
    text, options = _value_and_options(element)

    def option(key: str, default: float) -> float:
        return number(options[key]) if key in options else default

    for key in options:
        is_known = key in (*_VALUE_KEYS[element.kind], *_READ[element.kind], *_WITHOUT_EFFECT)
        if not is_known and options[key] != "0":
            fault = f"{element.card.text.split()[0]}: {key}={options[key][:40]} is not understood, and was left out."
            note(notes, f"{element.card.where}: {fault}", is_doubt=True)
    value = number(text) * option("scale", 1) * _temperature_factor(element, options, conditions)
    copies = option("m", 1) * element.instance.copies
    if value < 0 or copies <= 0:
        raise ModelError(f"{text[:60]} is negative, as no thermal resistance or capacity is. Correct it.")
    if element.kind == "r":
        return Passive(value / copies)
    parallel, series, beside = (option(key, 0) for key in ("rpar", "rser", "cpar"))
    if min(parallel, series, beside) < 0 or (series and beside):
        raise ModelError("its Rser, Rpar and Cpar cannot be read together. Write them as elements of their own.")
    start = number(options["ic"]) if "ic" in options else None
    return Passive((value + beside) * copies, start, parallel / copies or None, series / copies or None)


def _value_and_options(element: Element) -> tuple[str, dict[str, str]]:
    """The text of the value, and the options of the card over those of its ``.model``."""
    head, options = assignments(element.rest)
    head = head.strip().removesuffix("noiseless").strip()
    keys, fields = _VALUE_KEYS[element.kind], words(head)
    text = next((options[key] for key in keys if key in options), "")
    # PSpice puts a model's name before the value, and ngspice after it.
    model = next((word for word in fields if element.instance.circuit.model(word)), None)
    if model is not None:
        inherited = assignments((element.instance.circuit.model(model) or "").strip().removesuffix(")"))[1]
        default = next((inherited.pop(key) for key in keys if key in inherited), None)
        text = text or " ".join(word for word in fields if word != model)
        if text and default and element.instance.parameters.number(default) != 1:
            raise ModelError(
                f"PSpice multiplies its value by that of the .MODEL {model}, and ngspice does not. "
                "Replace the two by a plain value."
            )
        text, options = text or default or "", inherited | options
    elif len(fields) == 2 and "(" not in head and (names := list(filter(str.isidentifier, fields))):
        raise ModelError(f"its value depends on the .MODEL {names[0]}, which is missing. Replace it by a plain value.")
    else:
        text = text or head
    if not text:
        raise ModelError("it has no value. Complete the line.")
    return text, options


def _temperature_factor(element: Element, options: dict[str, str], conditions: Conditions) -> float:
    """1 + tc1 ΔT + tc2 ΔT², or 1.01^(tce ΔT), with ΔT from the nominal to the circuit's temperature."""
    if options.keys().isdisjoint(_THERMAL):
        return 1.0
    number = element.instance.parameters.number
    if "temp" in options:
        temperature = number(options["temp"])
    else:
        temperature = conditions.temperature + number(options.get("dtemp", "0"))
    rise = temperature - (number(options["tnom"]) if "tnom" in options else conditions.nominal)
    if "tce" in options:
        return number(f"1.01^(({options['tce']})*({rise!r}))")
    coefficients = words(options.get("tc", "")) or [options.get("tc1", "0"), options.get("tc2", "0")]
    return 1 + sum(number(text) * rise**power for power, text in enumerate(coefficients, 1))
