"""Remake docs/pictures/ from the made-up examples. It needs the `test` extra, and Chromium."""

import base64
import io
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from follow import ROOT, commands, run
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import netres

GUIDES = {"water": "analyse-a-town", "power": "analyse-a-grid", "fuel": "analyse-pipelines"}


def reports_of(guide: str, folder: Path) -> Iterator[str]:
    """The address of each report that a guide writes, as soon as it is written."""
    for words in commands(ROOT / f"docs/guides/{guide}.md", folder):
        run(words, folder)
        if words[0] == "report":
            yield (folder / words[words.index("-o") + 1] / "report.html").as_uri()


def part(page: Page, first: str, last: str) -> Image.Image:
    """The page from the top of one element to the foot of another."""
    top, foot = (page.locator(x).first.bounding_box() for x in (first, last))
    height = foot["y"] + foot["height"] - top["y"]
    clip = {"x": 0, "y": top["y"] - 12, "width": page.viewport_size["width"], "height": height + 20}
    return Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip)))


def side_by_side(left: Image.Image, right: Image.Image) -> Image.Image:
    both = Image.new("RGB", (left.width + right.width, max(left.height, right.height)), "white")
    both.paste(left)
    both.paste(right, (left.width, 0))
    return both


def save(picture: Image.Image, name: str) -> None:
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(ROOT / f"docs/pictures/{name}.png", optimize=True)


def save_plot(result: netres.Result, name: str) -> None:
    result.plot().savefig(drawn := io.BytesIO(), dpi=100)
    save(Image.open(drawn), name)


if __name__ == "__main__":
    quake = netres.load_study(ROOT / "configs/quake.yaml")
    save_plot(netres.risk(quake), "risk")
    save_plot(netres.restore(quake, scenario="quake"), "restoration")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 800, "height": 720}, offline=True)
        for sector, guide in GUIDES.items():
            reports = reports_of(guide, Path(folder))
            page.goto(next(reports))
            drawn = page.locator("#map-picture").get_attribute("src").partition(",")[2]
            save(Image.open(io.BytesIO(base64.b64decode(drawn))), f"{sector}-map")
            if sector == "water":  # Its second report has the projects in it.
                page.goto(next(reports))
                opening = part(page, "#recommendations", ".actions > li:nth-child(4)")
                save(side_by_side(opening, part(page, "#map h2", "#legend")), "report")
