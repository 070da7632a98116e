"""Each replication's mean outage: the part that its own run meets, and the part that is forced."""

import numpy as np

from netres.mdp.simulation import rare
from netres.mdp.simulation.configuration import Configuration, affordable, single_changes
from netres.mdp.simulation.draws import generator
from netres.mdp.simulation.long_run import (
    FEW,
    JUMPS,
    REPLICATIONS,
    Map,
    default_jumps,
    shares_of_work,
)
from netres.mdp.simulation.machines import OPTIONS
from netres.mdp.simulation.pricing import Visits
from netres.mdp.simulation.replay import joint_outages
from netres.mdp.simulation.tally import Tally
from netres.mdp.system import Policy

BRANCHES = 96
"""Forced outages per replication. Their share of the error is then about that of the main run."""
LEAST_PRICED = 64
"""Joint outages priced however dear each is, about one for each replication at full effort."""
_BRANCHES, _PRICING = 3, 4


def main_run(
    tally: Tally,
    visits: Visits,
    usual: Configuration,
    rarities: rare.RareOutages,
    seed: int,
    effort: float,
) -> np.ndarray:
    """Each replication's mean change from the usual outage, without the sudden terms."""
    runs = tally.runs
    singles = single_changes(usual)
    downtime = tally.total(tally.balanced, np.repeat(~tally.fleet.packed.up, OPTIONS))
    forced = rarities.terms.sets[rarities.terms.sets[:, 1] < 0, 0]
    downtime[:, forced] = tally.downtime[:, forced]
    totals = np.where(usual.down, 1 - downtime, downtime) @ singles

    # What is left of each outage, once its single outages and sudden terms are taken out.
    sudden = [_sudden(tally, visits, rarities, k) for k in range(len(runs.histories))]
    seen = np.flatnonzero(visits.periods)
    linear, toggles = np.zeros((len(visits.periods), 3)), np.zeros(len(visits.periods))
    for part, down in visits.down(seen):
        case, component = np.nonzero(down ^ usual.down)
        np.add.at(linear, part[case], singles[component])
        toggles[part] = np.bincount(case, minlength=len(part))
    toggled = toggles @ visits.periods / visits.periods.sum()
    budget = affordable(usual, 1, effort) / max(toggled, 1)
    stake = np.abs(linear[:, 0]) + np.abs(linear[:, 0]).mean() + 1e-300
    chance = _inclusion(
        visits.periods * stake * (toggles > 1), max(budget, LEAST_PRICED * min(effort, 1) ** 0.5)
    )
    picks = []
    for k, (numbers, lengths) in enumerate(zip(visits.outage, visits.lengths, strict=True)):
        periods = np.bincount(numbers, lengths, len(chance))
        own = np.flatnonzero(periods)
        # Independently in each replication, so that the sampling shows in their spread.
        odds = np.where(chance[own] < 1, chance[own] * periods[own] / visits.periods[own], 1.0)
        taken = generator(seed, _PRICING, k).random(len(own)) < odds
        picks.append((own[taken], periods[own[taken]], odds[taken]))
    joint = visits.price(usual, np.unique(np.concatenate([own for own, _, _ in picks]))) - linear
    for k, ((own, periods, odds), (alone, where, amounts)) in enumerate(
        zip(picks, sudden, strict=True)
    ):
        scale = np.zeros(len(chance))
        scale[own] = 1 / odds
        totals[k] += (periods / odds @ joint[own] - scale[where] @ amounts - alone) / runs.periods
    return totals


def _inclusion(weight: np.ndarray, budget: float) -> np.ndarray:
    """Chances in proportion to `weight`, capped at 1, that add up to `budget`."""
    if np.count_nonzero(weight) <= budget:
        return 1.0 * (weight > 0)
    ranked = np.sort(weight)[::-1][: np.count_nonzero(weight)]
    scales = (budget - np.arange(len(ranked))) / np.cumsum(ranked[::-1])[::-1]
    return np.minimum(weight * scales[np.argmax(ranked * scales <= 1)], 1.0)


def _sudden(
    tally: Tally, visits: Visits, rarities: rare.RareOutages, k: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the sudden terms of one history add: single ones in all, joint ones outage by outage."""
    runs, time = tally.runs, visits.spells[k].time
    term, begin, end = joint_outages(
        tally.fleet.packed, runs.histories[k], rarities.terms, runs.end
    )
    begin = np.maximum(begin, runs.warm_up)
    term, begin, end = (x[end > begin] for x in (term, begin, end))
    first, last = np.searchsorted(time, begin, "right") - 1, np.searchsorted(time, end)
    stretch = np.repeat(np.arange(len(term)), last - first)
    spell = first[stretch] + np.arange(len(stretch)) - np.searchsorted(stretch, stretch)
    periods = np.minimum(time[spell + 1], end[stretch]) - np.maximum(time[spell], begin[stretch])
    amounts = periods[:, None] * rarities.amounts[term[stretch]]
    single = rarities.terms.sets[term[stretch], 1] < 0
    return amounts[single].sum(axis=0), visits.outage[k][spell[~single]], amounts[~single]


def forced_branches(
    tally: Tally, policy: Policy, rarities: rare.RareOutages, seed: int, effort: float, map: Map
) -> np.ndarray:
    """Each replication's mean over the sudden terms."""
    runs, packed = tally.runs, tally.fleet.packed
    if not len(rarities.size):
        return np.zeros(3)
    if len(tally.fleet.machines) <= FEW:  # Branches are cheap here, and too few skew the error.
        count = max(round(BRANCHES * effort), 8)
    else:
        # A branch lasts about as long as its shortest outage, while all else goes on changing.
        habits, sets = rarities.habits, rarities.terms.sets
        lengths = np.append(habits.length, np.inf)[sets].min(axis=1)
        pace = np.mean([len(history.time) for history in runs.histories]) / runs.end
        jumps = 1 + min(pace, 1) * np.average(lengths, weights=rarities.size * habits.chance(sets))
        per_jump = min(BRANCHES * REPLICATIONS / JUMPS, 1 / jumps / 2)
        count = max(round(effort * per_jump * default_jumps(tally.fleet) / len(runs.histories)), 2)
    branches = [
        rare.draw_branches(
            packed, rarities, history, runs.warm_up, runs.end, count, generator(seed, _BRANCHES, k)
        )
        for k, history in enumerate(runs.histories)
    ]
    tasks = [
        (packed, policy, rarities, branches[part]) for part in shares_of_work(len(branches), map)
    ]
    return np.vstack(list(map(rare.follow_branches, tasks)))
