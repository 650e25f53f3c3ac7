"""Settings that hold for a block of code, in its own thread alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[T]:
    """Context in which a variable has this value. It gets its earlier one back afterwards."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)
