"""The short cuts, each beside the plain run that it spares."""

import itertools

import numpy as np
import pytest

from netres.flow.hydraulic import cores, losses, toolkit
from netres.flow.hydraulic import pricer as module
from netres.flow.hydraulic.simulation import together
from tests.flow.hydraulic.peer import HILLS, run_epanet, with_rows
from tests.flow.hydraulic.test_pricer import no_shared_runs, priced, unserved  # noqa: F401
from tests.network.samples import edited

pytest.importorskip("epanet_plus", reason="epanet-plus has no wheel for this platform")

STANDBY = with_rows(
    with_rows(HILLS, "PUMPS", "spare river works HEAD duty"),
    "CONTROLS",
    "LINK spare CLOSED IF NODE tower ABOVE 4\nLINK spare OPEN IF NODE tower BELOW 2",
)


def outages(pricer, *names):
    return {pricer._shutdowns[pricer.links.index(name)] for name in names}


def test_links_in_series_share_one_run_that_is_right_for_each(tmp_path):
    stub = with_rows(with_rows(HILLS, "JUNCTIONS", "plug 5 0"), "PIPES", "stub works plug 9 99 99")
    pricer = priced(tmp_path, stub)
    assert len(outages(pricer, "lift", "trunk")) == len(outages(pricer, "drop", "reducer")) == 1
    assert len(set(pricer._shutdowns)) == len(pricer.links) - 2
    volumes = dict(zip(pricer.links, pricer.unserved_volumes(24), strict=True))
    assert volumes["trunk"] == pytest.approx(24 * 131 - 2.5 * np.pi * 9**2, rel=1e-3)
    shut = edited(stub, "110 0 CV", "110 0 CLOSED")
    assert volumes["drop"] == pytest.approx(run_epanet(shut, 24)[0], rel=1e-3)


@pytest.mark.parametrize(
    ("section", "rows"),
    [
        ("DEMANDS", "works 5"),
        ("DEMANDS", "works -5"),
        ("EMITTERS", "works 0.1"),
        ("LEAKAGE", "trunk 1 0"),
        ("CONTROLS", "LINK west CLOSED IF NODE works BELOW 3"),
        ("RULES", "RULE 1\nIF PUMP lift STATUS IS CLOSED\nTHEN PIPE west STATUS IS OPEN"),
        ("RULES", "RULE 1\nIF JUNCTION works PRESSURE < 3\nTHEN PIPE west STATUS IS CLOSED"),
    ],
)
def test_whatever_draws_or_steers_between_two_links_tells_them_apart(tmp_path, section, rows):
    assert len(outages(priced(tmp_path, with_rows(HILLS, section, rows)), "lift", "trunk")) == 2


@pytest.mark.parametrize("screened_from", [0, 1000])
def test_joint_outages_match_runs_from_the_start(tmp_path, monkeypatch, screened_from):
    """Among them are two pumps that stand in for each other, and are often both at rest."""
    monkeypatch.setattr(losses, "SCREENED_FROM", screened_from)
    pricer = priced(tmp_path, STANDBY)
    assert unserved(pricer, "lift") == unserved(pricer, "spare") == 0
    assert unserved(pricer, "lift", "spare") == pytest.approx(131, rel=1e-3)
    pairs = list(itertools.combinations(pricer._distinct(range(len(pricer.links))), 2))
    found = pricer.prices(pairs)[:, 2]
    monkeypatch.setattr(losses, "SCREENED_FROM", 1000)
    plain = losses.Losses(pricer.network.hydraulics, pricer._runs.weights)
    runs = [[together(pricer._members(x)) for x in (pair, pair[:1], pair[1:])] for pair in pairs]
    expected = [max(plain.alone(shutdown).rate[1] for shutdown in three) for three in runs]
    assert found == pytest.approx(expected, rel=0.05, abs=0.05)  # One day differs from the next.


def test_a_pump_that_rests_on_the_first_day_is_still_needed(tmp_path):
    pricer = priced(tmp_path, edited(HILLS, "52 3 0.5 5 18", "52 4.7 0.5 5 70"))
    lift = pricer.links.index("lift")
    assert not pricer._runs.baseline.days[0].flow[lift]
    assert pricer.price([lift]).unserved == pytest.approx(131, rel=1e-3)


def test_a_tank_that_empties_on_the_last_day_followed_still_gives_the_full_rate(tmp_path):
    pricer = priced(tmp_path, edited(edited(HILLS, "5 18 0", "5 87 0"), "52 3 0.5", "52 3.8 0.5"))
    hours = pricer.storage_hours(pricer.links.index("lift"))
    assert 6 * 24 < hours.min() < 7 * 24 - 4
    assert unserved(pricer, "lift") == pytest.approx(131, rel=1e-3)


def test_a_tank_that_outlasts_the_run_is_credited_until_it_would_be_empty(tmp_path):
    pricer = priced(tmp_path, edited(HILLS, "5 18 0", "5 150 0"))
    level = pricer._runs.baseline.states[86_400].levels[0]
    stored = (level - 0.5) * np.pi * 75**2
    assert stored > 10 * 24 * 131
    assert pricer.storage_savings(0)[:, 2].sum() == pytest.approx(stored, rel=0.01)
    assert pricer.storage_hours(0) == pytest.approx([stored / 131], rel=0.01)


def test_threads_and_the_way_of_calling_epanet_change_nothing(tmp_path, monkeypatch):
    sets = [x for size in (1, 2) for x in itertools.combinations(range(10), size)][::2]
    expected = priced(tmp_path, STANDBY).prices(sets)
    module._models.clear()
    monkeypatch.setattr(cores, "LINKS_PER_THREAD", 1)
    assert np.array_equal(priced(tmp_path, STANDBY).prices(sets), expected)
    module._models.clear()
    monkeypatch.setattr(toolkit, "_exported", lambda file: None)
    assert np.array_equal(priced(tmp_path, STANDBY).prices(sets), expected)


def test_links_that_are_dry_anyway_take_no_run(tmp_path, monkeypatch):
    pricer = priced(tmp_path, HILLS)
    hill = [pricer.links.index(name) for name in ("east", "cross", "lane")]
    pricer.prices([hill[:2], hill[2:]])
    monkeypatch.delattr(toolkit.Project, "solve")
    assert pricer.price(hill).unserved == pytest.approx(50 + 6 + 25)
