"""The hydraulic pricer on networks small enough to price by hand."""

import itertools
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import brentq

from netres.flow import pricer_for
from netres.flow.hydraulic import losses, toolkit
from netres.flow.hydraulic import pricer as module
from netres.flow.weak_points import double_outages
from netres.network import read_network
from netres.network.changes import NetworkChanges, apply_changes
from tests.flow.hydraulic.peer import HILLS, run_epanet, with_rows
from tests.network.samples import EPANET, edited, read_sample, refused, said, write

pytest.importorskip("epanet_plus", reason="epanet-plus has no wheel for this platform")

PAIR = """[JUNCTIONS]
town 10 100
[RESERVOIRS]
lake 50
[PIPES]
main lake town 1000 300 120
spare lake town 1000 100 120
[OPTIONS]
Units CMH
[END]
"""


@pytest.fixture(autouse=True)
def no_shared_runs():
    module._models.clear()


def priced(folder, text, supplies=(), scale=1.0, **settings):
    settings = {"flow": "hydraulic", "shortfall_penalty": 10} | settings
    network = read_sample(folder, "net.inp", text, **settings)
    return pricer_for(network, network.links.index[network.links["in_service"]], supplies, scale)


def unserved(pricer, *names):
    return pricer.price([(pricer.links + pricer.supplies).index(x) for x in names]).unserved


def through_the_spare(low=0, high=20, exponent=0.5):
    """Hazen-Williams head loss, against the pressure that the flow needs."""

    def surplus(flow):
        loss = 10.667 * 1000 * (flow / 3600 / 120) ** 1.852 / 0.1**4.871
        return 40 - loss - low - (high - low) * (flow / 100) ** (1 / exponent)

    return brentq(surplus, 0, 100)


def test_a_thin_backup_serves_what_its_head_loss_allows(tmp_path):
    pricer = priced(tmp_path, PAIR, scale=4)
    lost = 100 - through_the_spare()
    assert pricer.price([0]) == pytest.approx((40 * lost, 40 * lost, lost), rel=1e-3)
    assert pricer.price([1]) == pricer.price([]) == (0, 0, 0)
    assert pricer.price([0, 1]) == pytest.approx((4000, 4000, 100), rel=1e-4)
    assert pricer.unserved_volumes(2.5) == pytest.approx([2.5 * lost, 0], rel=1e-3)
    assert pricer.solution([0]).link_flow == pytest.approx([0, 100 - lost], rel=1e-3)
    assert pricer.solution([0]).unserved == pytest.approx([lost, 0], rel=1e-3)
    assert not pricer.storage_savings(0).size and pricer.warnings() == ()


@pytest.mark.parametrize(
    ("options", "settings", "thresholds"),
    [
        ("Minimum Pressure 5\nRequired Pressure 30\nPressure Exponent 0.7", {}, (5, 30, 0.7)),
        ("Pressure kPa\nRequired Pressure 294.06", {}, (0, 30)),
        ("Demand Model PDA\nMinimum Pressure 0\nRequired Pressure 0.1", {}, (0, 20)),
        ("Required Pressure 30", {"pressure": {"none_below": 8, "full_from": 12}}, (8, 12)),
    ],
)
def test_thresholds_come_from_the_study_or_the_file(tmp_path, options, settings, thresholds):
    pricer = priced(tmp_path, with_rows(PAIR, "OPTIONS", options), **settings)
    assert unserved(pricer, "main") == pytest.approx(100 - through_the_spare(*thresholds), rel=1e-3)


def test_feet_and_gallons_give_the_same_prices(tmp_path):
    wntr = pytest.importorskip("wntr")
    model = wntr.network.WaterNetworkModel(str(write(tmp_path, "si.inp", HILLS)))
    wntr.network.write_inpfile(model, str(tmp_path / "us.inp"), units="GPM")
    us, si = priced(tmp_path, (tmp_path / "us.inp").read_text()), priced(tmp_path, HILLS)
    assert us.unserved_volumes(30) == pytest.approx(si.unserved_volumes(30), rel=2e-3, abs=0.1)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: edited(text, "300 120", "300 120 0 CV"),
        lambda text: with_rows(text, "CONTROLS", "LINK main OPEN AT TIME 26"),
        lambda text: with_rows(text, "CONTROLS", "LINK main OPEN IF NODE town BELOW 30"),
        lambda text: with_rows(
            edited(text, "100 120", "100 120 0 Closed"),
            "RULES",
            "RULE 1\nIF SYSTEM TIME >= 0\nTHEN PIPE main STATUS IS OPEN\n"
            "AND PIPE spare STATUS IS OPEN",
        ),
        lambda text: with_rows(
            edited(text, "main lake town 1000 300 120\n", ""),
            "PUMPS",
            "main lake town HEAD c PATTERN on\n[CURVES]\nc 100 5\n[PATTERNS]\non 1 0.9",
        ),
        lambda text: with_rows(text, "EMITTERS", "town 0.0001"),
    ],
    ids=["check valve", "timer", "pressure control", "rule", "speed pattern", "emitter"],
)
def test_nothing_reopens_a_shut_link(tmp_path, edit):
    pricer = priced(tmp_path, edit(PAIR))
    assert unserved(pricer, "main") == pytest.approx(100 - through_the_spare(), rel=1e-3)
    assert pricer.price([]).unserved == 0


def test_a_spring_is_not_forced_through_a_shut_pipe(tmp_path):
    """With the river pump out, the town has only its spring's 72 m3/h."""
    pricer = priced(tmp_path, EPANET, supplies=["spring", "river"])
    assert unserved(pricer, "intake") == pytest.approx(262.8 - 72, rel=1e-3)
    assert unserved(pricer, "river") == pytest.approx(262.8 - 72, rel=1e-3)
    assert unserved(pricer, "intake", "source") == pytest.approx(262.8, rel=1e-3)
    assert unserved(pricer, "intake", "spring") == pytest.approx(262.8, rel=1e-3)
    assert pricer.unserved_volumes(24)[pricer.links.index("source")] == pytest.approx(
        run_epanet(edited(EPANET, "-20", "0"), 24)[0], rel=1e-3, abs=0.1
    )


def test_a_tank_gives_its_water_and_no_more(tmp_path):
    """The tower holds 2.5 m above its lowest level, and the town draws 131 m3/h on average."""
    pricer = priced(tmp_path, HILLS)
    lift, stored = pricer.links.index("lift"), 2.5 * math.pi * 9**2
    assert pricer.unserved_volumes(48)[lift] == pytest.approx(48 * 131 - stored, rel=1e-3)
    assert pricer.price([lift]).unserved == pytest.approx(131, rel=1e-3)
    assert pricer.storage_savings(lift)[0] == pytest.approx([1310, 1310, 131], rel=1e-3)


@pytest.mark.parametrize("diameter", [60, 150])
def test_a_tank_that_lasts_for_days_or_weeks_does_not_hide_the_long_run(tmp_path, diameter):
    pricer = priced(tmp_path, edited(HILLS, "5 18 0", f"5 {diameter} 0"))
    assert unserved(pricer, "trunk") == pytest.approx(131, rel=1e-3)
    assert pricer.storage_savings(0)[:48, 2] == pytest.approx(131, rel=1e-3)
    assert pricer.warnings() == ()


def test_fine_patterns_keep_their_mean(tmp_path):
    factors = np.random.default_rng(1).uniform(0.2, 1.5, 288).round(3)
    text = with_rows(edited(PAIR, "10 100", "10 100 p"), "TIMES", "Pattern Timestep 5 min")
    text = with_rows(text, "PATTERNS", "p " + " ".join(map(str, factors)))
    pricer = pricer_for(priced(tmp_path, text).network, ["main"], ["lake"])
    assert pricer.unserved_volumes(3)[1] == pytest.approx(300 * factors[:36].mean(), rel=1e-4)


def test_prices_give_no_credit_and_stay_above_the_relaxation(tmp_path):
    pricer = priced(tmp_path, HILLS, nodes=write(tmp_path, "n.csv", "id,penalty\nschool,90\n"))
    sets = [x for size in (1, 2) for x in itertools.combinations(range(9), size)]
    padded = np.array([(*down, -1)[:2] for down in sets])
    lowest = pricer.relaxation.outage[0] + pricer.relaxation.changes(padded)[:, 0]
    for down, bound in zip(sets, lowest, strict=True):
        assert pricer.price(down).cost >= max(pricer.price([one]).cost for one in down)
        assert pricer.price(down).cost >= bound * (1 - 1e-12)
    assert lowest.max() == pytest.approx(10 * 111 + 90 * 20) and pricer.no_credit


def test_no_price_depends_on_order_threads_or_process(tmp_path):
    sets = list(itertools.combinations(range(9), 2))[::3]
    pricer = priced(tmp_path, HILLS)
    fresh, expected = pickle.dumps(pricer), pricer.prices(sets)
    (tmp_path / "net.inp").unlink()
    module._models.clear()
    other = priced(tmp_path, edited(HILLS, "190 62", "150 62"))
    with ThreadPoolExecutor(3) as pool:
        copy = pickle.loads(fresh)
        found = list(pool.map(lambda x: (other.price(x), copy.price(x))[1], sets[::-1]))
    assert np.array_equal(found[::-1], expected)


def test_a_pickle_carries_its_runs(tmp_path, monkeypatch):
    pricer = priced(tmp_path, HILLS)
    savings = pricer.storage_savings(0)
    module._models.clear()
    monkeypatch.delattr(toolkit.Project, "solve")
    assert np.array_equal(pickle.loads(pickle.dumps(pricer)).storage_savings(0), savings)


def test_a_job_shuts_its_whole_segment(tmp_path):
    """With no valve at the market, a job on any of its pipes dries it and all that hangs on it."""
    plain = priced(tmp_path, HILLS)
    assert unserved(plain, "lane") == pytest.approx(6) and "1.7 to 18" in said(plain.network)
    rows = [
        f"{link},{node}"
        for link, *ends in plain.network.links[["from", "to"]].itertuples()
        for node in ends
        if node != "market"
    ]
    pricer = priced(
        tmp_path, HILLS, valves=write(tmp_path, "v.csv", "\n".join(["Link,Node", *rows]))
    )
    for link in ("lane", "east", "cross", "drop"):
        assert unserved(pricer, link) == pytest.approx(50 + 6 + 25, rel=1e-3)
    assert unserved(pricer, "west") == unserved(plain, "west")


@pytest.mark.parametrize("seed", range(3))
def test_segments_agree_with_wntr(tmp_path, seed):
    wntr = pytest.importorskip("wntr")
    model = wntr.network.WaterNetworkModel(str(write(tmp_path, "w.inp", HILLS)))
    layer = wntr.network.generate_valve_layer(model, "random", 7, seed=seed)
    nodes, links, _ = wntr.metrics.valve_segments(model.to_graph(), layer)
    pricer = priced(tmp_path, HILLS, valves=write(tmp_path, "v.csv", layer.to_csv(index=False)))
    for name, segment in zip(pricer.links, pricer._runs.topology._segments, strict=True):
        inside = nodes.index[nodes == links[name]]
        edge = {link for node in inside for link in model.get_links_for_node(node)}
        assert {pricer.links[x] for x in segment} == edge | {*links.index[links == links[name]]}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("link,node\nmian,town", "row 2: .*unknown link 'mian'.*'main'"),
        ("link,node\nmain,town\nmain,sea", "row 3: 'sea' is not an end.*lake or town"),
        ("a,b\nmain,town", "needs rows of link and node"),
    ],
)
def test_a_bad_table_of_valves(tmp_path, table, cause):
    with refused(cause):
        priced(tmp_path, PAIR, valves=write(tmp_path, "v.csv", table))


def test_a_step_with_no_balance_is_retried_and_then_reported(tmp_path, monkeypatch):
    solve, calls = toolkit.Project.solve, itertools.count()
    pricer = priced(tmp_path, PAIR)
    pricer.price([])
    monkeypatch.setattr(toolkit.Project, "solve", lambda x: solve(x) and next(calls) % 4 == 3)
    assert pricer.price([1]).cost == 0 and pricer.warnings() == ()
    monkeypatch.setattr(toolkit.Project, "solve", lambda x: solve(x) and False)
    worker = pickle.loads(pickle.dumps(pricer))
    pricer.join_table(worker.table_part(part, 2) for part in range(2))
    assert "no balance, even on retrying, for part of 1 outage: main." in pricer.warnings()[0]


def test_an_unbalanced_outage_is_named_once_however_many_sets_include_it(tmp_path, monkeypatch):
    text = with_rows(PAIR, "JUNCTIONS", "farm 0 2")
    pricer = priced(tmp_path, with_rows(text, "PIPES", "lane lake farm 100 100 120"))
    pricer.prices([[], [1], [2]])
    solve = toolkit.Project.solve
    monkeypatch.setattr(toolkit.Project, "solve", lambda x: solve(x) and False)
    alone = unserved(pricer, "main")
    assert unserved(pricer, "main", "lane") == pytest.approx(alone + 2, rel=1e-3)
    assert "1 outage: main, and of others that include these." in pricer.warnings()[0]


def staircase(zones):
    """Each zone is filled from the one above. Its tank starts to fall once theirs are all empty."""
    rows = {"JUNCTIONS": [], "TANKS": [], "PIPES": [], "VALVES": []}
    for k in range(zones):
        floor, above = 1000 - 100 * k, f"J{k - 1}" if k else "lake"
        rows["JUNCTIONS"] += [f"J{k} {floor - 50} 10", f"gate{k} {floor - 50} 0"]
        rows["TANKS"].append(f"T{k} {floor} 5 0 5 {(4 * 1200 / 5 / math.pi) ** 0.5} 0")
        rows["PIPES"] += [f"feed{k} {above} gate{k} 100 300 120", f"riser{k} T{k} J{k} 10 300 120"]
        rows["VALVES"].append(f"V{k} gate{k} J{k} 300 PRV 56 0")
    sections = "".join(f"[{name}]\n" + "\n".join(own) + "\n" for name, own in rows.items())
    return f"{sections}[RESERVOIRS]\nlake 1100\n[OPTIONS]\nUnits CMH\n[END]\n"


@pytest.mark.parametrize(("link", "zones"), [("feed0", 8), ("feed1", 7)])
def test_zones_parted_from_every_source_lose_all_in_the_end(tmp_path, monkeypatch, link, zones):
    """The last tanks are still full when the run ends, though they hold only five days' water."""
    monkeypatch.setattr(losses, "LARGE", 1)
    pricer = priced(tmp_path, staircase(8))
    assert unserved(pricer, link) == pytest.approx(10 * zones, rel=1e-3)
    assert not pricer.warnings()
    assert pricer.storage_hours(pricer.links.index(link)).min() > 12


def test_nothing_is_run_or_paired_on_top_of_the_loss_of_everything(tmp_path, monkeypatch):
    pricer = priced(tmp_path, staircase(3))
    pricer.prices([k] for k in range(len(pricer.links)))
    pairs = double_outages(pricer, limit=10).worst
    assert pairs and not any(pricer.links.index("feed0") in x.components for x in pairs)
    monkeypatch.setattr(toolkit.Project, "solve", lambda _: pytest.fail("EPANET was run"))
    assert unserved(pricer, "feed0", "riser2") == pytest.approx(30)


def test_a_tank_that_holds_months_of_water_is_taken_to_last(tmp_path):
    text = with_rows(PAIR, "TANKS", "tower 40 10 0 10 300 0")
    pricer = priced(tmp_path, with_rows(text, "PIPES", "riser tower town 10 300 120"))
    assert unserved(pricer, "main", "spare") == 0


def test_a_network_that_is_mostly_dry_when_intact_is_not_to_be_trusted(tmp_path):
    (warning,) = priced(tmp_path, PAIR.replace("lake 50", "lake 11")).warnings()
    assert "no advice from this study can be trusted" in warning


def test_two_full_tanks_do_not_stall_the_run(public_networks, tmp_path):
    pricer = priced(tmp_path, (public_networks / "water/van_zyl.inp").read_text())
    assert pricer.price([]).cost == 0 and len(pricer._runs.baseline.states) < 7 * 1500


def test_awkward_ids_reach_epanet_and_options_write_no_files(tmp_path):
    text = PAIR.replace("town", '"Köln Süd"').replace("main", "m" * 40)
    text = with_rows(text, "OPTIONS", f"Hydraulics Save {tmp_path / 'h'}\nMap {tmp_path / 'm'}")
    pricer = priced(tmp_path, with_rows(text, "REPORT", f"File {tmp_path / 'r'}"))
    assert unserved(pricer, "m" * 40) == pytest.approx(100 - through_the_spare(), rel=1e-3)
    assert [path.name for path in tmp_path.iterdir()] == ["net.inp"]


def test_epanets_own_errors_name_the_row(tmp_path):
    with refused(r"net\.inp, row 11: EPANET reports error 203, undefined node nowhere"):
        priced(tmp_path, with_rows(PAIR, "CONTROLS", "LINK main OPEN IF NODE nowhere BELOW 3"))


def test_tables_can_close_a_link_but_not_change_demand(tmp_path):
    links = write(tmp_path, "l.csv", "id,in_service,capacity\nmain,no,\nspare,,5\n")
    pricer = priced(
        tmp_path, PAIR, links=links, nodes=write(tmp_path, "n.csv", "id,demand\ntown,1")
    )
    assert pricer.price([]).unserved == pytest.approx(100 - through_the_spare(), rel=1e-3)
    assert "demand and capacity in your tables are not used" in said(pricer.network)


def test_limits_and_a_missing_library(tmp_path, monkeypatch):
    pricer = priced(tmp_path, HILLS)
    with refused("at most 744"):
        pricer.unserved_volumes(1e6)
    monkeypatch.setattr(module, "MOST_TABLE_WORK", 1e4)
    with refused("512 runs of EPANET"):
        pricer.table()
    monkeypatch.setitem(sys.modules, "epanet", None)
    with refused("pip install epanet-plus"):
        priced(tmp_path, PAIR)


def test_c_towns_hardest_outages_find_a_balance(public_networks):
    """With its only source shut, the tanks run dry and all demand is lost."""
    network = read_network(public_networks / "water/CTOWN.INP", flow="hydraulic")
    pricer = pricer_for(network, ["P22", "P17"], ["R1"])
    assert pricer.prices([[0], [1], [2]])[2, 2] == pytest.approx(network.total_demand, rel=1e-3)
    assert not any("no balance" in warning for warning in pricer.warnings())


def test_a_standby_pump_with_no_control_is_warned_of(tmp_path):
    idle = with_rows(
        with_rows(HILLS, "PUMPS", "spare river works HEAD duty"), "STATUS", "spare Closed"
    )
    assert "ever starts 1 pump: spare." in priced(tmp_path, idle).warnings()[0]
    started = with_rows(idle, "CONTROLS", "LINK spare OPEN IF NODE tower BELOW 2")
    assert priced(tmp_path, started).warnings() == ()


def test_an_upgrade_says_what_it_takes_for_granted(tmp_path):
    tie = {"id": "tie", "from": "farm", "to": "school", "diameter_mm": 90, "length_km": 0.4}
    changes = {"links": {"east": {"diameter_mm": 300}}}
    changes |= {"add_links": [{"id": "lift2", "parallel_to": "lift"}, tie]}
    network = apply_changes(priced(tmp_path, HILLS).network, NetworkChanges.model_validate(changes))
    for words in (
        "east was 700 m of 200 mm with roughness 120, and becomes 700 m of 300 mm",
        "the curve, controls, failure and repair figures of lift",
        "tie is 400 m of 90 mm with roughness 110. It has a valve at each end",
    ):
        assert words in said(network)
