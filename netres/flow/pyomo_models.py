"""The optimisation models, stated in Pyomo. No other module of this package imports Pyomo.

Each model is compiled to matrices once and loaded into HiGHS. Its columns and rows keep the order
in which they are declared here, so callers can change bounds without going through Pyomo again.
"""

from collections import defaultdict
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler
from scipy import sparse

from netres.common.errors import SolverError
from netres.flow.arcs import Arcs, Kind
from netres.flow.lines import Lines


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


def _variables(lower: np.ndarray, upper: np.ndarray, **options: Any) -> pyo.Var:
    bounds = list(zip(lower.tolist(), upper.tolist(), strict=True))
    return pyo.Var(range(len(bounds)), bounds=lambda _, i: bounds[i], **options)


def _dot(factors: np.ndarray, variables: pyo.Var) -> Any:
    return pyo.quicksum(f * variables[i] for i, f in enumerate(factors.tolist()) if f)


def to_highs(model: pyo.ConcreteModel) -> highspy.Highs:
    """A silent HiGHS instance that holds the model, as a minimisation."""
    form = LinearStandardFormCompiler().write(model, mixed_form=True)
    variables = list(model.component_data_objects(pyo.Var))
    constraints = list(model.component_data_objects(pyo.Constraint))
    column = {id(variable): i for i, variable in enumerate(variables)}
    row = {id(constraint): i for i, constraint in enumerate(constraints)}
    # The compiler reorders columns, and leaves out those that nothing refers to.
    columns = np.array([column[id(variable)] for variable in form.columns], int)
    rows = np.array([row[id(entry.constraint)] for entry in form.rows], int)
    side = np.array([entry.bound_type for entry in form.rows], int)
    entries = form.A.tocoo()
    matrix = sparse.csc_array(
        (entries.data, (rows[entries.row], columns[entries.col])),
        shape=(len(constraints), len(variables)),
    )
    cost = np.zeros(len(variables))
    cost[columns] = form.c.toarray().ravel()
    row_lower, row_upper = np.full(len(row), -np.inf), np.full(len(row), np.inf)
    row_lower[rows[side <= 0]] = np.asarray(form.rhs)[side <= 0]
    row_upper[rows[side >= 0]] = np.asarray(form.rhs)[side >= 0]

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.row_lower_, lp.row_upper_ = cost, row_lower, row_upper
    bounds = [variable.bounds for variable in variables]
    lp.col_lower_ = [-np.inf if lower is None else lower for lower, _ in bounds]
    lp.col_upper_ = [np.inf if upper is None else upper for _, upper in bounds]
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if any(whole := [variable.is_integer() for variable in variables]):
        types = highspy.HighsVarType
        lp.integrality_ = [types.kInteger if flag else types.kContinuous for flag in whole]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Look for extreme numbers in the network.")
    return highs
