"""The approximate policy and bound against the exact optimum, on seeded small studies.

Run as `python -m benchmarks.approximate_small {loss,bound,errors,steps}`.

loss    The policy's exact cost over the optimum, as `solve` gives it and from the planner alone.
bound   The bound from the components' own problems, without the exact core, against the optimum.
errors  Simulated costs against exact ones, in standard errors.
steps   What each step of the planner saves on 13 to 30 links, by paired simulation.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.small_studies import random_study
from netres.common.stop import Stop
from netres.mdp.approximate import ApproximatePolicy, bound, lower_bound, plan, planning
from netres.mdp.approximate.design import Design, keep_everything, without_spares
from netres.mdp.approximate.fitting import refits
from netres.mdp.approximate.valuation import values_of
from netres.mdp.exact import evaluate_policy, solve_exact
from netres.mdp.exact.size import exact_size
from netres.mdp.rules import RULES, Rule
from netres.mdp.simulation import estimate
from netres.mdp.simulation.configuration import plain_margins
from netres.mdp.upkeep import overdue, solve_with_upkeep
from netres.study.study import RepairStudy

Row = dict[str, float]


def studies(seeds: range, sizes: range, most_states: float) -> Iterator[tuple[str, RepairStudy]]:
    """Each seed's study, with as many of its links as an exact solve can soon take."""
    for seed in seeds:
        for links in range(sizes[seed // 3 % len(sizes)], 1, -1):
            study, features = random_study(seed, links)
            if most_states == np.inf or exact_size(study.system()).states <= most_states:
                yield f"{seed}: {links} links, {features}", study
                break


def optimum(study: RepairStudy) -> tuple[float, float, np.ndarray]:
    """The exact method's cost, the avoidable part of it, and which links break upkeep."""
    system, table = study.system(), study.outages.table()
    found, _ = solve_with_upkeep(system, lambda each: solve_exact(each, table))
    base = table.cost[0] / (1 - (system.discount or 0))
    return found.cost, found.cost - base, overdue(system, found.measures)


def loss(study: RepairStudy) -> Row:
    best, avoidable, late = optimum(study)
    if late.any():  # No policy may meet this limit, so there is no optimum to compare with.
        return loss(study.with_changes({"upkeep": None}))
    system, table = study.system(), study.outages.table()

    def cost(states: int) -> tuple[float, bool]:
        how = {"structure": study.infrastructure.structure, "exact_states": states}
        found = evaluate_policy(system, table, plan(system, study.outages, **how))
        return (found.cost - best) / avoidable, overdue(system, found.measures).any()

    (alone, late), whole = cost(0), cost(planning.EXACT_STATES)[0]
    return {"Loss": whole, "Planner alone": alone, "Planner breaks upkeep": late}


def slack(study: RepairStudy) -> Row:
    best, avoidable, late = optimum(study)
    with patch.object(bound, "MOST_FOR_CORE", 0):
        how = {"structure": study.infrastructure.structure, "exempt": late}
        found = lower_bound(study.system_with_wear_seen(), study.outages, **how)
    return {"Optimum less bound": (best - found.value) / avoidable}


def errors(study: RepairStudy) -> Row:
    system, structure = study.system(), study.infrastructure.structure
    policy = plan(system, study.outages, structure=structure, trials=False, exact_states=0)
    exact = evaluate_policy(system, study.outages.table(), policy, tolerance=1e-9)
    found = estimate(system, study.outages, policy, structure=structure, effort=0.3)
    miss = max(abs(found.cost - exact.cost) - (exact.upper_bound - exact.lower_bound), 0)
    score = miss / found.standard_error
    return {"Squared errors": score**2, "Within 2 errors": score <= 2, "Within 3": score <= 3}


def steps(study: RepairStudy) -> Row:
    """What each step saves over the best policy before it, the first being the best plain rule."""
    system, everything_up = study.system(), study.infrastructure.structure

    def cost(policy: object) -> float:
        return estimate(system, study.outages, policy, structure=everything_up, effort=0.1).cost

    def made(design: Design, pairs: bool = True) -> ApproximatePolicy:
        values = values_of(system, design)
        if not pairs:
            values = replace(values, pairs=values.pairs[:0], extra=values.extra[:0])
        return ApproximatePolicy(system, study.outages, values, everything_up)

    design = keep_everything(system, everything_up)
    by_loss = np.argsort(-plain_margins(everything_up), kind="stable")
    rule = min(cost(Rule(system, name, by_loss)) for name in RULES if name != "priority")
    costs = {"Own problems": cost(made(design, pairs=False))}
    if system.upkeep is None:
        design = [design, *without_spares(system, design, Stop())][-1]
    costs["Giving up"] = cost(made(design, pairs=False))
    costs["Pair terms"] = cost(made(design))
    costs["Fitting"] = min(map(cost, refits(made(design), design, 0, Stop())[-2:]), default=np.inf)
    avoidable = rule - study.base_cost / (1 - (system.discount or 0))
    best = np.minimum.accumulate([rule, *costs.values()])
    return dict(zip(costs, -np.diff(best) / avoidable, strict=True))


BENCHMARKS = {
    "loss": (loss, 40, range(4, 9), 1_500_000),
    "bound": (slack, 500, range(2, 6), 5_000),
    "errors": (errors, 100, range(3, 7), 20_000),
    "steps": (steps, 12, range(13, 31, 5), np.inf),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("benchmark", choices=BENCHMARKS)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int)
    options = parser.parse_args()
    measure, cases, sizes, most_states = BENCHMARKS[options.benchmark]
    seeds, rows = range(options.first, options.first + (options.cases or cases)), []
    for name, study in studies(seeds, sizes, most_states):
        rows.append(measure(study))
        print(name, *(f"{x:.2%}" for x in rows[-1].values()), sep=" | ", flush=True)
    print(f"\n| Of {len(rows)} | Mean | Median | Largest | Least |\n|---|--:|--:|--:|--:|")
    for key in rows[0]:
        values = np.array([row[key] for row in rows], float)
        print(f"| {key} |", *(f"{x(values):.2%} |" for x in (np.mean, np.median, np.max, np.min)))


if __name__ == "__main__":
    main()
