"""The usual slips in typed YAML, each with its remedy."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

from rcnet.core.errors import ModelError

_NO_SPACE = "a colon needs a space after it, as in `T: 300`. Add one."
_EQUALS = "a key and its value are joined by a colon, as in `T: 300`. Replace the = sign."
_INDENT = "the indentation does not match the lines above. Line up the keys that belong together."
_UNQUOTED_COPY = re.compile(r"""(?:[{\[,]|[{,][^{,]*: )([^"'{}\[\],:]*\w\[(?:\d+|\*|i)\]\.[^"'{},:]*)""")


def check_brackets(word: str) -> None:
    """Refuse an expression that a comma has cut short inside ``{ }`` or ``[ ]``, or the name of a part's copy."""
    if word.count("(") > word.count(")"):
        raise ModelError(
            f"{word!r:.60} has no closing bracket. Inside {{ }} and [ ] a comma or a [ ends a value, so put an "
            'expression that has one in quotes: "max(a, b)", "T(row[3].core)".'
        )


def check_lone_key(key: Hashable, previous: Any) -> None:
    """Refuse a key inside ``{ }`` that has no value because it was not meant as a key."""
    if re.match(r"\d", str(key)) and re.search(r"\d$", str(previous)):
        raise ModelError(f"'{previous},{key}' has a comma in its number. Use a decimal point, and no separators.")
    if isinstance(key, str) and (":" in key or "=" in key):
        raise ModelError(f"cannot read {key!r:.60}: {_NO_SPACE if ':' in key else _EQUALS}")


def explained(error: Any, text: str, file: str) -> ModelError:
    """A syntax error of ruamel.yaml, put in the user's terms."""
    if not hasattr(error, "problem_mark"):
        line = text.count("\n", 0, error.position) + 1
        message = f"the invisible character U+{error.character:04X} is not allowed. Delete it."
        return ModelError(message, where=f"{file}:{line}")
    rows = text.split("\n")
    found, began = (
        min((mark or error.problem_mark).line, len(rows) - 1) for mark in (error.problem_mark, error.context_mark)
    )
    row, message = _slip(error.problem or "", error.context or "", rows, found, began)
    return ModelError(message, where=f"{file}:{row + 1}")


def _slip(problem: str, context: str, rows: list[str], found: int, began: int) -> tuple[int, str]:
    """The likely row of a fault and its remedy, from where it was found and where its construct began."""
    if "'\\t'" in problem or re.match(r" *\t", rows[found]):
        return found, "YAML does not allow a tab here. Use spaces."
    if "escape" in problem:
        return found, "inside \" \" a backslash starts an escape. Write / instead, or use ' ' quotes."
    if "quoted scalar" in context:
        return began, "a quote opens here and never closes. Close it."
    if copy := _UNQUOTED_COPY.search(rows[found]):
        return found, f'inside {{ }} and [ ], text with square brackets needs quotes. Write "{copy[1].strip()}".'
    if "flow" in context:
        opening, closing = "[]" if "sequence" in context else "{}"
        return began, (
            f"the {opening} on this line lacks its {closing}, or a comma between two entries. Add it; "
            "text that holds : [ ] { or } goes in quotes."
        )
    # A line with no key runs on into the next one, which is where the parser gives up.
    above = next((row for row in range(found - 1, -1, -1) if rows[row].partition("#")[0].strip()), found)
    for row in (began, found, above):
        if slip := re.match(r"\s*[\w.]+(?:(:)\S|\s*=)", rows[row]):
            return row, _NO_SPACE if slip[1] else _EQUALS
    if "simple key" in context:
        return began, "this line has no key. Write it as `name: value`, or start it with # for a comment."
    if "mapping values" in problem and re.search(r": .*:( |$)", rows[found].partition("{")[0]):
        return found, "a second colon on one line needs { } around its keys, or quotes around the text."
    if re.search(r"'[]},]'", problem):
        return found, "there is a bracket or a comma too many. Remove it."
    if "mapping values" in problem or re.search(r"<block|'[-?]'", problem):
        return found, _INDENT
    return (
        found,
        f"this is not valid YAML ({problem:.100}). Check its indentation, or put the value in quotes.",
    )
