"""Laying a policy's values out for `decide`."""

import itertools
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.mdp.approximate.values import Values, classes
from netres.mdp.simulation.machines import OPTIONS, Fleet


class Tables(NamedTuple):
    """A policy laid out for compiled code. States and rows are numbered as in `Packed`.

    Component i's partners are `partner[first_partner[i]:first_partner[i + 1]]`. A pair's term is
    in `fitted` from `fitted_at`, if that is not -1. Otherwise it is `extra` times the product of
    the two rows' `outlook`, taken from layer 1 if the pair is in series.

    `absence` is each row's chance of being down next period, and `left` each state's periods of
    work to go.

    A `dormant` state cannot gain by a job while all its partners are in `calm` states. A component
    in another state adds `pull[first_pull[edge] + state]` to that partner, which wakes at 1.
    """

    first: np.ndarray
    score: np.ndarray
    needs: np.ndarray
    limits: np.ndarray
    length: np.ndarray
    outlook: np.ndarray
    first_partner: np.ndarray
    partner: np.ndarray
    extra: np.ndarray
    fitted_at: np.ndarray
    fitted: np.ndarray
    prompt: np.ndarray
    at_stake: float
    left: np.ndarray
    core: np.ndarray
    triples: np.ndarray
    absence: np.ndarray
    choosing: np.ndarray
    dormant: np.ndarray
    calm: np.ndarray
    first_pull: np.ndarray
    pull: np.ndarray


@inner
def pair_term(tables: Tables, edge: int, i: int, row: int, other_row: int) -> float:
    """The term of component i's `edge`, with i and its partner in these rows."""
    if tables.fitted_at[edge] >= 0:
        start, end = tables.first[tables.partner[edge]], tables.first[tables.partner[edge] + 1]
        at = (row - OPTIONS * tables.first[i]) * OPTIONS * (end - start) - OPTIONS * start
        return tables.fitted[tables.fitted_at[edge] + at + other_row]
    layer, total = int(tables.extra[edge] < 0), 0.0
    for span in range(tables.outlook.shape[2]):
        total += tables.outlook[layer, row, span] * tables.outlook[layer, other_row, span]
    return tables.extra[edge] * total


@inner
def _best_case(tables: Tables, edge: int, i: int, row: int, state: int) -> float:
    """The most that a partner in this state can take off the cost of ordering `row`, as a loss."""
    least = 0.0
    for other in range(OPTIONS * state, OPTIONS * (state + 1)):
        if tables.score[other] < np.inf:
            change = pair_term(tables, edge, i, row, other) + max(tables.score[other], 0.0)
            least = min(least, change - pair_term(tables, edge, i, row - row % OPTIONS, other))
    return least


@compiled
def _find_dormant(tables: Tables, reverse: np.ndarray) -> None:
    """Fill in `dormant` and `pull`. `reverse` gives each edge as its partner has it."""
    first, calm = tables.first, tables.calm
    for i in range(len(first) - 1):
        edges = range(tables.first_partner[i], tables.first_partner[i + 1])
        for row in range(OPTIONS * first[i], OPTIONS * first[i + 1]):
            margin = tables.score[row]
            if row % OPTIONS == 0 or margin == np.inf or not tables.dormant[row // OPTIONS]:
                continue
            for edge in edges:
                j, least = tables.partner[edge], 0.0
                for state in range(first[j], first[j + 1]):
                    if calm[state]:
                        least = min(least, _best_case(tables, edge, i, row, state))
                margin += least
            tables.dormant[row // OPTIONS] = margin > 0
            for edge in edges:
                j = tables.partner[edge]
                for state in range(first[j], first[j + 1]):
                    if margin > 0 and not calm[state]:
                        at = tables.first_pull[reverse[edge]] + state - first[j]
                        pull = -_best_case(tables, edge, i, row, state) / margin
                        tables.pull[at] = max(tables.pull[at], pull)


def core_terms(fleet: Fleet, values: Values) -> dict[tuple[int, int], np.ndarray]:
    """For each pair of the core, lower number first, its term by the two components' states."""
    extra = dict(zip(map(tuple, values.pairs.tolist()), values.extra.tolist(), strict=True))
    outlook = np.split(values.outlook, fleet.first[1:-1])
    kinds = [classes(fleet.machines[i]) for i in values.core]
    terms = {}
    for (a, i), (b, j) in itertools.combinations(enumerate(values.core.tolist()), 2):
        terms[i, j] = extra.get((i, j), 0.0) * outlook[i] @ outlook[j].T
        terms[i, j] += kinds[a] @ values.fitted[a, :, b] @ kinds[b].T
    return terms


def build_tables(fleet: Fleet, values: Values) -> Tables:
    packed, machines, first = fleet.packed, fleet.machines, fleet.first
    spans = list(zip(machines, first[:-1], first[1:], strict=True))
    score = np.vstack([m.drift(values.own[a:b]) for m, a, b in spans])
    score -= values.refund.reshape(score.shape)
    score = np.where(packed.allowed.reshape(score.shape), score - score[:, :1], np.inf)
    failed = fleet.by_state("failed")
    outlook = np.vstack([m.moves @ values.outlook[a:b] for m, a, b in spans])
    # Pairs overstate what three or more in series share, and each would wait for the others.
    in_series = outlook.copy()
    in_series[failed] = outlook[failed, values.usual_options[failed]][:, None]

    terms = core_terms(fleet, values)
    plain = ~np.isin(values.pairs, values.core).all(axis=1)
    pairs = np.vstack([values.pairs[plain], np.reshape(list(terms), (-1, 2)).astype(int)])
    ends = np.vstack([pairs, pairs[:, ::-1]])
    moves = {i: machines[i].moves.reshape(-1, machines[i].size) for i in values.core.tolist()}
    blocks = [moves[i] @ term @ moves[j].T for (i, j), term in terms.items()]
    blocks += [block.T for block in blocks]
    starts = np.cumsum([0] + [block.size for block in blocks])[:-1].reshape(2, -1)
    fitted_at = np.hstack([np.full((2, plain.sum()), -1), starts]).ravel()
    order = np.argsort(ends[:, 0], kind="stable")

    length = fleet.rows("job_periods").reshape(score.shape)
    for i in values.core:  # fitted values already know what a long job holds up
        length[first[i] : first[i + 1]] = 1.0
    calm = packed.up | (failed & np.repeat(values.usual_down, np.diff(first)))
    calm &= ~packed.needs[::OPTIONS].any(axis=1)
    first_pull = np.append(0, np.cumsum(np.diff(first)[ends[order, 0]]))
    tables = Tables(
        first=first,
        score=score.ravel(),
        needs=packed.needs,
        limits=packed.limits,
        length=length.ravel(),
        outlook=np.array([outlook, in_series]).reshape(2, score.size, -1),
        first_partner=np.searchsorted(ends[order, 0], np.arange(len(machines) + 1)),
        partner=ends[order, 1],
        extra=np.tile(np.append(values.extra[plain], np.zeros(len(terms))), 2)[order],
        fitted_at=fitted_at[order],
        fitted=np.concatenate([np.zeros(0), *(block.ravel() for block in blocks)]),
        prompt=failed & np.repeat(values.prompt, np.diff(first)),
        at_stake=float(values.at_stake),
        left=np.concatenate([machine.periods_left for machine in machines]),
        core=values.core,
        triples=values.triples,
        absence=np.concatenate([m.moves @ ~m.component.up for m in machines]).ravel(),
        choosing=np.isfinite(score[:, 1:]).any(axis=1),
        dormant=calm.copy(),
        calm=calm,
        first_pull=first_pull,
        pull=np.zeros(first_pull[-1]),
    )
    _find_dormant(tables, np.argsort(order)[(order + len(pairs)) % max(len(order), 1)])
    for i in values.core:
        tables.dormant[first[i] : first[i + 1]] = False
    return tables
