"""Transport costs of many sets of unfinished repairs, each rerouted from the flow of a like set.

A search asks about sets all along a schedule. Those from one moment have about as many jobs down,
so the latest flow is kept for each such count.
"""

from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.flow.arcs import NO_FLOW
from netres.flow.dependence import Dependence
from netres.flow.spread import spread
from netres.flow.transport.relaxation import FlowConfiguration
from netres.flow.transport.relaxation_paths import Flow, Model, balance

MOST_NUMBERS = 8_000_000
"""In the flows that are kept: 64 MB."""
NEIGHBOURS = 3
"""A flow to start from is sought among the counts this far to either side."""


class Kept(NamedTuple):
    """A row for each flow, with the `jobs` that are down in it. `latest` has the last one's row."""

    jobs: np.ndarray
    out: np.ndarray
    room: np.ndarray
    prices: np.ndarray
    used: np.ndarray
    latest: np.ndarray


class Scratch(NamedTuple):
    """Room for `spread` and `balance` to work in."""

    damaged: np.ndarray
    stopped: np.ndarray
    queue: np.ndarray
    reached: np.ndarray
    surplus: np.ndarray


class RepairFlows:
    """Prices sets of the first `count` components of `links`, which are the jobs.

    Any further components are always down. In `intact` nothing is out.
    """

    def __init__(self, intact: FlowConfiguration, links: Dependence, count: int) -> None:
        flow = intact.flow
        rows = min(count + 1, max(MOST_NUMBERS // (len(flow.room) + len(flow.prices)), 2))
        self._kept = kept = Kept(
            np.zeros((rows, count), bool),
            np.zeros((rows, len(flow.down)), bool),
            np.empty((rows, len(flow.room))),
            np.empty((rows, len(flow.prices))),
            np.arange(rows) == 0,
            np.zeros(1, np.int64),
        )
        kept.room[0], kept.prices[0] = flow.room, flow.prices
        self._model, self._links = intact.model, links
        self._scratch = Scratch(
            np.ones(len(links.unit_of), bool),
            np.zeros(links.nodes + len(links.ends), bool),
            np.zeros(links.nodes + 1, np.int64),
            np.zeros(links.nodes + 1, bool),
            np.zeros(len(flow.prices)),
        )

    def costs(self, down: np.ndarray) -> np.ndarray:
        """For each row of unfinished jobs, the cost of a period less the fixed cost."""
        costs, down = np.empty(len(down)), np.ascontiguousarray(down)
        _price(self._model, self._links, self._kept, self._scratch, down, costs)
        return costs

    def optimum(self, down: np.ndarray) -> tuple[float, np.ndarray]:
        """With one set down, the cost and the price at each node."""
        (cost,) = self.costs(down[None])
        return float(cost), self._kept.prices[self._kept.latest[0]].copy()


@inner
def _nearest(kept: Kept, jobs: np.ndarray, own: int) -> int:
    best, least = kept.latest[0], len(jobs) + 1
    for offset in range(-NEIGHBOURS, NEIGHBOURS + 2):
        row = kept.latest[0] if offset > NEIGHBOURS else (own + offset) % len(kept.used)
        if kept.used[row]:
            distance = 0
            for job in range(len(jobs)):
                distance += kept.jobs[row, job] != jobs[job]
            if distance < least:
                best, least = row, distance
    return best


@compiled
def _price(
    model: Model,
    links: Dependence,
    kept: Kept,
    scratch: Scratch,
    down: np.ndarray,
    costs: np.ndarray,
) -> None:
    graph, stopped = model.graph, scratch.stopped
    for case in range(len(down)):
        own = 0
        for job in range(down.shape[1]):
            scratch.damaged[job] = down[case, job]
            own += down[case, job]
        own %= len(kept.used)
        row = _nearest(kept, down[case], own)
        flow = Flow(kept.room[own], kept.prices[own], kept.out[own], scratch.surplus)
        if row != own:
            for at in range(len(flow.room)):
                flow.room[at] = kept.room[row, at]
            for at in range(len(flow.prices)):
                flow.prices[at] = kept.prices[row, at]
            for at in range(len(flow.down)):
                flow.down[at] = kept.out[row, at]
        for job in range(down.shape[1]):
            kept.jobs[own, job] = down[case, job]
        kept.used[own], kept.latest[0] = True, own
        spread(links, scratch.damaged, stopped, scratch.queue, scratch.reached)
        _change(model, flow, stopped[links.nodes :])
        cost = 0.0
        for at in range(len(graph.charged)):
            carried = flow.room[2 * graph.charged[at] + 1]
            cost += carried * graph.charges[at, 0] * (carried >= NO_FLOW)
        costs[case] = cost


@compiled
def _change(model: Model, flow: Flow, out: np.ndarray) -> None:
    """Restore the optimum, in place, with just these elements `out`.

    Repairs come first, so that no demand is shed only to be served again. All that goes out is
    then closed together, so that no flow is rerouted over an arc that is about to close.
    """
    graph, closed = model.graph, False
    for element in range(len(out)):
        if flow.down[element] and not out[element]:
            for at in range(graph.first_owned[element], graph.first_owned[element + 1]):
                arc = graph.owned[at]
                head, tail = graph.leads_to[2 * arc], graph.leads_to[2 * arc + 1]
                flow.room[2 * arc] = model.capacity[arc]
                if flow.prices[head] - flow.prices[tail] - graph.weight[2 * arc] > 0:
                    flow.room[2 * arc], flow.room[2 * arc + 1] = 0.0, model.capacity[arc]
                    flow.surplus[head] += model.capacity[arc]
                    flow.surplus[tail] -= model.capacity[arc]
                    balance(graph, flow, tail)
                    balance(graph, flow, head)
    for element in range(len(out)):
        if out[element] and not flow.down[element]:
            for at in range(graph.first_owned[element], graph.first_owned[element + 1]):
                step = 2 * graph.owned[at]
                carried, closed = flow.room[step + 1], closed or flow.room[step + 1] > 0
                flow.surplus[graph.leads_to[step]] -= carried
                flow.surplus[graph.leads_to[step + 1]] += carried
                flow.room[step] = flow.room[step + 1] = 0.0
        flow.down[element] = out[element]
    for surpluses in range(2 * closed):
        for node in range(len(flow.surplus)):
            if flow.surplus[node] < 0 or (surpluses and flow.surplus[node] > 0):
                balance(graph, flow, node)
