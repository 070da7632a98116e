"""The states and the decision problem of staged repair.

A state is each component's number of finished stages (all of them meaning that it works) and the
repairer's position: free to choose, tied to an unfinished job, or on the move.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netres.common.errors import Fault, InputError
from netres.mdp.semi_markov import Problem, Stays
from netres.models.components import resolve_components
from netres.models.size import ModelSize, decision_size
from netres.models.staged_repair.parameters import StagedComponent, StagedParameters
from netres.models.structure import NetworkCosts, Service

FREE, MOVING = -1, -2
"""Positions besides a component's number. As a task, FREE is to stand idle."""


@dataclass(frozen=True, eq=False)
class Workshop:
    parts: dict[str, StagedComponent]
    service: Service
    minimise_cost: bool

    @classmethod
    def checked(cls, given: StagedParameters, system: NetworkCosts | None) -> "Workshop":
        required = ("failure_rate", "stage_rate")
        parts = resolve_components(given.defaults, given.components, system, required)
        faults = [
            Fault(f"{name} has {part.stages} stages but {rates} rates", "Give one, or one for each")
            for name, part in parts.items()
            if (rates := len(part.stage_rate or ())) > 1 and part.stages not in (None, rates)
        ]
        if given.objective == "cost" and system is None:
            faults.append(Fault("the objective 'cost' needs a network or a cost table", "Add one"))
        if faults:
            raise InputError(faults)
        minimise_cost = system is not None and given.objective != "availability"
        return cls(parts, Service(given.structure, tuple(parts), system), minimise_cost)

    @cached_property
    def stages(self) -> list[int]:
        return [part.stages or len(part.stage_rate or ()) for part in self.parts.values()]

    @cached_property
    def stage_rates(self) -> list[np.ndarray]:
        pairs = zip(self.parts.values(), self.stages, strict=True)
        return [np.broadcast_to(part.stage_rate or (), stages) for part, stages in pairs]

    @property
    def failure_rates(self) -> np.ndarray:
        return np.array([part.failure_rate for part in self.parts.values()])

    def size(self, slow: bool) -> ModelSize:
        count = len(self.parts)
        plain = math.prod(stages + 1 for stages in self.stages)
        jobs = sum(plain // (stages + 1) * stages for stages in self.stages)
        states, choices = (2 * plain + jobs, 3 * jobs + plain + 1) if slow else (plain, jobs + 1)
        remedy = "Use fewer components or stages"
        return decision_size(count, states, choices, (jobs + plain) * (count + 1), remedy)


@dataclass(frozen=True, eq=False)
class Layout:
    """The problem, with what its states and stays mean. State 0 has everything working."""

    problem: Problem
    finished: np.ndarray
    """For each state and component: finished stages."""
    position: np.ndarray
    task: np.ndarray
    """For each choice: the component worked on, FREE or MOVING."""
    up_in_state: np.ndarray
    up_in_stay: np.ndarray
    cost_in_stay: np.ndarray

    @property
    def leaves_job(self) -> np.ndarray:
        """Marks the choices that begin a move."""
        return (self.task == MOVING) & (self.position[self.problem.state] >= 0)


def lay_out(shop: Workshop, move_rate: float | None) -> Layout:
    shape = np.array(shop.stages) + 1
    left = np.indices(shape).reshape(len(shape), -1).T  # stages still to do
    down = left > 0
    # Columns are the components, then MOVING and FREE, so that a position indexes its own column.
    may_move = (down.sum(axis=1) > 1) & (move_rate is not None)
    is_stay = np.column_stack([down, may_move, ~down.any(axis=1)])
    is_state = np.column_stack([down & (move_rate is not None), may_move, np.ones(len(left), bool)])
    state_number, stay_number = _numbered(is_state), _numbered(is_stay)
    (where, position), (stay_where, stay_task) = _listed(is_state), _listed(is_stay)

    own = position[:, None] == np.array([*range(len(shape)), MOVING, FREE])
    offered = np.where(position[:, None] == FREE, is_stay[where], own)
    offered[:, MOVING] = (position != FREE) & may_move[where]
    state, task = _listed(offered)

    up, cost = shop.service.up(down), shop.service.cost_rate(down)
    rates = _rates(shop, move_rate, left, stay_where, stay_task, state_number)
    stays = Stays.from_rates(rates, (cost if shop.minimise_cost else 1.0 - up)[stay_where], None)
    problem = Problem(state, np.zeros(len(state)), stay_number[where[state], task], stays)
    finished = (shape - 1 - left)[where]
    return Layout(problem, finished, position, task, up[where], up[stay_where], cost[stay_where])


def _numbered(marked: np.ndarray) -> np.ndarray:
    return marked.cumsum().reshape(marked.shape) - 1


def _listed(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row and the position of each mark."""
    row, column = np.nonzero(marked)
    width = marked.shape[1]
    return row, np.where(column >= width + MOVING, column - width, column)


def _rates(
    shop: Workshop,
    move_rate: float | None,
    left: np.ndarray,
    where: np.ndarray,
    task: np.ndarray,
    state_number: np.ndarray,
) -> sparse.csr_array:
    """From each stay (`where` the components are, and the `task`) to each state."""
    strides = np.cumprod([1, *(stages + 1 for stages in shop.stages[:0:-1])])[::-1]
    held = task if move_rate else np.full(len(task), FREE)
    moving = np.flatnonzero(task == MOVING)
    events = [(moving, state_number[where[moving], FREE], np.full(len(moving), move_rate or 0.0))]
    for part, stride in enumerate(strides):
        to_do = left[where, part]
        fails = np.flatnonzero(to_do == 0)
        failed = state_number[where[fails] + shop.stages[part] * stride, held[fails]]
        events.append((fails, failed, np.full(len(fails), shop.failure_rates[part])))
        works = np.flatnonzero(task == part)
        advanced = state_number[where[works] - stride, np.where(to_do == 1, FREE, held)[works]]
        events.append((works, advanced, shop.stage_rates[part][-to_do[works]]))
    source, target, rate = (np.concatenate(column) for column in zip(*events, strict=True))
    return sparse.csr_array((rate, (source, target)), shape=(len(task), state_number.max() + 1))
