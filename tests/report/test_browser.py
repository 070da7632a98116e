"""The page in Chromium, used with the mouse and keyboard as a reader would."""

import io

import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

import netres
from netres.report.colourings import HEAT
from tests.report.names import NAMES, NODES
from tests.studies import BASE, ROOT

pytestmark = pytest.mark.xdist_group("report")
COUNT = 24
WEAK_POINTS = "#criticality details.data >> nth=0"


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """Pipes P1 to P24 run east in a row. Each node takes 1, so losing Pk leaves 25 - k unserved."""
    nodes = [
        {"id": f"n{k}", "x": 100 * k, "y": 0, "demand": min(k, 1), "supply": 0 if k else 99}
        for k in range(COUNT + 1)
    ]
    links = [
        {"id": f"P{k}", "from": f"n{k - 1}", "to": f"n{k}", "capacity": 100 + k}
        for k in range(1, COUNT + 1)
    ]
    network = netres.network_from_tables(
        pd.DataFrame(nodes), pd.DataFrame(links), shortfall_penalty=100
    )
    rare = BASE | {"p_fail_new": 0.001, "p_fail_old": 0.002}
    settings = {"period": "1 day", "currency": "EUR", "components": {"defaults": rare}}
    study = netres.load_study(settings, {"solver.effort": 0.01}, network=network)
    return netres.write_report(study, tmp_path_factory.mktemp("street"), time_budget=0)


@pytest.fixture(scope="module")
def quake(tmp_path_factory):
    study = netres.load_study(ROOT / "configs/quake.yaml", {"solver.effort": 0.01})
    return netres.write_report(study, tmp_path_factory.mktemp("quake"), time_budget=0)


def middle_of(page, pipe):
    """Where the street's pipe of this number is as the map opens, with a margin of 40 pixels."""
    page.locator("#canvas").scroll_into_view_if_needed()
    box = page.locator("#canvas").bounding_box()
    along = 41 + (box["width"] - 82) * (pipe - 0.5) / COUNT
    return box["x"] + along, box["y"] + box["height"] / 2


def colour_at(page, x, y):
    picture = page.screenshot(clip={"x": round(x), "y": round(y), "width": 1, "height": 1})
    return to_hex(imread(io.BytesIO(picture))[0, 0])


def pointed_at(page, x, y):
    page.mouse.move(x, y)
    tip = page.locator(".leaflet-tooltip strong")
    return tip.inner_text() if tip.count() else None


def chosen(page):
    return page.locator("#chosen strong").inner_text()


def find(page, text):
    page.fill("#find", text)
    page.press("#find", "Enter")


def middle_of_chosen(page):
    page.locator("#canvas").scroll_into_view_if_needed()
    box = page.locator(".leaflet-overlay-pane path").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def column(table, number=1):
    return table.locator(f"tbody td:nth-child({number})").all_inner_texts()


def test_pointing_at_a_link_shows_its_figures(opened, street):
    page = opened(street)
    x, y = middle_of(page, 5)
    assert pointed_at(page, x, y + 3) == "P5"
    figures = page.locator(".leaflet-tooltip").inner_text()
    assert "n4 to n5" in figures and "Outage cost\t2,000 EUR a day" in figures
    assert pointed_at(page, x, y + 40) is None


def test_links_take_the_chosen_colours(opened, street):
    page = opened(street)
    ends = middle_of(page, 1), middle_of(page, COUNT)
    for label, colours in (
        ("Outage cost (EUR a day)", [HEAT[-1], HEAT[0]]),
        ("Capacity (units)", [HEAT[0], HEAT[-1]]),
    ):
        page.select_option("#colour-by", label=label)
        assert [colour_at(page, *end) for end in ends] == colours
        assert page.locator("#legend b").first.inner_text() == label


def test_the_map_moves_zooms_and_comes_back(opened, street):
    page = opened(street, reduced_motion="reduce")
    (x, y), (start, _), (near, _) = (middle_of(page, k) for k in (15, 12, 14))
    page.mouse.move(start, y + 100)
    page.mouse.down()
    page.mouse.move(x, y + 100, steps=3)
    page.mouse.up()
    assert pointed_at(page, x, y) == "P12"
    page.click("#whole")
    assert pointed_at(page, x, y) == "P15"
    page.click(".leaflet-control-zoom-in")
    assert pointed_at(page, x + 2, y) == "P14"  # 2.5 pipes from the middle have become 1.25.
    page.click("#whole")
    assert pointed_at(page, near, y) == "P14"


def test_search_puts_an_exact_id_first(opened, street):
    page = opened(street)
    page.fill("#find", "p2")
    assert page.locator("#matches button").all_inner_texts()[:2] == ["P2 link", "P20 link"]
    page.click("#matches button >> nth=1")
    assert chosen(page) == "P20"
    find(page, "n7")
    assert chosen(page) == "node:n7"
    find(page, "P99")
    assert page.inner_text("#matches") == "Nothing has that id."


def test_a_table_sorts_filters_and_turns_pages_over_all_its_rows(opened, street):
    table = opened(street).locator(WEAK_POINTS)
    assert column(table) == [f"P{k}" for k in range(1, 11)]
    table.get_by_role("button", name="Outage cost").click()
    assert column(table, 3)[:2] == ["2,400", "2,300"]
    table.get_by_role("button", name="Outage cost").click()
    assert column(table, 3) == [f"{100 * k:,}" for k in range(1, 11)]
    table.get_by_role("button", name="Component").click()
    for _ in range(2):
        table.get_by_role("button", name="Next").click()
    assert column(table) == ["P21", "P22", "P23", "P24"]
    assert table.get_by_role("button", name="Next").is_disabled()
    table.get_by_role("button", name="More rows").click()
    assert len(column(table)) == COUNT
    table.get_by_role("searchbox").fill("p2")
    assert column(table) == ["P2", "P20", "P21", "P22", "P23", "P24"]
    assert table.locator(".count").inner_text() == "Rows 1 to 6 of 6 that match “p2”."


def test_a_row_and_an_action_find_their_link_and_lead_back(opened, street):
    page = opened(street)
    row = page.locator(WEAK_POINTS).locator("tbody tr").nth(6)
    row.locator("td").last.click()
    assert chosen(page) == "P7"
    assert 0 < page.locator("#canvas").bounding_box()["y"] < 300
    page.click("#back")
    assert 0 < row.bounding_box()["y"] < 900
    page.locator("li:has([data-id=P1]) button").first.click()
    assert chosen(page) == "P1"


def test_names_stay_text_in_tables_and_on_the_map(opened, report):
    page = opened(report)
    assert sorted(column(page.locator(WEAK_POINTS))) == sorted(NAMES)
    for name in NAMES + NODES:
        find(page, name)
        assert chosen(page) in (name, f"node:{name}")
    find(page, NAMES[0])
    assert f"{NODES[0]} to {NODES[1]}" in page.inner_text("#chosen")
    assert pointed_at(page, *middle_of_chosen(page)) == NAMES[0]
    assert "<b>$" in page.inner_text(".leaflet-tooltip") and "<b>$" in page.inner_text("#legend")
    assert page.title().startswith("Resilience report")
    assert page.locator("img[src=x]").count() == 0
    assert "Schematic layout" in page.inner_text("#explorer")


def test_networks_and_footprints_are_switched_on_and_off(opened, quake):
    page = opened(quake)
    legend = page.inner_text("#legend")
    assert all(x in legend for x in ("pump", "generator", "reservoir", "quake: peak ground"))
    assert page.locator(".leaflet-image-layer").count() == 1
    page.select_option("#footprint", label="None")
    assert page.locator(".leaflet-image-layer").count() == 0
    find(page, "trunk")
    spot = middle_of_chosen(page)
    assert pointed_at(page, *spot) == "water/trunk"
    page.get_by_label("water", exact=True).uncheck()
    page.locator("#canvas").scroll_into_view_if_needed()
    assert not (pointed_at(page, *spot) or "").startswith("water")
    find(page, "water/trunk")
    assert page.get_by_label("water", exact=True).is_checked()


def test_without_scripts_the_page_has_a_picture_and_the_first_rows(opened, street):
    page = opened(street, java_script_enabled=False)
    assert page.is_visible("#map-picture") and not page.is_visible("#explorer")
    assert column(page.locator(WEAK_POINTS)) == [f"P{k}" for k in range(1, 11)]
    assert "10 of 24 rows" in page.inner_text(WEAK_POINTS)


def test_print_has_the_picture_and_no_controls(opened, street):
    page = opened(street)
    assert not page.is_visible("#map-picture")
    page.emulate_media(media="print")
    assert page.is_visible("#map-picture")
    assert page.locator("input:visible, select:visible, nav:visible").count() == 0
    assert page.evaluate("document.querySelector('#method details table').checkVisibility()")
