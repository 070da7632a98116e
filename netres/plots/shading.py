"""Values in a few classes with round limits, and a field of values as a picture in such classes."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from netres.common.words import about

MOST_CLASSES = 5
SKEWED = 10
"""Classes grow by factors, not by equal steps, if the greatest is so many times the median."""
BLUES = ("#eef3fa", "#dce6f4", "#c8d6ed", "#b4c1e3", "#a3a9d6")
"""Pale, so that a network drawn over them stands out."""


@dataclass(frozen=True, eq=False)
class Shading:
    """A `picture` of RGBA rows from the top, its `bounds` as a `Layout` has them, and its key."""

    label: str
    picture: np.ndarray
    bounds: np.ndarray
    legend: list[tuple[str, str]]


def classes_of(
    values: np.ndarray, colours: tuple[str, ...], years: bool = False
) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """The class of each of some positive values, and each class's label and colour, least first."""
    values = np.array([float(f"{x:.9g}") for x in values])  # 0.1 + 0.2 is in the class from 0.3.
    distinct = np.unique(values)
    text = "{:.0f}".format if years else lambda x: about(x, 3)
    if len(distinct) <= MOST_CLASSES:
        labels = list(dict.fromkeys(map(text, distinct)))
        classes = np.array([labels.index(text(x)) for x in values], int)
    elif not len(limits := _limits(values, years)):
        labels, classes = [text(distinct[0])], np.zeros(len(values), int)
    else:
        labels = [f"{text(a)} to {text(b - years)}" for a, b in pairwise(limits)]
        first = f"{'before' if years else 'under'} {text(limits[0])}"
        labels = [first, *labels, f"{text(limits[-1])} or {'later' if years else 'more'}"]
        classes = np.searchsorted(limits, values, side="right")
    picked = np.linspace(len(colours) - 1, 0, len(labels)).round().astype(int)[::-1]
    return classes, [(label, colours[k]) for label, k in zip(labels, picked, strict=True)]


def _limits(values: np.ndarray, whole: bool) -> np.ndarray:
    least, most = values.min(), values.max()
    if most > SKEWED * np.median(values):
        top = math.floor(math.log10(most))
        factors = (1,) if most > 1000 * np.median(values) else (1, 3)
        ticks = np.array([x * 10.0**k for k in range(top - MOST_CLASSES, top + 1) for x in factors])
    else:
        locator = MaxNLocator(MOST_CLASSES, steps=[1, 2, 5, 10], integer=whole)
        ticks = np.asarray(locator.tick_values(least, most))
    ticks = np.unique([float(f"{x:.{4 if whole else 3}g}") for x in ticks])
    return ticks[(ticks > least) & (ticks < most)][1 - MOST_CLASSES :]


def shading_of(label: str, field: np.ndarray, bounds: np.ndarray) -> Shading | None:
    """`field` has rows from the top. It is left clear where it is 0 or NaN; None if all of it."""
    if not (felt := field > 0).any():
        return None
    classes, legend = classes_of(field[felt], BLUES)
    picture = np.zeros((*field.shape, 4))
    picture[felt] = to_rgba_array([colour for _, colour in legend])[classes]
    return Shading(label, picture, bounds, legend)
