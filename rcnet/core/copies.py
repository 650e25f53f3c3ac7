"""The names of a part's copies, such as ``row[3].core``, and the patterns that stand for several of them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import TypeVar

Named = TypeVar("Named", bound=Hashable)

_INDEX = re.compile(r"\[\d+\](?=\.)")


def pattern_of(name: Named) -> Named | str:
    """``row[*].core`` for ``row[3].core``. A name that is no copy's is its own pattern."""
    return _INDEX.sub("[*]", name) if isinstance(name, str) and "[" in name else name


def by_copies(names: Iterable[Named]) -> dict[Named | str, list[Named]]:
    """Names in groups of copies, in order of first appearance. A group of one keeps its own name.

    >>> by_copies(["air", "row[1].core", "row[2].core"])
    {'air': ['air'], 'row[*].core': ['row[1].core', 'row[2].core']}
    """
    groups: dict[Named | str, list[Named]] = {}
    for name in names:
        groups.setdefault(pattern_of(name), []).append(name)
    return {pattern if len(group) > 1 else group[0]: group for pattern, group in groups.items()}


def copies_of(pattern: Hashable, names: Iterable[Named]) -> list[Named]:
    """The names that a pattern stands for. ``row.R`` and ``row[*].R`` both stand for every ``row[i].R``.

    >>> copies_of("row[*].R", ["R", "row[1].R", "row[2].R", "row[2].C"])
    ['row[1].R', 'row[2].R']
    """
    return [name for name in names if indices_in(name, pattern)]


def indices_in(name: Hashable, pattern: Hashable) -> tuple[int, ...]:
    """The indices of a copy that a pattern leaves open, outermost first; none if it is not one of its copies."""
    if not isinstance(name, str) or not isinstance(pattern, str) or "[" not in name:
        return ()
    found = _matcher(pattern).fullmatch(name)
    return tuple(int(index) for index in found.groups() if index) if found else ()


def instance_of(name: Hashable) -> str | None:
    """The outermost instance that a name would lie in: ``row`` for ``row[3].core``."""
    found = re.match(r"(\w+)(?:\[(?:\d+|\*)\])?\.", name) if isinstance(name, str) else None
    return found[1] if found else None


@lru_cache(maxsize=256)
def _matcher(pattern: str) -> re.Pattern[str]:
    *instances, last = pattern.split(".")
    steps = []
    for step in instances:
        if step.endswith("[*]"):
            steps.append(re.escape(step.removesuffix("[*]")) + r"\[(\d+)\]")
        else:
            steps.append(re.escape(step) + r"(?:\[(\d+)\])?")
    return re.compile(r"\.".join([*steps, re.escape(last)]))
