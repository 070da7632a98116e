"""The share of service in simulated runs after a disaster, counted as `restore` counts it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netres.common.outages import Outage
from netres.flow import OutagePricer, demand_by_network, unserved_by_network
from netres.flow.mapped import parts_of
from netres.solving.policy import Policy
from netres.solving.restoring import Restorer
from netres.study.study import RepairStudy

if TYPE_CHECKING:
    from netres.mdp.simulation.outcomes import Paths


@dataclass(frozen=True, eq=False)
class _Weighed:
    """The pricer's outages, with each network's unmet demand multiplied by its weight."""

    pricer: OutagePricer
    weights: np.ndarray

    def price(self, down: Iterable[int]) -> Outage:
        return Outage(*self.prices([down])[0])

    def prices(self, sets: Iterable[Iterable[int]]) -> np.ndarray:
        down = [list(each) for each in sets]
        unmet = unserved_by_network(self.pricer, [[], *down])
        added = (unmet[1:] - unmet[0]) @ self.weights
        return np.column_stack([self.pricer.prices(down)[:, :2], unmet[0].sum() + added])


def _weights(study: RepairStudy) -> np.ndarray | None:
    """MW and m3/h cannot be added. These give each network an equal part of all that is served."""
    if not ((pricer := study.infrastructure.pricer) and Restorer(study).mixed_units):
        return None
    served = demand_by_network(pricer) - unserved_by_network(pricer, [[]])[0]
    serving = served > 1e-9 * demand_by_network(pricer)
    return served.sum() / max(serving.sum(), 1) / np.where(serving, served, np.inf)


def prices_for(policy: Policy) -> dict[str, Any]:
    """As `Policy.prices`, with unmet demand that can be added up over the networks."""
    pricer, weights = policy.study.infrastructure.pricer, _weights(policy.study)
    return (
        {"outages": _Weighed(pricer, weights)} if pricer and weights is not None else policy.prices
    )


def service_of(study: RepairStudy, found: "Paths", first_cost: float) -> np.ndarray:
    """By run and period, from paths that were priced by `prices_for`."""
    intact = study.outages.price(())
    if study.network and (served := study.network.mean_demand - intact.unserved) > 0:
        return np.minimum(1 - (found.unserved - intact.unserved) / served, 1.0)
    if first_cost <= intact.cost:
        return np.ones_like(found.cost)
    return np.clip(1 - (found.cost - intact.cost) / (first_cost - intact.cost), 0, 1)


def storage_savings(
    policy: Policy, start: np.ndarray, damaged: np.ndarray, hit: "Paths"
) -> tuple[np.ndarray, tuple[str, ...]]:
    """By run and period, what tanks take off the fields of an `Outage`, and what to say of it."""
    saved, components = np.zeros((*hit.cost.shape, 3)), policy.system.components
    if not (pricer := policy.study.infrastructure.pricer) or all(
        component.credit is None for component in components
    ):
        return saved, ()
    first, *others = np.flatnonzero(damaged).tolist()
    if others or not components[first].failed[start[first]]:
        return saved, (
            "Tanks get no credit, so the loss errs high and service low. What they save is known "
            "only for one link that has just failed: several would draw on the same water.",
        )
    savings = pricer.storage_savings(first)[: hit.cost.shape[1]]
    if (weights := _weights(policy.study)) is not None:
        stored = [part.network.flow == "hydraulic" for part in parts_of(pricer)]
        savings = savings * (1, 1, weights[stored].mean())
    down = np.arange(len(savings)) < hit.first_up[:, [first]]
    saved[:, : len(savings)] = savings * down[..., None]
    return saved, (
        "The damaged link is credited with what tanks save while it is down, as a mean over the "
        "time of day. Later failures are priced at their long-run rate.",
    )
