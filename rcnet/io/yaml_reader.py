"""YAML 1.2 text to plain data, with the line of every key.

The data is built straight from the parser's events, so no tag can construct an object, and the limits are
checked as the text is read.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterator
from typing import Any

from rcnet import limits
from rcnet.errors import ModelError

Path = tuple[Hashable, ...]

_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys((".nan", ".NaN", ".NAN"), math.nan),
    **{sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in (".inf", ".Inf", ".INF")},
}
# A number with a leading zero stays text: it keeps its spelling as a name, and is decimal as a value.
_NUMBER = re.compile(
    r"(?P<whole>[-+]?(?:0|[1-9][0-9]*)|0x[0-9a-fA-F]+|0o[0-7]+)"
    r"|[-+]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)"
)
_STANDARD_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {_STANDARD_TAG + kind for kind in ("str", "int", "float", "bool", "null", "seq", "map")}


def plain_scalar(text: str) -> Any:
    """What an unquoted word means in YAML 1.2: ``1e3`` is a number, but ``no`` and ``12:30`` are text."""
    if text in _WORDS:
        return _WORDS[text]
    number = _NUMBER.fullmatch(text)
    if number is None:
        return text
    if len(text) > limits.NUMBER_DIGITS:
        raise ModelError(f"a number is longer than the limit of {limits.NUMBER_DIGITS} digits. Round it.")
    return int(text, 0) if number["whole"] else float(text)


def as_name(typed: Any) -> Hashable:
    """A name as a file gives it: text, a number, or a list that stands for a tuple."""
    if isinstance(typed, list | tuple):
        return tuple(map(as_name, typed))
    if typed is None or isinstance(typed, bool | dict) or typed != typed:
        found = "nothing (null)" if typed is None else f"{typed!r:.60}"
        raise ModelError(f"expected a name, but found {found}. Give one, in quotes if need be.")
    return typed


def read_yaml(text: str, file: str) -> tuple[Any, dict[Path, str]]:
    """The one document in ``text``, and the ``file:line`` of each path through its keys and indices."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    builder = _Builder(YAML(typ="safe", pure=True).parse(text), file)
    try:
        return builder.document(), builder.lines
    except YAMLError as error:
        raise _explained(error, text, file) from None
    except ModelError as error:
        error.where = error.where or f"{file}:{builder.line}"
        raise


class _Builder:
    def __init__(self, events: Iterator[Any], file: str) -> None:
        self.events = events
        self.file = file
        self.line = 1
        self.lines: dict[Path, str] = {(): file}
        self.anchors: dict[str, Any] = {}
        self.copied = 0

    def document(self) -> Any:
        self._next()
        if self._next()[0] == "StreamEndEvent":
            return None
        data = self._value(*self._next(), ())
        self._next()
        while self._next()[0] != "StreamEndEvent":
            if self._value(*self._next(), ()) is not None:
                raise ModelError("a second document starts here. Remove the `---`, or split the file.")
            self._next()
        return data

    def _next(self) -> tuple[str, Any]:
        event = next(self.events)
        self.line = event.start_mark.line + 1
        return type(event).__name__, event

    def _value(self, kind: str, event: Any, path: Path) -> Any:
        _check_depth(len(path))
        if kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise ModelError(
                    f"*{event.anchor:.60} refers to no finished anchor above it. Define &{event.anchor:.60} "
                    "first, or put the text in quotes."
                )
            return self._copy(self.anchors[event.anchor], len(path))
        tag = event.tag
        if tag is not None and tag not in _HARMLESS_TAGS:
            shown = tag.replace(_STANDARD_TAG, "!!")
            raise ModelError(f"the tag {shown:.60} is not allowed. Remove it, or put the text in quotes.")
        if kind == "ScalarEvent":
            is_text = event.style or tag == _STANDARD_TAG + "str"
            value = event.value if is_text else plain_scalar(event.value)
        else:
            value = self._mapping(path) if kind == "MappingStartEvent" else self._sequence(path)
        if event.anchor is not None:
            self.anchors[event.anchor] = value
        return value

    def _sequence(self, path: Path) -> list[Any]:
        items: list[Any] = []
        while (step := self._next())[0] != "SequenceEndEvent":
            self.lines[*path, len(items)] = f"{self.file}:{self.line}"
            items.append(self._value(*step, (*path, len(items))))
        return items

    def _mapping(self, path: Path) -> dict[Hashable, Any]:
        own: dict[Hashable, Any] = {}
        merged: dict[Hashable, Any] = {}
        while (step := self._next())[0] != "MappingEndEvent":
            where = f"{self.file}:{self.line}"
            key = as_name(self._value(*step, (*path, None)))
            if key in own:
                first = self.lines[*path, key].rpartition(":")[2]
                raise ModelError(
                    f"{key!r:.60} is given twice, here and on line {first}. Rename or remove one."
                )
            self.lines[*path, key] = where
            value = self._value(*self._next(), (*path, key))
            if key != "<<" or getattr(step[1], "style", None):
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise ModelError("`<<` merges keys from an anchor. Write it as `<<: *name`.")
                merged = source | merged
        return merged | own if merged else own

    def _copy(self, value: Any, depth: int) -> Any:
        """An alias written out, so that later stages see a tree of bounded size."""
        _check_depth(depth)
        self.copied += 1 + (len(value) // 100 if isinstance(value, str) else 0)
        if self.copied > limits.ALIAS_VALUES:
            raise ModelError(
                f"aliases repeat more than the limit of {limits.ALIAS_VALUES:,} values. "
                "Use parameters and materials for what is shared."
            )
        if isinstance(value, dict):
            return {key: self._copy(part, depth + 1) for key, part in value.items()}
        return [self._copy(part, depth + 1) for part in value] if isinstance(value, list) else value


def _check_depth(depth: int) -> None:
    if depth > limits.FILE_DEPTH:
        raise ModelError(f"the file nests deeper than the limit of {limits.FILE_DEPTH} levels. Flatten it.")


def _explained(error: Any, text: str, file: str) -> ModelError:
    mark = getattr(error, "problem_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    return ModelError(f"this is not valid YAML: {getattr(error, 'problem', error)}.", where=f"{file}:{line}")
