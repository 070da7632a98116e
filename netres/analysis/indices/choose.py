"""Finding a policy's indices by the most exact way that suits it, and putting them per year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from netres.analysis.indices.chain import chain_means, going_down
from netres.analysis.indices.independent import LEAST_SAMPLES, ROUNDING, Independent
from netres.analysis.indices.losses import (
    DAYS,
    ENTRIES,
    HOURS_PER_DAY,
    LOST,
    UNSERVED,
    Losses,
    Means,
)
from netres.analysis.indices.nodes import node_means
from netres.analysis.indices.simulated import simulated_means
from netres.analysis.indices.storage import storage_credits
from netres.common.workers import Map
from netres.files.units import HOURS_PER_YEAR
from netres.mdp.exact.size import exact_size
from netres.mdp.simulation.long_run import usual_rules
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import System
from netres.solving.policy import Policy

NAMES = ("lolp", "lole", "eens", "lolf")
MOST_STATES = 2_000_000
"""Up to here the time in every state is found in seconds."""
STATES_TRIED = 500
"""A policy that treats each component as usual in so many random states is taken always to."""
TRIED_OUT_OF_NEW = 4
"""In each of them, about so many components are in a state drawn evenly from all of theirs."""
YEAR_LENGTHS = (364 * 24, 366 * 24)
"""A load curve of a length between these is the year that the indices count."""


@dataclass(frozen=True, eq=False)
class Indices:
    """A policy's long-run indices. Make one with `indices_of`."""

    policy: Policy
    losses: Losses
    means: Means
    frequency: np.ndarray | None
    """How often in a period each component goes down, if the means were simulated."""
    effort: float

    @property
    def year_hours(self) -> float:
        hours = float(self.losses.curve.hours.sum())
        return hours if YEAR_LENGTHS[0] <= hours <= YEAR_LENGTHS[1] else HOURS_PER_YEAR

    def per_year(self, figures: np.ndarray) -> dict[str, np.ndarray]:
        """The four indices, from figures whose first axis is that of `Means`."""
        periods = self.year_hours / self.losses.period_hours
        return {
            "lolp": figures[LOST],
            "lole": figures[LOST] * self.year_hours,
            "eens": figures[UNSERVED] * self.losses.pricer.scale * periods,
            "lolf": figures[ENTRIES] * periods,
        }

    @cached_property
    def stored(self) -> np.ndarray:
        """What storage takes off the first three figures, as a row for each component."""
        hours = self.policy.study.settings.period_hours or 1.0
        return storage_credits(self.losses, self.policy.system, self.means, hours)

    @cached_property
    def figures(self) -> np.ndarray:
        return (self.means.figures - np.append(self.stored.sum(axis=0), 0.0)).clip(0)

    @property
    def values(self) -> dict[str, float]:
        return {name: float(x) for name, x in self.per_year(self.figures).items()}

    @property
    def errors(self) -> dict[str, float]:
        return {name: float(x) for name, x in self.per_year(self.means.errors).items()}

    @cached_property
    def downtime(self) -> np.ndarray:
        return _downtime(self.policy.system, self.means.state_shares)

    @cached_property
    def _detailed(self) -> Means:
        """Means that list their outages. For a simulation, those of independent components."""
        if self.frequency is None:
            return self.means
        model = Independent(self.losses, self.means.state_shares, self.downtime, self.frequency)
        if self.losses.affordable < LEAST_SAMPLES:  # A few draws would only blur the shares.
            return model.likeliest()
        return model.means(self.policy.study.settings.solver.seed, self.effort / 4)

    def supplies_alone(self) -> dict[str, float] | None:
        """The indices if the network had no limits, where they are known."""
        if (figures := self.means.supplies_alone) is None:
            return None
        days = {"lole_days": figures[DAYS] * self.year_hours / HOURS_PER_DAY}
        return {name: float(x) for name, x in (self.per_year(figures) | days).items()}

    def days(self) -> tuple[float, float] | None:
        """The days a year whose peak is not met, and their error, if the curve has whole days."""
        if self.losses.daily_peaks is None:
            return None
        days, own = self.year_hours / HOURS_PER_DAY, self._detailed
        if own is self.means:
            return own.figures[DAYS] * days, own.errors[DAYS] * days
        ratio = days * own.figures[DAYS] / (own.figures[LOST] or 1.0)
        return ratio * self.figures[LOST], ratio * self.means.errors[LOST]

    def nodes(self) -> pd.DataFrame:
        """The indices of each node that has demand, worst first."""
        network, seed = self.losses.pricer.network, self.policy.study.settings.solver.seed
        states = self._detailed.states
        means, variances = node_means(self.losses, states, self.stored, seed, self.effort)
        # The system's own figures are known better than the sample knows them.
        system, known = self.figures[:3, None], means[:, -1:] > 0
        scale = np.divide(system, means[:, -1:], out=np.zeros((3, 1)), where=known)
        shares = np.divide(means, means[:, -1:], out=np.zeros_like(means), where=known)
        errors = np.sqrt(variances * scale**2 + (shares * self.means.errors[:3, None]) ** 2)
        errors *= errors > ROUNDING * means * scale
        values, errors_of = self.per_year((means * scale)[:, :-1]), self.per_year(errors[:, :-1])
        table = pd.DataFrame({"id": network.nodes.index, "demand": network.nodes["demand"].values})
        for name in NAMES:
            table[name], table[f"{name}_standard_error"] = values[name], errors_of[name]
        table = table[table["demand"] > 0]
        return table.sort_values("eens", ascending=False, kind="stable", ignore_index=True)


def indices_of(policy: Policy, run: Map = map, *, simulate: bool = False) -> Indices:
    """For a study that has a network. With `simulate`, no exact way is tried."""
    study, decider = policy.study, policy.decider
    pricer, solver = study.infrastructure.pricer, study.settings.solver
    assert pricer is not None
    losses = Losses(pricer, study.settings.period_hours or HOURS_PER_DAY)
    system = _plain(policy.system)
    means = frequency = None
    if not simulate and (model := _independent(losses, system, policy)):
        means = model.means(solver.seed, solver.effort)
    elif not simulate and (size := exact_size(system)).possible and size.states <= MOST_STATES:
        means = chain_means(losses, system, decider)
    if means is None:
        means, frequency = simulated_means(losses, system, decider, solver.seed, solver.effort, run)
    return Indices(policy, losses, means, frequency, solver.effort)


def index_columns(policy: Policy | None) -> dict[str, float]:
    """The four indices and their standard errors. Empty where they cannot be found."""
    network = policy and policy.study.network
    if not (policy and network and network.total_demand):
        return {}
    if any(part.load_curve for part in network.parts.values()):
        return {}
    found = indices_of(policy)
    values, errors = found.values, found.errors
    return values | {f"{name}_standard_error": errors[name] for name in NAMES}


def _plain(system: System) -> System:
    """The system in its long run, and without the credits, which are no part of these figures."""
    plain = {c: c if c.credit is None else replace(c, credit=None) for c in system.components}
    return replace(system, components=tuple(plain[c] for c in system.components), discount=None)


def _downtime(system: System, shares: list[np.ndarray]) -> np.ndarray:
    return np.array([own @ ~c.up for c, own in zip(system.components, shares, strict=True)])


def _independent(losses: Losses, system: System, policy: Policy) -> Independent | None:
    """The model, if the crew never limits and what is done to one never depends on another."""
    fleet, rng = fleet_of(system), np.random.default_rng(0)
    most_held = sum(component.holds.max(axis=0) for component in system.components)
    if system.shocks or (most_held > fleet.limits).any():
        return None
    rules = usual_rules(fleet, policy.decider)
    parts = list(zip(fleet.machines, rules, strict=True))
    shares = [machine.shares(rule) for machine, rule in parts]
    states = np.zeros((STATES_TRIED, len(parts)), np.int16)
    evenly = min(TRIED_OUT_OF_NEW / len(parts), 0.5)
    for k, own in enumerate(shares):
        met = own > 1e-12
        chances = (1 - evenly) * own + evenly * met / met.sum()
        states[:, k] = rng.choice(len(own), STATES_TRIED, p=chances)
    if (policy.decider.choose(states) != np.concatenate(rules)[fleet.first[:-1] + states]).any():
        return None
    frequency = [
        own @ going_down(m)[m.states, rule] for (m, rule), own in zip(parts, shares, strict=True)
    ]
    return Independent(losses, shares, _downtime(system, shares), np.array(frequency))
