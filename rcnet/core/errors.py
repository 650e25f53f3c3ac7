"""Errors that speak of the user's model, and say where and what to do."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Hashable, Iterable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any

from rcnet.core.context import setting

_SINGULAR = {"bodies": "body", "studies": "study"}
_IS_SILENCED = ContextVar("silenced", default=False)


class RcnetError(Exception):
    """The root of every error that rcnet raises.

    ``path`` leads to the offending item through the keys of the model file, and ``where`` is its
    ``file:line`` when the model came from a file.

    Examples
    --------
    >>> import rcnet as rc
    >>> issubclass(rc.ModelError, rc.RcnetError), issubclass(rc.SolveError, rc.RcnetError)
    (True, True)
    """

    def __init__(self, message: str, *, path: tuple[Hashable, ...] = (), where: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.path = path
        self.where = where
        self.near: tuple[Hashable, ...] = ()  # gives the line, when the message names its items itself
        self.names_an_item = bool(path)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.where, self._subject(), self.message) if part)

    def _subject(self) -> str:
        if not self.names_an_item or len(self.path) < 2:
            return ".".join(map(str, self.path))
        section, name, *keys = self.path
        subject = f"{_SINGULAR.get(str(section), str(section).removesuffix('s'))} {name!r}"
        return f"{subject}, {'.'.join(map(str, keys))}" if keys else subject


class ModelError(RcnetError):
    """Bad input: a model, a file or an argument that cannot be used as it is.

    Examples
    --------
    >>> import rcnet as rc
    >>> try:
    ...     rc.steady(rc.Network())
    ... except rc.ModelError as error:
    ...     print(error)
    the model has no nodes. Add some under `nodes`.
    """


class SolveError(RcnetError):
    """A valid model for which no trustworthy answer was found.

    Examples
    --------
    >>> import rcnet as rc
    >>> net = rc.Network()
    >>> net.add_nodes_from([("chip", {"Q": "1 + 2*(T - 300)"}), ("air", {"T": 300})])
    >>> _ = net.add_edge("chip", "air", "sink", R=2)
    >>> try:
    ...     rc.steady(net)
    ... except rc.SolveError as error:
    ...     print("runaway" in str(error))
    True
    """


class RcnetWarning(UserWarning):
    """The answer stands, but an assumption behind it is doubtful.

    Examples
    --------
    >>> import rcnet as rc
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rc.RcnetWarning)  # stop at a doubtful answer
    """


class inside:
    """Context that adds ``keys`` to the path of any error raised in it."""

    __slots__ = ("keys",)

    def __init__(self, *keys: Hashable) -> None:
        self.keys = keys

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        # The innermost item keeps the blame: a bad parameter is not the fault of the link that uses it.
        if isinstance(error, RcnetError) and not error.names_an_item:
            error.path = (*self.keys, *error.path)
            error.names_an_item = isinstance(self, item)


class item(inside):
    """Context that blames one item of a model, such as ``item("links", "foam")``."""

    __slots__ = ()


def warn(message: str) -> None:
    """Issue an `RcnetWarning`."""
    if not is_silenced():
        warnings.warn(message, RcnetWarning, stacklevel=3)


def silenced() -> AbstractContextManager[bool]:
    """Context in which `warn` says nothing. Unlike a filter of warnings, it leaves other threads alone."""
    return setting(_IS_SILENCED, True)


def is_silenced() -> bool:
    return _IS_SILENCED.get()


def suggest(word: object, known: Iterable[object]) -> str:
    """The remedy for a misspelt name: the nearest right spelling, or else the choices."""
    names = [str(name) for name in known]
    folded = {name.casefold(): name for name in reversed(names[:20_000])}
    close = difflib.get_close_matches(str(word).casefold()[:200], folded, n=1)
    if close:
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from {listing(names, 'or', most=14)}." if names else "None is defined."


def listing(names: Iterable[object], joint: str = "and", most: int = 6) -> str:
    """Names for a message: ``'a', 'b' and 'c'``."""
    quoted = [repr(name) for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1:,} more"]
    return f"{', '.join(quoted[:-1])} {joint} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)
