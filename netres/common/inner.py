"""Compiling the small steps of a compiled loop."""

from collections.abc import Callable
from typing import Any

from numba.extending import register_jitable


def inner(function: Callable[..., Any]) -> Any:
    """For a function that only compiled code calls, and that makes no arrays.

    It counts no references to the arrays that it is given, which would take most of its time.
    """
    return register_jitable(_nrt=False, error_model="numpy")(function)
