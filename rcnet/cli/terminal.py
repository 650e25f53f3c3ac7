"""What reaches the terminal: results on standard output; errors, warnings and progress on standard error."""

from __future__ import annotations

import json
import os
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from rcnet.cli.spelling import spelt_for
from rcnet.core import progress
from rcnet.core.display import label, printable
from rcnet.core.errors import ModelError, RcnetWarning
from rcnet.core.results import Result, plain

_JSON_NUMBERS = 50_000  # that are turned into text at once
_PATIENCE = 1.0  # s of work before a bar shows
_LOG_INTERVAL = 15.0  # s between lines of progress, where there is no terminal to draw a bar on


def say(text: str, stream: TextIO | None = None) -> None:
    """Print text in which no name can steer the terminal, in whatever encoding that has."""
    _progress.clear()
    stream = stream or sys.stdout
    _print(spelt_for(printable(text), stream.encoding or "utf-8"), stream)


def _print(text: str, stream: TextIO, end: str = "\n") -> None:
    try:
        print(text, end=end, file=stream, flush=True)
    except BrokenPipeError:  # as under `| head`: the files are still wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would try again as it exits
        raise ModelError(f"cannot write the output: {error.strerror}. Make room, or send it elsewhere.") from None


def say_json(fields: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null. A long history is never held as text."""
    _progress.clear()
    for piece in _json_pieces(fields):
        _print(piece, sys.stdout, end="")
    _print("", sys.stdout)


def _json_pieces(value: Any) -> Iterator[str]:
    if isinstance(value, Result):
        value = value._json_fields() if type(value).to_dict is Result.to_dict else value.to_dict()
    elif hasattr(value, "to_dict"):
        value = value.to_dict()
    if not _comes_in_pieces(value):
        try:
            yield json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            yield json.dumps(plain(value))
    elif isinstance(value, Mapping):
        for count, (name, part) in enumerate(value.items()):
            yield ("{" if count == 0 else ", ") + json.dumps(label(name)) + ": "
            yield from _json_pieces(part)
        yield "}"
    elif isinstance(value, list):
        for count, part in enumerate(value):
            yield "[" if count == 0 else ", "
            yield from _json_pieces(part)
        yield "]"
    else:
        for first in range(0, len(value), _JSON_NUMBERS):
            yield ("[" if first == 0 else ", ") + json.dumps(plain(value[first : first + _JSON_NUMBERS]))[1:-1]
        yield "]"


def _comes_in_pieces(value: Any) -> bool:
    """Whether it holds a long array, or a result, which may."""
    if isinstance(value, Mapping):
        return any(map(_comes_in_pieces, value.values()))
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], Mapping) and any(map(_comes_in_pieces, value))
    if hasattr(value, "to_dict"):
        return True
    return getattr(value, "ndim", 0) == 1 and len(value) > _JSON_NUMBERS // 10


def remark(text: str) -> None:
    say(text, sys.stderr)


def complain(message: str) -> None:
    remark(f"error: {message}")


def caution(message: str) -> None:
    remark(f"warning: {message}")


class _Progress:
    """Shows the progress of work that has gone on for a while."""

    def __init__(self) -> None:
        self.bar: Any = None
        self.since: float | None = None

    def __call__(self, task: str, fraction: float) -> None:
        now = time.monotonic()
        if self.since is None:
            self.since = now
        if self.bar is not None:
            self.bar.update(self.bar.task_ids[0], description=task, completed=fraction)
        elif now - self.since > _PATIENCE and sys.stderr.isatty():
            from rich import console, progress

            columns = (
                progress.TextColumn("{task.description}", markup=False),
                *progress.Progress.get_default_columns()[1:],
            )
            terminal = console.Console(stderr=True)
            self.bar = progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False)
            self.bar.add_task(task, total=1, completed=fraction)
            self.bar.start()
        elif now - self.since > _LOG_INTERVAL:
            remark(f"{task}: {fraction:.0%}")
            self.since = now

    def clear(self) -> None:
        if self.bar is not None:
            self.bar.stop()
        self.bar = self.since = None


_progress = _Progress()


@contextmanager
def reporting() -> Iterator[None]:
    """Context that shows progress, and each of rcnet's warnings once."""
    seen: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, RcnetWarning) and str(message) not in seen:
            seen.add(str(message))
            caution(str(message))

    with warnings.catch_warnings(), progress.listening(_progress):
        warnings.simplefilter("always", RcnetWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            _progress.clear()
