"""Compiling the small steps of a compiled loop."""

from collections.abc import Callable
from typing import Any

from numba.extending import register_jitable


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only compiled code calls, and that makes no arrays.

    It counts no references to the arrays that it is given, which would take most of its time.
    numba does not promise to keep that option. Without it the results are the same, but slower.
    """
    options = {"_nrt": False} if _can_skip_counting() else {}
    return register_jitable(error_model="numpy", **options)(function)


def _can_skip_counting() -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, "_nrt")
