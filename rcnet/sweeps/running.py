"""Seeing every case through: first as arrays, then one by one, with nothing lost on the way."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import numpy as np

from rcnet.core import limits, progress
from rcnet.core.errors import ModelError, SolveError
from rcnet.sweeps.job import Job, Task
from rcnet.sweeps.journal import Journal
from rcnet.sweeps.outcomes import Outcome
from rcnet.sweeps.pools import Pool

_TASK_SECONDS = 0.4  # long enough to hide the cost of sending it, and short enough to lose little
_FEWEST_TOGETHER = 4
_BATCHES_FOR_WORKERS = 200  # fewer are done before a process could start
_ATTEMPTS = 3  # before a case that kills its worker is given up
_HOPELESS_DEATHS = 12
_SCOUTS = 200


class Run:
    """``outcomes`` gathers what the pool sends back, and the journal, if there is one, keeps it."""

    def __init__(self, job: Job, pool: Pool, journal: Journal | None, review: Callable[[Outcome], Any]) -> None:
        self.job, self.pool, self.journal = job, pool, journal
        self.review = review  # sees the first solved cases, and may refuse to go on
        self.outcomes: list[Outcome] = []
        self._done = np.zeros(len(job.cases), bool)
        self._solved = 0
        self._size = 1  # of the next task
        self._deaths: Counter[int] = Counter()

    def finish(self) -> list[Outcome]:
        for outcome in self.journal.saved if self.journal else []:
            self._take(outcome)
        progress.report("Cases", float(self._done.mean()))
        batches = list(self._batches())
        spread = self.pool.is_remote or len(batches) > _BATCHES_FOR_WORKERS
        self._drive(self.pool if spread else Pool(self.job, max(self.pool.threads, self.pool.room)), iter(batches))
        if not self._solved and len(left := np.flatnonzero(~self._done)) > 10 * _SCOUTS:
            # A fault in the model or the options should not take a million cases to come out.
            scouts = np.random.default_rng(0).choice(left, _SCOUTS, replace=False)
            self._drive(self.pool, self._singly(np.sort(scouts)))
            reasons = {reason for outcome in self.outcomes for reason in outcome.failures.values()}
            if not self._solved and len(reasons) == 1 and any(o.bad_input for o in self.outcomes):
                raise ModelError(reasons.pop())
        self._drive(self.pool, self._singly(np.flatnonzero(~self._done)))
        return self.outcomes

    def _task(self, cases: np.ndarray, together: bool = False) -> Task:
        return Task(cases, self.job.cases.values[cases], self.job.cases.variant[cases], together)

    def _batches(self) -> Iterator[Task]:
        """They depend on the cases alone, so that neither workers nor a break can change a digit."""
        size, variant = self.job.batch_size(), self.job.cases.variant
        order = np.argsort(variant, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(variant[order])) + 1) if size else []:
            for cases in np.array_split(alike, -(-len(alike) // size)):
                if len(cases) >= _FEWEST_TOGETHER and not self._done[cases].all():
                    yield self._task(cases, together=True)

    def _singly(self, cases: np.ndarray) -> Iterator[Task]:
        threads = 1
        if len(cases) > 1 and self.pool.threads > 1 and self.job.gains_from_threads():
            threads = self.pool.threads
        while len(cases):
            size = max(min(self._size, len(cases) // self.pool.room), 1)
            size += -size % threads
            yield self._task(cases[:size])._replace(threads=threads)
            cases = cases[size:]

    def _drive(self, pool: Pool, tasks: Iterator[Task]) -> None:
        running: dict[Future[Outcome], Task] = {}
        again: deque[Task] = deque()
        while True:
            while len(running) < pool.room and (task := again.popleft() if again else next(tasks, None)):
                running[pool.submit(task)] = task
            if not running:
                return
            for future in pool.finished(running):
                task = running.pop(future)
                if (outcome := pool.outcome(future)) is None:
                    again.extend(self._after_death(task))
                    continue
                if not task.together:
                    fits = int(_TASK_SECONDS * len(task.cases) / max(outcome.seconds, 1e-6))
                    self._size = max(min(fits, 8 * len(task.cases)), 1)
                self._keep(outcome)

    def _after_death(self, task: Task) -> list[Task]:
        """Halve the task until the case that kills workers, if there is one, is alone."""
        self._deaths[case := int(task.cases[0]) if len(task.cases) == 1 else -1] += 1
        if not self._solved and self._deaths.total() >= _HOPELESS_DEATHS + self.pool.room:
            raise SolveError("the workers die before they finish a case. Use fewer, in case memory is short.")
        if len(task.cases) > 1:
            return [self._task(half, task.together) for half in np.array_split(task.cases, 2)]
        if self._deaths[case] < _ATTEMPTS:
            return [task]
        self._keep(Outcome(unfinished={case: "its worker died each time, perhaps for lack of memory."}))
        return []

    def _keep(self, outcome: Outcome) -> None:
        if self._done[outcome.solved].any():  # a saved batch, of which only the doubtful cases were left
            return
        if not self._solved and outcome.width() * len(self._done) > limits.OUTPUT_VALUES:
            raise ModelError(
                f"{len(self._done):,} cases of {outcome.width():,} values each pass the limit of "
                f"{limits.OUTPUT_VALUES:,} values. Ask for fewer cases or output times."
            )
        if self.journal is not None:
            self.journal.add(outcome)
        self._take(outcome)
        progress.report("Cases", np.count_nonzero(self._done) / len(self._done))

    def _take(self, outcome: Outcome) -> None:
        if len(outcome.solved) and not self._solved:
            self.review(outcome)
        self.outcomes.append(outcome)
        self._solved += len(outcome.solved)
        for cases in (outcome.solved, [*outcome.failures, *outcome.unfinished]):
            self._done[cases] = True
