"""Reading a history: time spent, the outages met, and the states at given times."""

from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.simulation.draws import mix
from netres.mdp.simulation.engine import History
from netres.mdp.simulation.machines import OPTIONS, Packed
from netres.mdp.system import REPLACE


class Spells(NamedTuple):
    """The stretches in which nothing changes. Stretch k begins at `time[k]`, and one more ends it.

    `outage` is a 64-bit hash of the components that are down. `replacing` is the cost of the
    replacements in progress, if there are two or more.
    """

    time: np.ndarray
    outage: np.ndarray
    job_cost: np.ndarray
    working: np.ndarray
    replacing: np.ndarray

    def lengths(self, begin: int, end: int) -> np.ndarray:
        return np.diff(np.clip(self.time, begin, end))


@compiled
def spells(packed: Packed, history: History, end: int) -> Spells:
    first, up, job, cost = packed.first, packed.up, packed.job, packed.cost
    size = len(history.time) + 2
    time, outage = np.zeros(size, np.int64), np.zeros(size, np.int64)
    job_cost, working, replacing = np.zeros(size), np.zeros(size), np.zeros(size)
    states = np.full(len(history.start), -1)
    count, hashed, jobs, replacements, all_cost, replace_cost = 0, 0, 0, 0, 0.0, 0.0
    for entry in range(-len(states), len(history.time)):
        if entry < 0:
            i, state = entry + len(states), history.start[entry]
        else:
            i, state = int(history.component[entry]), history.state[entry]
            count += history.time[entry] > time[count]
            time[count] = history.time[entry]
        for sign in (-1, 1):
            if states[i] >= 0:
                at = first[i] + states[i]
                hashed ^= 0 if up[at] else mix(1, i)
                jobs += sign * (job[at] > 0)
                all_cost += sign * cost[at]
                if job[at] == REPLACE:
                    replacements += sign
                    replace_cost += sign * cost[at]
            states[i] = state
        outage[count], working[count], job_cost[count] = hashed, jobs > 0, all_cost
        replacing[count] = replace_cost if replacements > 1 else 0.0
    count += 1
    time[count] = end
    return Spells(
        time[: count + 1], outage[:count], job_cost[:count], working[:count], replacing[:count]
    )


@compiled
def count_rows(packed: Packed, history: History, begin: int, end: int) -> np.ndarray:
    """The periods spent in each row."""
    first, periods = packed.first, np.zeros(len(packed.leave))
    rows, since = OPTIONS * (first[:-1] + history.start), np.full(len(history.start), begin)
    for entry in range(len(history.time)):
        i, time = history.component[entry], history.time[entry]
        if time > begin:
            periods[rows[i]] += time - since[i]
            since[i] = time
        rows[i] = OPTIONS * (first[i] + history.state[entry]) + history.option[entry]
    for i in range(len(rows)):
        periods[rows[i]] += end - since[i]
    return periods


@compiled
def states_at(history: History, times: np.ndarray) -> np.ndarray:
    """The state at each of the times, which must not decrease."""
    found = np.empty((len(times), len(history.start)), np.int16)
    states, entry = history.start.copy(), 0
    for k in range(len(times)):
        while entry < len(history.time) and history.time[entry] <= times[k]:
            states[history.component[entry]] = history.state[entry]
            entry += 1
        for i in range(len(states)):
            found[k, i] = states[i]
    return found


def down_at(packed: Packed, history: History, times: np.ndarray) -> np.ndarray:
    """Which components are down at each of the times, in any order."""
    order = np.argsort(times)
    down = np.empty((len(times), len(history.start)), bool)
    down[order] = ~packed.up[packed.first[:-1] + states_at(history, times[order])]
    return down


class Terms(NamedTuple):
    """Sets of components whose joint outages are tracked, and the sets that each is in."""

    sets: np.ndarray
    window: np.ndarray
    first_of: np.ndarray
    of_component: np.ndarray


@compiled
def joint_outages(
    packed: Packed, history: History, terms: Terms, end: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stretches in which a term is *sudden*: its number, first period, and end.

    A component's outage is *triggered* by its own failure, or by its own wear in the period
    before a job takes it down. Other outages are *planned*. A term is sudden while its components
    are all down, within its window of the first trigger, if at most one outage was planned and
    that one came first.
    """
    first, up, sets = packed.first, packed.up, terms.sets
    states, down = history.start.copy(), ~up[first[:-1] + history.start]
    since, trigger, wore = np.full(len(down), -2), np.full(len(down), -2), np.full(len(down), -2)
    planned = np.zeros(len(down), np.bool_)
    found = [(0, 0, 0)]
    for entry in range(len(history.time) + len(down)):
        if entry < len(history.time):
            i, time = int(history.component[entry]), history.time[entry]
            state = history.state[entry]
            now_down = not up[first[i] + state]
            if now_down and not down[i]:
                by_job = state != packed.failed_state[i]
                planned[i] = by_job and wore[i] != time - 1
                since[i], trigger[i] = time, time - (by_job and not planned[i])
            if not (now_down or down[i]) and state != states[i]:
                wore[i] = time
            states[i] = state
        else:
            i, time, now_down = entry - len(history.time), end, False
        if down[i] and not now_down:
            for at in range(terms.first_of[i], terms.first_of[i + 1]):
                term = terms.of_component[at]
                earliest, latest, plans, plan_time = end, 0, 0, -1
                for j in sets[term]:
                    if j >= 0:
                        earliest = min(earliest, trigger[j] if down[j] else -1)
                        latest = max(latest, since[j])
                        if planned[j]:
                            plans, plan_time = plans + 1, since[j]
                stop = min(time, earliest + terms.window[term])
                in_order = plans == 0 or (plans == 1 and plan_time == earliest)
                if earliest >= 0 and in_order and latest < stop:
                    found.append((int(term), latest, stop))
        down[i] = now_down
    table = np.empty((3, len(found) - 1), np.int64)
    for k in range(1, len(found)):
        table[0, k - 1], table[1, k - 1], table[2, k - 1] = found[k]
    return table[0], table[1], table[2]


def job_outages(packed: Packed, history: History) -> tuple[np.ndarray, np.ndarray]:
    """The entries at which a job takes a component down: those planned, and those triggered."""
    order = np.argsort(history.component, kind="stable")
    component, time = history.component[order], history.time[order]
    state = packed.first[component] + history.state[order]
    again = np.diff(component, prepend=-1) == 0
    before = np.where(again, np.roll(state, 1), packed.first[component] + history.start[component])
    wore = packed.up[before] & packed.up[state] & (before != state)
    taken_down = packed.up[before] & (packed.job[state] > 0)
    triggered = again & np.roll(wore, 1) & (np.roll(time, 1) == time - 1)
    return order[taken_down & ~triggered], order[taken_down & triggered]
