"""Running many replications side by side, each jumping from one change of state to the next.

A policy's choice can change only when the state does, so it is asked once per jump, for all the
replications at once. What comes out is a list of changes, from which everything else is worked out.
"""

from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.common.progress import Progress
from netres.mdp.simulation.draws import NEVER, mix, next_event, uniform
from netres.mdp.simulation.machines import OPTIONS, Packed
from netres.mdp.system import Policy

FAILS, WEARS = 0, 1
_TARGET, _FORCED, _RESTART, _SHOCK, _EVENT = range(-3, -8, -1)


class History(NamedTuple):
    """One replication. From `time` on, `component` is in `state` and takes `option`.

    Before its first entry, a component is as in `start` and takes option 0.
    """

    start: np.ndarray
    time: np.ndarray
    component: np.ndarray
    state: np.ndarray
    option: np.ndarray


class TooEventful(Exception):
    """The run needed more jumps than it was allowed."""


class _Lanes(NamedTuple):
    keys: np.ndarray
    now: np.ndarray
    end: np.ndarray
    states: np.ndarray
    rows: np.ndarray
    """The row for which `due` was drawn, or -1."""
    due: np.ndarray
    held: np.ndarray
    forced: np.ndarray
    weight: np.ndarray


def run(
    packed: Packed,
    policy: Policy,
    starts: np.ndarray,
    keys: np.ndarray,
    periods: int | np.ndarray,
    *,
    forced: np.ndarray | None = None,
    most_jumps: float = np.inf,
) -> tuple[list[History], np.ndarray]:
    """The history of each start, and its weight.

    `forced`, shaped (starts, events, 3), gives a component (or -1), a period, and FAILS or WEARS.
    The weight is the product of the chances that those events had. Such a run stops once one of
    those components is up after its event has had time to take it down.
    """
    starts = np.array(starts, np.int16, order="C")
    count, width = starts.shape
    lanes = _Lanes(
        keys=keys,
        now=np.zeros(count, np.int64),
        end=np.full(count, periods, np.int64),
        states=starts.copy(),
        rows=np.full((count, width), -1, np.int32),
        due=np.zeros((count, width), np.int64),
        held=np.zeros((count, len(packed.limits)), np.int64),
        forced=np.zeros((count, 0, 3), np.int64) if forced is None else forced,
        weight=np.ones(count),
    )
    log, used, parts = np.empty((starts.size + 100_000, 3), np.int64), 0, []
    active, jumps, progress = np.arange(count), 0, Progress("Simulating")
    while len(active):
        states = lanes.states if len(active) == count else lanes.states[active]
        options = np.ascontiguousarray(policy.choose(states), np.int8)
        if options.shape != states.shape:
            raise ValueError("the policy must give one option for each component of each case")
        used, remaining = _jump(packed, lanes, active, options, log, used)
        if used < 0:
            raise ValueError("the policy orders work that is impossible or does not fit the crew")
        active, jumps = active[:remaining], jumps + 1
        if used + starts.size > len(log):
            parts.append(log[:used].copy())
            used = 0
        if jumps > most_jumps:
            raise TooEventful
        if jumps % 256 == 0:
            progress.update(f"{(lanes.now / lanes.end).mean():.0%}")
    return _histories(starts, np.concatenate([*parts, log[:used]])), lanes.weight


def _histories(starts: np.ndarray, log: np.ndarray) -> list[History]:
    lane = log[:, 0].astype(np.min_scalar_type(len(starts)))
    order = np.argsort(lane, kind="stable")
    edges = np.searchsorted(lane[order], np.arange(len(starts) + 1))
    what = log[order, 2]
    columns = (
        log[order, 1],
        (what >> 18).astype(np.int32),
        (what >> 2 & 0xFFFF).astype(np.int16),
        (what & 3).astype(np.int8),
    )
    return [
        History(start, *(column[edges[k] : edges[k + 1]] for column in columns))
        for k, start in enumerate(starts)
    ]


@compiled
def _jump(
    packed: Packed,
    lanes: _Lanes,
    active: np.ndarray,
    options: np.ndarray,
    log: np.ndarray,
    used: int,
) -> tuple[int, int]:
    """Record the choices, and move each lane to its next change. `active` is compacted."""
    first, leave, needs, limits = packed.first, packed.leave, packed.needs, packed.limits
    states, rows, due, held, forced = lanes.states, lanes.rows, lanes.due, lanes.held, lanes.forced
    remaining, width, any_shock = 0, states.shape[1], 0.0
    for chance in packed.shock_chance:
        any_shock += chance
    for case in range(len(active)):
        lane = active[case]
        key, now, soonest, aged = lanes.keys[lane], lanes.now[lane], NEVER, False
        for i in range(width):
            state, option = states[lane, i], options[case, i]
            row = OPTIONS * (first[i] + state) + option
            if row != rows[lane, i] or due[lane, i] <= now:
                if not (0 <= option < OPTIONS and packed.allowed[row]):
                    return -1, 0
                for r in range(len(limits)):
                    held[lane, r] += needs[row, r] - (needs[rows[lane, i], r] if now else 0)
                if now or option:
                    log[used, 0], log[used, 1] = lane, now
                    log[used, 2] = i << 18 | np.int64(state) << 2 | option
                    used += 1
                rows[lane, i], due[lane, i] = row, next_event(mix(key, i), leave[row], now)
            soonest = min(soonest, due[lane, i])
            aged |= state != 0
        for r in range(len(limits)):
            if held[lane, r] > limits[r]:
                return -1, 0
        for k in range(forced.shape[1]):
            if forced[lane, k, 0] >= 0 and forced[lane, k, 1] > now:
                soonest = min(soonest, forced[lane, k, 1])
        shock = next_event(mix(key, _SHOCK), any_shock, now) if any_shock else NEVER
        soonest, restart = min(soonest, shock), NEVER
        if packed.restart > 0 and (aged or soonest < NEVER):
            restart = next_event(mix(key, _RESTART), packed.restart, now if aged else soonest - 1)
        now = lanes.now[lane] = min(soonest, restart, lanes.end[lane])
        if now == lanes.end[lane]:
            continue
        active[remaining] = lane
        remaining += 1
        for i in range(width):
            if now == restart:
                states[lane, i] = 0
            elif due[lane, i] == now:
                at = packed.first_target[rows[lane, i]]
                if packed.cumulative[at] < 1:
                    draw = uniform(mix(mix(key, i), _TARGET), now)
                    while packed.cumulative[at] < draw:
                        at += 1
                states[lane, i] = packed.targets[at]
        if now == shock and now != restart:
            _strike(packed, states[lane], mix(mix(key, _EVENT), now), any_shock)
        for k in range(forced.shape[1]):
            i, time, kind = forced[lane, k, 0], forced[lane, k, 1], forced[lane, k, 2]
            if i >= 0 and time == now and now != restart:
                stream = mix(mix(key, i), _FORCED)
                chance, states[lane, i] = _force(packed, i, np.int64(rows[lane, i]), kind, stream)
                lanes.weight[lane] *= chance
                if chance == 0:
                    lanes.end[lane] = now + 1
            elif i >= 0 and time < now and packed.up[first[i] + states[lane, i]]:
                lanes.end[lane] = now + 1
    return used, remaining


@inner
def _strike(packed: Packed, states: np.ndarray, key: int, any_shock: float) -> None:
    """Draw which event it is, and let it fail the components that are up with no job."""
    event, draw = 0, uniform(key, len(states)) * any_shock
    while event < len(packed.shock_chance) - 1 and draw > packed.shock_chance[event]:
        event, draw = event + 1, draw - packed.shock_chance[event]
    for i in range(len(states)):
        state = packed.first[i] + states[i]
        exposed = packed.up[state] and packed.job[state] == 0
        if exposed and uniform(key, i) < packed.shock_damage[event, i]:
            states[i] = packed.failed_state[i]


@inner
def _force(packed: Packed, i: int, row: int, kind: int, key: int) -> tuple[float, int]:
    """The chance that a row leads to failure, or to other wear, and a state drawn given that."""
    total, state, so_far = 0.0, 0, 0.0
    for at in range(packed.first_target[row], packed.first_target[row + 1]):
        target, chance = int(packed.targets[at]), packed.cumulative[at] - so_far
        so_far = packed.cumulative[at]
        wears = packed.up[packed.first[i] + target]
        if wears if kind == WEARS else (target == packed.failed_state[i] and not wears):
            total += chance
            if uniform(key, at) * total <= chance:
                state = target
    if total > 0 and packed.up[row // OPTIONS]:
        return total * packed.leave[row], state
    return 0.0, packed.failed_state[i]
