"""The distinct outages of a batch of histories, and their prices."""

from collections.abc import Iterator

import numpy as np

from netres.common.outages import OutageCosts
from netres.common.progress import Progress
from netres.mdp.simulation.configuration import Configuration, Structure, as_sets, intact
from netres.mdp.simulation.engine import History
from netres.mdp.simulation.machines import Packed
from netres.mdp.simulation.replay import down_at, spells
from netres.mdp.system import Policy


def true_costs(
    outages: OutageCosts, count: int, policy: Policy, structure: Structure | None
) -> Configuration:
    """Everything up. A policy that was planned for these same outages lends its structure."""
    if structure is None and getattr(policy, "outages", None) is outages:
        structure = getattr(policy, "structure", None)
    return intact(outages, count, structure)


class Visits:
    """Numbers the outages that the histories meet between `begin` and `end`.

    Attributes
    ----------
    spells, lengths, outage
        For each history: its spells, their periods within the span, and their outages' numbers.
    periods
        The time spent in each outage, over all histories.
    """

    def __init__(self, packed: Packed, histories: list[History], begin: int, end: int) -> None:
        self._packed, self._histories = packed, histories
        self.spells = [spells(packed, history, end) for history in histories]
        self.lengths = [each.lengths(begin, end) for each in self.spells]
        hashes = np.concatenate([each.outage for each in self.spells])
        _, self._first_seen, numbers = np.unique(hashes, return_index=True, return_inverse=True)
        self._edges = np.cumsum([0] + [len(each) for each in self.lengths])
        self.outage = np.split(numbers, self._edges[1:-1])
        self.periods = np.bincount(numbers, np.concatenate(self.lengths))

    def down(self, wanted: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """In batches: some of the wanted outages, and which components each has down."""
        owner = np.searchsorted(self._edges, self._first_seen[wanted], "right") - 1
        for k in np.unique(owner):
            own = wanted[owner == k]
            batches = len(own) * len(self._histories[k].start) // 4_000_000 + 1
            for part in np.array_split(own, batches):
                times = self.spells[k].time[self._first_seen[part] - self._edges[k]]
                yield part, down_at(self._packed, self._histories[k], times)

    def price(self, usual: Configuration, wanted: np.ndarray) -> np.ndarray:
        """Each wanted outage's change from `usual`, and zeros for the others."""
        changes, done, progress = np.zeros((len(self.periods), 3)), 0, Progress("Pricing outages")
        for part, down in self.down(wanted):
            changes[part] = usual.changes(as_sets(down ^ usual.down))
            done += len(part)
            progress.update(f"{done:,} of {len(wanted):,}")
        return changes
