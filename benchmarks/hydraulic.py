"""Hydraulic outages: speed beside WNTR, what screening misses, and the cost of one failure.

Run `python -m benchmarks.hydraulic [CASE ...]`. The cases are Net3, L-TOWN, Net6, screening and
credit, and all run by default. Times are CPU times, summed over threads.

Speed. netres runs every 24-hour single outage from time 0, and its time covers reading the file.
WNTR runs the loop of its criticality example, with `EpanetSimulator`, on a seeded sample of links,
and its time is scaled to all of them. Both take hourly steps, with finer patterns averaged.

Screening. Links that the screen passes over are run in full: all of them, or a seeded sample on
Net6, scaled up. What it misses is the sum of their absolute errors, over the summed loss.

Credit. The solver's cost of one promptly repaired failure of a Net3 pipe, beside the mean of direct
EPANET runs that close and reopen it at many hours and for every length of repair.
"""

import os
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import netres
from netres.flow import pricer_for
from netres.flow.hydraulic.fixed import FixedOutages
from tests.flow.hydraulic.peer import true_mean_loss

WATER = Path(os.environ.get("NETRES_NETWORKS", "../shared/networks")) / "water"
PEER_SAMPLE = {"Net3": 119, "L-TOWN": 40, "Net6": 20}
SCREEN_SAMPLE = {"Net3.inp": None, "CTOWN.INP": None, "L-TOWN.inp": None, "Net6.inp": 100}
DAY, HOUR = 86_400, 3600


def wntr_seconds_per_outage(path: Path, count: int) -> float:
    import wntr
    from wntr.network import controls

    model = wntr.network.WaterNetworkModel(str(path))
    times, options = model.options.time, model.options.hydraulic
    if (merged := int(HOUR // times.pattern_timestep)) > 1:
        for _, pattern in model.patterns():
            factors = np.resize(pattern.multipliers, np.lcm(len(pattern.multipliers), merged))
            pattern.multipliers = factors.reshape(-1, merged).mean(axis=1)
        times.pattern_timestep = HOUR
    times.duration, times.hydraulic_timestep, times.report_timestep = DAY, HOUR, HOUR
    options.demand_model, options.minimum_pressure, options.required_pressure = "PDD", 0, 20
    options.accuracy, options.trials, options.unbalanced = 0.001, 100, "CONTINUE"
    model.options.quality.parameter = "NONE"
    names = [name for name, link in model.links() if not getattr(link, "check_valve", False)]
    sample, started = np.random.default_rng(0).permutation(names)[:count], time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        for name in sample:
            model.reset_initial_values()
            action = controls.ControlAction(model.get_link(name), "status", 0)
            model.add_control(
                "shut", controls.Control(controls.SimTimeCondition(model, "=", 0), action)
            )
            wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))
            model.remove_control("shut")
    return (time.process_time() - started) / len(sample)


def speed(name: str) -> str:
    import scipy.sparse.csgraph  # noqa: F401  Neither side is timed for its imports.

    read, started = netres.read_network, time.process_time()
    network = read(WATER / f"{name}.inp", flow="hydraulic")
    links = network.links.index[network.links["in_service"]]
    pricer_for(network, links).unserved_volumes(24, step=HOUR)
    ours = time.process_time() - started
    theirs = len(links) * wntr_seconds_per_outage(WATER / f"{name}.inp", PEER_SAMPLE[name])
    return f"| {name} | {len(links):,} | {ours:.3g} s | {theirs:,.4g} s | {theirs / ours:.1f} |"


def screening(name: str) -> str:
    model = netres.read_network(WATER / name, flow="hydraulic").hydraulics
    outages = FixedOutages(model, DAY, HOUR)
    outages.screen.by_snapshots, topology = True, outages.topology
    shutdowns = [topology.shut_for_link(link) for link in model.links]
    is_run = [outages.screen.needs_run(x, topology.cut_off(x)) for x in shutdowns]
    volume, in_full = cache(outages.volume), cache(outages.run_in_full)
    spared = [x for x, run in zip(shutdowns, is_run, strict=True) if not run]
    total = sum(max(volume(x)[0], 0) for x in shutdowns)
    sample = [spared[at] for at in np.random.default_rng(0).permutation(len(spared))]
    sample = sample[: SCREEN_SAMPLE[name]]
    screened = np.array([volume(x)[0] for x in sample])
    errors = np.abs(np.clip([in_full(x)[0] for x in sample], 0, None) - screened)
    missed = errors.mean() * len(spared) / total
    return f"| {name[:-4]} | {len(shutdowns):,} | {sum(is_run)} | {len(sample)} | {missed:.3%} |"


def credit(link: str) -> str:
    figures = {"failures_per_year": 1, "repair_hours": 12, "durations": "geometric"}
    figures |= {"repair_cost": 0, "replace_cost": 1e9, "replace_hours": 48}
    study = netres.load_study(
        {
            "network": {
                "file": str(WATER / "Net3.inp"),
                "flow": "hydraulic",
                "shortfall_penalty": 1,
            },
            "period": "4 hours",
            "upkeep": "1 week",
            "components": {"links": [link], "defaults": figures},
            "crew": {"response_hours": 0},
        }
    )
    solution = netres.solve(study)
    ours = solution.cost / solution.links["repairs"].item()
    flat = 12 * study.outages.price([0]).unserved
    true = true_mean_loss((WATER / "Net3.inp").read_text(), link, period=4, repair_hours=12)
    return f"| {link} | {flat:,.0f} | {ours:,.0f} | {true:,.0f} | {ours / true - 1:+.1%} |"


def table(header: str, row, cases) -> None:
    print(f"\n{header}\n{'|---' * (header.count('|') - 1)}|")
    for case in cases:
        print(row(case), flush=True)


def main(cases: list[str]) -> None:
    warnings.simplefilter("ignore")
    if networks := [name for name in PEER_SAMPLE if name in cases]:
        table("| Network | Outages | netres | WNTR | Times as fast |", speed, networks)
    if "screening" in cases:
        header = "| Network | Links | Run in full | Others checked | Loss missed |"
        table(header, screening, SCREEN_SAMPLE)
    if "credit" in cases:
        header = "| Pipe | With no credit, m3 | netres, m3 | Direct runs, m3 | Error |"
        table(header, credit, ["60", "125", "189", "177", "123", "149"])


if __name__ == "__main__":
    main(sys.argv[1:] or [*PEER_SAMPLE, "screening", "credit"])
