"""The compiled products against plain NumPy, and once more uncompiled with every bound checked."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from netres.common.stop import Stop
from netres.mdp.exact import TablePolicy, lanes, rests, threads
from netres.mdp.exact.bellman import Bellman, least_expected
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.equations import Equations
from netres.mdp.exact.preconditioner import Preconditioner
from netres.mdp.exact.space import Space
from netres.mdp.system import Shock, System
from tests.studies import ROOT
from tests.systems import component, random_system

SEEDS = range(8)


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(threads, "STATES_PER_THREAD", 150)
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 3)


def random_space(seed):
    """Seed 0 has blocks of several vectors, and seed 1 a component wider than one."""
    rng = np.random.default_rng(seed)
    if seed < 2:
        last = [component()] * 4 if seed == 0 else [component(periods=(2.5, 33))]
        return rng, Space(System((component(0.1, 0.05), *last)))
    while not 60 < (space := Space(random_system(rng, int(rng.integers(2, 6))))).size < 900:
        pass
    return rng, space


def greedy_chain(rng, space):
    """The chain of a policy that changes its mind from state to state, and its matrix."""
    keys = np.zeros(space.size, np.int64)
    Bellman(space).apply(rng.random(space.size), np.empty(space.size), keys)
    states, matrix = space.states(np.arange(space.size)), 1
    options = TablePolicy(space, keys, None).choose(states)
    for c, own, chosen in zip(space.system.components, states.T, options.T, strict=True):
        laws = np.array([c.options[s][option].next for s, option in zip(own, chosen, strict=True)])
        matrix = matrix * laws[:, own]
    return Chain(space, keys), matrix


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sweep_is_its_plain_statement(seed):
    rng, space = random_space(seed)
    parts, states = space.system.components, tuple(space.states(np.arange(space.size)).T)
    values, full = rng.normal(size=space.size), np.full([len(c.states) for c in parts], np.inf)
    full[states] = values
    expected, bellman = least_expected(parts, full)[states], Bellman(space)
    plain, keyed, keys = np.empty(space.size), np.empty(space.size), np.zeros(space.size, np.int64)
    bellman.apply(values, plain)
    bellman.apply(values, keyed, keys, 1e-15)
    chain = Chain(space, keys)
    assert plain == pytest.approx(expected, abs=1e-13)
    assert keyed == pytest.approx(expected, abs=1e-13)
    assert chain.expect(values) == pytest.approx(expected, abs=1e-13)
    Bellman(space, chain.choices()).apply(values, plain)
    assert plain == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("seed", SEEDS)
def test_ties_go_to_waiting(seed):
    _, space = random_space(seed)
    keys, states = np.ones(space.size, np.int64), space.states(np.arange(space.size))
    Bellman(space).apply(np.full(space.size, 0.3), np.empty(space.size), keys, 1e-14)
    assert not TablePolicy(space, keys, None).choose(states).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_chain_multiplies_as_its_matrix(seed):
    rng, space = random_space(seed)
    (chain, matrix), x = greedy_chain(rng, space), rng.normal(size=space.size)
    assert chain.expect(x, 0.5, 0.9) == pytest.approx(0.9 * matrix @ (x - 0.5), abs=1e-13)
    assert chain.expect(x.astype(np.float32)) == pytest.approx(matrix @ x, abs=1e-5)
    assert np.array_equal(chain.greatest(x), np.where(matrix > 0, x, -np.inf).max(axis=1))
    among = np.flatnonzero(matrix.any(axis=0))
    part = Chain(space, chain.keys, among)
    for _ in range(2):  # The first call must leave nothing behind.
        assert chain.advance(x, 0.9) == pytest.approx(0.9 * x @ matrix, abs=1e-13)
        assert part.advance(x[among]) == pytest.approx((x[among] @ matrix[among])[among], abs=1e-13)


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_the_equations_and_their_transpose_are_solved(seed, direct, monkeypatch):
    monkeypatch.setattr(rests, "MOST_RESTS_FOR_LU", 10**6 if direct else 0)
    rng, space = random_space(seed)
    (chain, moves), b = greedy_chain(rng, space), rng.normal(size=space.size)
    matrix = np.eye(space.size) - 0.95 * moves
    matrix[:, 0] += 0.95
    equations = Equations(chain, 0.05, Stop(), Preconditioner(chain))
    assert matrix @ equations.solve(b, 1e-9)[0] == pytest.approx(b, abs=1e-6)
    assert equations.solve_transposed(b, 1e-9)[0] @ matrix == pytest.approx(b, abs=1e-6)


def test_the_preconditioner_is_exact_if_nothing_wears():
    parts = tuple(component(0, 0, 0, periods=(2 + k, 4.5), geometric=k > 0) for k in range(3))
    rng, space = np.random.default_rng(0), Space(System(parts, (2,)))
    (chain, moves), b = greedy_chain(rng, space), rng.normal(size=space.size)
    matrix, x = np.eye(space.size) - (1 - 1e-3) * moves, np.zeros(space.size)
    matrix[:, 0] += 1 - 1e-3
    preconditioner = Preconditioner(chain)
    preconditioner.factorize(1e-3)
    preconditioner.solve(b, x)
    assert matrix @ x == pytest.approx(b, abs=1e-3)
    preconditioner.solve_transposed(b, x)
    assert x @ matrix == pytest.approx(b, abs=1e-3)


def test_shocks_keep_the_products_each_others_transpose():
    rng, space = random_space(2)
    shocks = (Shock(0.3, rng.random(space.count)), Shock(0.1, np.ones(space.count)))
    chain, _ = greedy_chain(rng, Space(replace(space.system, shocks=shocks)))
    x, y = rng.normal(size=(2, space.size))
    assert y @ chain.expect(x) == pytest.approx(chain.advance(y) @ x)


def test_an_instruction_checks_its_bounds():
    for at in -1, 9:
        with pytest.raises(IndexError):
            lanes.load(np.zeros(lanes.LANES + 8), at)


def test_the_kernels_stay_within_their_arrays():
    """The tests above in the checked mode, where NumPy or `lanes` sees every index."""
    chosen = "not within_their_arrays and not (are_solved and not 3-False)"  # Those are slow.
    command = [sys.executable, "-m", "pytest", "-qx", __file__, "-k", chosen]
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
