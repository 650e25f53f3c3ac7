"""The lines of a SPICE file that count: without title and comments, joined, and with other files written in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rcnet.core import limits
from rcnet.core.errors import ModelError, listing, suggest, warn
from rcnet.io.tables.text import read_text

REMARK = "* rcnet "  # starts a comment in which an export keeps what SPICE has no place for

_RECENT = 1000  # notes that are searched for a repeat; each copy of a part would give its own
_COMMENT = re.compile(r";|(?:^|(?<=\s))(?://|\$[^\s,()]*)")
_DOLLAR_NODE = re.compile(r"\$[ngd]_\S+", re.I)  # as PSpice names unlabelled, global and digital nets
_ELEMENT = re.compile(r"[rcvi]\S*\s+\S+\s+\S+\s+(?:dc\s+)?(?:[-+.\d]\S*|\{.*\})(?:\s+\w+=\S+)*", re.I)
_NUMBERED_ELEMENT = re.compile(r"[a-z][a-z_]*\d+\s+\S+\s+\S.*", re.I)
_FILE_OR_SECTION = re.compile(r""""([^"]+)"|'([^']+)'|(\S+)""")


class Card(NamedTuple):
    """One line, with its continuations."""

    text: str
    where: str

    @property
    def command(self) -> str:
        """The first word, in lower case: a directive, or an element's name."""
        return self.text.split(None, 1)[0].partition("(")[0].lower()

    @property
    def rest(self) -> str:
        return self.text[len(self.command) :].strip()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            if error.where:
                raise
            raise ModelError(f"{self.text.split()[0]}: {error.message}", where=self.where) from None


def note(notes: list[str], text: str, *, is_doubt: bool = False) -> None:
    """Add a note once. A doubt, which is one that may change the answer, is a warning as well."""
    if text not in notes[-_RECENT:]:
        notes.append(text)
        if is_doubt:
            warn(text)


def cards_of(path: Path, notes: list[str]) -> Iterator[Card]:
    """The cards of a file, with those of the files and library sections that it calls for in their places."""
    return _Reader(notes).whole(path, is_top=True)


class _File(NamedTuple):
    cards: list[tuple[str | None, Card]]  # each with the library section that it stands in
    sections: list[str]


class _Reader:
    def __init__(self, notes: list[str]) -> None:
        self.notes = notes
        self.files: dict[Path, _File] = {}
        self.libraries: set[Path] = set()  # named by .lib, which reads a whole file only once
        self.open: list[tuple[Path, str | None]] = []
        self.count = 0

    def whole(self, path: Path, *, is_top: bool = False) -> Iterator[Card]:
        file = self._file(path, is_top)
        calls = (_arguments(card) for _, card in file.cards if card.command == ".lib")
        calls_its_own = any(len(call) > 1 and Path(call[0]).name.lower() == path.name.lower() for call in calls)
        default = None if calls_its_own else next(iter(file.sections), None)
        if default and len(file.sections) > 1:
            text = f"{path} has the sections {listing(file.sections)}, and none is called for. The first was read."
            note(
                self.notes,
                f"{text} For another, write `.lib {path.name} SECTION` in a file of your own.",
                is_doubt=True,
            )
        yield from self._expanded(path, None, [card for section, card in file.cards if section in (None, default)])

    def _section(self, path: Path, name: str, call: Card) -> Iterator[Card]:
        file = self._file(path, False)
        if name not in file.sections:
            raise ModelError(f"{path.name} has no section {name!r}. {suggest(name, file.sections)}", where=call.where)
        yield from self._expanded(path, name, [card for section, card in file.cards if section == name])

    def _expanded(self, path: Path, section: str | None, cards: list[Card]) -> Iterator[Card]:
        if (key := (path.resolve(), section)) in self.open:
            note(self.notes, f"{path} includes itself. It was read once.")
            return
        self.count += len(cards)
        if self.count > limits.NETLIST_ELEMENTS or len(self.open) > limits.FILE_DEPTH:
            raise ModelError(
                f"the included files pass the limit of {limits.NETLIST_ELEMENTS:,} lines or "
                f"{limits.FILE_DEPTH} levels. Convert a part of them."
            )
        self.open.append(key)
        for card in cards:
            if card.command == ".lib" or card.command.startswith(".inc"):
                yield from self._included(card, path.parent)
            else:
                yield card
        self.open.pop()

    def _included(self, card: Card, folder: Path) -> Iterator[Card]:
        name, *others = _arguments(card) or [""]
        section = others[0].lower() if others and card.command == ".lib" else None
        if others and (unquoted := _find(folder, card.rest)):  # a name with spaces in it
            path, section = unquoted, None
        elif found := _find(folder, name):
            path = found
        else:
            note(self.notes, f"{card.where}: {name} was not found, so nothing in it was read.", is_doubt=True)
            return
        if section:
            yield from self._section(path, section, card)
        elif card.command != ".lib" or path.resolve() not in self.libraries:
            if card.command == ".lib":
                self.libraries.add(path.resolve())
            yield from self.whole(path)

    def _file(self, path: Path, is_top: bool) -> _File:
        if (real := path.resolve()) not in self.files:
            lines = read_text(path).split("\n")
            if is_top and _has_title(lines, f"{path}:1", self.notes):
                lines[0] = ""
            self.files[real] = _in_sections(_joined(lines, path))
        return self.files[real]


def _arguments(card: Card) -> list[str]:
    return ["".join(groups) for groups in _FILE_OR_SECTION.findall(card.rest)]


def _find(folder: Path, name: str) -> Path | None:
    """A file by the name that a netlist gives it, which on Windows may be in any letter case."""
    path = folder / name.replace("\\", "/")
    try:
        if path.is_file():
            return path
        return next((p for p in path.parent.iterdir() if p.name.lower() == path.name.lower() and p.is_file()), None)
    except (OSError, ValueError):
        return None


def _node_fields(lines: list[str]) -> set[str]:
    """The words that stand where an element's first two nodes do."""
    return {word.lower() for line in lines if line.lstrip()[:1].isalpha() for word in line.split()[1:3]}


def _has_title(lines: list[str], where: str, notes: list[str]) -> bool:
    """SPICE skips the first line of a deck, but a bare list of elements often has no title."""
    first = lines[0].partition(";")[0].strip()
    if first.startswith((".", "*")):
        return False
    if not (_ELEMENT.fullmatch(first) or _NUMBERED_ELEMENT.fullmatch(first)):
        return True
    others = _node_fields(lines[1:])
    is_connected = not others or bool((_node_fields([first]) - {"0"}) & others)
    is_deck = any(line.strip().lower() == ".end" for line in lines)
    if is_connected and not is_deck:
        return False
    text = f"{where}: took {first[:60]!r} for the title, as SPICE does. If it is an element, put a title above it."
    note(notes, text, is_doubt=is_connected)
    return True


def _joined(lines: list[str], path: Path) -> list[Card]:
    nodes = _node_fields([line for line in lines if "$" in line]) - {"$"}
    joined: list[tuple[list[str], int]] = []
    remarks: list[tuple[list[str], int]] = []
    runs_on = False
    for number, whole in enumerate(lines, 1):
        if whole.startswith(REMARK):
            remarks.append(([whole], number))
        elif (line := _without_comment(whole, nodes).strip()) and line[0] not in "*#":
            words = line.removesuffix("\\\\")
            if joined and (line[0] == "+" or runs_on):
                joined[-1][0].append(words.removeprefix("+"))
            elif words:
                joined += [*remarks, ([words], number)]
                remarks = []
            runs_on = words != line
    return [Card(" ".join(parts), f"{path}:{number}") for parts, number in joined + remarks]


def _without_comment(line: str, nodes: set[str]) -> str:
    """To HSPICE and ngspice ``$`` starts a comment, but to PSpice it may start the name of a node."""
    for mark in _COMMENT.finditer(line):
        is_node = mark[0].lower() in nodes or _DOLLAR_NODE.fullmatch(mark[0])
        if not (is_node and line[: mark.start()].strip()):
            return line[: mark.start()]
    return line


def _in_sections(cards: list[Card]) -> _File:
    """``.lib NAME`` opens a section if an ``.endl`` closes it. Otherwise it names a file."""
    file = _File([], [])
    starts: list[int] = []
    for card in cards:
        if card.command == ".lib" and len(_arguments(card)) == 1:
            starts.append(len(file.cards))
        if card.command != ".endl":
            file.cards.append((None, card))
        elif starts:
            start = next((k for k in starts if "." not in file.cards[k][1].rest), starts[-1])
            name = _arguments(file.cards[start][1])[0].lower()
            file.cards[start:] = [(name, inner) for _, inner in file.cards[start + 1 :]]
            file.sections.append(name)
            starts = []
    return file
