"""Stopping a solve early: a time limit, or Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

_GRACE_S = 3.0  # enough to finish and replay a plan of a few days and a dozen burns


class Clock:
    """Says when a solve should stop and keep the best that it has."""

    def __init__(self, time_limit_s: float | None = None) -> None:
        self._deadline = time.monotonic() + (time_limit_s or math.inf)
        self.interrupted = False

    @property
    def stopped(self) -> Literal["time limit", "interrupted"] | None:
        """Why the solve should stop, or None if it may go on."""
        if self.interrupted:
            return "interrupted"
        return "time limit" if time.monotonic() > self._deadline else None

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C stop the clock, so that the best plan is kept; a second raises.

        CasADi would swallow the exception and carry on. A handler of the caller's own is left be.
        """
        default = signal.default_int_handler
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not default:
            yield
            return

        def stop(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, default)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, default)


class Grace:
    """Says when to give up work that goes on after `stop` has returned a clock's `stopped`.

    A time limit leaves a few seconds from when it is first seen here. Ctrl-C leaves as long as it
    takes, since a second one ends the program.
    """

    def __init__(self, stop: Callable[[], object]) -> None:
        self._stop, self._deadline = stop, math.inf

    def __call__(self) -> bool:
        """Return whether the time is up."""
        if (reason := self._stop()) and reason != "interrupted":
            self._deadline = min(self._deadline, time.monotonic() + _GRACE_S)
        return time.monotonic() > self._deadline
