"""The work rule: its sentences are what is priced, and it keeps most of the policy's saving."""

import re

import pytest

import netres
from benchmarks.small_studies import random_study
from tests.studies import FUEL, defaults, parallel_pair, study_of

NEEDS = {"repair": 1, "replace": 2}
ONE_PERIOD_JOBS = ("long jobs", "wear levels", "hidden", "response", "machine", "supplies")


class Foreman:
    """Follows the sentences as a reader would, on numbered links whose jobs take one period."""

    def __init__(self, sentences, ids, workers):
        self.ids, self.order, self.workers = ids, ids, workers
        self.job, self.early, self.apart, self.waits = {}, [], set(), {}
        for sentence in sentences:
            self.read(sentence)

    def named(self, text):
        return re.findall(r"\d+", text) or self.ids

    def read(self, text):
        if x := re.fullmatch(r"When a link fails, (\w+) it(?:, but (\w+) (.*) instead)?\.", text):
            self.job = dict.fromkeys(self.ids, x[1])
            self.job |= dict.fromkeys(self.named(x[3]), x[2]) if x[2] else {}
        elif x := re.match(r"As an exception, leave (.*) unmended", text):
            self.job = {name: job for name, job in self.job.items() if name not in self.named(x[1])}
        elif x := re.match(r"Replace (a link early|early only .*) once it is old", text):
            self.early = self.named(x[1])
        elif x := re.fullmatch(r"Never take (.*) out together(.*)\.", text):
            self.apart |= {frozenset([i, j]) for i in self.named(x[1]) for j in self.named(x[2])}
        elif x := re.match(r"(Replace|When) (.*) (?:early|fails, .*) only while (.*) is out", text):
            state = "old" if x[1] == "Replace" else "failed"
            self.waits |= {(name, state): self.named(x[3]) for name in self.named(x[2])}
        elif x := re.search(r"in this order: (.*)\.", text):
            self.order = self.named(x[1])
        else:
            assert re.match("Replace no link|Such pairs|A link counts|If too few|Start every", text)

    def __call__(self, states):
        out = {name for name in self.job if states[name] == "failed"}
        due = [(name, self.job[name]) for name in self.order if name in out]
        due += [(x, "replace") for x in self.order if x in self.early and states[x] == "old"]
        orders, free = {}, self.workers or 99
        for name, job in due:
            awaited = self.waits.get((name, states[name]))
            if awaited is not None and not (out - {name}) & set(awaited):
                continue
            if name not in out and any({name, other} in self.apart for other in (*out, *orders)):
                continue
            if NEEDS[job] <= free:
                orders[name], free = job, free - NEEDS[job]
        return orders


def cost_of_following(study, found):
    foreman = Foreman(found.work_rule, study.component_ids, study.settings.crew.workers)
    return netres.evaluate(study, foreman).cost


def test_on_fuel_it_keeps_four_fifths_of_the_saving():
    study = netres.load_study(FUEL)
    found = netres.explain(study)
    followed, simple = cost_of_following(study, found), found.rows["cost"][1:].min()
    assert len(found.work_rule) <= 12
    assert found.work_rule_cost == pytest.approx(followed, rel=1e-6)
    kept = (simple - followed) / (simple - 15.738127)  # The published optimum.
    assert found.work_rule_saving_kept == pytest.approx(kept, rel=1e-3) and kept > 0.8


@pytest.mark.parametrize("seed", range(24))
def test_the_stated_cost_is_that_of_following_the_sentences(seed):
    study, _ = random_study(seed, 4, without=(*ONE_PERIOD_JOBS, "upkeep"))
    found = netres.explain(study)
    assert len(found.work_rule) <= 12
    assert found.work_rule_cost == pytest.approx(cost_of_following(study, found), rel=1e-5)
    best, *simple = found.rows["cost"]
    assert best * (1 - 1e-5) <= found.work_rule_cost <= min(simple) * (1 + 1e-5)


def test_two_links_that_stand_in_for_each_other_are_never_out_together():
    found = netres.explain(parallel_pair(changes=defaults(p_fail_new=0.01, p_fail_old=0.5)))
    assert "Never take link a out together with link b." in found.work_rule


def test_on_a_large_network_only_the_links_that_wear_badly_are_replaced_early():
    """Each link feeds its own customer and the crew has no limit, so each is its own problem."""
    names, wearing = [str(k) for k in range(30)], ["3", "17"]
    own = {name: {"p_fail_old": 0.4, "replace_cost": 3} for name in wearing}
    usual = {"p_age": 0.01, "p_fail_new": 0.001, "p_fail_old": 0.002, "replace_cost": 200}

    def star(names):
        changes = defaults(**usual) | {"solver.effort": 0.1, "upkeep": 5}
        changes["components.overrides"] = {x: own[x] for x in wearing if x in names}
        nodes = {"s": -30} | dict.fromkeys(names, 1)
        return study_of(nodes, [(x, "s", x, 1, 0) for x in names], changes=changes)

    found = netres.explain(star(names))
    assert found.work_rule[:2] == (
        "When a link fails, repair it, but replace links 3 and 17 instead.",
        "Replace early only links 3 and 17, each once it is old.",
    )
    optimum = 28 * netres.solve(star(["0"])).cost + 2 * netres.solve(star(["3"])).cost
    assert found.work_rule_cost == pytest.approx(optimum, abs=4 * found.work_rule_standard_error)


def test_costs_that_differ_are_not_called_the_same_when_the_optimum_is_unsure():
    """This crew cannot meet `upkeep`, so the policy's gap is wide, but its own cost is exact."""
    found = netres.explain(random_study(27, 5)[0])
    assert found.work_rule_cost < 0.9 * found.rows["cost"][0]
    assert "less than the best policy found" in found.summary[0] and "upkeep" in found.summary[-1]
