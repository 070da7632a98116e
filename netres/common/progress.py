"""Progress of long jobs, sent to the `netres` logger at level INFO."""

import logging
import time

SECONDS_BETWEEN_LINES = 2.0


class Progress:
    """Logs a line now and then. A job that ends quickly logs nothing."""

    def __init__(self, job: str) -> None:
        self._job = job
        self._started = self._logged = time.monotonic()

    def update(self, status: str) -> None:
        now = time.monotonic()
        if now - self._logged >= SECONDS_BETWEEN_LINES:
            self._logged = now
            logging.getLogger("netres").info(
                "%s: %s (%.0f s)", self._job, status, now - self._started
            )
