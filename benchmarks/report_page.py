"""How quickly the report of a large network answers: `python benchmarks/report_page.py [PIPES]`.

It writes the report on a street grid, 40,000 pipes unless told, and uses it in Chromium with no
graphics card. Give a report.html in place of the number to time that page.
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from approximate_large import first_study
from playwright.sync_api import Page, sync_playwright

import netres

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def timed(page: Page, action: Callable[[int], object], times: int) -> list[float]:
    """Milliseconds from each input until the page is painted, with the driver's own delay."""
    found = []
    for k in range(times):
        started = time.perf_counter()
        action(k)
        page.evaluate(PAINTED)
        found.append(1000 * (time.perf_counter() - started))
    return found


def measures(page: Page, file: Path) -> dict[str, list[float]]:
    found = {"Open the page": timed(page, lambda _: page.goto(file.resolve().as_uri()), 3)}
    page.locator("#canvas").scroll_into_view_if_needed()
    box, mouse = page.locator("#canvas").bounding_box(), page.mouse
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    found["Point at a pipe"] = timed(page, lambda k: mouse.move(x + 3 * k, y + 2 * k), 50)
    found["Change the colours"] = timed(
        page, lambda k: page.select_option("#colour-by", index=(k + 1) % 2), 6
    )
    found["Zoom in"] = timed(page, lambda _: page.press("#canvas", "Equal"), 2)
    mouse.move(x + 400, y)
    mouse.down()
    found["A step of a drag"] = timed(page, lambda k: mouse.move(x + 400 - 16 * k, y), 50)
    mouse.up()
    found["Search"] = timed(page, lambda k: page.fill("#find", f"P{k + 1}"), 9)
    table = page.locator("#criticality details.data").first
    sorters, words = table.locator("button.sort"), table.locator("input")
    found["Sort a table"] = timed(page, lambda k: sorters.nth(k % 3).dispatch_event("click"), 6)
    found["Filter a table"] = timed(page, lambda k: words.fill(f"P{k + 1}"), 9)
    return found


def main() -> None:
    given = sys.argv[1] if sys.argv[1:] else "40000"
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        file = Path(given)
        if given.isdigit():
            study = first_study(f"grid-{given}", Path(folder))
            file = netres.write_report(study, Path(folder) / "report", time_budget=0).page
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=FLAGS.split()
        )
        page = browser.new_page(viewport={"width": 1360, "height": 900}, reduced_motion="reduce")
        print(f"The page is {file.stat().st_size / 1e6:.1f} MB.\n")
        print("| Action | Median, ms | Slowest, ms |\n|---|---|---|")
        for name, times in measures(page, file).items():
            print(f"| {name} | {statistics.median(times):.0f} | {max(times):.0f} |")


if __name__ == "__main__":
    main()
