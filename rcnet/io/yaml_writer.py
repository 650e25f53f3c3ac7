"""Plain data to YAML as people write it: a line for each item that fits on one, and few quotes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.io.yaml_scalars import plain_scalar

_WIDTH = 110
_LONGEST_KEY = 1000  # YAML looks no further than 1024 characters for a key's colon
_UNQUOTED = re.compile(r"(?:\w|[-+.]\w|[(/°]|\.\.?/)(?:[\w ()*/^+.°·%>-]*[\w()*/^+.°·%>-])?")
# Text in YAML 1.2, but other programs may still read these as booleans, dates or numbers.
_MISREAD = re.compile(r"(?i:yes|no|on|off)|[-+]?(?:0[bxo]\w*|[\d_.]+|\d+-\d+-\d+.*)")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"}


def write_yaml(document: dict[str, Any]) -> str:
    """The text of a mapping of sections, with a blank line before each long one."""
    lines: list[str] = []
    for key, value in document.items():
        if isinstance(value, dict | list) and value:
            lines += ["", f"{key}:", *block_lines(value, "  ")]
        else:
            lines.append(f"{key}: {inline_text(value)}")
    text = "\n".join(lines) + "\n"
    if len(text.encode()) > limits.MODEL_FILE_BYTES:
        raise ModelError(
            f"the file would pass the limit of {limits.MODEL_FILE_BYTES // 10**6} MB for loading. "
            "Save the model before refining or expanding it."
        )
    return text


def block_lines(data: dict[Any, Any] | list[Any], indent: str) -> Iterator[str]:
    """The lines of a mapping or a list, with an entry on each."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        head = f"{indent}{inline_text(key)}:" if isinstance(data, dict) else f"{indent}-"
        if len(head) > _LONGEST_KEY:
            raise ModelError(f"the name {key!r:.40}… is longer than {_LONGEST_KEY:,} characters. Shorten it.")
        line = f"{head} {inline_text(value)}"
        is_study = isinstance(data, list) and isinstance(value, dict) and len(indent) == 2
        if not (isinstance(value, dict | list) and value) or (len(line) <= _WIDTH and not is_study):
            yield line
        elif isinstance(data, dict):
            yield head
            yield from block_lines(value, indent + "  ")
        else:
            first, *rest = block_lines(value, indent + "  ")
            yield from (f"{head} {first.lstrip()}", *rest)


def inline_text(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, str):
        return value if _is_safe_unquoted(value) else '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline_text(key)}: {inline_text(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline_text, value)) + "]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if not isinstance(value, int) and not math.isfinite(value):
        return repr(value).replace("inf", ".inf").replace("nan", ".nan")
    return repr(value)


def _is_safe_unquoted(text: str) -> bool:
    if text.count("(") > text.count(")"):  # the reader would take it for an expression that a comma cut short
        return False
    return bool(_UNQUOTED.fullmatch(text)) and not _MISREAD.fullmatch(text) and plain_scalar(text) == text


def _escaped(character: str) -> str:
    if character in _ESCAPES or character.isprintable():
        return _ESCAPES.get(character, character)
    return f"\\u{ord(character):04x}" if ord(character) < 0x10000 else f"\\U{ord(character):08x}"
