"""Running independent tasks here, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from netres.common.errors import InputError, SolverError

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like the built-in `map`: results come in the order of the tasks."""

CONNECT_SECONDS = 10


@contextmanager
def task_map(scheduler: str | None) -> Iterator[Map]:
    """The built-in `map`, or one that runs on the Dask scheduler at this address.

    Dask runs the tasks of a lost worker again, so tasks must not depend on where they run.
    """
    if scheduler is None:
        yield map
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "running on a scheduler needs Dask, which is not installed",
            'In the netres source folder, run: pip install ".[dask]"',
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {scheduler} ({error})",
            "Start one with `dask scheduler`, or leave the scheduler out",
        ) from None

    def remote(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        futures = [client.submit(_Call(function, task), pure=False) for task in tasks]
        try:
            for future in futures:
                yield future.result()
        except KilledWorker as error:
            raise SolverError(f"a task ended every worker that tried it: {error}") from error

    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {scheduler} has no workers", "Start some with `dask worker`"
            ) from None
        yield remote


class _Call:
    """Hides a task from Dask, which would otherwise look inside tuples and lists for its keys."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Any:
        return self.function(self.task)
