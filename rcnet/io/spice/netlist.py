"""The text of a SPICE file as subcircuits, and one of them as a flat list of elements."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.io.spice.values import Parameters
from rcnet.io.tables.text import read_text

GROUND = "0"
REMARK = "* rcnet "  # starts a comment in which an export keeps what SPICE has no place for

_COMMENT = re.compile(r";|(?:^|(?<=\s))(?:\$(?![gG]_)|//)")
_ASSIGNED = re.compile(r"(?<![\w.])([^\W\d][\w.]*|v\([^()]*\))\s*=(?!=)", re.I)
_ELEMENT = re.compile(r"[rcvi]\S*\s+\S+\s+\S+\s+(?:dc\s+)?(?:[-+.\d]\S*|\{.*\})(?:\s+\w+=\S+)*", re.I)
_TERMINALS = {"m": 3, "q": 3, "j": 3, "z": 3, "k": 0}  # those that carry current; the rest have two


class Card(NamedTuple):
    """One line, with its continuations."""

    text: str
    where: str

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            if error.where:
                raise
            raise ModelError(f"{self.text.split()[0]}: {error.message}", where=self.where) from None


@dataclass
class Subcircuit:
    """A definition. The top level of a file is one with no name."""

    name: str = ""
    pins: list[str] = field(default_factory=list)
    parameters: dict[str, str] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    cards: list[Card] = field(default_factory=list)
    remarks: dict[str, Any] = field(default_factory=dict)
    inner: dict[str, Subcircuit] = field(default_factory=dict)
    outer: Subcircuit | None = field(default=None, repr=False, compare=False)

    def find(self, name: str) -> Subcircuit | None:
        return self.inner.get(name.lower()) or (self.outer.find(name) if self.outer else None)

    def uses(self) -> set[str]:
        calls = (words(assignments(card.text)[0]) for card in self.cards if card.text[0] in "xX")
        return {call[-1].lower() for call in calls}


@dataclass
class Instance:
    """A subcircuit in its place."""

    prefix: str
    pins: dict[str, str]
    parameters: Parameters
    spellings: dict[str, str]  # of every node, by its lower-case name

    def node(self, name: str) -> str:
        if name.lower() in self.pins:
            return self.pins[name.lower()]
        if name.lower() in (GROUND, "gnd", "gnd!"):
            return GROUND
        self.spellings.setdefault((self.prefix + name).lower(), self.prefix + name)
        return (self.prefix + name).lower()


class Element(NamedTuple):
    name: str
    kind: str  # its first letter
    nodes: list[str]
    rest: str  # the text after the nodes
    card: Card
    instance: Instance


@dataclass
class Flat:
    """A subcircuit with those in it written out."""

    pins: list[str] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)
    starts: dict[str, float] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, Any] = field(default_factory=dict)
    size: int = 0


def words(text: str) -> list[str]:
    """The fields of a line. Braces and quotes hold an expression together."""
    return re.findall(r"\{(?:[^{}]|\{[^{}]*\})*\}|'[^']*'|[^\s,()]+", text)


def assignments(text: str) -> tuple[str, dict[str, str]]:
    """What precedes the first ``name=value``, and the values by name."""
    head, *rest = _ASSIGNED.split(re.sub(r"(?i)\b(?:params?|optional|text)\s*:", " ", text))
    return head, {name.lower(): value.strip(" ,\t") for name, value in zip(rest[::2], rest[1::2], strict=True)}


def _cards(path: Path, notes: list[str], opened: list[Path]) -> Iterator[Card]:
    joined: list[tuple[list[str], str]] = []
    remarks: list[tuple[list[str], str]] = []
    text = read_text(path)
    # SPICE skips the first line of a deck, but a bare list of elements often has no title.
    is_bare = _ELEMENT.fullmatch(text.partition("\n")[0].partition(";")[0].strip())
    has_title = len(opened) == 1 and not (is_bare and ".subckt" not in text.lower())
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(REMARK):
            remarks.append(([line], f"{path}:{number}"))
        elif (line := _COMMENT.split(line, 1)[0].strip()) and line[0] not in "*#":
            if line[0] == "+" and joined:
                joined[-1][0].append(line[1:])
            elif number > 1 or not has_title or line[0] == ".":
                joined += [*remarks, ([line], f"{path}:{number}")]
                remarks = []
    for parts, where in joined + remarks:
        text = " ".join(parts)
        included = re.fullmatch(r"""(?i)\.(?:inc\w*|lib)\s+(?:"([^"]+)"|'([^']+)'|(\S+))""", text)
        if not included:
            yield Card(text, where)
        elif not (other := path.parent / included[included.lastindex or 0].replace("\\", "/")).is_file():
            notes.append(f"{where}: {other.name} was not found, so nothing in it was read.")
        elif other.resolve() not in opened:
            opened.append(other.resolve())
            yield from _cards(other, notes, opened)


def read_netlist(path: Path, notes: list[str]) -> Subcircuit:
    """The top level of a file, with the files that it includes."""
    top = current = Subcircuit()
    in_script = False
    for card in _cards(path, notes, [path.resolve()]):
        command, rest = [*card.text.split(None, 1), ""][:2]
        command = command.lower()
        if in_script or command == ".control":
            in_script = command != ".endc"
        elif command in (".subckt", ".macro"):
            head, defaults = assignments(rest)
            if not words(head):
                raise ModelError("the subcircuit has no name. Give it one.", where=card.where)
            name, *pins = words(head)
            current.inner[name.lower()] = Subcircuit(name, pins, defaults, outer=current)
            current = current.inner[name.lower()]
        elif command in (".ends", ".eom"):
            current = current.outer or top
        elif command in (".param", ".params", ".parameter"):
            current.parameters |= assignments(rest)[1]
        elif command == ".func":
            if match := re.fullmatch(r"(\w+)\s*\(([^()]*)\)\s*=?(.+)", rest.lower()):
                current.functions[match[1]] = (words(match[2]), match[3])
        elif command == ".global":
            top.pins += words(rest)
        elif card.text.startswith(REMARK):
            with suppress(ValueError, TypeError, RecursionError):  # then it is somebody's plain comment
                current.remarks |= json.loads(card.text.removeprefix(REMARK))
        else:
            current.cards.append(card)
    if current is not top:
        raise ModelError(f"the subcircuit {current.name} has no .ENDS. Is the file cut short?", where=str(path))
    return top


def flatten(top: Subcircuit, chosen: Subcircuit, settings: dict[str, str]) -> Flat:
    """Write a subcircuit out. ``settings`` replace the values of its parameters, or of the file's."""
    flat = Flat(remarks=dict(chosen.remarks))
    outermost = Parameters(functions=top.functions)
    outermost.texts = {name: (text, outermost) for name, text in (top.parameters | settings).items()}
    shared = Instance("", {}, outermost, flat.spellings)
    everywhere = {name.lower(): shared.node(name) for name in top.pins}

    def place(circuit: Subcircuit, instance: Instance, depth: int) -> None:
        flat.size += len(circuit.cards) + 1
        if flat.size > limits.NETLIST_ELEMENTS or depth > limits.FILE_DEPTH:
            raise ModelError(
                f"the subcircuits call themselves, or hold over {limits.NETLIST_ELEMENTS:,} elements. "
                "Choose an inner one with --subckt."
            )
        if depth and circuit.remarks:
            flat.remarks |= {k: v for k, v in circuit.remarks.items() if k in ("temperature_unit", "edge")}
        for card in _active(circuit.cards, instance.parameters):
            with card.blamed():
                name, kind = card.text.split()[0], card.text[0].lower()
                if name.lower() == ".ic":
                    for key, text in assignments(card.text)[1].items():
                        flat.starts[instance.node(key[2:-1].strip())] = instance.parameters.number(text)
                elif kind == "x":
                    head, given = assignments(card.text)
                    *nodes, called = words(head)[1:] or [""]
                    nodes = [instance.node(node) for node in nodes]
                    if (inner := circuit.find(called)) is None:
                        flat.elements.append(Element(instance.prefix + name, kind, nodes, called, card, instance))
                        continue
                    if len(nodes) != len(inner.pins):
                        raise ModelError(f"{called} has {len(inner.pins)} pins, not {len(nodes)}. Correct the line.")
                    if "m" in given and "m" not in inner.parameters and instance.parameters.number(given["m"]) != 1:
                        raise ModelError("the multiplier m is not supported here. Write each copy out.")
                    pins = everywhere | dict(zip(map(str.lower, inner.pins), nodes, strict=True))
                    own = _parameters(inner, instance.parameters, given)
                    place(inner, Instance(f"{instance.prefix}{name}.", pins, own, flat.spellings), depth + 1)
                elif kind != ".":
                    count = _TERMINALS.get(kind, 2)
                    match = re.fullmatch(r"\S+" + r"[\s,(]+([^\s,()]+)" * count + r"(?:\s*\))?(.*)", card.text)
                    if match is None and kind in "rc":
                        raise ModelError("it needs two nodes and a value. Complete the line.")
                    *nodes, rest = match.groups() if match else [""]
                    nodes = [instance.node(node) for node in nodes]
                    flat.elements.append(Element(instance.prefix + name, kind, nodes, rest.strip(), card, instance))

    if chosen is top:
        place(top, shared, 0)
        return flat
    pins = {pin.lower(): pin.lower() for pin in chosen.pins}
    flat.pins = [pin for pin in pins if pin != GROUND]
    flat.spellings |= {pin.lower(): pin for pin in chosen.pins}
    place(chosen, Instance("", everywhere | pins, _parameters(chosen, outermost, settings), flat.spellings), 0)
    return flat


def _parameters(circuit: Subcircuit, caller: Parameters, given: dict[str, str]) -> Parameters:
    own = Parameters(caller, functions=circuit.functions)
    own.texts = {name: (text, own) for name, text in circuit.parameters.items()}
    own.texts |= {name: (text, caller) for name, text in given.items()}
    return own


def _active(cards: list[Card], parameters: Parameters) -> Iterator[Card]:
    """The cards that ``.if`` and ``.else`` let through."""
    levels: list[str] = []  # each "on", "waiting" or "done"
    for card in cards:
        match = re.match(r"(?i)\.(if|elseif|else|endif)\b(.*)", card.text)
        if not match:
            if all(level == "on" for level in levels):
                yield card
            continue
        word = match[1].lower()
        state = "waiting" if word == "if" or not levels else levels.pop()
        if state != "waiting" or any(level != "on" for level in levels):
            state = "done"
        elif word != "endif":
            with card.blamed():
                state = "on" if word == "else" or parameters.number(match[2]) else "waiting"
        levels += [state] * (word != "endif")
