"""Running a batch of attempts on several cores. The answers do not depend on how many."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from nlpmiom.model.problem import Problem
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve
from nlpmiom.solvers.local.ipopt import IpoptOptions
from nlpmiom.solvers.local.solver import LocalSolver
from nlpmiom.solvers.search.attempt import Minimum, Task, attempt
from nlpmiom.solvers.search.clock import Clock

_WORTH_STARTING_S = 1.0  # starting a worker takes about as long, and slows this process meanwhile
_CLOCK_POLL_S = 0.05
_TASKS_PER_WORKER = 2  # one under way and one queued, so that a worker is never idle


def may_start_processes() -> bool:
    """Return whether this process may have children. A `multiprocessing.Pool` worker may not."""
    return not multiprocessing.current_process().daemon


class Workers:
    """Runs batches of attempts in this process and in up to `jobs - 1` others.

    The others start only once the search has lasted a while, and this one never waits for that.
    """

    def __init__(self, local: LocalSolver, jobs: int, clock: Clock) -> None:
        self._local, self._clock = local, clock
        self._worker_count = jobs - 1 if may_start_processes() else 0
        self._began, self._pool = time.monotonic(), None
        self._start_ups: list[Future[Any]] = []

    def __call__(
        self, tasks: Sequence[Task], notice: Callable[[Minimum | None], None]
    ) -> list[Minimum | None]:
        """Return each task's minimum, or None, and call `notice` with each as it is known."""
        results: list[Minimum | None] = [None] * len(tasks)
        waiting = list(reversed(range(len(tasks))))
        sent: dict[int, Future[Minimum | None]] = {}
        while waiting and not self._clock.stopped:
            mine = waiting.pop()
            self._start_if_worth_it()
            ready = sum(future.done() and not future.exception() for future in self._start_ups)
            busy = sum(not future.done() for future in sent.values())
            for _ in range(min(_TASKS_PER_WORKER * ready - busy, (len(waiting) + 1) // 2)):
                k = waiting.pop()
                sent[k] = self._submit(tasks[k])
            results[mine] = attempt(self._local, tasks[mine])
            notice(results[mine])
        for k, future in sent.items():
            while not (future.done() or self._clock.stopped):
                wait([future], timeout=_CLOCK_POLL_S)
            if future.done():
                # A worker that died takes nothing with it: its task is done here instead.
                died = future.exception()
                results[k] = attempt(self._local, tasks[k]) if died else future.result()
                notice(results[k])
        return results

    def _submit(self, task: Task | None) -> Future[Minimum | None]:
        """Send a task to a worker. With no task the worker only loads the problem."""
        assert self._pool is not None
        try:
            return self._pool.submit(_work, self._local.scaled.problem, self._local.options, task)
        except (RuntimeError, OSError) as error:
            self._start_ups, broken = [], Future[Minimum | None]()
            broken.set_exception(error)
            return broken

    def _start_if_worth_it(self) -> None:
        """Start the workers once the search has lasted a while. Each is ready when it answers."""
        lasted = time.monotonic() - self._began > _WORTH_STARTING_S
        if self._worker_count and not self._pool and lasted:
            # joblib's executor, unlike Python's, needs no guard in the user's main script.
            from joblib.externals.loky import ProcessPoolExecutor

            try:
                with _children_ignoring_interrupt():
                    self._pool = ProcessPoolExecutor(self._worker_count)
                    self._start_ups = [self._submit(None) for _ in range(self._worker_count)]
            except (OSError, NotImplementedError):  # the system has no semaphores to give
                self._worker_count = 0

    def close(self) -> None:
        """End the worker processes, without waiting for their tasks."""
        if self._pool:
            self._pool.shutdown(kill_workers=True)


@contextmanager
def _children_ignoring_interrupt() -> Iterator[None]:
    """Make the processes that are started meanwhile ignore Ctrl-C.

    A terminal sends it to every process, and a child inherits only an ignored signal.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler or signal.SIG_DFL)


@lru_cache(maxsize=1)
def _solver(problem: Problem, options: IpoptOptions) -> LocalSolver:
    return LocalSolver(ScaledProblem(resolve(problem)), options)


def _work(problem: Problem, options: IpoptOptions, task: Task | None) -> Minimum | None:
    local = _solver(problem, options)
    return attempt(local, task) if task else None
