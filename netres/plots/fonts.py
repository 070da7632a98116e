"""Installed fonts for the characters that matplotlib's own font lacks, such as Chinese ones."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from unicodedata import category

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from netres.common.words import some

NO_FONT = "No installed font has some characters of these names, so they show as boxes."


def add_fonts(figure: Figure) -> None:
    """Give a figure's labels the fonts that they need. If one is not installed, it says so."""
    for axes in figure.axes:  # Tick labels have no text until they are asked for.
        axes.get_xticklabels()
        axes.get_yticklabels()
    labels = figure.findobj(Text)
    families, lacking = fonts_for(label.get_text() for label in labels)
    for label in labels if families else ():
        label.set_fontfamily([*label.get_fontfamily(), *families])
    if lacking and figure.legends:  # A note at the figure's foot could lie over one of them.
        title = figure.legends[-1].get_title()
        figure.legends[-1].set_title(f"{title.get_text()}\n{NO_FONT}".strip())
    elif lacking:
        figure.supxlabel(NO_FONT, fontsize="x-small")


def font_warnings(names: Iterable[str]) -> list[str]:
    """A warning, if figures cannot show some of these names."""
    names = list(dict.fromkeys(names))
    lacking = fonts_for(names)[1]
    if not lacking:
        return []
    return [
        f"No installed font can draw {some((x for x in names if lacking.intersection(x)), 3)}, so "
        "figures show boxes in their place; tables are not affected. Install a font for that "
        "script, such as one of the Noto fonts."
    ]


def fonts_for(texts: Iterable[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """The font families to add for these texts, and the characters that no font has."""
    wanted = {x for text in texts if not text.isascii() for x in text}
    wanted = {x for x in wanted if not x.isspace() and category(x) not in ("Cc", "Cf", "Cs")}
    if wanted:
        wanted -= _drawn_by(font_manager.findfont(font_manager.FontProperties()), wanted)
    return _search(frozenset(wanted)) if wanted else ((), frozenset())


@cache
def _search(wanted: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Files are searched, as matplotlib's own list misses a font that was installed later."""
    # Of equal fonts the first is taken, and the shortest name is seldom that of a bold one.
    files = sorted(font_manager.findSystemFonts(), key=lambda x: ("Regular" not in x, len(x), x))
    found, families = {file: _drawn_by(file, wanted) for file in files}, []
    while found:
        file = max(found, key=lambda x: len(found[x] & wanted))
        if not (drawn := found.pop(file) & wanted):
            break
        with suppress(OSError, RuntimeError):  # matplotlib cannot use fonts of bitmaps.
            font_manager.fontManager.addfont(file)
            families.append(FT2Font(file).family_name)
            wanted -= drawn
    return tuple(families), wanted


def _drawn_by(file: str, characters: Iterable[str]) -> set[str]:
    with suppress(OSError, RuntimeError):
        font = FT2Font(file)
        if "lastresort" not in font.family_name.lower().replace(" ", ""):  # It has only boxes.
            return {x for x in characters if font.get_char_index(ord(x))}
    return set()
