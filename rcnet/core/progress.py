"""Progress of long work: solvers report it here, and whoever listens shows it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(task: str, fraction: float) -> None:
    """Say that ``task`` is ``fraction`` done, from 0 to 1."""
    listener = _listener.get()
    if listener is not None:
        listener(task, fraction)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send reports to ``listener``. With None, silence the inner solves of a longer job."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
