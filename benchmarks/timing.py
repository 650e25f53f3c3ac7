"""Timing one function in a fresh process, with its peak memory and a cut-off."""

from __future__ import annotations

import multiprocessing
import os
import signal
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple


class Timed(NamedTuple):
    """What a function returns if it keeps its own time, as when it extrapolates from its first steps."""

    answer: Any
    seconds: float


@dataclass(frozen=True)
class Entrant:
    """``function(*arguments)``, after a call with ``warm_up`` that pays for imports.

    A function may return another, which gives the answer once the clock has stopped.
    """

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    warm_up: tuple[Any, ...] | None = None
    cutoff: float = 300.0
    is_slow: bool = False  # it runs only once
    is_outside: bool = False  # it starts another program, whose memory is not seen


@dataclass(frozen=True)
class Measurement:
    """No ``answer`` means that it was stopped, and ``seconds`` holds the cut-off."""

    seconds: list[float]
    peak: float  # bytes, of the whole process
    grown: float  # the part of the peak that came after the warm-up
    answer: Any

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def cells(self) -> list[str]:
        if self.answer is None:
            return [f"stopped at {self.median:.0f} s", "", ""]
        spread = f"{(max(self.seconds) - min(self.seconds)) / self.median:.0%}" if len(self.seconds) > 1 else ""
        time = f"{self.median:,.0f} s" if self.median >= 100 else f"{self.median:.3g} s"
        time = f"{1e3 * self.median:.3g} ms" if self.median < 0.1 else time
        return [time, spread, f"{self.peak / 2**20:,.0f} MiB" if self.peak else ""]


def measure(entrants: list[Entrant], repeats: int) -> list[Measurement]:
    """The entrants take turns, so that a busy spell of the machine falls on all."""
    runs: list[list[Measurement]] = [[] for _ in entrants]
    for count in range(repeats):
        for entrant, done in zip(entrants, runs, strict=True):
            if not count or not (entrant.is_slow or done[0].answer is None):
                done.append(_once(entrant))
    return [
        Measurement([run.median for run in done], max(run.peak for run in done), done[0].grown, done[0].answer)
        for done in runs
    ]


def _once(entrant: Entrant) -> Measurement:
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    process = context.Process(target=_work, args=(entrant, there))
    process.start()
    there.close()
    here.recv()  # it has warmed up
    try:
        return here.recv() if here.poll(entrant.cutoff) else Measurement([entrant.cutoff], 0, 0, None)
    finally:
        os.killpg(process.pid, signal.SIGKILL)  # with any program that it has started
        process.join()


def _work(entrant: Entrant, pipe: Any) -> None:
    os.setpgrp()
    if entrant.warm_up is not None:
        entrant.function(*entrant.warm_up)
    pipe.send(None)
    before, started = _peak(), time.perf_counter()
    answer = entrant.function(*entrant.arguments)
    seconds, peak = time.perf_counter() - started, 0.0 if entrant.is_outside else _peak()
    if isinstance(answer, Timed):
        answer, seconds = answer
    pipe.send(Measurement([seconds], peak, peak - before, answer() if callable(answer) else answer))
    pipe.poll(None)


def _peak() -> float:
    """Bytes, on Linux. `getrusage` would count the peak of the parent process too."""
    return 1024.0 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
