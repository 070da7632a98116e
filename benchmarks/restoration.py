"""Restoration schedules on the reference cases, beside iterative INDP.

Run with `python -m benchmarks.restoration [--alone] [PART ...]`, where a part is `cases`,
`open_cases`, `large_cases`, `scenarios`, or the name of a case. `--alone` leaves INDP out.

Whenever crews come free, INDP solves one period's integer programme for the jobs to give them. Its
times leave out loading the study and finding the bottlenecks of a large network.
"""

import sys
import time

import numpy as np

import netres
from benchmarks.risk import NETWORKS, REFERENCE_LOSSES, shelby
from netres.common.stop import Stop
from netres.schedule.restoration.jobs import stages
from netres.schedule.restoration.rates import schedule_of
from netres.schedule.restoration.starts import in_blocks
from netres.solving.restoring import Event, Restorer
from netres.study.study import disaster_model
from tests.schedule.reference_cases import CASES, REFERENCE, study_for

GROUPS = ("cases", "open_cases", "large_cases")
TARGETS = {
    "cases": (0.005, np.inf, 5),
    "open_cases": (0.01, 0.12, 60),
    "large_cases": (0.0, 0.2, 60),
    "Net6-1200jobs-30crews": (0.0, 0.4, 120),
}
"""How far the loss may be above the reference and above its own bound, and the seconds."""
MEAN_TARGET = 0.001
SCENARIO_TARGET = (0.005, 30)
INDP_NODES, INDP_SECONDS = 1000, 300


def indp_loss(event: Event) -> float:
    """On a large network it plans with the zones, and plans again if that shows a bottleneck.

    When its time is up, the last whole plan counts. If there is none, the loss is NaN.
    """
    jobs, pricing, stop, loss = event.jobs(), event.pricing, Stop(INDP_SECONDS), np.nan
    order = np.arange(len(jobs.periods))
    if len(order) <= jobs.first_crew[-1]:
        return schedule_of(jobs, order, pricing.true).loss
    while True:
        assert pricing.guide
        model = pricing.guide.period_model()
        found = in_blocks(jobs, model, pricing.quick, order, INDP_NODES, stop)
        if stop.due:
            return loss
        plan = schedule_of(jobs, found, pricing.true)
        loss = plan.loss
        if not pricing.refine(stages(plan.end)[1]):
            return loss


def run_case(case: dict, group: str, alone: bool) -> float:
    started = time.process_time()
    study = disaster_model(study_for(case, NETWORKS), "restore")
    found = netres.restore(study, list(case["damage"]))
    seconds = time.process_time() - started
    above, gap = found.loss / case["loss"] - 1, found.loss / found.lower_bound - 1
    targets = TARGETS.get(case["name"], TARGETS[group])
    cells = [case["name"], f"{above:+z.2%}", f"{gap:.2%}", found.method, f"{seconds:.1f}", "", ""]
    if not alone:
        components = [study.component_ids.index(name) for name in case["damage"]]
        event = Restorer(study).event(components, study.repairs.periods[components])
        ends = found.jobs.set_index("id")["end"][list(case["damage"])].to_numpy()
        event.pricing.refine(stages(ends)[1])
        started = time.process_time()
        loss = indp_loss(event)
        cells[5] = "unfinished" if np.isnan(loss) else f"{loss / case['loss'] - 1:+z.1%}"
        cells[6] = f"{time.process_time() - started:.1f}"
    met = all(np.array([above, gap, seconds]) <= targets)
    print("|", " | ".join([*cells, "met" if met else "missed"]), "|", flush=True)
    return above


def run_scenarios(rule: str, alone: bool) -> None:
    """Each earthquake gets the short search that `risk` gives it."""
    started = time.process_time()
    restorer = Restorer(study := disaster_model(shelby(rule), "restore"))
    damage = [study.scenario(x).components for x in study.hazards.each[0].damage.by_name]
    mean = np.mean([restorer.event(x, np.ones(len(x))).schedule().loss for x in damage])
    above, seconds = mean / REFERENCE_LOSSES[rule] - 1, time.process_time() - started
    cells = [f"{len(damage):,} earthquakes, `{rule}`", f"{above:+z.2%}", "", "search"]
    cells += [f"{seconds:.1f}", "", ""]
    if not alone:
        started = time.process_time()
        mean = np.mean([indp_loss(restorer.event(x, np.ones(len(x)))) for x in damage])
        cells[5] = f"{mean / REFERENCE_LOSSES[rule] - 1:+z.1%}"
        cells[6] = f"{time.process_time() - started:.1f}"
    met = all(np.array([above, seconds]) <= SCENARIO_TARGET)
    print("|", " | ".join([*cells, "met" if met else "missed"]), "|", flush=True)


def main(words: list[str]) -> None:
    alone = "--alone" in words
    parts = [word for word in words if word != "--alone"] or [*GROUPS, "scenarios"]
    if unknown := set(parts) - {*GROUPS, *CASES, "scenarios"}:
        sys.exit(f"There is no part or case {', '.join(sorted(unknown))}")
    for name in ("shelby-water-10jobs-3crews", "shelby-water-7jobs-2crews-travel"):
        # These load the libraries and the compiled code.
        netres.restore(study_for(CASES[name], NETWORKS), list(CASES[name]["damage"]))
    print(
        "| Case | Loss above reference | Above own bound | Method | Seconds | INDP above reference "
        "| INDP seconds | Target |\n|---|--:|--:|---|--:|--:|--:|---|"
    )
    for group in GROUPS:
        chosen = [case for case in REFERENCE[group] if {group, case["name"]} & set(parts)]
        above = [run_case(case, group, alone) for case in chosen]
        if group == "cases" and group in parts:
            verdict = "met" if np.mean(above) <= MEAN_TARGET else "missed"
            print(f"| Mean of the proven cases | {np.mean(above):+z.3%} | | | | | | {verdict} |")
    for rule in REFERENCE_LOSSES if "scenarios" in parts else ():
        run_scenarios(rule, alone)


if __name__ == "__main__":
    main(sys.argv[1:])
