"""The exact indices of any policy of a small system, from its time in every state."""

import numpy as np

from netres.analysis.indices.losses import ENTRIES, LOST, Losses, LossState, Means
from netres.common.stop import Stop
from netres.flow.engine import numbered_sets
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.occupancy import occupancy
from netres.mdp.exact.policy import BATCH, tabulate
from netres.mdp.exact.space import Space
from netres.mdp.simulation.machines import Machine, fleet_of
from netres.mdp.system import Policy, Shock, System


def going_down(machine: Machine) -> np.ndarray:
    """The chance of going down within a period, by a failure or for a job, by state and option."""
    up = machine.component.up
    return machine.moves @ ~up * up[:, None]


def _after(shock: Shock, figures: np.ndarray) -> np.ndarray:
    """From each outage, the mean of `figures` over those that the event may turn it into."""
    figures = figures.copy()
    for k, damage in enumerate(shock.damage):
        halves = figures.reshape(-1, 2, 1 << k)
        halves[:, 0] += damage * (halves[:, 1] - halves[:, 0])
    return figures


def chain_means(losses: Losses, system: System, policy: Policy) -> Means | None:
    """None if the shares of time are not found."""
    space = Space(system)
    shares = occupancy(Chain(space, tabulate(space, policy)), Stop())
    if shares is None:
        return None
    machines = fleet_of(system).machines
    count, outages = len(machines), 1 << len(machines)
    time, arrivals = np.zeros(outages), np.zeros((count, outages))
    by_state = [np.zeros(machine.size) for machine in machines]
    visited = np.flatnonzero(shares)
    for numbers in np.array_split(visited, len(visited) // BATCH + 1):
        states, share = space.states(numbers), shares[numbers]
        options = policy.choose(states)
        outage = sum((~m.component.up[states[:, k]]) * (1 << k) for k, m in enumerate(machines))
        time += np.bincount(outage, share, outages)
        for k, machine in enumerate(machines):
            leaving = share * going_down(machine)[states[:, k], options[:, k]]
            arrivals[k] += np.bincount(outage | 1 << k, leaving, outages)
            by_state[k] += np.bincount(states[:, k], share, machine.size)

    keys = [tuple(down) for down in numbered_sets(0, outages)]
    figures = losses.figures(keys)
    means, lost = time @ figures, figures[:, LOST]
    for k in range(count):
        means[ENTRIES] += arrivals[k] @ (lost - lost[np.arange(outages) & ~(1 << k)]).clip(0)
    for shock in system.shocks:
        means[ENTRIES] += shock.chance * time @ (_after(shock, lost) - lost).clip(0)
    losing = [
        LossState(keys[at], time[at], tuple((k, arrivals[k, at]) for k in keys[at]))
        for at in np.flatnonzero(lost * time).tolist()
    ]
    sentence = f"The indices are exact, from the time spent in each of {space.size:,} states."
    return Means(means, np.zeros(4), "exact", sentence, by_state, losing)
