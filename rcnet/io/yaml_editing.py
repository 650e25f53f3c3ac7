"""Changing values in YAML text, with every other character left as it is."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rcnet.io.yaml_scalars import plain_scalar
from rcnet.io.yaml_writer import block_lines, inline_text

_LONGEST_INLINE = 100  # characters
_COMMENT_GAP = re.compile(r" +(?=#)")


@dataclass
class _Span:
    """Where a value stands in the text. ``start`` includes its anchor, and ``key_start`` its key."""

    start: int
    end: int
    container: type | None
    anchor: str | None = None
    is_block: bool = False
    key_start: int = 0
    starts_a_line: bool = False  # its key does
    parts: dict[Hashable, _Span] = field(default_factory=dict)


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def edited(text: str, old: dict[str, Any], new: dict[str, Any]) -> str:
    """``text``, which stands for the data ``old``, with only those values rewritten in which ``new`` differs.

    The aliases of a changed anchor change with it, so the caller reads the result back.
    """
    from ruamel.yaml import YAML

    plain = text.replace("\xa0", " ")
    events = YAML(typ="safe", pure=True).parse(plain)
    first = next(event for event in events if type(event).__name__ == "MappingStartEvent")
    edits = _Editor(plain).changes(_span(first, events, plain), old, new)
    pieces, done = [], 0
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end)):
        pieces += [text[done : edit.start], edit.text]
        done = max(done, edit.end)
    return "".join([*pieces, text[done:]])


def _span(event: Any, events: Iterator[Any], text: str) -> _Span:
    kind, start = type(event).__name__, event.start_mark.index
    if kind in ("ScalarEvent", "AliasEvent"):
        end = start + len(text[start : event.end_mark.index].rstrip())
        return _Span(start, end, None, event.anchor if kind == "ScalarEvent" else None)
    span = _Span(start, start, dict if kind == "MappingStartEvent" else list, event.anchor, not event.flow_style)
    while not type(event := next(events)).__name__.endswith("EndEvent"):
        key: Hashable = len(span.parts)
        key_start = event.start_mark.index
        if span.container is dict:
            key = _key(event, events)
            event = next(events)
        span.parts[key] = part = _span(event, events, text)
        part.key_start = key_start
        part.starts_a_line = span.is_block and span.container is dict
        if part.start == part.end and span.container is dict:
            # The parser places an empty value at whatever follows it.
            colon = text.find(":", key_start, part.start)
            part.start = part.end = colon + 1 if colon >= 0 else part.start
        span.end = part.end
    if not span.is_block:
        span.end = event.end_mark.index
    return span


def _key(event: Any, events: Iterator[Any]) -> Hashable:
    if type(event).__name__ == "SequenceStartEvent":
        parts = []
        while type(event := next(events)).__name__ != "SequenceEndEvent":
            parts.append(_key(event, events))
        return tuple(parts)
    if type(event).__name__ == "AliasEvent":
        return f"*{event.anchor}"
    return event.value if event.style else plain_scalar(event.value)


class _Editor:
    def __init__(self, text: str) -> None:
        self.text = text

    def changes(self, span: _Span, old: Any, new: Any) -> Iterator[_Edit]:
        if repr(old) == repr(new):
            return
        if span.container is dict and _can_be_edited_by_key(span, old, new):
            yield from self._mapping_changes(span, old, new)
        elif span.container is type(old) is type(new) is list and len(span.parts) == len(old) == len(new):
            for part, before, after in zip(span.parts.values(), old, new, strict=True):
                yield from self.changes(part, before, after)
        else:
            yield self._replacement(span, new)

    def _mapping_changes(self, span: _Span, old: dict[Any, Any], new: dict[Any, Any]) -> Iterator[_Edit]:
        kept = [part for key, part in span.parts.items() if key in new or key not in old]
        for key in old:
            if key not in new:
                yield self._removal(span, span.parts[key], kept)
        previous: _Span | None = None
        for key, value in new.items():
            if key in span.parts:
                previous = span.parts[key]
                yield from self.changes(previous, old.get(key), value)
            elif key not in old or repr(old[key]) != repr(value):
                yield self._insertion(span, previous, kept[0], {key: value})

    def _replacement(self, span: _Span, value: Any) -> _Edit:
        if span.is_block and isinstance(value, dict | list) and value and not span.anchor:
            indent = self._indent(span.start)
            return _Edit(span.start, span.end, "\n".join(block_lines(value, indent)).lstrip())
        words = inline_text(value)
        if len(words) > _LONGEST_INLINE and isinstance(value, dict | list) and span.starts_a_line and not span.anchor:
            end = self._line_end(span.end)
            lines = block_lines(value, self._indent(span.key_start) + "  ")
            start = len(self.text[: span.start].rstrip(" "))
            return _Edit(start, end, "\n".join([self.text[span.end : end], *lines]))
        if span.anchor:
            words = f"&{span.anchor} {words}"
        if span.start == span.end:
            words = f" {words}"
        if gap := _COMMENT_GAP.match(self.text, span.end):  # a column of comments stays one
            return _Edit(span.start, gap.end(), f"{words} ".ljust(gap.end() - span.start))
        return _Edit(span.start, span.end, words)

    def _insertion(self, span: _Span, previous: _Span | None, first: _Span, entry: dict[Any, Any]) -> _Edit:
        if not span.is_block:
            words = inline_text(entry)[1:-1]
            if previous is None:
                return _Edit(first.key_start, first.key_start, f"{words}, ")
            return _Edit(previous.end, previous.end, f", {words}")
        indent = self._indent(first.key_start)
        lines = "\n".join(block_lines(entry, indent))
        if previous is None:
            return _Edit(first.key_start, first.key_start, f"{lines.lstrip()}\n{indent}")
        place = self._line_end(previous.end)
        return _Edit(place, place, f"\n{lines}")

    def _removal(self, span: _Span, part: _Span, kept: list[_Span]) -> _Edit:
        """An entry goes with the comment on its own line. The comments above it stay."""
        if span.is_block:
            line_start = self.text.rfind("\n", 0, part.key_start)
            if self.text[line_start + 1 : part.key_start].strip():  # after the dash of a list
                return _Edit(part.key_start, self._line_end(part.end), "")
            return _Edit(max(line_start, 0), self._line_end(part.end), "")
        if part.key_start < kept[0].key_start:
            following = next(other for other in span.parts.values() if other.key_start > part.key_start)
            return _Edit(part.key_start, following.key_start, "")
        return _Edit(max(other.end for other in span.parts.values() if other.end <= part.key_start), part.end, "")

    def _indent(self, place: int) -> str:
        return " " * (place - self.text.rfind("\n", 0, place) - 1)

    def _line_end(self, place: int) -> int:
        end = self.text.find("\n", place)
        return len(self.text) if end < 0 else end


def _can_be_edited_by_key(span: _Span, old: Any, new: Any) -> bool:
    """Whether some entry stays, those that stay keep their order, and those that go are written out here."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return False
    same_order = [key for key in old if key in new] == [key for key in new if key in old]
    some_stay = any(key in new or key not in old for key in span.parts)
    return same_order and some_stay and all(key in new or key in span.parts for key in old)
