"""Compiling with numba, cached on disk wherever a cache can be written."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

from netres.common.compile_cache import CompileCache


class _FirstUse(event.Listener):
    """Explains the wait, once, when our code has to be compiled."""

    told = False

    def on_start(self, started: event.Event) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("netres."):
            self.told = True
            logging.getLogger("netres").info("Compiling for this machine. Later runs skip this.")

    def on_end(self, ended: event.Event) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _FirstUse())


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use. It releases the GIL, so threads can share the work.

    The code is kept beside the source, or in the user's cache folder if the install is read-only.
    Where neither can be written, each process compiles for itself.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError):
        # This is what `cache=True` does, with our cache in place of numba's.
        dispatcher._cache = CompileCache(function)
    return dispatcher


def summing(function: Callable[..., Any]) -> Any:
    """As `compiled`, but sums may be reordered, which lets them use vector instructions."""
    return compiled(function, fastmath={"reassoc"})
