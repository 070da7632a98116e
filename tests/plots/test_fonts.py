import io
import warnings

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from netres.plots import fonts
from netres.plots.network_map import network_map
from netres.plots.style import panels, plain_text
from tests.studies import study_of


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """The only installed font has two characters, both drawn as a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "mark": pen.glyph()}
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, "水厂"), "mark"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(tmp_path / "a.ttf")
    monkeypatch.setattr(
        "matplotlib.font_manager.findSystemFonts", lambda: [str(tmp_path / "a.ttf")]
    )
    monkeypatch.setattr(fonts, "_search", fonts._search.__wrapped__)


@plain_text()
def bars(names):
    figure, (axes,) = panels()
    axes.barh(names, 1)
    return figure


def test_names_are_drawn_in_an_installed_font_that_has_them():
    figure = bars(["水厂", "Köln"])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        figure.savefig(io.BytesIO())
    assert figure.get_supxlabel() == "" and fonts.font_warnings(["水厂"]) == []


def test_a_figure_says_when_no_font_has_its_names():
    assert bars(["水厂", "东区"]).get_supxlabel() == fonts.NO_FONT
    assert "can draw 东区, so" in fonts.font_warnings(["水厂", "东区"])[0]
    assert fonts.font_warnings(["\U0010ff00"])  # A character for private use, as in old registers.
    assert not fonts.font_warnings(["水\u3000厂\u200d"])  # A wide space and a joiner need no shape.


def test_a_map_says_so_in_its_legend():
    study = study_of({"s": -1, "t": 1}, [("东区", "s", "t", 1, 0)])
    figure = network_map(study.network, pd.Series({"东区": 1.0}), "Cost")
    assert figure.legends[-1].get_title().get_text().endswith(fonts.NO_FONT)
