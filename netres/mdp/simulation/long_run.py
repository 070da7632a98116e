"""Replications of a policy's long run: where they start, and how long they last.

Under discounting the system restarts from all-new with chance 1 - discount each period. The long
run of that process weights the periods exactly as the discount factor does.
"""

import builtins
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netres.mdp.simulation.draws import generator, run_keys
from netres.mdp.simulation.engine import History, TooEventful, run
from netres.mdp.simulation.machines import Fleet, Packed
from netres.mdp.system import Policy

Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]

REPLICATIONS = 64
JUMPS = 2e5
"""Changes of state in all replications together, which takes about a second."""
FEW = 30
"""With more components, more of the cost is of first order, and a third of the jumps do."""
MOST_VISITS = 4e8
"""Each jump looks at every component, so past 6,000 components there are fewer jumps."""
TASKS = 8
WARM_UP = 0.1
JOBS_IN_WARM_UP = 6
"""A run starts with no job in progress. After so many of the longest, e^-6 of that is left."""
SETTLED = 15
"""A warm-up of this many of the slowest mean waits is taken to forget an all-new start."""
MOST_PERIODS = 2**48
_KEYS, _STARTS = 1, 2


@dataclass(frozen=True, eq=False)
class LongRun:
    """Periods from `warm_up` up to `end` are to be measured."""

    histories: list[History]
    warm_up: int
    end: int
    from_new: bool
    rules: list[np.ndarray]
    """What the policy usually does with each component."""

    @property
    def periods(self) -> int:
        return self.end - self.warm_up


def default_jumps(fleet: Fleet) -> float:
    count = len(fleet.machines)
    return JUMPS if count <= FEW else min(JUMPS / 3, MOST_VISITS / count)


def usual_rules(fleet: Fleet, policy: Policy) -> list[np.ndarray]:
    """What the policy does with each component in each state while the others are new.

    A policy that knows its own long run better can say so, in an attribute `usual_options`.
    """
    options = getattr(policy, "usual_options", None)
    if options is None:
        options = np.zeros(fleet.first[-1], np.int8)
        open_to_choice = np.flatnonzero(
            fleet.packed.allowed.reshape(len(options), -1)[:, 1:].any(1)
        )
        for part in np.array_split(open_to_choice, len(open_to_choice) // 1000 + 1):
            component, cases = np.searchsorted(fleet.first, part, "right") - 1, np.arange(len(part))
            states = np.zeros((len(part), len(fleet.machines)), np.int16)
            states[cases, component] = part - fleet.first[component]
            if len(part):
                options[part] = np.asarray(policy.choose(states))[cases, component]
    return np.split(np.clip(options, 0, 2), fleet.first[1:-1])


def _pace(fleet: Fleet, rules: list[np.ndarray], shares: list[np.ndarray]) -> float:
    """Jumps per period. For most policies it depends on the system alone."""
    simple = {}
    for m in set(fleet.machines):
        usual = (m.simple_rule(False), m.simple_rule(True, m.component.worn))
        simple[m] = [m.shares(rule) @ m.leave[m.states, rule] for rule in usual]
    own = sum(
        share @ m.leave[m.states, rule]
        for m, rule, share in zip(fleet.machines, rules, shares, strict=True)
    )
    return min(max(*np.sum([simple[m] for m in fleet.machines], axis=0), own / 3), 1.0)


def _draw_starts(fleet: Fleet, shares: list[np.ndarray], seed: int, count: int) -> np.ndarray:
    """Each component from its own long run, with no job in progress."""
    starts = np.zeros((count, len(shares)), np.int16)
    draws = np.array([generator(seed, _STARTS, r).random(len(shares)) for r in range(count)])
    for i, (machine, share) in enumerate(zip(fleet.machines, shares, strict=True)):
        so_far = np.cumsum(share * (machine.component.job == 0))
        starts[:, i] = np.searchsorted(so_far, draws[:, i] * so_far[-1])
    return starts


def _run_task(task: tuple[Packed, Policy, np.ndarray, np.ndarray, int, float]) -> Any:
    try:
        return run(*task[:-1], most_jumps=task[-1])[0]
    except TooEventful:
        return None


def shares_of_work(replications: int, map: Map, least: int = 1) -> list[slice]:
    count = min(max(1 if map is builtins.map else TASKS, least), replications)
    return [slice(replications * k // count, replications * (k + 1) // count) for k in range(count)]


def run_all(
    packed: Packed,
    policy: Policy,
    starts: np.ndarray,
    keys: np.ndarray,
    periods: int,
    map: Map,
    most_jumps: float = np.inf,
) -> list[History]:
    """Share the replications among tasks. Each has its own key, so the split changes nothing."""
    parts = shares_of_work(len(starts), map, starts.size // 2_000_000)
    tasks = [(packed, policy, starts[part], keys[part], periods, most_jumps) for part in parts]
    results = list(map(_run_task, tasks))
    if any(result is None for result in results):
        raise TooEventful
    return [history for result in results for history in result]


def long_run(
    fleet: Fleet,
    policy: Policy,
    seed: int,
    map: Map,
    *,
    jumps: float = 0,
    periods: int = 0,
    replications: int = REPLICATIONS,
    starts: np.ndarray | None = None,
) -> LongRun:
    """Replications that measure so many `periods` each, or make about so many `jumps` in all."""
    rules = usual_rules(fleet, policy)
    shares = [machine.shares(rule) for machine, rule in zip(fleet.machines, rules, strict=True)]
    each = max(jumps / replications, 50)
    longest_job = max(machine.outage_periods for machine in fleet.machines)
    slowest = max(min(m.slowest for m in fleet.machines), fleet.packed.restart)
    pace = _pace(fleet, rules, shares)
    # On a coarse grid, so that similar systems get runs of the same length.
    length = 2 ** (round(2 * math.log2(min(each / max(pace, 1e-30), MOST_PERIODS))) / 2)
    while True:
        warm_up = int(min(max(WARM_UP * length, JOBS_IN_WARM_UP * longest_job), length + 1000))
        from_new = warm_up * slowest >= SETTLED
        begin = _draw_starts(fleet, shares, seed, replications) if starts is None else starts
        begin = begin * np.int16(not from_new)
        keys, end = run_keys(seed, _KEYS, range(replications)), warm_up + (periods or int(length))
        most = np.inf if periods else 8 * each + 2000
        try:
            histories = run_all(fleet.packed, policy, begin, keys, end, map, most)
        except TooEventful:
            length = max(length / 8, 1.0)
        else:
            return LongRun(histories, warm_up, end, from_new, rules)
