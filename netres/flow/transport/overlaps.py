"""How far the losses of single outages can overlap: step 1 of the bound in docs/approximate.md.

With one component down, the optimal node prices rise behind it. Two outages' losses add up unless
the rise from one reaches the near end of the other, as it does for links in series.
"""

from typing import Any

import numpy as np

from netres.common.compiled import compiled
from netres.flow.arcs import NO_FLOW
from netres.flow.transport.relaxation_paths import Flow, Model, toggle
from netres.flow.transport.reroute import Graph

MOST_RISES = 30_000_000
"""Of a node's price by an outage. At about 50 bytes each, more would strain memory."""


def overlap_matrix(model: Model, intact: Flow, unit_cost: float, takes: Any = None) -> Any:
    """The symmetric sparse matrix of overlaps in money, or None past the limit above.

    `takes` is sparse, with a row for each outage: the model's components that it takes out. By
    default each takes out one. Two outages that take out the same one overlap in full.
    """
    from scipy import sparse

    graph = model.graph
    takes = sparse.eye_array(len(intact.down), format="csr") if takes is None else takes
    count, owned = takes.shape[0], np.split(graph.owned, graph.first_owned)[1:]
    if np.square(takes.sum(axis=0), dtype=float).sum() > MOST_RISES:
        return None
    tail, head = graph.leads_to[1::2], graph.leads_to[::2]
    trial, change = Flow(*(part.copy() for part in intact)), np.zeros(3)
    losses, risen, total = np.zeros(count), {}, 0
    earning = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for j, parts in enumerate(np.split(takes.indices.astype(np.int32), takes.indptr[1:-1])):
        arcs = np.concatenate([np.zeros(0, int), *(owned[part] for part in parts)])
        if not intact.room[2 * arcs + 1].any():
            continue
        toggle(model, intact, trial, parts, change)
        if change[0] <= 0:
            continue
        losses[j], rise = change[0] / unit_cost, _least_rise(graph, trial.room, intact.prices)
        prices = intact.prices + rise
        profit = prices[head[arcs]] - prices[tail[arcs]] - graph.weight[2 * arcs]
        arcs, profit = arcs[profit > 0], profit[profit > 0]
        earning.append((np.full(len(arcs), j), arcs, profit, rise[tail[arcs]]))
        risen[j] = np.flatnonzero(rise), rise[rise != 0]
        if (total := total + len(risen[j][0])) > MOST_RISES:
            return None

    # The arcs that would earn money, were they not down, and the rise that their own outage makes.
    outage, arcs, profit, own_rise = map(np.concatenate, zip(*earning, strict=True))
    rows = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for k, (nodes, amounts) in risen.items():
        rise = np.zeros(len(intact.prices))
        rise[nodes] = amounts
        lost = model.capacity[arcs] * np.clip(rise[tail[arcs]] - own_rise, 0, profit)
        rows.append((np.full(np.count_nonzero(lost), k), outage[lost > 0], lost[lost > 0]))
    first, second, lost = map(np.concatenate, zip(*rows, strict=True))
    one_way = sparse.csr_array((lost, (first, second)), shape=(count, count))
    one_way += sparse.triu(takes @ takes.T, 1) * losses.max(initial=0.0)
    found = (one_way + one_way.T).tocoo()
    found.data = np.minimum(found.data, np.minimum(losses[found.row], losses[found.col]))
    found.eliminate_zeros()
    return found.tocsr() * unit_cost


@compiled
def _least_rise(graph: Graph, room: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The least rise in `prices` that makes them optimal for this flow.

    Prices are optimal if no step with room gains more in price than it costs. This corrects
    labels until that holds, which it does in the end because the flow is optimal.
    """
    nodes = len(prices)
    moved, queued, queue = np.zeros(nodes), np.ones(nodes, np.bool_), np.arange(nodes)
    front, waiting = 0, nodes
    while waiting:
        node = queue[front]
        front, waiting, queued[node] = (front + 1) % nodes, waiting - 1, False
        for i in range(graph.first_step[node], graph.first_step[node + 1]):
            other, step = graph.leads_to[graph.steps[i]], graph.steps[i] ^ 1
            if room[step] >= NO_FLOW:
                needed = moved[node] + prices[node] - prices[other] - graph.weight[step]
                if needed > moved[other]:
                    moved[other] = needed
                    if not queued[other]:
                        queue[(front + waiting) % nodes], queued[other] = other, True
                        waiting += 1
    return moved
