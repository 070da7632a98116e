"""Progress of long jobs, sent to the `netres` logger at level INFO."""

import logging
import time

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 5.0


class Progress:
    """Logs a line now and then, however many jobs are running. A quick job logs nothing."""

    _logged = -float("inf")

    def __init__(self, job: str) -> None:
        self._job, self._started = job, time.monotonic()

    def update(self, status: str) -> None:
        now = time.monotonic()
        if now - self._started >= QUIET_SECONDS and now - self._logged >= SECONDS_BETWEEN_LINES:
            Progress._logged = now
            logger = logging.getLogger("netres")
            logger.info("%s: %s (%.0f s)", self._job, status, now - self._started)
