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
    """A job counts as running for as long as this object lives.

    It logs a line now and then, however many jobs are running. A quick job logs nothing.
    """

    _logged = -float("inf")

    def __init__(self, job: str) -> None:
        self.job, self.status, self._started = job, "", time.monotonic()
        _alive[next(_numbers)] = self

    def update(self, status: str) -> None:
        """A status that opens like `3 of 12` or `25%` also tells what `share` is done."""
        self.status, now = status, time.monotonic()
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
    """The jobs that have given a status, the outermost first. Any thread may ask."""
    return [job for own in _alive.valuerefs() if (job := own()) and job.status]
