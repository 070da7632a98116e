"""The optimisation models, stated in Pyomo. That of a network under repair is in `repair_model`.

Each model is loaded into HiGHS once. Callers then change bounds there, asking
`netres.common.highs` where a variable stands, without going through Pyomo again.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from netres.flow.arcs import Arcs, Kind
from netres.flow.dc.lines import Lines

INTERDICTION_UNIT = 2.0**8


def flow_model(arcs: Arcs, lines: Lines) -> pyo.ConcreteModel:
    """Least-cost flow with every component up.

    A line's `gap` is held at 0, and set free when the line is down. Its `slip` undoes its phase
    shift, as a last resort when the shift would drive more round a loop than the loop can carry.
    """
    model = pyo.ConcreteModel()
    model.flow = _variables(arcs.lower, arcs.upper)
    model.gap = _variables(*np.zeros((2, len(lines.shift))))
    model.slip = _variables(np.zeros(len(lines.shift)), np.abs(lines.shift))
    free = np.full(arcs.source if len(lines.shift) else 0, np.inf)
    model.angle = _variables(-free, free)

    inflow: dict[int, list[Any]] = defaultdict(list)
    along: dict[int, list[Any]] = defaultdict(list)
    columns = (arcs.tail, arcs.head, arcs.kind, arcs.row)
    for flow, tail, head, kind, row in zip(
        model.flow.values(), *(column.tolist() for column in columns), strict=True
    ):
        if tail != head:
            inflow[head].append(flow)
            inflow[tail].append(-flow)
        if kind <= Kind.WAIVER:
            along[row].append(flow if kind == Kind.FORWARD else -flow)

    def balance(_: Any, node: int) -> Any:
        if not inflow[node]:
            return pyo.Constraint.Skip
        return pyo.quicksum(inflow[node]) == float(arcs.demand[node])

    def voltage_law(_: Any, line: int) -> Any:
        arc, shift = lines.forward[line], float(lines.shift[line])
        drop = float(lines.reactance[line]) * pyo.quicksum(along[int(arcs.row[arc])])
        across = model.angle[int(arcs.tail[arc])] - model.angle[int(arcs.head[arc])]
        return across - drop + model.gap[line] + float(np.sign(shift)) * model.slip[line] == shift

    model.balance = pyo.Constraint(range(arcs.source), rule=balance)
    model.voltage_law = pyo.Constraint(range(len(lines.shift)), rule=voltage_law)
    last_resort = np.full(len(lines.shift), 16 * np.abs(arcs.weight).max(initial=0.0))
    model.cost = pyo.Objective(expr=_dot(arcs.weight, model.flow) + _dot(last_resort, model.slip))
    return model


def interdiction_model(arcs: Arcs, count: int) -> pyo.ConcreteModel:
    """Choose at most `count` components to `lose` so that the least transport cost is greatest.

    The inner minimum is replaced by its dual. A lost arc is not removed but charged a toll. One
    more unit round any cycle saves at most the largest penalty, plus what the cheapest supply and
    all links of negative cost pay, so at that toll the arc is as good as gone. Minimum flows are
    left out. Costs are divided by `INTERDICTION_UNIT`.
    """
    cost, links = arcs.cost / INTERDICTION_UNIT, arcs.kind <= Kind.BACKWARD
    highest = cost[arcs.kind == Kind.SHORTFALL].max(initial=0.0)
    lowest = cost[arcs.kind == Kind.SUPPLY].min(initial=0.0)
    earnings = -np.minimum(cost[links], 0).sum()
    toll = np.maximum(highest - lowest + earnings - np.maximum(cost, 0), 0)
    limited = np.isfinite(arcs.upper)
    # With no link of negative cost, clipping optimal prices to this range keeps them optimal.
    price_range = (-np.inf, np.inf) if earnings else (lowest, highest)

    model = pyo.ConcreteModel()
    model.lose = pyo.Var(range(arcs.components), domain=pyo.Binary)
    model.price = pyo.Var(range(arcs.source), bounds=price_range)
    model.rent = _variables(np.zeros(len(cost)), np.where(limited, np.inf, 0.0))

    def no_profit(_: Any, arc: int) -> Any:
        if arcs.kind[arc] == Kind.WAIVER:
            return pyo.Constraint.Skip
        gain = -model.rent[arc]
        if arcs.head[arc] != arcs.source:
            gain += model.price[int(arcs.head[arc])]
        if arcs.tail[arc] != arcs.source:
            gain -= model.price[int(arcs.tail[arc])]
        if arcs.component[arc] >= 0:
            gain -= float(toll[arc]) * model.lose[int(arcs.component[arc])]
        return gain <= float(cost[arc])

    model.no_profit = pyo.Constraint(range(len(cost)), rule=no_profit)
    model.budget = pyo.Constraint(expr=pyo.quicksum(model.lose.values()) <= count)
    model.cost = pyo.Objective(
        expr=_dot(arcs.demand, model.price) - _dot(np.where(limited, arcs.upper, 0), model.rent),
        sense=pyo.maximize,
    )
    return model


def _variables(lower: np.ndarray, upper: np.ndarray) -> pyo.Var:
    bounds = list(zip(lower.tolist(), upper.tolist(), strict=True))
    return pyo.Var(range(len(bounds)), bounds=lambda _, i: bounds[i])


def _dot(factors: np.ndarray, variables: pyo.Var) -> Any:
    return pyo.quicksum(f * variables[i] for i, f in enumerate(factors.tolist()) if f)
