"""The published method: a linear program in the share of time of each state and joint action.

It builds every transition row outright and shares no arithmetic with the matrix-free solver, so
it serves as a check on small systems. It fixes actions only in the states that it visits.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from netres.common.errors import InputError, SolverError
from netres.common.outages import CostTable
from netres.common.stop import Stop
from netres.mdp.exact.costs import measure, state_costs
from netres.mdp.exact.shocks import damage_matrix, mean_damage
from netres.mdp.exact.space import Space
from netres.mdp.system import Measures, System

MOST_COEFFICIENTS = 250_000


@dataclass(frozen=True, eq=False)
class LpSolution:
    cost: float
    measures: Measures
    outage_shares: np.ndarray


def check_lp_size(system: System) -> None:
    """Refuse a program that would take more than about a minute."""
    limits = [math.inf if limit is None else limit for limit in system.limits]
    count = math.prod(
        sum(
            int(np.count_nonzero(option.next @ _possible_damage(system, k)))
            for state, options in enumerate(component.options)
            for option in options
            if (np.maximum(component.holds[state], component.needs(option)) <= limits).all()
        )
        for k, component in enumerate(system.components)
    )
    if count > MOST_COEFFICIENTS:
        shown = f"{count:,}" if count < 10**12 else f"10^{math.floor(math.log10(count))}"
        raise InputError(
            f"the linear program would have up to {shown} coefficients, and it is limited to "
            f"{MOST_COEFFICIENTS:,} (five two-age components)",
            "Use --method exact, which gives the same answer, or list fewer components.links",
        )


def _possible_damage(system: System, k: int) -> np.ndarray:
    """A matrix that is positive wherever a shock, or the lack of one, can move component k."""
    return damage_matrix(system.components[k], mean_damage(system, k) / 2)


def _joint_law(system: System, laws: list[np.ndarray]) -> np.ndarray:
    """The law of the next state, in the full product of the components' states."""
    calm = max(1 - sum(shock.chance for shock in system.shocks), 0.0)
    row = calm * reduce(np.multiply.outer, laws)
    for shock in system.shocks:
        matrices = map(damage_matrix, system.components, shock.damage)
        row += shock.chance * reduce(np.multiply.outer, map(np.matmul, laws, matrices))
    return row.ravel()


def _pairs(space: Space) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """From all-new outward: each state, the key of an action, its targets and their chances."""
    components = space.system.components
    states = space.states(np.arange(space.size))
    shape = [len(component.states) for component in components]
    numbers = np.full(math.prod(shape), -1)
    numbers[np.ravel_multi_index(tuple(states.T), shape)] = np.arange(space.size)
    queue, seen = [0], {0}
    for number in queue:
        offered = [
            list(enumerate(c.options[s])) for c, s in zip(components, states[number], strict=True)
        ]
        for action in itertools.product(*offered):
            row = _joint_law(space.system, [option.next for _, option in action])
            targets = numbers[row > 0]
            if targets.min() >= 0:
                rows = space.option_row[range(space.count), states[number], [k for k, _ in action]]
                yield number, int((rows << space.rows.shift).sum()), targets, row[row > 0]
                queue += sorted(set(targets.tolist()) - seen)
                seen.update(targets.tolist())


def solve_lp(system: System, table: CostTable, stop: Stop | None = None) -> LpSolution | None:
    """The optimum of the program, and the means under the shares of time that it finds.

    None if `stop` fell due first.
    """
    import pyomo.core as pyo

    from netres.common.highs import columns_of, to_highs

    check_lp_size(system)
    space, factor = Space(system), system.discount or 1.0
    costs, pairs = state_costs(space, table), list(_pairs(space))
    unit = float(np.abs(costs).max()) or 1.0
    model = pyo.ConcreteModel()
    model.share = pyo.Var(range(len(pairs)), bounds=(0, None))
    net_outflow: dict[int, list[object]] = {state: [] for state, *_ in pairs}
    for share, (state, _, targets, chances) in zip(model.share.values(), pairs, strict=True):
        net_outflow[state].append(share)
        for target, chance in zip(targets.tolist(), chances.tolist(), strict=True):
            net_outflow[target].append(-factor * chance * share)
    # The shares add up to the number of states, which keeps them well above HiGHS's tolerances.
    total = float(space.size)
    net_outflow[0] = list(model.share.values())  # One balance follows from the rest and the sum.
    model.balance = pyo.Constraint(
        list(net_outflow), rule=lambda _, s: pyo.quicksum(net_outflow[s]) == (0 if s else total)
    )
    owner, pair_keys = np.array([pair[:2] for pair in pairs]).T
    model.cost = pyo.Objective(
        expr=pyo.quicksum(c * model.share[i] for i, c in enumerate((costs[owner] / unit).tolist()))
    )
    highs = to_highs(model)
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    until = stop or Stop()
    for polled in (highs.cbIpmInterrupt, highs.cbSimplexInterrupt):
        polled.subscribe(lambda event: event.interrupt(until.due))
    if not until.due:
        highs.run()
    if until.due:
        return None
    if (status := highs.modelStatusToString(highs.getModelStatus())) != "Optimal":
        raise SolverError(f"HiGHS ended the linear program with {status!r}. Use --method exact.")
    found = np.array(highs.getSolution().col_value)[columns_of(model, model.share)] / total
    keys, order = np.zeros(space.size, np.int64), np.argsort(found)
    keys[owner[order]] = pair_keys[order]
    shares = np.bincount(owner, found, space.size)
    cost = (table.cost[0] + shares @ costs) / (1 - factor or 1)
    return LpSolution(float(cost), *measure(space, table, keys, shares))


_OPTIONS: dict[str, str | float] = {
    "solver": "ipm",
    "time_limit": 300.0,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
