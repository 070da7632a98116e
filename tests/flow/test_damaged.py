"""The quick prices and the period model of a damaged network, against its pricer."""

import numpy as np
import pytest

from netres.common.stop import Stop
from netres.flow import damaged
from netres.flow.damaged import DamagedNetwork, transport_models
from netres.flow.islands import Islands
from netres.schedule.restoration.programme import PeriodProgramme
from tests.flow.test_mapped import random_pricer
from tests.studies import study_of


def true_rates(pricer, components, down, left=()):
    costs = pricer.true_prices([*components[row], *left] for row in down)[:, 0]
    return costs - pricer.price(left).cost


@pytest.mark.parametrize("seed", range(10))
def test_quick_prices_and_the_period_model_agree_with_the_pricer(seed):
    rng, pricer = np.random.default_rng(seed), random_pricer(seed)
    components, left = np.split(rng.permutation(9), [9 - seed % 2])
    network = DamagedNetwork(*transport_models(pricer), components, left)
    down = rng.random((40, len(components))) < rng.random((40, 1))
    expected = true_rates(pricer, components, down, left.tolist())
    assert network.rates(down) == pytest.approx(expected, abs=1e-7)
    model = network.guide().period_model()
    programme = PeriodProgramme(model, np.eye(len(components)), expected.max() or 1.0, True)
    programme.make_integer()
    found = [programme.solve(1.0 - row, Stop()) for row in down[:6]]
    assert found == pytest.approx(expected[:6], abs=1e-5)


def test_zones_never_price_too_high_and_are_exact_where_they_were_refined(monkeypatch):
    monkeypatch.setattr(damaged, "ZONED_FROM", 0)
    rng, places = np.random.default_rng(0), [(x, y) for x in range(7) for y in range(7)]
    pairs = [
        (a, b) for a in places for b in places if np.subtract(b, a).tolist() in ([0, 1], [1, 0])
    ]
    links = [(str(k), str(a), str(b), rng.integers(4, 40), 0) for k, (a, b) in enumerate(pairs)]
    nodes = {str(place): 1 for place in places} | {"(3, 3)": -40, "(0, 0)": -20}
    pricer, components = study_of(nodes, links).outages, rng.permutation(len(links))[:25]
    coarse = DamagedNetwork(*transport_models(pricer), components, components[:0]).guide()
    down = rng.random((60, 25)) < 0.6
    expected, refined = true_rates(pricer, components, down), coarse.refined(down)
    assert (coarse.rates(down) <= expected + 1e-9).all() and coarse.rates(
        down
    ).sum() < expected.sum()
    assert refined.rates(down) == pytest.approx(expected) and refined.refined(down) is refined
    assert coarse.size < refined.size < refined.finest().size


def test_islands_that_reach_only_one_another_are_cut_off():
    tail, head = np.array([0, 1, 2, 3]), np.array([1, 2, 3, 1])
    islands = Islands(np.arange(4), tail, head, np.arange(4))
    ((ways, others),) = islands.loops(np.array([0, 1.0, 1, 1]), np.ones(4))
    assert list(ways) == [1, 2, 3] and len(others) == 2
    assert not islands.loops(np.array([1, 1.0, 1, 0]), np.ones(4))
