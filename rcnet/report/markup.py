"""HTML in which text stays text: only what is built here counts as markup."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from rcnet.core.display import TextTable

_VOID = ("img", "input", "meta")
_PATH_START = re.compile(r"""(?:^|(?<=[\s'"(\[=]))(?:[A-Za-z]:[\\/]|/|\\\\)(?=\S)""")
_LONGEST_PATH = 4096
_UNBROKEN_ROWS = 14  # a longer table may run over a page
_OPEN_ROWS = 25  # a longer one scrolls on a screen


class Html(str):
    """Markup. Any other text is escaped where it is put into a `tag`."""

    __slots__ = ()


def joined(*parts: Any) -> Html:
    """Text, markup and lists of them, one after another. None is left out."""
    texts = []
    for part in parts:
        if isinstance(part, str):
            texts.append(part if isinstance(part, Html) else html.escape(part, quote=False))
        elif part is not None:
            texts.append(joined(*part))
    return Html("".join(texts))


def tag(name: str, /, *children: Any, **attributes: Any) -> Html:
    """An element. ``name`` may carry classes, as "p.note", and ``_`` in an attribute stands for a dash."""
    name, *classes = name.split(".")
    attributes = {"class": " ".join(classes) or None, **attributes}
    written = [f' {k.replace("_", "-")}="{html.escape(str(v))}"' for k, v in attributes.items() if v is not None]
    return Html(f"<{name}{''.join(written)}>" + ("" if name in _VOID else f"{joined(*children)}</{name}>"))


def grid(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], note: str = "", kind: str = "") -> Html:
    """A table under its title, with words to the left and numbers to the right."""
    sides = [".text" * all(row[i][:1].isalpha() for row in rows if row[i]) for i in range(len(header))]
    head = tag("thead", tag("tr", [tag(f"th{sides[i]}", cell, scope="col") for i, cell in enumerate(header)]))
    body = [
        tag("tr", tag("th", name, scope="row"), [tag(f"td{sides[i]}", cell) for i, cell in enumerate(cells, 1)])
        for name, *cells in rows
    ]
    sizes = {"long": len(body) > _UNBROKEN_ROWS, "scrolling": len(body) > _OPEN_ROWS, "wide": len(header) > 6}
    return tag(
        ".".join(filter(None, ["div.table", kind, *(size for size in sizes if sizes[size])])),
        tag("h4", title) if title else None,
        tag("div.scroll", tag("table", head, tag("tbody", body))) if body else None,
        notes(note.splitlines()),
    )


def table(shown: TextTable) -> Html:
    """A table of a result. Columns that are empty throughout are left out."""
    kept = [i for i in range(len(shown.header)) if not i or any(row[i] for row in shown.rows)]
    rows = [[without_folders(row[i]) for i in kept] for row in shown.rows]
    is_prose = any(len(cell) > 48 for row in rows for cell in row)
    kind = "words" if is_prose or not rows else ""
    return grid(without_folders(shown.title), [shown.header[i] for i in kept], rows, shown.note, kind)


def notes(lines: Iterable[str]) -> Html:
    return joined(tag("p.note", without_folders(line)) for line in lines if line)


def without_folders(text: str) -> str:
    """Text in which no absolute path shows the folders of this machine."""
    for start in reversed([found.start() for found in _PATH_START.finditer(text)]):
        ends = [start + found.end() for found in re.finditer(r"[\\/]", text[start : start + _LONGEST_PATH])][1:]
        if end := next((end for end in reversed(ends) if os.path.isdir(text[start:end])), None):
            text = text[:start] + text[end:]
    return text
