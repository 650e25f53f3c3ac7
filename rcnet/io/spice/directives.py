"""The dot commands of a deck: those that bear on a thermal answer are read, and those not understood are told."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from rcnet.io.spice.cards import Card, note
from rcnet.io.spice.values import Parameters, assignments, words

# These only ask for an analysis, for output, or for a first guess.
_WITHOUT_EFFECT = re.compile(
    r"\.(?:end|title|op|ac|dc|tf|pz|sens|noise|disto|four|print|plot|probe\w*|save|meas\w*|wave|watch|width|nodeset"
    r"|backanno|(?:un)?prot\w*|aliases|endaliases|model|ic|tran|temp|opt\w*)(?:/\w+)?"
).fullmatch
_ADDS_ELEMENTS = ("rshunt", "gshunt", "cshunt", "rseries")
_CHANGES_THE_CIRCUIT = re.compile(r"(?i)alter\w*|options?\b|set\s+temp\b").match
_ROOM = 27.0  # °C, SPICE's default for the circuit and for nominal values


@dataclass
class Conditions:
    """The circuit's temperature and that of nominal values, °C; and how a transient starts, if one is asked for."""

    temperature: float = _ROOM
    nominal: float = _ROOM
    start: Literal["operating point", "uic"] | None = None


def conditions_of(cards: list[Card], script: list[Card], parameters: Parameters, notes: list[str]) -> Conditions:
    """What the top level's cards, and the lines of its ``.control`` block, set."""
    conditions = Conditions()
    for card in cards:
        if card.command.startswith(".opt"):
            with card.blamed():
                _read_options(card, conditions, parameters, notes)
    for card in cards:
        if card.command == ".temp":
            first, *others = words(card.rest.removeprefix("=")) or [str(_ROOM)]
            with card.blamed():
                conditions.temperature = parameters.number(first)
            if others:
                note(notes, f"{card.where}: of several temperatures, only the first was read.", is_doubt=True)
    for card in [*cards, *script]:
        if card.command in (".tran", ".tran/op", "tran"):
            skips = {"uic", "skipbp"} & set(card.rest.lower().split())
            conditions.start = "uic" if skips else "operating point"
            if "startup" in card.rest.lower().split():
                note(notes, f"{card.where}: `startup` was not read: the sources are on from the start.", is_doubt=True)
    for card in cards:
        if card.command == ".nodeset" and conditions.start == "uic":
            text = f"{card.where}: .nodeset was left out, though with uic ngspice starts from it. Write .ic."
            note(notes, text, is_doubt=True)
    for card in script:
        if _CHANGES_THE_CIRCUIT(card.text):
            note(notes, f"{card.where}: the script's `{card.text[:60]}` was not carried out.", is_doubt=True)
    return conditions


def _read_options(card: Card, conditions: Conditions, parameters: Parameters, notes: list[str]) -> None:
    head, options = assignments(card.rest)
    settings = words(head)
    for key, text in options.items():
        value, *flags = words(text) or [""]
        settings += flags
        if key == "temp":
            conditions.temperature = parameters.number(value)
        elif key == "tnom":
            conditions.nominal = parameters.number(value)
        elif key in _ADDS_ELEMENTS:
            note(notes, f"{card.where}: the elements that {key}={value} adds were left out.", is_doubt=True)
        else:
            settings.append(key)
    if settings:
        note(notes, f"{card.where}: passed over the simulator's settings {', '.join(settings)}.")


def check_understood(card: Card, notes: list[str]) -> None:
    """Tell of a dot command that may change the answer, and is not read."""
    if not _WITHOUT_EFFECT(card.command):
        note(notes, f"{card.where}: `{card.text[:60]}` is not understood, and was left out.", is_doubt=True)
