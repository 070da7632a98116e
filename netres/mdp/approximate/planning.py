"""Planning a policy: rules for single components, values from them, then trial by simulation."""

from dataclasses import dataclass, replace

import numpy as np

from netres.common.outages import OutageCosts
from netres.common.progress import Progress
from netres.mdp.approximate.charges import Charges, busy, charges_for, least_rents, load
from netres.mdp.approximate.design import Design, Search
from netres.mdp.approximate.fitting import Sampler, refit
from netres.mdp.approximate.menu import ABANDON, build_menu
from netres.mdp.approximate.policy import ApproximatePolicy
from netres.mdp.approximate.prices import Prices, find_prices
from netres.mdp.approximate.values import CLASSES, MOST_CORE, Values, horizons, outlook
from netres.mdp.simulation.configuration import Structure, intact, plain_margins
from netres.mdp.simulation.draws import generator
from netres.mdp.simulation.estimate import default_jumps, estimate
from netres.mdp.simulation.long_run import long_run
from netres.mdp.simulation.machines import OPTIONS, fleet_of
from netres.mdp.simulation.replay import states_at
from netres.mdp.system import System

LOADS = (1.0, 0.8, 0.6)
"""The loads to try, as shares of the limit or of the load without rent, whichever is less."""
MOST_SEARCH = 3.5e7
MOST_SEARCHED_WELL = 500
CLEAR_SAVING = 0.03
MOST_PARTNERS = 24
MOST_FOR_FITTING = 24
FITTINGS = 7
ORDINARY = 0.997
PILOT_JUMPS = 6_000
ROUGH_JUMPS = 20_000
TRIAL_JUMPS = 100_000
_SEARCH, _FITTING, _TRIALS = 11, 12, 13


@dataclass(frozen=True, eq=False)
class _Candidate:
    """`stake` is roughly what each component adds to the cost."""

    policy: ApproximatePolicy
    stake: np.ndarray


def plan(
    system: System, outages: OutageCosts, *, structure: Structure | None = None, seed: int = 0
) -> ApproximatePolicy:
    """A near-optimal policy. A large network needs `structure`, from `network_structure`."""
    planner = _Planner(system, outages, structure, seed)
    candidates = planner.candidates()
    best = planner.best([candidate.policy for candidate in candidates])
    stake = next(candidate.stake for candidate in candidates if candidate.policy is best)
    return planner.best([best, *planner.refits(best, stake)])


class _Planner:
    def __init__(
        self, system: System, outages: OutageCosts, structure: Structure | None, seed: int
    ) -> None:
        self._system, self._outages, self._structure, self._seed = system, outages, structure, seed
        self._fleet, self._count = fleet_of(system), len(system.components)
        self._menu = build_menu(self._fleet)
        self._intact = intact(outages, self._count, structure)
        self._progress = Progress("Planning")
        self._trial_seed = int(generator(seed, _TRIALS).integers(1 << 62))
        self._costs: dict[tuple[ApproximatePolicy, int], float] = {}

    def _policy(self, values: Values) -> ApproximatePolicy:
        return ApproximatePolicy(self._system, self._outages, values, self._structure)

    def _charges(self, choice: np.ndarray, price: np.ndarray, rents: np.ndarray) -> Charges:
        return charges_for(self._system, self._menu, self._fleet.limits, choice, price, rents)

    def candidates(self) -> list[_Candidate]:
        """A policy for each of a few loads on the crew."""
        menu, limits = self._menu, self._fleet.limits
        budget, rng = min(1e6 + 2.5e4 * self._count, MOST_SEARCH), generator(self._seed, _SEARCH)
        choice = np.ones(self._count, int)
        charges = self._charges(choice, plain_margins(self._intact), np.zeros(len(limits)))
        if busy(menu, limits, choice).any():
            budget /= 3
        design = Search(charges.terms(menu), budget, rng).improve(choice, self._intact)
        charges = self._charges(design.choice, design.prices.price, charges.rents)
        scarce, found = busy(menu, limits, design.choice), self._cautious(design, charges)
        unrented = np.minimum(load(menu, limits, design.choice), 1.0)
        for share in LOADS if scarce.any() else LOADS[:1]:
            target = np.where(scarce, share * unrented, np.inf)
            for _ in range(2 if self._count <= MOST_SEARCHED_WELL else 1):
                rents = least_rents(menu, limits, charges, design.prices.price, target)
                if (rents := np.maximum(rents, charges.rents)).any():
                    charges = self._charges(design.choice, design.prices.price, rents)
                    search = Search(charges.terms(menu), budget / 3, rng)
                    design = search.improve(design.choice, design.prices.usual)
            found.append(self._candidate(design, charges))
            self._progress.update(f"{len(found)} policies made")
        return found

    def _cautious(self, design: Design, charges: Charges) -> list[_Candidate]:
        """Keeping everything, where joint outages that the search missed could undo its saving."""
        if self._count <= MOST_SEARCHED_WELL:
            return []
        terms = charges.terms(self._menu)
        search = Search(terms, 0, generator(self._seed, _SEARCH))
        kept = search.evaluate(terms.best_kept(design.prices.price), self._intact)
        avoidable = kept.total - self._intact.outage[0]
        doubtful = kept.total - design.total < CLEAR_SAVING * avoidable
        return [self._candidate(kept, charges)] if doubtful else []

    def _candidate(self, design: Design, charges: Charges) -> _Candidate:
        terms, fleet, ends = charges.terms(self._menu), self._fleet, horizons(self._fleet)
        cost, downtime = terms.of(design.choice)
        prices = find_prices(design.prices.usual, downtime, thorough=True)
        even = replace(terms, downtime=self._menu.downtime).break_even()
        even = np.where(np.isfinite(even), even, 0.0)
        # The search has seen more than the prices show, so they must not overturn its design.
        abandoned = design.choice == ABANDON
        price = np.where(
            abandoned,
            np.minimum(prices.price, 0.95 * even),
            np.maximum(prices.price, 1.05 * even + 1e-9 * np.abs(prices.price).max()),
        )
        rules, own, outlooks = [], [], []
        for i, machine in enumerate(fleet.machines):
            c = machine.component
            costs = c.cost + np.append(0.0, charges.jobs[i])[c.job] + price[i] * ~c.up
            start = self._menu.rule(i, design.choice[i])
            rule, value = machine.best_rule(np.repeat(costs[:, None], OPTIONS, axis=1), start)
            rules.append(rule)
            own.append(value)
            outlooks.append(outlook(machine, rule, ends))
        idle = not busy(self._menu, fleet.limits, design.choice).any()
        at_stake = idle * self._menu.repairs[np.arange(self._count), design.choice] @ np.abs(price)
        kept = _strongest(prices, np.abs(price) + even)
        values = Values(
            own=np.concatenate(own),
            refund=fleet.packed.needs @ charges.rents,
            outlook=np.vstack(outlooks),
            pairs=prices.pairs[kept].astype(np.int64),
            extra=prices.extra[kept].astype(float),
            usual_options=np.concatenate(rules).astype(np.int64),
            usual_down=prices.usual.down.copy(),
            break_even=even,
            # Among many components, several that each wait on good grounds can add up to a cut.
            prompt=~abandoned & (self._count > MOST_FOR_FITTING),
            ordinary=np.full(2, self._count, np.int64),
            at_stake=np.array(at_stake),
            core=np.zeros(0, np.int64),
            fitted=np.zeros((0, CLASSES, 0, CLASSES)),
            triples=np.zeros((0, 0, 0)),
        )
        return _Candidate(
            self._guarded(self._policy(values)), cost + np.abs(prices.price) * downtime
        )

    def _trial(self, policy: ApproximatePolicy, jumps: int) -> float:
        """Its simulated cost, on random numbers that all trials share and no report uses."""
        if (policy, jumps) not in self._costs:
            effort = jumps / default_jumps(self._fleet)
            found = estimate(
                self._system, self._outages, policy, seed=self._trial_seed, effort=effort
            )
            self._costs[policy, jumps] = found.cost
            self._progress.update(f"{len(self._costs)} trials")
        return self._costs[policy, jumps]

    def best(self, policies: list[ApproximatePolicy]) -> ApproximatePolicy:
        """The first is always given a full trial, and so are the best two others in a rough one."""
        if len(policies) == 1:
            return policies[0]
        others = policies[1:]
        if len(others) > 2:
            others = sorted(others, key=lambda policy: self._trial(policy, ROUGH_JUMPS))[:2]
        return min([policies[0], *others], key=lambda policy: self._trial(policy, TRIAL_JUMPS))

    def refits(self, start: ApproximatePolicy, stake: np.ndarray) -> list[ApproximatePolicy]:
        """Steps of policy iteration from `start`, if a few components hold nearly all the stake."""
        core = np.sort(np.argsort(-stake, kind="stable")[:MOST_CORE])
        if self._count > MOST_FOR_FITTING or stake[core].sum() <= 0.9 * stake.sum():
            return []
        sampler = Sampler(self._fleet, start, generator(self._seed, _FITTING))
        usual = self._intact.toggled(np.flatnonzero(start.values.usual_down))
        fitted, triples = np.zeros((len(core), CLASSES) * 2), np.zeros((len(core),) * 3)
        values = replace(
            start.values, core=core, fitted=fitted, triples=triples, at_stake=np.zeros(())
        )
        found = [self._policy(values)]
        for turn in range(FITTINGS):
            states, shares = sampler.visit(found[-1])
            found.append(
                self._policy(refit(found[-1], usual, states, shares, 1.0 if turn < 2 else 0.5))
            )
        return found[2:]

    def _guarded(self, policy: ApproximatePolicy) -> ApproximatePolicy:
        """The same policy, but asking the network in states that a trial run hardly ever met."""
        runs = long_run(
            self._fleet, policy, self._trial_seed, map, jumps=PILOT_JUMPS, replications=8
        )
        met = [policy.departures(states_at(h, np.append(0, h.time[::5]))) for h in runs.histories]
        ordinary = np.maximum(np.quantile(np.vstack(met), ORDINARY, axis=0), 1)
        # The larger the network, the dearer it is to ask.
        ordinary *= 1 + min(self._count / 200, 1)
        ordinary[1] += 0.3 * policy.values.usual_down.sum()
        return self._policy(replace(policy.values, ordinary=ordinary.astype(np.int64)))


def _strongest(prices: Prices, scale: np.ndarray) -> np.ndarray:
    """The pairs that are among the strongest of either member, and not negligible for it."""
    ends, size = prices.pairs.T.ravel(), np.abs(np.tile(prices.extra, 2))
    order = np.lexsort((-size, ends))
    rank = np.empty(len(ends), int)
    rank[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    return ((rank < MOST_PARTNERS) & (size > 1e-3 * scale[ends])).reshape(2, -1).any(axis=0)
