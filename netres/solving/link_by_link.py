"""What a change to one link is worth, for each link in turn."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netres.common.errors import InputError
from netres.common.stop import Stop
from netres.mdp.system import Component
from netres.solving.cases import Cases
from netres.solving.importance import Importance, importance_under, mean_credits
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.study.study import RepairStudy

USUAL_LINKS = 20
AGES_OF_ONE_LINK = 50
"""Told apart when one link's wear is hidden. Its own problem stays small with so many."""
FIRST_ORDER = (
    "Each link's figure is the change in its own least cost, with its downtime priced at its "
    "Birnbaum importance. Any effect on the other links, such as on their waits for the crew, "
    "is left out, and is not in the error."
)


def link_by_link(
    study: RepairStudy,
    base: Solution,
    cases: Cases,
    variant: Callable[[list[str]], RepairStudy],
    most: int,
    stop: Stop,
) -> tuple[dict[str, Solution], list[str]]:
    """The solution with each link changed alone, those whose failures cost most first, and notes.

    `variant` gives the study with the named links changed. A system that was solved exactly is
    solved again for each, one at least even if `stop` is due. Else only the link's own problem is.
    """
    if most < 1:
        raise InputError(f"most is {most}", "Give 1 or more")
    ids, weights, links = study.component_ids, importance_under(study, base), base.links
    assert links is not None
    jobs = links["repairs"] * [a.repair.cost for a in study.inventory.assets]
    jobs += links["replacements"] * [a.replace.cost for a in study.inventory.assets]
    losses = weights.downtime * weights.birnbaum - mean_credits(study, base)
    chosen = (-losses - jobs.to_numpy()).argsort(kind="stable")[:most]
    names, notes = [ids[k] for k in chosen], []
    if base.policy and base.policy.estimates:
        solutions = _own_problems(study, variant(names), base, weights, chosen.tolist())
        found, notes = dict(zip(names, solutions, strict=True)), [FIRST_ORDER]
    else:
        found = {}
        for name, solution in zip(names, cases.solve([variant([x]) for x in names]), strict=True):
            found[name] = solution
            if stop.due:
                break
    if len(found) < len(ids):
        notes.append(
            f"Only the {len(found)} of {len(ids):,} components whose outages and jobs cost most, "
            "to first order, were solved one by one."
        )
    return found, notes


def _own_problems(
    study: RepairStudy, changed: RepairStudy, base: Solution, weights: Importance, chosen: list[int]
) -> list[Solution]:
    """The base solution, moved by the difference that each link's change makes to it alone."""
    from netres.mdp.simulation.machines import OPTIONS, fleet_of

    cap = study.settings.solver.age_cap or base.age_cap or AGES_OF_ONE_LINK
    before, after = study.system(base.age_cap), changed.system(cap)
    horizon, demand = Wording.of(study).horizon, study.network.mean_demand if study.network else 0

    def own(component: Component, price: float) -> np.ndarray:
        """Its jobs less its credit, its downtime, and its credit in unserved demand."""
        (machine,) = fleet_of(replace(before, components=(component,))).machines
        spent = component.cost - component.credits[:, 0] + before.setup_cost * (component.job > 0)
        costs = np.repeat((spent + price * ~component.up)[:, None], OPTIONS, axis=1)
        mending = machine.simple_rule(last=False)
        rule, _ = machine.best_rule(costs, mending, must_mend=before.upkeep is not None)
        return machine.shares(rule) @ np.column_stack(
            [spent, ~component.up, component.credits[:, 2]]
        )

    found = []
    for k in chosen:
        price = weights.birnbaum[k]
        was = own(before.components[k], price)
        jobs, downtime, credit = own(after.components[k], price) - was
        # Waits for the crew lengthen its outages, in each replication by a factor of their own.
        assert base._downtime_samples is not None
        downtime = downtime * (base._downtime_samples[:, k] / was[1] if 0 < was[1] < 0.5 else 1.0)
        change = horizon * (jobs + downtime * weights.samples[:, k])
        unserved = np.mean(downtime) * weights.birnbaum_unserved[k] - credit
        served = base.served_share and min(base.served_share - unserved / demand, 1.0)
        cost, samples = base.cost + change.mean(), base._samples + change
        found.append(
            replace(
                base, cost=cost, served_share=served, _samples=samples, policy=None, _columns={}
            )
        )
    return found
