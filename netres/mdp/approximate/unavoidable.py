"""The mean loss of the outages that come under any policy: a second bound in docs/approximate.md.

It suits components that fail at one rate whatever their age, such as generators. Unlike the first
bound it sees losses that grow when outages are combined.
"""

from collections.abc import Callable

import numpy as np

from netres.mdp.approximate.losses import pair_losses
from netres.mdp.simulation.configuration import Configuration, plain_margins
from netres.mdp.simulation.machines import Fleet, Machine

MOST_DOWN = 10
MOST_COMPONENTS = 1_000
"""Of those with most at stake. Leaving any outage out only lowers the bound."""
SETTLING = 5.0
"""Under discounting, nothing is counted for so many mean outage lengths from all-new."""

Floor = Callable[[np.ndarray], np.ndarray]
"""For a batch of sets, a loss that is never above the true one and never falls as a set grows."""


def _sure_chain(machine: Machine) -> tuple[float, float]:
    """The least chance of being down next period, from any state and from a state that is down."""
    up = machine.component.up
    chances = np.where(machine.allowed, machine.moves @ ~up, 1.0)
    return float(chances.min()), float(chances[~up].min())


def sure_downtime(fleet: Fleet) -> tuple[np.ndarray, float]:
    """Each component's least chance of being down, and the weight of the periods when it holds."""
    known = {machine: _sure_chain(machine) for machine in set(fleet.machines)}
    falls, stays = np.array([known[machine] for machine in fleet.machines]).T
    memory = np.minimum(stays - falls, 1 - 1e-9)
    chances = np.minimum(falls / (1 - memory), 1.0)
    if fleet.discount is None:
        return chances, 1.0
    start = np.ceil(SETTLING / (1 - memory[chances > 0].max(initial=0)))
    return chances * (1 - memory**start), float(fleet.discount**start)


def largest_pair(model: Configuration, paired: int) -> Floor:
    """The floor of a model whose sets lose no less than their members and their dearest pairs."""
    alone, (pairs, both) = np.append(plain_margins(model).clip(0), 0), pair_losses(model, paired)
    members = np.unique(pairs)
    place = np.full(len(alone), -1)
    place[members] = np.arange(len(members))
    table = np.zeros((len(members) + 1,) * 2)
    table[place[pairs[:, 0]], place[pairs[:, 1]]] = both

    def floor(sets: np.ndarray) -> np.ndarray:
        at = place[sets]
        by_pair = [table[at[:, [k]], at].max(axis=1) for k in range(sets.shape[1])]
        return np.max([alone[sets].max(axis=1), *by_pair], axis=0)

    return floor


def mean_loss(floor: Floor, chances: np.ndarray, prices: np.ndarray, most_sets: int) -> float:
    """At most the mean floor when components are down independently, by a pruned event tree.

    The dearest by `prices` branch first. Each splits only the likeliest branches, and is taken to
    be up in the others.
    """
    stake = np.sqrt(chances * prices.clip(0))
    order = np.argsort(-stake, kind="stable")[: min(np.count_nonzero(stake), MOST_COMPONENTS)]
    order = order[np.argsort(-prices[order], kind="stable")]
    sets, size = np.full((most_sets + 1, MOST_DOWN), -1), np.zeros(most_sets + 1, int)
    chance, used = np.append(1.0, np.zeros(most_sets)), 1
    for j, stake_left in zip(order, np.cumsum(stake[order][::-1])[::-1], strict=True):
        open_ones = chance[:used] * (size[:used] < MOST_DOWN)
        allowed = int((most_sets + 1 - used) * stake[j] / stake_left)
        count = min(allowed, int(np.count_nonzero(open_ones)))
        split, new = np.argpartition(-open_ones, max(count - 1, 0))[:count], used + np.arange(count)
        sets[new], size[new], chance[new] = sets[split], size[split] + 1, chance[split] * chances[j]
        sets[new, size[split]] = j
        chance[split] *= 1 - chances[j]
        used += count
    return float(chance[:used] @ floor(sets[:used]))
