"""The approximate method's quick model, where damage stops more than what is damaged.

The map never gives less for more damage, and the transport model never costs less with more out.
So the two together are monotone too.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netres.flow.dependence import Dependence
from netres.flow.joint_model import MappedModel
from netres.flow.spread import stopped_by
from netres.flow.transport.relaxation import FlowConfiguration, relaxed
from netres.mdp.simulation.configuration import as_sets

MAPPING_EFFORT = 3
"""Mapping an outage and rerouting all that it stops, over rerouting one link."""


@dataclass(frozen=True, eq=False)
class MappedConfiguration:
    """It implements `netres.mdp.simulation.configuration.Structure`, which describes the methods.

    Attributes
    ----------
    flows
        Its components are the elements of `dependence`.
    alone
        Sparse, with a row for each component: the units that it stops by itself.
    exposed
        Likewise, the needs of which it leaves an option that does not deliver.
    """

    flows: FlowConfiguration
    dependence: Dependence
    alone: Any
    exposed: Any
    down: np.ndarray
    exact: bool

    @property
    def outage(self) -> np.ndarray:
        return self.flows.outage

    @property
    def effort(self) -> float:
        return MAPPING_EFFORT * self.flows.effort

    def _moved(self, sets: np.ndarray) -> list[np.ndarray]:
        """In batches, the elements that each set of components toggles."""
        members = [[k for k in row if k >= 0] for row in sets.tolist()]
        batches = stopped_by(self.dependence, members, self.down)
        return [as_sets(x[:, self.dependence.nodes :] ^ self.flows.down) for x in batches]

    def toggled(self, components: np.ndarray) -> "MappedConfiguration":
        if not len(components := components[components >= 0]):
            return self
        down = self.down.copy()
        down[components] ^= True
        flows = self.flows.toggled(self._moved(components[None])[0][0])
        return replace(self, flows=flows, down=down)

    def changes(self, sets: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros((0, 3)), *map(self.flows.changes, self._moved(sets))])

    def overlaps(self) -> Any:
        """Damage stops at least what its members stop alone, so those are the outages."""
        from netres.flow.transport.overlaps import overlap_matrix

        flows, takes = self.flows, self.alone[:, self.dependence.nodes :]
        return overlap_matrix(flows.model, flows.flow, flows.unit_cost, takes)

    def margins(self, sets: np.ndarray, components: np.ndarray, most: int) -> np.ndarray:
        found = np.full((len(sets), len(components)), np.nan)
        for case, toggled in enumerate(sets if most > 0 else ()):
            there, places = self.toggled(toggled), np.arange(len(components))
            if most < len(components):
                stake = self._stake(there)[components]
                places = np.argsort(-stake, kind="stable")[: min(most, np.count_nonzero(stake))]
            asked = components[places]
            signs = np.where(there.down[asked], -1, 1)
            found[case, places] = there.changes(asked[:, None])[:, 0] * signs
        return found

    def _stake(self, there: "MappedConfiguration") -> np.ndarray:
        """How likely it is that each component matters more or less `there` than here.

        That is so if flow moves on what it stops, and above all if both threaten one need.
        """
        graph = self.flows.model.graph
        by_arc = np.abs(there.flows.flow.room[1::2] - self.flows.flow.room[1::2])
        summed = np.append(0.0, np.cumsum(by_arc[graph.owned]))[graph.first_owned]
        stake = self.alone[:, self.dependence.nodes :] @ np.diff(summed)
        shared = self.exposed @ (self.exposed.T @ (there.down ^ self.down).astype(float))
        return stake + (shared > 0) * (stake.max() + 1)


def _rows(dependence: Dependence, with_reach: bool) -> Any:
    """For each component, how it alone changes what `stopped_by` gives."""
    from scipy import sparse

    singles = [(k,) for k in range(len(dependence.unit_of))]
    (intact,) = stopped_by(dependence, [()], None, with_reach)
    batches = stopped_by(dependence, singles, None, with_reach)
    return sparse.vstack([sparse.csr_array(x ^ intact) for x in batches], "csr", float)


def stopped_alone(dependence: Dependence) -> Any:
    """A sparse matrix with a row for each component: the units that it alone stops."""
    return _rows(dependence, False)


def mapped_relaxation(model: MappedModel) -> MappedConfiguration:
    """The quick model with no component down."""
    from scipy import sparse

    links, alone = model.dependence, stopped_alone(model.dependence)
    flows = relaxed(model.arcs, model.fixed_cost, model.scale, model.exact)
    (never,) = stopped_by(links, [()])
    options = sparse.csr_array(
        (np.ones(len(links.options)), links.options, links.first_option),
        shape=(len(links.needer), links.nodes),
    )
    silenced = _rows(links, True) if links.connected else alone[:, : links.nodes]
    return MappedConfiguration(
        flows.toggled(np.flatnonzero(never[0, links.nodes :])),
        links,
        alone,
        silenced @ options.T,
        np.zeros(len(links.unit_of), bool),
        model.exact,
    )
