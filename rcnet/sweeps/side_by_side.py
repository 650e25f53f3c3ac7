"""Single cases on threads, each with its own warnings."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context

from rcnet.core import progress
from rcnet.core.context import setting
from rcnet.core.errors import RcnetWarning
from rcnet.sweeps.outcomes import Outcome

_HEARD: ContextVar[list[str]] = ContextVar("heard")


@contextmanager
def sorting_warnings() -> Iterator[None]:
    """Context in which warnings go to the `own_warnings` of the thread that gives them. Enter it once for all."""

    def show(message: Warning | str, category: type[Warning], *where: object, **more: object) -> None:
        if issubclass(category, RcnetWarning):
            _HEARD.get([]).append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", RcnetWarning)
        warnings.showwarning = show
        yield


def own_warnings() -> AbstractContextManager[list[str]]:
    """The texts of this thread's warnings, inside `sorting_warnings`."""
    return setting(_HEARD, [])


def side_by_side(solves: Sequence[Callable[[], Outcome]], threads: int) -> list[Outcome]:
    """Their outcomes, in order. After Ctrl-C, those under way stop at their next report of progress."""
    if threads == 1:
        return [solve() for solve in solves]
    is_stopped = threading.Event()

    def stop_if_asked(task: str, fraction: float) -> None:
        if is_stopped.is_set():
            raise CancelledError

    with ThreadPoolExecutor(threads) as executor, progress.listening(stop_if_asked):
        try:
            futures = [executor.submit(copy_context().run, solve) for solve in solves]
            return [future.result() for future in futures]
        finally:
            is_stopped.set()
            executor.shutdown(cancel_futures=True)
