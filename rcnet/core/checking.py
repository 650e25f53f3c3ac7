"""Doubts that take work to find, such as a second solve. That work is skipped where nobody would be told."""

from __future__ import annotations

import warnings
from contextlib import AbstractContextManager
from contextvars import ContextVar

from rcnet.core.context import setting
from rcnet.core.errors import RcnetWarning, is_silenced

_IS_ON = ContextVar("checking", default=True)


def checking(is_on: bool) -> AbstractContextManager[bool]:
    """Context in which solves make these checks, or leave them out."""
    return setting(_IS_ON, is_on)


def is_checking() -> bool:
    """Whether the checks are on, and their warnings not ignored, as they are in the trials of a search."""
    if is_silenced():
        return False
    for action, message, category, module, _ in warnings.filters:
        if issubclass(RcnetWarning, category):
            return _IS_ON.get() and not (action == "ignore" and message is None and module is None)
    return _IS_ON.get()
