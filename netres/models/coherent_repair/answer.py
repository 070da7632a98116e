"""Solving the coherent repair model, or evaluating a rule on it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netres.mdp import semi_markov
from netres.mdp.semi_markov import Problem, Solution
from netres.mdp.semi_markov.iteration import RELATIVE_GAP
from netres.models import decisions
from netres.models.coherent_repair.build import Space
from netres.models.coherent_repair.parameters import CoherentParameters, ThresholdSearch
from netres.models.coherent_repair.plant import Plant
from netres.models.coherent_repair.rules import rule_policy, start_state
from netres.models.result import Findings, ModelResult
from netres.models.size import ModelSize
from netres.models.structure import NetworkCosts

MOST_BRANCHES = 3_000
MOST_LISTED = 16


def check(given: CoherentParameters, system: NetworkCosts | None) -> ModelSize:
    return Plant.checked(given, system).size()


def solve(given: CoherentParameters, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    space = Space(Plant.checked(given, system))
    problem = replace(space.problem(given), start=start_state(space))
    found = Findings(assumptions=_assumptions(space.plant))
    if given.rule is not None:
        solution = semi_markov.evaluate(problem, rule_policy(space, problem, given.rule))
        exactness = decisions.certified(solution, use_lp)
        exactness["accuracy"] = "bounds on the cost of the given rule, not on the optimum"
    elif given.hidden_stages:
        solution, exactness = _search_hidden(space, problem)
    else:
        solution = decisions.optimise(problem, use_lp, found)
        exactness = decisions.certified(solution, use_lp)
    found.figures = _figures(space, solution) | found.figures
    found.frames["policy"] = _policy_table(space, solution)
    found.summary += _summary(space.plant, solution, found.figures)
    if given.thresholds:
        _find_thresholds(space, problem.start, given.thresholds, found)
    variant = "timed_repair" if space.plant.timed else "instant_repair"
    return found.result("coherent_repair", variant, "cost", exactness)


def _search_hidden(space: Space, problem: Problem) -> tuple[Solution, dict[str, Any]]:
    _, look = np.unique(space.labels, return_inverse=True)
    look = np.concatenate([look, np.full(len(look), look.max() + 1)])
    solution, lower = semi_markov.solve_observed(problem, look, MOST_BRANCHES)
    closed = solution.cost - lower <= RELATIVE_GAP * abs(solution.cost)
    return solution, decisions.certified(solution, use_lp=False) | {
        "converged": bool(closed) or (solution.converged and lower == solution.bounds[0]),
        "lower_bound": lower,
        "accuracy": "branch and bound over the rules that see only which components have failed",
    }


def _figures(space: Space, solution: Solution) -> dict[str, float]:
    problem, chain = solution.problem, solution.chain
    stay = problem.stay[solution.policy]
    started = np.pad(space.actions.started, (0, problem.states))[solution.policy]
    figures = {"cost": solution.cost}
    figures |= decisions.service_figures(solution, np.resize(space.up, problem.states), space.up)
    figures["repair_rate"] = chain.frequency @ started
    figures["callout_rate"] = chain.frequency @ (started > 0)
    figures["mean_working"] = chain.time_share @ (~space.out).sum(axis=1)[stay]
    if space.plant.timed:
        figures["mean_busy_servers"] = chain.time_share @ space.busy[stay]
    if space.plant.service.system:
        figures["flow_cost"] = chain.time_share @ space.plant.service.cost_rate(space.out)[stay]
    return figures


def _policy_table(space: Space, solution: Solution) -> pd.DataFrame:
    problem, labels, count = solution.problem, space.labels, len(space.labels)
    policy = solution.policy[:count]
    ties = decisions.tied_actions(solution, lambda choice: labels[problem.stay[choice]])
    table = pd.DataFrame(
        {
            "state": labels,
            "after": labels[problem.stay[policy]],
            "action": _actions_in_words(space, problem.stay[policy]),
            "also_optimal": ties[:count],
            "up": space.up,
            "working": (~space.out).sum(axis=1),
            "repairs": space.actions.started[policy],
            "frequency": solution.chain.frequency[:count],
        }
    )
    columns = decisions.value_columns(solution)
    if not space.plant.parameters.hidden_stages:
        return table.assign(**columns)
    # One row for each look. Values and times differ among the states behind it, so none is shown.
    table = table.assign(reached=columns["reached"][:count], recurrent=columns["recurrent"][:count])
    by_look = table.drop(columns="also_optimal").groupby("state", sort=False)
    merged = by_look.first().assign(
        frequency=by_look.frequency.sum(),
        reached=by_look.reached.any(),
        recurrent=by_look.recurrent.any(),
    )
    return merged.reset_index()


def _actions_in_words(space: Space, after: np.ndarray) -> list[str]:
    ids = list(space.plant.parts)
    names: list[list[str]] = [[] for _ in after]
    for group in space.plant.groups:
        name, shown = ids[group.places[0]], space.characters[:, group.places]
        for symbol in group.symbols[1 : group.stages + 1]:
            showing = (shown == ord(symbol)).sum(axis=1)
            taken = showing - showing[after]
            kind = "failed" if symbol == "F" else f"in stage {symbol}"
            for state in np.flatnonzero(taken):
                alike = f"{taken[state]} like {name} ({kind})"
                names[state].append(alike if len(group.places) > 1 else name)
    return [f"repair {', '.join(listed)}" if listed else "wait" for listed in names]


def _summary(plant: Plant, solution: Solution, figures: dict[str, float]) -> list[str]:
    subject = "The best policy" if plant.parameters.rule is None else "The given rule"
    lines = [f"{subject} costs {decisions.cost_in_words(solution)}."]
    if figures["callout_rate"] > 0:
        lines.append(
            f"Call-outs come at a rate of {figures['callout_rate']:.4g}, and the mean batch is "
            f"{figures['repair_rate'] / figures['callout_rate']:.3g}."
        )
    lines.append(
        f"The system fails at a rate of {figures['system_failure_rate']:.4g}"
        + (f", and is up {figures['availability']:.4%} of the time." if plant.timed else ".")
    )
    return lines


def _assumptions(plant: Plant) -> list[str]:
    given = plant.parameters
    notes = [
        *plant.service.assumptions(),
        f"A state has one symbol per component, in the order {_shortened(list(plant.parts))}: a "
        "digit for its wear stage (0 is new), F for failed, a letter for its phase of repair.",
    ]
    if plant.lumped:
        notes.append("Identical components are counted together, and their symbols sorted.")
    if plant.timed:
        notes += [
            f"Up to {plant.servers} job(s) run at once, uninterrupted, and one must run while the "
            "system is down. Components go on failing meanwhile. One in repair does not work.",
            f"The failure penalty of {given.failure_penalty:g} is paid {given.penalty_mode}.",
        ]
    else:
        notes.append(
            "Repair is instant, and a system failure is put right at once, at a penalty of "
            f"{given.failure_penalty:g}."
        )
    return notes


def _shortened(items: list[str]) -> str:
    more = len(items) - MOST_LISTED
    return ", ".join(items[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _find_thresholds(space: Space, start: int, search: ThresholdSearch, found: Findings) -> None:
    low, high = (
        replace(space.problem(space.plant.parameters.model_copy(update=price)), start=start)
        for price in ({str(search.parameter): end} for end in (search.low, search.high))
    )

    def in_words(policy: np.ndarray) -> str:
        chain = semi_markov.Chain(low, policy)
        matters = chain.reached if low.discounted else chain.recurrent
        states = np.flatnonzero(matters & (space.actions.started[policy] > 0))
        moves = [f"{space.labels[s]} to {space.labels[low.stay[policy[s]]]}" for s in states]
        return _shortened(moves) or "never repair"

    rows = [
        (search.low + at * (search.high - search.low), cost, in_words(below), in_words(above))
        for at, cost, below, above in semi_markov.switch_points(low, high)
    ]
    columns = [search.parameter, "cost", "repairs_below", "repairs_above"]
    found.frames["thresholds"] = pd.DataFrame(rows, columns=columns)
    ends = [(search.low, semi_markov.solve(low).cost), (search.high, semi_markov.solve(high).cost)]
    corners = sorted([*ends, *(row[:2] for row in rows)])
    found.frames["cost_curve"] = pd.DataFrame(corners, columns=columns[:2])
    places = _shortened([f"{row[0]:.6g}" for row in rows])
    found.summary.append(
        f"As {search.parameter} goes from {search.low:g} to {search.high:g}, the best policy "
        + (f"changes at {places}." if rows else "stays the same.")
    )
