"""Where tasks run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import cached_property
from numbers import Integral
from typing import Any

from rcnet.core import limits, progress
from rcnet.core.errors import ModelError, RcnetError, SolveError
from rcnet.solvers.compiled.choice import cores
from rcnet.sweeps.job import Job, Task
from rcnet.sweeps.outcomes import Outcome
from rcnet.sweeps.serialised_job import pack, run_packed

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 60  # with a cluster that has no workers


class Pool:
    """Runs each task at once, in this process. The kernel may use some ``threads``."""

    room = 1  # for tasks under way
    is_remote = False

    def __init__(self, job: Job, threads: int = 1) -> None:
        self.job, self.threads = job, threads

    def submit(self, task: Task) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(self.job.run(task._replace(threads=self.threads) if task.together else task))
        return future

    def finished(self, futures: Iterable[Future[Outcome]]) -> set[Future[Outcome]]:
        """Wait a little for some of the futures."""
        return wait(futures, 1.0, FIRST_COMPLETED).done

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        """None if the task's worker died."""
        return future.result()

    def close(self) -> None:
        pass


class Processes(Pool):
    """Local workers. Each has an executor to itself, so that its death costs only its own task.

    loky starts them without running the user's script again, and can send what a notebook defines.
    """

    def __init__(self, job: Job, workers: int) -> None:
        super().__init__(job)
        self.room = workers
        self._idle: list[Any] = []
        self._busy: dict[Future[Outcome], Any] = {}

    @cached_property
    def _serialised(self) -> bytes:
        return pack(self.job)

    def submit(self, task: Task) -> Future[Outcome]:
        from loky import ProcessPoolExecutor

        serialised, is_new = self._serialised, not self._idle
        executor = (
            ProcessPoolExecutor(1, timeout=300, initializer=_serve, env=dict.fromkeys(_THREAD_COUNTS, "1"))
            if is_new
            else self._idle.pop()
        )
        try:
            future = executor.submit(run_packed, serialised, task)
        except (BrokenExecutor, OSError) as error:
            executor.shutdown(wait=False, kill_workers=True)
            if is_new:
                raise SolveError(f"cannot start a worker: {error}. Use fewer workers.") from None
            return self.submit(task)  # it died while it was idle
        self._busy[future] = executor
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        executor = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            executor.shutdown(kill_workers=True)
            return None
        self._idle.append(executor)
        return _delivered(future)

    def close(self) -> None:
        for executor in self._busy.values():
            executor.shutdown(kill_workers=True)
        for executor in self._idle:
            executor.shutdown()


def _serve() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Cluster(Pool):
    """A Dask cluster. Its scheduler places the tasks, and runs again those of a worker that is lost."""

    is_remote = True

    def __init__(self, job: Job, scheduler: str | None, client: Any) -> None:
        super().__init__(job)
        try:
            import distributed
        except ImportError:
            raise ModelError('a cluster needs Dask. Install it with: pip install "rcnet[cluster]"') from None
        serialised = pack(job)
        if client is None:
            try:
                client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError):
                raise ModelError(
                    f"no Dask scheduler answers at {scheduler!r}. Start one with `dask scheduler`, and give "
                    "the address that it prints, such as tcp://127.0.0.1:8786."
                ) from None
        elif not isinstance(client, distributed.Client):
            raise ModelError(f"`client` is {client!r:.60}. Give a distributed.Client, or use `scheduler`.")
        self._client, self._is_ours = client, scheduler is not None
        self._executor = client.get_executor(pure=False)
        # As the result of a task, not scattered: the scheduler can then restore it when a worker is lost.
        self._serialised = client.submit(bytes, serialised, pure=False)
        self._counted = self._staffed = time.monotonic()
        self._count_workers()

    def _count_workers(self) -> None:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception:
            raise _scheduler_lost() from None
        self.room, self._counted = 2 * max(threads, 1), time.monotonic()
        if threads:
            self._staffed = self._counted
            return
        progress.report("Waiting for a Dask worker", (self._counted - self._staffed) / _PATIENCE_SECONDS)
        if self._counted - self._staffed > _PATIENCE_SECONDS:
            raise SolveError(
                f"the Dask scheduler has had no worker for {_PATIENCE_SECONDS} s. Start one with `dask worker`."
            )

    def submit(self, task: Task) -> Future[Outcome]:
        try:
            return self._executor.submit(run_packed, self._serialised, task)
        except Exception:
            raise _scheduler_lost() from None

    def finished(self, futures: Iterable[Future[Outcome]]) -> set[Future[Outcome]]:
        if time.monotonic() - self._counted > 1:
            self._count_workers()
        return super().finished(futures)

    def outcome(self, future: Future[Outcome]) -> Outcome | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise _scheduler_lost()
        return None if isinstance(future.exception(), KilledWorker) else _delivered(future)

    def close(self) -> None:
        if self._is_ours:
            self._client.close()
        elif self._client.status == "running":
            self._executor.shutdown(wait=False)  # which cancels what is left


def _scheduler_lost() -> SolveError:
    return SolveError("the Dask scheduler no longer answers. Start it again; a run with an output file resumes.")


def _delivered(future: Future[Outcome]) -> Outcome:
    error = future.exception()
    if error is None or isinstance(error, RcnetError):
        return future.result()
    raise SolveError(
        f"a worker could not run its cases: {type(error).__name__}: {error}. Install the same rcnet, and any "
        "module that defines a link of your own, wherever a worker runs."
    )


def open_pool(job: Job, workers: Any, scheduler: str | None, client: Any) -> Pool:
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise ModelError("`workers`, `scheduler` and `client` each say where cases run. Give only one.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise ModelError(f"`scheduler` is {scheduler!r:.60}. Give an address, such as tcp://127.0.0.1:8786.")
    if scheduler is not None or client is not None:
        return Cluster(job, scheduler, client)
    if workers is not None and not (isinstance(workers, Integral) and 1 <= int(workers) <= limits.WORKERS):
        raise ModelError(f"`workers` is {workers!r:.60}. Give a whole number from 1 to {limits.WORKERS}.")
    if workers is None:
        return Pool(job, cores())
    return Pool(job) if workers == 1 else Processes(job, int(workers))
