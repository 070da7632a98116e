"""Writing text safely, and showing progress on standard error while a command works."""

import logging
import os
import re
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Lock, Thread
from typing import TextIO

from netres.common import progress

WIDEST_TEXT = 100
BAR_WIDTH = 20
SECONDS_BEFORE_BAR, SECONDS_BETWEEN_FRAMES = 1.0, 0.2
SECONDS_BEFORE_LINE, MOST_SECONDS_BETWEEN_LINES = 10.0, 600.0
"""When redirected. The wait doubles after each line, so a job of an hour prints ten."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def columns(stream: TextIO) -> int | None:
    """The terminal's width, or None if the stream is redirected."""
    with suppress(OSError, ValueError):
        if stream.isatty():
            return os.get_terminal_size(stream.fileno()).columns or 80
    return None


def write(text: str, stream: TextIO | None = None) -> None:
    """Users' text cannot steer the terminal, and what it cannot show is escaped."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    safe = _CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)
    print(safe, file=stream, flush=True)


def say(sentence: str, stream: TextIO | None = None, mark: str = "") -> None:
    """On a terminal it is wrapped between words. Redirected, it stays on one line."""
    text = mark + sentence
    if width := columns(stream or sys.stdout):
        text = textwrap.fill(
            text,
            min(width - 1, WIDEST_TEXT),
            subsequent_indent=" " * (len(mark) or 2),
            break_long_words=False,
            break_on_hyphens=False,
        )
    write(text, stream)


def status() -> str:
    """The outermost job and the innermost."""
    jobs = progress.running()
    return " > ".join(f"{x.job}: {x.status}" for x in [*jobs[:1], *jobs[1:][-1:]]) or "Working"


def bar(seconds: float, width: int) -> str:
    """A line of exactly `width`. If no job knows its share, a marker moves along the bar."""
    share = next((x.share for x in progress.running() if x.share is not None), None)
    if share is None:
        fill = " " * (int(seconds / SECONDS_BETWEEN_FRAMES) % (BAR_WIDTH - 2)) + "###"
    else:
        fill = "#" * round(share * BAR_WIDTH)
    # Other characters may be two columns wide, and a line that wraps cannot be drawn over.
    line = re.sub("[^ -~]", "?", f"[{fill:<{BAR_WIDTH}}] {_clock(seconds)} {status()}")
    return line[:width].ljust(width)


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


class _Display(logging.Handler):
    """Prints netres's messages, and has a thread of its own, so that the clock never stands."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.addFilter(lambda record: record.name != progress.LOGGER)
        self._stream, self._started, self._drawn = stream, time.monotonic(), False
        self._over, self._turn = Event(), Lock()
        self._thread = Thread(target=self._draw if columns(stream) else self._list, daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        with self._turn:
            self._erase()
            say(record.getMessage(), self._stream)

    def finish(self) -> None:
        self._over.set()
        self._thread.join()
        self._erase()

    @property
    def _width(self) -> int:
        return (columns(self._stream) or 80) - 1

    def _erase(self) -> None:
        if self._drawn:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)
            self._drawn = False

    def _draw(self) -> None:
        while not self._over.wait(SECONDS_BETWEEN_FRAMES):
            if (seconds := time.monotonic() - self._started) >= SECONDS_BEFORE_BAR:
                with self._turn:
                    print(f"\r{bar(seconds, self._width)}", end="", file=self._stream, flush=True)
                    self._drawn = True

    def _list(self) -> None:
        wait = SECONDS_BEFORE_LINE
        while not self._over.wait(wait):
            with self._turn:
                write(f"{_clock(time.monotonic() - self._started)} {status()}", self._stream)
            wait = min(2 * wait, MOST_SECONDS_BETWEEN_LINES)


@contextmanager
def progress_shown() -> Iterator[None]:
    """One bar that updates in place on a terminal, and a line now and then when redirected."""
    logger, display = logging.getLogger("netres"), _Display(sys.stderr)
    logger.handlers, logger.propagate = [display], False
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = [], True
        display.finish()
