"""Making several EPANET runs at once. Each starts afresh, so no answer depends on how many."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from netres.common.progress import Progress

LINKS_PER_THREAD = 200
"""Only EPANET's own solve runs beside other threads, and its share of a step grows with size."""
MOST_THREADS = 8
AT_ONCE = 2000
"""Tasks handed to the threads together. A table of outages can have a million."""

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def work_through(
    function: Callable[[Task], Answer], tasks: Sequence[Task], links: int, job: str
) -> list[Answer]:
    """The answer to each task on a network of so many links, with progress shown as `job`."""
    progress, done = Progress(job), itertools.count(1)

    def counted(task: Task) -> Answer:
        """Answers come back in order, so one slow run would hold up a count of those."""
        answer = function(task)
        progress.update(f"{next(done):,} of {len(tasks):,}")
        return answer

    return list(_answers(counted, tasks, min(links // LINKS_PER_THREAD, len(tasks))))


def _answers(
    function: Callable[[Task], Answer], tasks: Sequence[Task], useful_threads: int
) -> Iterator[Answer]:
    if useful_threads < 2:
        yield from map(function, tasks)
        return
    import numba

    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    pool = ThreadPoolExecutor(min(useful_threads, cores, MOST_THREADS), "netres-epanet")
    try:
        for first in range(0, len(tasks), AT_ONCE):
            yield from pool.map(function, tasks[first : first + AT_ONCE])
    finally:
        pool.shutdown(cancel_futures=True)
