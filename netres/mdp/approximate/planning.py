"""Planning a policy: rules for single components, values from them, then trial by simulation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netres.common.outages import OutageCosts
from netres.common.progress import Progress
from netres.mdp.approximate.design import Design, Search, Terms
from netres.mdp.approximate.fitting import Sampler, refit
from netres.mdp.approximate.menu import ABANDON, build_menu
from netres.mdp.approximate.policy import ApproximatePolicy
from netres.mdp.approximate.prices import Prices, find_prices
from netres.mdp.approximate.values import CLASSES, MOST_CORE, Values, horizons, outlook
from netres.mdp.simulation.configuration import Structure, intact
from netres.mdp.simulation.draws import generator
from netres.mdp.simulation.estimate import estimate
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import REPLACE, System

BUSY = 0.3
"""Below this load the crew needs no price."""
LOADS = (1.0, 0.8, 0.6)
"""The loads to try, as shares of the crew or of the unpriced load, whichever is less."""
MOST_PARTNERS = 24
FITTINGS = 6
JUMPS_PER_FITTING = 40
TRIAL_EFFORT = 0.3
_SEARCH, _FITTING, _TRIALS = 11, 12, 13


@dataclass(frozen=True, eq=False)
class _Charges:
    """What the other components' work means for one alone.

    The price of each resource per period, the mean wait for the crew, the share of the setup cost
    that a job has to bear, and the share of the batch discount that a replacement gets.
    """

    resources: np.ndarray
    wait: float
    setup: float
    discount: float


def plan(
    system: System, outages: OutageCosts, *, structure: Structure | None = None, seed: int = 0
) -> ApproximatePolicy:
    """A near-optimal policy. `structure`, from `network_structure`, is needed for a large network."""
    planner = _Planner(system, outages, structure, seed)
    candidates = planner.candidates()
    best = candidates[0] if len(candidates) == 1 else min(candidates, key=planner.trial)
    return planner.fitted(best)


class _Planner:
    def __init__(
        self, system: System, outages: OutageCosts, structure: Structure | None, seed: int
    ) -> None:
        self.system, self.outages, self.structure, self.seed = system, outages, structure, seed
        self.fleet, self.count = fleet_of(system), len(system.components)
        self.menu, self.rows = build_menu(self.fleet), np.arange(self.count)
        self.everything_up = intact(outages, self.count, structure)
        self.progress, self.costs = Progress("Planning"), {}
        self.stakes: dict[ApproximatePolicy, np.ndarray] = {}

    def candidates(self) -> list[ApproximatePolicy]:
        """A policy for each of a few prices of the crew."""
        budget, rng = 1e6 + 3e4 * self.count, generator(self.seed, _SEARCH)
        choice = np.ones(self.count, int)
        charges = self._charges(choice, np.zeros(len(self.fleet.limits)))
        design = Search(self._terms(charges), budget, rng).improve(choice, self.everything_up)
        load, found = self._load(design.choice), []
        busy = load.max() > BUSY
        for share in LOADS if busy else LOADS[:1]:
            for _ in range(
                2 if busy or self.system.setup_cost or self.system.batch_discount else 0
            ):
                limit = np.where(load > BUSY, share * np.minimum(load, 1.0), np.inf)
                charges = self._charges(
                    design.choice, self._resource_prices(design, charges, limit)
                )
                search = Search(self._terms(charges), budget / 6, rng)
                design = search.improve(design.choice, design.prices.usual)
            found.append(self._policy(design, charges))
            self.progress.update(f"{len(found)} policies made")
        return found

    def _load(self, choice: np.ndarray) -> np.ndarray:
        return self.menu.holds[self.rows, choice].sum(axis=0) / np.maximum(self.fleet.limits, 1)

    def _charges(self, choice: np.ndarray, resources: np.ndarray) -> _Charges:
        menu, others = self.menu, 1 - 1 / self.count
        working, replacing, repairs = (
            x[self.rows, choice].sum() for x in (menu.working, menu.replacing, menu.repairs)
        )
        load = self._load(choice).max()
        wait = 0.0
        if load > 0 and repairs > 0:
            # Sakasegawa's formula for a queue, eased because what matters most is served first.
            teams, busy = max(working / load, 1.0), min(load * others, 1.0)
            wait = working / repairs * busy ** math.sqrt(2 * teams + 2) / (teams * (2 - busy))
        setup = self.system.setup_cost * math.exp(-working * others)
        discount = self.system.batch_discount * -math.expm1(-replacing * others)
        return _Charges(resources, wait, setup, discount)

    def _terms(self, charges: _Charges) -> Terms:
        menu = self.menu
        cost = menu.cost + menu.holds @ charges.resources + charges.setup * menu.working
        downtime = menu.downtime + charges.wait * menu.repairs
        waiting = 1 + charges.wait * menu.repairs
        return Terms((cost - charges.discount * menu.replace_cost), downtime / waiting)

    def _resource_prices(self, design: Design, charges: _Charges, limit: np.ndarray) -> np.ndarray:
        """The least prices at which the components, each for itself, would keep within `limit`."""
        resources, price = np.zeros(len(limit)), design.prices.price
        if (self._load(design.choice) <= limit).all():
            return charges.resources
        for r in np.flatnonzero(np.isfinite(limit)):
            per_use = np.abs(price)[:, None] / np.maximum(self.menu.holds[:, :, r], 1e-12)
            low, high = 1e-20 * per_use.max(), per_use.max()
            for _ in range(30):
                resources[r] = math.sqrt(low) * math.sqrt(high)
                terms = self._terms(replace(charges, resources=resources))
                choice = (terms.cost + price[:, None] * terms.downtime).argmin(axis=1)
                low, high = (
                    (resources[r], high)
                    if self._load(choice)[r] > limit[r]
                    else (low, resources[r])
                )
            resources[r] = 1.02 * high
        return resources

    def _policy(self, design: Design, charges: _Charges) -> ApproximatePolicy:
        terms, fleet, ends = self._terms(charges), self.fleet, horizons(self.fleet)
        cost, downtime = terms.of(design.choice)
        prices = find_prices(design.prices.usual, downtime, thorough=True)
        even = replace(terms, downtime=self.menu.downtime).break_even()
        even = np.where(np.isfinite(even), even, 0.0)
        # The search has seen more than the prices show, so they must not overturn its design.
        floor = 1.05 * even + 1e-9 * np.abs(prices.price).max()
        abandoned = design.choice == ABANDON
        price = np.where(
            abandoned, np.minimum(prices.price, 0.95 * even), np.maximum(prices.price, floor)
        )
        rules, own, outlooks = [], [], []
        for i, machine in enumerate(fleet.machines):
            c = machine.component
            costs = c.cost * (1 - charges.discount * (c.job == REPLACE)) + price[i] * ~c.up
            costs = costs + c.holds @ charges.resources + charges.setup * (c.job > 0)
            start = self.menu.rule(i, design.choice[i])
            rule, value = machine.best_rule(np.repeat(costs[:, None], 3, axis=1), start)
            rules.append(rule)
            own.append(value)
            outlooks.append(outlook(machine, rule, ends))
        kept = _strongest(prices, np.abs(price) + even)
        unusual = float(np.minimum(downtime, 1 - downtime).sum()) * (1 + charges.wait)
        values = Values(
            own=np.concatenate(own),
            refund=fleet.packed.needs @ charges.resources,
            outlook=np.vstack(outlooks),
            pairs=prices.pairs[kept].astype(np.int64),
            extra=prices.extra[kept].astype(float),
            usual_options=np.concatenate(rules).astype(np.int64),
            usual_down=prices.usual.down.copy(),
            break_even=even,
            ordinary=np.array(int(2 + unusual + 5 * math.sqrt(unusual)), np.int64),
            core=np.zeros(0, np.int64),
            fitted=np.zeros((0, CLASSES, 0, CLASSES)),
        )
        policy = ApproximatePolicy(self.system, self.outages, values, self.structure)
        self.stakes[policy] = cost + np.abs(prices.price) * downtime
        return policy

    def trial(self, policy: ApproximatePolicy) -> float:
        """Its simulated cost, on random numbers that all trials share and no report uses."""
        if policy not in self.costs:
            seed = int(generator(self.seed, _TRIALS).integers(1 << 62))
            found = estimate(self.system, self.outages, policy, seed=seed, effort=TRIAL_EFFORT)
            self.costs[policy] = found.cost
            self.progress.update(f"{len(self.costs)} policies tried")
        return self.costs[policy]

    def fitted(self, start: ApproximatePolicy) -> ApproximatePolicy:
        """The best of `start` and its refits, if a few components hold most of what is at stake."""
        stake, fleet = self.stakes[start], self.fleet
        core = np.sort(np.argsort(-stake, kind="stable")[:MOST_CORE])
        if stake[core].sum() <= 0.9 * stake.sum():
            return start
        rules = np.split(start.usual_options, fleet.first[1:-1])
        pace = sum(
            m.shares(r) @ m.leave[m.states, r] for m, r in zip(fleet.machines, rules, strict=True)
        )
        pace = max(pace, min(machine.slowest for machine in fleet.machines), 1e-12)
        sampler = Sampler(
            fleet, int(JUMPS_PER_FITTING / min(pace, 1.0)), generator(self.seed, _FITTING)
        )
        usual = self.everything_up.toggled(np.flatnonzero(start.values.usual_down))
        values = replace(start.values, core=core, fitted=np.zeros((len(core), CLASSES) * 2))
        tried = [start]
        policy = ApproximatePolicy(self.system, self.outages, values, self.structure)
        for _ in range(FITTINGS):
            values = refit(policy, usual, *sampler.visit(policy))
            policy = ApproximatePolicy(self.system, self.outages, values, self.structure)
            tried.append(policy)
        self.tried = tried
        return min(tried, key=self.trial)


def _strongest(prices: Prices, scale: np.ndarray) -> np.ndarray:
    """The pairs that are among the strongest of either member, and not negligible for it."""
    ends, size = prices.pairs.T.ravel(), np.abs(np.tile(prices.extra, 2))
    order = np.lexsort((-size, ends))
    rank = np.empty(len(ends), int)
    rank[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    return ((rank < MOST_PARTNERS) & (size > 1e-3 * scale[ends])).reshape(2, -1).any(axis=0)
