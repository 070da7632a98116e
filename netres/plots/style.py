"""What all figures share."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from netres.common.words import about
from netres.plots.fonts import add_fonts

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#e69f00", "#009e73", "#d5d8dc"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
"""Told apart with any common kind of colour blindness."""
LONGEST_NAME = 32
WIDTH = 8.5

P = ParamSpec("P")


@contextmanager
def _as_written() -> Iterator[None]:
    settings: Any = {"text.parse_math": False, "text.usetex": False}
    settings |= {"axes.spines.top": False, "axes.spines.right": False}
    settings |= {"axes.edgecolor": "#aab3bd", "axes.titlesize": 11, "font.size": 9.5}
    settings |= dict.fromkeys(("xtick.color", "ytick.color"), "#aab3bd")
    inked = "text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"
    settings |= dict.fromkeys(inked, "#1f2933")
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `add_fonts` says so in the figure.
        yield


def plain_text() -> Callable[[Callable[P, Figure]], Callable[P, Figure]]:
    """For a function that makes a figure: its labels are drawn as written, in any script.

    So `$x_1$` is not a formula, and a Chinese name is in a font that has it.
    """

    def decorate(draw: Callable[P, Figure]) -> Callable[P, Figure]:
        @wraps(draw)
        def drawn(*arguments: P.args, **keywords: P.kwargs) -> Figure:
            with _as_written():
                figure = draw(*arguments, **keywords)
                add_fonts(figure)
            return figure

        return drawn

    return decorate


def short(text: str) -> str:
    """A name that fits on an axis."""
    text = " ".join(str(text).split())
    return text if len(text) <= LONGEST_NAME else f"{text[: LONGEST_NAME - 3]}..."


def panels(count: int = 1, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    """A figure with so many axes side by side."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, [figure.add_subplot(1, count, k + 1) for k in range(count)]


def readable_ticks(axis: Any) -> None:
    """Whole figures with separators, or millions, in place of an offset or a power of ten."""

    def label(value: float, _: int | None) -> str:
        is_round = all(float(f"{x:.3g}") == round(x) for x in axis.get_majorticklocs())
        return about(value, 3 if is_round else 9)

    axis.set_major_formatter(FuncFormatter(label))


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with _as_written():
        figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return buffer.getvalue()
