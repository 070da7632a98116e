"""Ending a long solve early, at a time limit or on Ctrl-C, without losing its work."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stop:
    """Solvers poll `due` between steps."""

    def __init__(self, seconds: float | None = None) -> None:
        self._started = time.monotonic()
        self._deadline = math.inf if seconds is None else self._started + seconds

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._deadline

    @property
    def left(self) -> float:
        """Seconds until it is due, for a solver that keeps its own clock."""
        return max(self._deadline - time.monotonic(), 0.0)

    def with_grace(self) -> "Stop":
        """This stop if it is not yet due, else a short extension in which to sum up."""
        return Stop(max(1.0, 0.2 * (self._deadline - self._started))) if self.due else self

    @contextmanager
    def on_interrupt(self) -> Iterator[None]:
        """Within the block the first Ctrl-C makes the stop due, and a second one interrupts."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(previous):
            yield
            return

        def handle(*_: object) -> None:
            self._deadline = min(self._deadline, time.monotonic())
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
