"""A small restoration problem as an integer programme, with a period model for each step of time.

done[j, t] is 1 if job j has ended by step t. It never falls, and the job holds its crew in step t
if it has ended by t + its length and not by t. This is the time-dependent form of the
interdependent network design problem (INDP). The search is limited by a count of nodes, and so is
repeatable.
"""

import numpy as np

from netres.common.stop import Stop
from netres.schedule.restoration.jobs import Jobs, Schedule, demands
from netres.schedule.restoration.pricing import PeriodModel
from netres.schedule.restoration.programme import INTEGER_OPTIONS, UNIT


def solve_integer(
    jobs: Jobs,
    model: PeriodModel,
    plan: Schedule,
    step: float,
    floor: np.ndarray,
    nodes: int,
    stop: Stop,
) -> tuple[np.ndarray, float]:
    """The best list found from `plan`, and a lower bound on the loss in the first steps.

    There is a step for each entry of `floor`, which is a rate that none can go below in it.
    """
    import highspy
    import pyomo.core as pyo

    from netres.common.highs import columns_of, to_highs

    lengths, count = np.round(jobs.periods / step).astype(int).tolist(), len(jobs.periods)
    stated, unit, steps = pyo.ConcreteModel(), floor[0] / UNIT, len(floor)
    keys = [(job, at) for job in range(count) for at in range(steps)]
    stated.done = pyo.Var(keys, domain=pyo.Binary, bounds=lambda _, j, t: (0, int(t >= lengths[j])))
    stated.rate = pyo.Var(range(steps), bounds=lambda _, t: (float(floor[t] / unit), None))
    stated.periods, stated.rows = pyo.Block(range(steps)), pyo.ConstraintList()
    for at in range(steps):
        done = [stated.done[job, at] for job in range(count)]
        stated.rows.add(stated.rate[at] >= model.state(stated.periods[at], done, True) / unit)
        if not at:
            continue
        before = [stated.done[job, at - 1] for job in range(count)]
        for earlier, later in zip(before, done, strict=True):
            stated.rows.add(earlier <= later)
        for held, size in zip(*demands(jobs), strict=True):
            busy = (
                units * (stated.done[job, min(at - 1 + lengths[job], steps - 1)] - before[job])
                for job, units in enumerate(held.tolist())
                if units
            )
            stated.rows.add(pyo.quicksum(busy) <= int(size))
    stated.loss = pyo.Objective(expr=pyo.quicksum(stated.rate.values()))

    highs, columns = to_highs(stated), columns_of(stated, stated.done).astype(np.int32)
    own = {"mip_max_nodes": nodes, "time_limit": stop.left}
    for option, value in (INTEGER_OPTIONS | own).items():
        highs.setOptionValue(option, value)
    ended = np.round(plan.end / step)[:, None] <= np.arange(steps)
    highs.setSolution(len(columns), columns, ended.ravel().astype(float))
    highs.run()
    status = highspy.HighsModelStatus
    if highs.getModelStatus() not in (status.kOptimal, status.kSolutionLimit, status.kTimeLimit):
        return plan.order, 0.0
    bound = max(highs.getInfo().mip_dual_bound * unit * step, 0.0)
    if not (solution := highs.getSolution()).value_valid:
        return plan.order, bound
    ends = (np.array(solution.col_value)[columns] < 0.5).reshape(count, steps).sum(axis=1)
    starts = np.where(ends < steps, ends - lengths, steps)
    return plan.order[np.argsort(starts[plan.order], kind="stable")], bound
