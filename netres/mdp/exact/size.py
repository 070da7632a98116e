"""What an exact solve will need, worked out before anything large is allocated."""

import math
from dataclasses import dataclass

import numpy as np

from netres.mdp.exact.space import Space
from netres.mdp.system import NO_JOB, System

MOST_STATES = 2**31 - 1
PROGRAM_BYTES = 285e6
MOST_STATES_TO_ACCELERATE = 5_000_000
QUICK_PACE = 0.12


def pace(system: System) -> float:
    """The slowest rate, per period, at which a component's state moves on by itself."""
    rates = [1.0]
    for component in set(system.components):
        laws = np.array([options[0].next for options in component.options])
        np.fill_diagonal(laws, 0)
        rates += [rate for rate in laws.sum(axis=1).tolist() if rate]
        rates.append(2 / max(np.bincount(component.job)[1:].max(), 2))
    return float(min(rates))


def krylov_vectors(states: int) -> int:
    """The length of a GMRES cycle."""
    return 40 if states <= 100_000 else 12


@dataclass(frozen=True)
class Size:
    """`memory_bytes` is the whole process's peak. If not `possible`, both are lower limits."""

    states: int
    memory_bytes: int
    possible: bool


def exact_size(system: System) -> Size:
    """The number of states, and the memory that solving them exactly takes."""
    vectors = 8 if pace(system) >= QUICK_PACE else 34
    vectors += 2 * bool(system.shocks)
    idle_states = math.prod(int((c.job == NO_JOB).sum()) for c in system.components)
    key_bits = sum((len(c.states) + 1).bit_length() for c in system.components)
    if idle_states > MOST_STATES or key_bits > 62:
        return Size(idle_states, 8 * vectors * idle_states, possible=False)
    states = Space(system).size
    return Size(states, int(PROGRAM_BYTES) + 8 * vectors * states, states <= MOST_STATES)
