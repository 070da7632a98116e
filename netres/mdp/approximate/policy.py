"""The approximate policy: greedy for a value function of single components and pairs."""

from typing import Any

import numpy as np

from netres.common.outages import OutageCosts
from netres.mdp.approximate.decide import decide
from netres.mdp.approximate.tables import build_tables
from netres.mdp.approximate.values import Values
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import System


class ApproximatePolicy:
    """Made by `plan`. A choice depends on the state alone."""

    def __init__(
        self,
        system: System,
        outages: OutageCosts,
        values: Values,
        structure: Any = None,
    ) -> None:
        self.system, self.outages, self.values, self.structure = system, outages, values, structure
        self.usual_options = values.usual_options
        self._tables = build_tables(fleet_of(system), values)

    def choose(self, states: np.ndarray) -> np.ndarray:
        return self._decide(states, np.zeros(0, np.int8))[0]

    def alternatives(self, state: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """The chosen options and the runner-up, each with its likely extra cost if taken once."""
        chosen = self.choose(np.asarray(state)[None])[0]
        runner_up = np.zeros_like(chosen)
        (searched,), extra = self._decide(np.asarray(state)[None], runner_up)
        if not np.array_equal(searched, chosen):
            return [(chosen, 0.0), (searched, 0.0)]
        if extra == np.inf:
            return [(chosen, 0.0)]
        return [(chosen, 0.0), (runner_up, max(extra, 0.0) * (self.system.discount or 1.0))]

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.values.to_arrays()

    @classmethod
    def from_arrays(
        cls,
        system: System,
        outages: OutageCosts,
        arrays: dict[str, np.ndarray],
        structure: Any = None,
    ) -> "ApproximatePolicy":
        """The inverse of `to_arrays`. Raises ValueError if the arrays do not fit the system."""
        return cls(system, outages, Values.from_arrays(fleet_of(system), arrays), structure)

    def in_disaster(self, state: np.ndarray) -> bool:
        """Whether so much has failed that the network, not these values, should order repairs."""
        fleet, values = fleet_of(self.system), self.values
        failed = fleet.by_state("failed")[fleet.first[:-1] + state]
        usually = values.usual_options[fleet.first[:-1] + fleet.packed.failed_state]
        mended = (usually > 0) & ~values.usual_down
        to_mend, spares = np.sum(failed & mended), np.sum(~failed & ~mended)
        return bool(to_mend and (values.ordinary < (to_mend, spares)).any())

    def _decide(self, states: np.ndarray, runner_up: np.ndarray) -> tuple[np.ndarray, float]:
        states = np.ascontiguousarray(states, np.int16)
        if states.ndim != 2 or states.shape[1] != len(self.system.components):
            raise ValueError("states must be shaped (cases, components)")
        chosen = np.zeros(states.shape, np.int8)
        return chosen, decide(self._tables, states, chosen, runner_up)
