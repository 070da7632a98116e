"""A work rule for a solved study: found, put in words, and evaluated as any other rule is."""

from collections.abc import Mapping
from typing import NamedTuple

from netres.common.workers import Map
from netres.mdp.exact.size import exact_size
from netres.mdp.work_rule.habits import habits, restated
from netres.mdp.work_rule.rule import Follower, WorkRule
from netres.mdp.work_rule.search import Search
from netres.mdp.work_rule.trials import best_variant
from netres.solving.differences import difference
from netres.solving.evaluation import cost_of
from netres.solving.importance import importance_under
from netres.solving.policy import Policy
from netres.solving.solution import Solution
from netres.solving.work_rule_text import MOST_SENTENCES, Writer

CLAUSE_SHARE = 0.004
"""A pair or a wait must earn this share of what the policy saves over the best simple rule."""
LEAST_SAVING = 1e-3
"""Of the avoidable cost. A smaller saving is counted as this much in pricing a clause."""
MOST_STATES_TO_SEARCH = 200_000
"""Where the solve was not exact. Up to here the search's exact evaluations take about a second."""


class FoundRule(NamedTuple):
    rule: WorkRule
    writer: Writer
    solution: Solution


def best_simple(found: Mapping[str, Solution]) -> str:
    """The cheapest rule, of those that keep the fewest links waiting beyond `upkeep`."""

    def merit(name: str) -> tuple[int, float, str]:
        late = found[name]._overdue
        return 0 if late is None else int(late.sum()), found[name].cost, name

    return min(found.keys() - {"policy"}, key=merit)


def work_rule_for(best: Solution, simple: Solution, run: Map) -> FoundRule:
    """The work rule nearest in cost to the `best` policy. `simple` is the best simple rule's."""
    assert simple.policy is not None
    study, system, age_cap = simple.policy.study, simple.policy.system, simple.policy.age_cap
    exactly, size = not best.accuracy.simulated, exact_size(system)
    writer = Writer(study, system, age_cap)
    price = CLAUSE_SHARE * max(simple.cost - best.cost, LEAST_SAVING * abs(simple.avoidable_cost))

    def is_short(rule: WorkRule) -> bool:
        return len(writer.sentences(rule)) <= MOST_SENTENCES

    def evaluated(rule: WorkRule) -> FoundRule:
        policy = Policy(study, system, Follower(writer.jobs, rule), "rule", age_cap)
        return FoundRule(rule, writer, cost_of(policy, "work rule", exactly, run))

    lead = difference(best, simple)
    model = simple if not exactly and lead.clear and lead.value > 0 else best
    fallback, measures = restated(system, simple.policy.decider), model._measures
    if measures is None or model.policy is None:
        return evaluated(fallback)
    rule = habits(system, measures, importance_under(study, model).birnbaum, model.policy.given_up)
    if exactly or (size.possible and size.states <= MOST_STATES_TO_SEARCH):
        search = Search(system, study.outages.table(), price, is_short)
        return evaluated(search.best_from([rule, fallback]))
    seed, structure = study.settings.solver.seed, study.infrastructure.structure
    found = evaluated(
        best_variant(system, study.outages, structure, rule, measures, price, is_short, seed)
    )
    loss = difference(found.solution, simple)
    if loss.clear and loss.value > 0 and fallback != found.rule:
        return min(found, evaluated(fallback), key=lambda x: x.solution.cost)
    return found
