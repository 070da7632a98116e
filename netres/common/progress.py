"""Progress of long jobs: logged at level INFO, and open to a display that asks for it."""

import itertools
import logging
import re
import time
from weakref import WeakValueDictionary

LOGGER = "netres.progress"
QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 5.0
_DONE = re.compile(r"([\d,]+)(?:%| of ([\d,]+))")

_alive: "WeakValueDictionary[int, Progress]" = WeakValueDictionary()
_numbers = itertools.count()


class Progress:
    """Logs a line now and then, however many jobs are running. A quick job logs nothing."""

    _logged, _latest = -float("inf"), -1

    def __init__(self, job: str) -> None:
        self.job, self.status, self._started = job, "", time.monotonic()
        self._number = next(_numbers)
        _alive[self._number] = self

    def update(self, status: str) -> None:
        """A status that opens like `3 of 12` or `25%` also tells what `share` is done."""
        self.status, Progress._latest, now = status, self._number, time.monotonic()
        if now - self._started >= QUIET_SECONDS and now - self._logged >= SECONDS_BETWEEN_LINES:
            Progress._logged = now
            logger = logging.getLogger(LOGGER)
            logger.info("%s: %s (%.0f s)", self.job, status, now - self._started)

    @property
    def share(self) -> float | None:
        if (found := _DONE.match(self.status)) is None:
            return None
        done, whole = (int(x.replace(",", "")) for x in found.groups("100"))
        return min(done / whole, 1.0) if whole else None


def running() -> list[Progress]:
    """The jobs that are part done and the one that spoke last, the outermost first.

    A job is over once nothing refers to it. Any thread may ask.
    """
    jobs = (job for own in _alive.valuerefs() if (job := own()))
    return [
        x for x in jobs if x._number == Progress._latest or (x.share is not None and x.share < 1)
    ]
