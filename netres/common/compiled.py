"""Compiling with numba, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from typing import Any

import numba


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper into its callers, which saves counting references on each call."""
    return numba.njit(inline="always")(function)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL, so threads can share the work.

    numba caches beside the source, or in the user's cache folder if the install is read-only.
    Where neither can be written it raises, and then each process compiles for itself.
    """
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)
