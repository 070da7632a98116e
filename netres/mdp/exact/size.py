"""What an exact solve will need, worked out before anything large is allocated."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from netres.mdp.exact.paths import branching
from netres.mdp.exact.shocks import damage_matrix, mean_damage
from netres.mdp.exact.space import Space
from netres.mdp.system import NO_JOB, Component, System

MOST_STATES = 2**29
"""Places in a chain's scratch array, which holds up to a few vectors, must fit 32 bits."""
SLOW_RATE = 0.02
"""Per period. Where something moves more slowly than this, a preconditioner repays its cost."""
PROGRAM_BYTES = 300e6
"""The interpreter, the libraries and the compiled code."""
STATE_BYTES, SLOW_STATE_BYTES = 95, 160
"""The peak for each state, without and with the preconditioner, as measured."""
BRANCH_BYTES, SHOCK_BYTES, EVENT_BYTES = 8, 16, 150
"""More for each next state that the preconditioner keeps; for shocks; per rest and component."""


@lru_cache(maxsize=1)
def slowest_rate(system: System) -> float:
    """The least chance, per period, that a component's state moves on by itself."""
    rates = [1.0]
    for k, component in enumerate(system.components):
        laws = np.array([options[0].next for options in component.options])
        if damage := mean_damage(system, k):
            laws = laws @ damage_matrix(component, damage)
        np.fill_diagonal(laws, 0)
        rates += [rate for rate in laws.sum(axis=1).tolist() if rate]
        rates.append(2 / max(np.bincount(component.job)[1:].max(), 2))  # A long job is slow too.
    return float(min(rates))


def mixes_slowly(system: System) -> bool:
    """Whether its equations need the preconditioner from the start."""
    return slowest_rate(system) < SLOW_RATE


def krylov_basis(states: int) -> tuple[int, type[np.floating]]:
    """The steps of GMRES between restarts, and its precision. A small system can afford plenty."""
    return (32, np.float64) if states <= 20_000 else (8, np.float32)


@dataclass(frozen=True)
class Size:
    """`memory_bytes` is the whole process's peak. If not `possible`, both are lower limits."""

    states: int
    memory_bytes: int
    possible: bool


def exact_size(system: System) -> Size:
    """The number of states, and the memory that solving them exactly takes."""
    idle_states = math.prod(int((c.job == NO_JOB).sum()) for c in system.components)
    key_bits = sum((len(c.states) + 1).bit_length() for c in system.components)
    if idle_states > MOST_STATES or key_bits > 62:
        return Size(idle_states, STATE_BYTES * idle_states, possible=False)
    space = Space(system)
    each, rests = STATE_BYTES, 0
    if mixes_slowly(system):
        each = SLOW_STATE_BYTES + BRANCH_BYTES * branching(space)[1]
        rests = math.prod(map(_resting_states, system.components))
    need = space.size * (each + SHOCK_BYTES * bool(system.shocks))
    need += int(PROGRAM_BYTES) + EVENT_BYTES * space.count * rests
    return Size(space.size, need, space.size <= MOST_STATES)


def _resting_states(component: Component) -> int:
    """How many of its states in service are likeliest to stay as they are."""
    stays = [options[0].next.argmax() == state for state, options in enumerate(component.options)]
    return max(int((component.up & stays).sum()), 1)
