"""Progress of long work: solvers report it here, and whoever listens shows it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar

from rcnet.core.context import setting

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(task: str, fraction: float) -> None:
    """Say that ``task`` is ``fraction`` done, from 0 to 1."""
    listener = _listener.get()
    if listener is not None:
        listener(task, fraction)


def listening(listener: Listener | None) -> AbstractContextManager[Listener | None]:
    """Send reports to ``listener``. With None, silence the inner solves of a longer job."""
    return setting(_listener, listener)
