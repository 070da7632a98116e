"""Sharing compiled, GIL-free work among the machine's cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba

MOST_THREADS = 8
"""Beyond this the work waits on memory."""
STATES_PER_THREAD = 100_000
"""Waking a thread, and moving data to its core, costs about as much as a product of this size."""


def thread_count(states: int) -> int:
    """How many threads a job of this size repays. NUMBA_NUM_THREADS caps it."""
    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return max(1, min(cores, MOST_THREADS, states // STATES_PER_THREAD))


def portion(size: int, part: int, parts: int) -> slice:
    """One of `parts` even shares of `size` items."""
    return slice(size * part // parts, size * (part + 1) // parts)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process, because threads do not survive a fork."""
    return ThreadPoolExecutor(MOST_THREADS - 1, thread_name_prefix=f"netres-{process}")


def share(work: Callable[[int], None], parts: int) -> None:
    """Call `work(0)` to `work(parts - 1)` at the same time."""
    others = [_pool(os.getpid()).submit(work, part) for part in range(1, parts)]
    try:
        work(0)
    finally:
        for other in others:
            other.result()
