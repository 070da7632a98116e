import shutil

import pytest

import netres
from tests.report.names import NAMES, NODES
from tests.studies import study_of

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """A whole report on a triangle with no coordinates, in which every name looks like code."""
    s, t, u = NODES
    links = [
        (name, *ends, 2, 1) for name, ends in zip(NAMES, [(s, t), (s, u), (u, t)], strict=True)
    ]
    study = study_of({s: -5, t: 2, u: 1}, links, currency="<b>$")
    return netres.write_report(study, tmp_path_factory.mktemp("report"), time_budget=10_000)


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop, so it must not outlive the module that uses it."""
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not path:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def opened(browser):
    """Opens a report. Afterwards, no script may have failed and nothing may have been fetched."""
    pages, faults = [], []

    def open_page(report, **options):
        page = browser.new_page(viewport={"width": 1300, "height": 900}, offline=True, **options)
        own = "data:", report.page.as_uri()
        page.on("pageerror", faults.append)
        page.on("console", lambda x: x.type == "error" and faults.append(x.text))
        page.on("request", lambda x: x.url.startswith(own) or faults.append(x.url))
        page.goto(report.page.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
