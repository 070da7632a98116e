"""The indices of a large system whose components wait for each other, by simulation.

Shares of time come from the same estimator as a policy's cost, which forces rare outages. Passages
into loss are too rare to count as they fall. So for each outage that a run meets, the next failure
of every component is looked at, at its own rate.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from netres.analysis.indices.chain import going_down
from netres.analysis.indices.losses import ENTRIES, LOST, UNSERVED, Losses, Means, key_of, keys_of
from netres.common.outages import CostTable, Outage
from netres.common.workers import Map
from netres.flow.no_credit import Key
from netres.mdp.simulation import estimate
from netres.mdp.simulation.engine import History
from netres.mdp.simulation.long_run import LongRun, default_jumps, long_run
from netres.mdp.simulation.machines import Fleet, fleet_of
from netres.mdp.simulation.pricing import Visits
from netres.mdp.simulation.replay import down_at
from netres.mdp.system import Policy, System

MOST_STEPS = 40_000
"""Pairs of an outage and a next failure that are looked at, if pricing allows so many."""
RUN_SHARE = 0.25
"""Of the usual length of run. Looking one failure ahead makes up for a short one."""


class _AsCosts:
    """Lets the estimator of costs average these figures in place of those of an `Outage`."""

    monotone = False
    COLUMNS = (UNSERVED, ENTRIES, LOST)

    def __init__(self, losses: Losses) -> None:
        self._losses, self.affordable_outages = losses, losses.affordable

    def price(self, down: Iterable[int]) -> Outage:
        return Outage(*self.prices([down])[0])

    def prices(self, sets: Iterable[Iterable[int]]) -> np.ndarray:
        return self._losses.figures([key_of(down) for down in sets])[:, self.COLUMNS]

    def table(self) -> CostTable:
        raise TypeError("a simulation needs no table")


def simulated_means(
    losses: Losses, system: System, policy: Policy, seed: int, effort: float, run: Map
) -> tuple[Means, np.ndarray]:
    """The means but for `DAYS`, and how often in a period each component goes down."""
    guide: Any = replace(losses.pricer.relaxation, exact=False)
    found = estimate(
        system, _AsCosts(losses), policy, seed=seed, effort=effort, map=run, structure=guide
    )
    fleet, choices = fleet_of(system), found.measures.choices
    parts = list(zip(fleet.machines, choices, strict=True))
    frequency = np.array([(shares * going_down(m)).sum() for m, shares in parts]).clip(0)
    failures = np.array([(shares * m.hazard).sum() for m, shares in parts]).clip(0)
    uptime = np.array([shares[m.component.up].sum() for m, shares in parts])
    hazard = np.divide(failures, uptime, out=np.zeros(len(parts)), where=uptime > 0)

    runs = long_run(fleet, policy, seed, run, jumps=RUN_SHARE * effort * default_jumps(fleet))
    budget = max(int(effort * min(losses.affordable, MOST_STEPS)), len(runs.histories))
    samples = np.zeros((len(runs.histories), 4))
    samples[:, _AsCosts.COLUMNS] = found.outage_samples
    passages, resolution = _passages(losses, fleet, runs, hazard, frequency, budget, seed)
    samples[:, ENTRIES] += passages + _shock_passages(losses, system, fleet, runs, budget, seed)
    means = samples.mean(axis=0).clip(0)
    errors = samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
    errors[ENTRIES] = max(errors[ENTRIES], min(resolution, means[ENTRIES]))
    sentence = f"The indices are from {found.method}"
    by_state = [shares.sum(axis=1) for shares in choices]
    return Means(
        means, errors * (errors > 1e-9 * means), "simulation", sentence, by_state
    ), frequency


def _passages(
    losses: Losses,
    fleet: Fleet,
    runs: LongRun,
    hazard: np.ndarray,
    frequency: np.ndarray,
    budget: int,
    seed: int,
) -> tuple[np.ndarray, float]:
    """For each run, the passages into loss per period that a component's going down causes.

    What a component does when it goes down alone is known exactly. Only the excess is sampled. A
    sample that meets none is not exact, so what one typical draw would add is given too.
    """
    visits, rng = (
        Visits(fleet.packed, runs.histories, runs.warm_up, runs.end),
        np.random.default_rng(seed),
    )
    each, count = budget // len(runs.histories), len(hazard)
    usual = keys_of(next(visits.down(np.array([visits.periods.argmax()])))[1])[0]
    alone = _added_loss(losses, [(usual, k) for k in range(count)])
    excess = np.zeros(len(runs.histories))
    steps: list[tuple[int, Key, int, float]] = []
    for k, history in enumerate(runs.histories):
        steps += [(k, *step) for step in _jobs(fleet, runs, history, each // 4 + 1, rng)]
        time = visits.lengths[k] * (visits.outage[k] != visits.periods.argmax())
        if time.any() and hazard.any():
            spells = rng.choice(len(time), each, p=time / time.sum())
            before = keys_of(down_at(fleet.packed, history, visits.spells[k].time[spells]))
            # Half are drawn evenly, or units that fail often would crowd out the lines.
            chances = (hazard / hazard.sum() + (hazard > 0) / np.count_nonzero(hazard)) / 2
            failing = rng.choice(count, each, p=chances)
            weights = time.sum() / runs.periods / each * hazard[failing] / chances[failing]
            steps += zip([k] * each, before, failing.tolist(), weights.tolist(), strict=True)
    steps = [step for step in steps if step[2] not in step[1]]
    added = _added_loss(losses, [(key, j) for _, key, j, _ in steps])
    for (k, _, j, weight), more in zip(steps, added, strict=True):
        excess[k] += weight * (more - alone[j])
    typical = float(np.median([step[3] for step in steps] or [0.0])) / len(runs.histories)
    return frequency @ alone + excess, typical * alone.max(initial=0.0)


def _shock_passages(
    losses: Losses, system: System, fleet: Fleet, runs: LongRun, budget: int, seed: int
) -> np.ndarray:
    """For each run, the passages per period that events cause, from some drawn at any moment."""
    passages, rng = np.zeros(len(runs.histories)), np.random.default_rng([seed, 1])
    chances, each = np.array([shock.chance for shock in system.shocks]), budget // len(passages)
    damage = np.array([shock.damage for shock in system.shocks])
    for k, history in enumerate(runs.histories if chances.any() else ()):
        down = down_at(
            fleet.packed, history, np.sort(rng.integers(runs.warm_up, runs.end, size=each))
        )
        events = rng.choice(len(chances), each, p=chances / chances.sum())
        struck = down | (rng.random(down.shape) < damage[events])
        before, after = (losses.figures(keys_of(x))[:, LOST] for x in (down, struck))
        passages[k] = chances.sum() * (after - before).clip(0).mean()
    return passages


def _jobs(
    fleet: Fleet, runs: LongRun, history: History, most: int, rng: np.random.Generator
) -> list[tuple[Key, int, float]]:
    """A sample of the jobs that took a component down: the others down, itself, and a weight."""
    order = np.argsort(history.component, kind="stable")
    component, time, packed = history.component[order], history.time[order], fleet.packed
    state = packed.first[component] + history.state[order]
    was_up = np.roll(packed.up[state], 1) & (np.diff(component, prepend=-1) == 0)
    starts = was_up & ~packed.up[state] & (packed.job[state] > 0) & (time >= runs.warm_up)
    chosen = rng.permutation(np.flatnonzero(starts))[:most]
    down = down_at(packed, history, time[chosen])
    # Of jobs that start together, those of lower number are taken to come first.
    down &= down_at(packed, history, time[chosen] - 1) | (
        np.arange(down.shape[1]) < component[chosen, None]
    )
    weight = starts.sum() / max(len(chosen), 1) / runs.periods
    return [
        (key, j, weight) for key, j in zip(keys_of(down), component[chosen].tolist(), strict=True)
    ]


def _added_loss(losses: Losses, steps: list[tuple[Key, int]]) -> np.ndarray:
    """The chance that each step, from an outage to that with one more down, starts a loss."""
    before = losses.figures([key for key, _ in steps])[:, LOST]
    after, open_steps = before.copy(), np.flatnonzero(before < 1)
    keys = [key_of({*steps[k][0], steps[k][1]}) for k in open_steps]
    after[open_steps] = losses.figures(keys)[:, LOST]
    return (after - before).clip(0)
