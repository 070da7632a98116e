"""Numbers and lists as they read in a sentence."""

import math
from collections.abc import Iterable, Sequence


def figure(value: float, error: float | None = None, digits: int = 5) -> str:
    """`value` to `digits` figures; with a standard error, to the figures that it supports."""
    if not math.isfinite(value):
        return "unknown"
    if error:
        places = 1 - math.floor(math.log10(error))
        return f"{_rounded(value, places)} ± {_rounded(error, places)}"
    if value == 0 or not 1e-9 <= abs(value) < 1e15:
        return f"{value + 0.0:.{min(digits, 3)}g}"
    text = _rounded(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _rounded(value: float, places: int) -> str:
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}"


def about(value: float, digits: int = 2) -> str:
    """`value` rounded to so few `digits` as guessed inputs support: 57,000, or 1.3 million."""
    if not math.isfinite(value):
        return "unknown"
    value = float(f"{value:.{digits}g}")
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(value) < 1e15 and digits <= 3:
            return f"{figure(value / size, digits=digits)} {name}"
    return figure(value, digits=digits)


def percent(share: float) -> str:
    """A share, with enough places that nearly all does not read as all."""
    if 0.99 < share < 1 - 1e-10:
        return f"{figure(100 * share, digits=min(1 - math.floor(math.log10(1 - share)), 10))}%"
    return f"{figure(100 * round(share, 10), digits=3)}%"


def after_number(unit: str) -> str:
    """A unit that would not run into the number before it, as in `55 1000 m3`."""
    return f"thousand {unit[5:]}" if unit.startswith("1000 ") else unit


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, cut short after `most` names."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def memory(size: int) -> str:
    if size >= 10**15:
        return f"10^{math.floor(math.log10(size)) - 9} GB"
    return f"{figure(size / 1e9, digits=3)} GB" if size >= 10**9 else f"{size / 1e6:,.0f} MB"


def some(names: Iterable[object], most: int = 5) -> str:
    """A few names for a message."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
