"""Outage prices from EPANET, behind the interface of `OutagePricer`.

A price is the long-run rate, once tanks have run down, so it needs no memory of how long a link
has been out. What tanks save at the start of an outage is given apart, by `storage_savings`.
"""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netres.common.errors import InputError, SolverError
from netres.common.outages import CostTable, Outage
from netres.flow.hydraulic import notes
from netres.flow.hydraulic.cores import work_through
from netres.flow.hydraulic.fixed import FixedOutages
from netres.flow.hydraulic.input_text import inflow_junctions
from netres.flow.hydraulic.losses import Course, Loss, Losses, Members
from netres.flow.hydraulic.simulation import HOUR, together
from netres.flow.pricer import FlowSolution, OutagePricer
from netres.network.hydraulics import Hydraulics
from netres.network.model import Network

FINE_STEP = 900
"""Seconds, for outages of a stated length. Large networks keep to hourly steps."""
MOST_HOURS = 24 * 31
SEARCH_WORK = 18_000
"""A search may price this many outages over the root of the links times the steps in a day. That
is some seconds' work on a hundred links, and under a minute on thousands."""
NO_SERVICE = 1e-3
"""A share of demand. Closed links leak a trace, and one day's demand differs from the next's."""
MOST_TABLE_WORK = 1e9
"""Links times steps in a day times configurations: an hour or two."""
MODELS_KEPT = 4

_models: dict[tuple[str, bytes], Losses] = {}
_models_lock = threading.Lock()


def _shared_losses(model: Hydraulics, weights: np.ndarray) -> Losses:
    """Pricers of one model share its runs, as do the tasks that come to one worker."""
    key = model.digest, weights.tobytes()
    with _models_lock:
        _models[key] = losses = _models.pop(key, None) or Losses(model, weights)
        if len(_models) > MODELS_KEPT:
            del _models[next(iter(_models))]
    return losses


class HydraulicPricer(OutagePricer):
    """Prices a network that has `hydraulics`. The parameters are those of `OutagePricer`.

    No price is below that of the intact network, of any one component that is down, or of the
    demand that is cut off from every source and tank. That last is the `relaxation`.
    """

    keeps_nodes = True

    def __init__(
        self,
        network: Network,
        links: Sequence[str],
        supplies: Sequence[str] = (),
        scale: float = 1.0,
    ) -> None:
        if (model := network.hydraulics) is None:
            raise InputError("flow: hydraulic needs an EPANET file", "Use flow: transport")
        super().__init__(_unlimited(network, model), links, supplies, scale)
        self.network, self._model = network, model
        self.monotone, self.no_credit = False, True
        junctions = [line.words[0] for line in model.rows("JUNCTIONS")]
        self._rows = network.nodes.index.get_indexer(pd.Index(junctions))
        demand, penalty = network.nodes[["demand", "penalty"]].to_numpy(float)[self._rows].T
        self._top_penalty = float(penalty.max(initial=0.0)) or 1.0
        self._at_stake = np.column_stack([demand * penalty / self._top_penalty, demand])
        self._runs = _shared_losses(model, penalty / self._top_penalty)
        topology = self._runs.topology
        self._link_places = [topology.links[name] for name in network.links.index]
        self._shutdowns = [topology.shut_for_link(name) for name in self.links]
        self._shutdowns += [topology.shut_for_supply(name) for name in self.supplies]
        self._prices: dict[tuple[int, ...], Outage] = {}
        self._doubts = notes.Doubts()

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._table, dict(self._prices), self._doubts, self._runs.results()
        return type(self), (self.network, self.links, self.supplies, self.scale), state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._table, self._prices, self._doubts, results = state
        self._runs.adopt(results)

    def price(self, down: Iterable[int]) -> Outage:
        """The long-run cost of one period with these components down."""
        key = tuple(sorted(set(down)))
        if key not in self._prices:
            loss = self._loss(key)
            rates = np.maximum(self._runs.intact + loss.rate, self._at_stake[loss.cut_off].sum(0))
            if rates[1] > (1 - NO_SERVICE) * self._at_stake[:, 1].sum():
                rates = self._at_stake.sum(axis=0)
            cost = float(rates[0]) * self._top_penalty * self.scale
            parts = [self.price([one]) for one in key] if len(key) > 1 else []
            parts += [self.price(())] if key else []
            self._prices[key] = max([Outage(cost, cost, float(rates[1])), *parts])
        return self._prices[key]

    def prices(self, sets: Iterable[Iterable[int]]) -> np.ndarray:
        """The fields of an `Outage`, as a row, for each set of components down."""
        keys = [tuple(sorted(set(down))) for down in sets]
        if new := [key for key in dict.fromkeys(keys) if key not in self._prices]:
            alone = self._distinct(sorted({one for key in new for one in self._checked(key)}))
            singles = [(one,) for one in alone if (one,) not in self._prices]
            self._work_through(self.price, singles, "single outages")
            joint = {self._members(key): key for key in new if len(key) > 1}
            self._work_through(self.price, [*joint.values()], "joint outages")
        return np.array([self.price(key) for key in keys]).reshape(-1, len(Outage._fields))

    def _distinct(self, components: Iterable[int]) -> list[int]:
        """One of these for each different outage among them."""
        return list({self._shutdowns[one]: one for one in components}.values())

    def _work_through(self, function: Callable[[Any], Any], tasks: list, what: str) -> list:
        return work_through(function, tasks, len(self._model.links), f"Running {what} in EPANET")

    def true_prices(self, sets: Iterable[Iterable[int]]) -> np.ndarray:
        """The same as `prices`: a gain in pressure elsewhere is never counted as a saving."""
        return self.prices(sets)

    def losses(self, sets: Iterable[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
        """What each set leaves unserved beyond the intact network, and 0 if any or else 1."""
        unserved = (self.prices(sets)[:, 2] - self.price(()).unserved).clip(0)
        return unserved, 1 - (unserved > 0)

    def unserved_by_node(self, down: Sequence[int], share: float = 1.0) -> np.ndarray:
        """Means in the long run. There is no load curve, so `share` is always 1."""
        loss, unserved = self._loss(sorted(set(down))), np.zeros(len(self.network.nodes))
        unserved[self._rows] = self._runs.baseline.deficit * (self._runs.intact[1] > 0)
        unserved[self._rows[loss.junctions]] += loss.extra
        return unserved

    def _members(self, key: Sequence[int]) -> Members:
        return frozenset(self._shutdowns[one] for one in self._checked(key))

    def _names(self, key: Sequence[int]) -> str:
        names = self.links + self.supplies
        return " + ".join(names[one] for one in key)

    def _loss(self, key: Sequence[int]) -> Loss:
        try:
            loss = self._runs.loss(self._members(key))
        except SolverError as error:
            raise SolverError(f"With {self._names(key) or 'nothing'} shut, {error}") from None
        if loss.unconverged:
            self._doubts.unconverged.add(self._names(key))
        if loss.draining and len(key) == 1:
            self._doubts.draining.add(self._names(key))
        return loss

    @property
    def affordable_outages(self) -> int:
        """How many outages a search should price at most."""
        return int(SEARCH_WORK / math.sqrt(self._work))

    @cached_property
    def _work(self) -> float:
        """A day's run. However small the network, it costs about as much as 500 link steps."""
        return self._runs.baseline.work_per_day + 500

    def storage_savings(self, component: int) -> np.ndarray:
        """How far each period of a lone outage, from its first, falls short of `price`.

        The rows are the fields of an `Outage`. Later periods than these cost the full price.
        """
        curve = self._courses[component].curve
        outage, intact = self.price([component]), self.price(())
        if len(curve) == 1:
            return np.zeros((0, len(Outage._fields)))
        hours = np.arange(len(curve))
        rate = (outage.cost - intact.cost) / self.scale, outage.unserved - intact.unserved
        saved = np.outer(hours, rate) - curve * [self._top_penalty, 1.0]
        edges = self.scale * np.arange(math.ceil(hours[-1] / self.scale) + 1)
        cost, volume = (np.diff(np.interp(edges, hours, column)) for column in saved.T)
        return np.column_stack([cost, cost, volume / self.scale])

    def storage_hours(self, component: int) -> np.ndarray:
        """How long a lone outage loses nothing, for some equally likely moments of its start."""
        return self._courses[component].onsets

    @cached_property
    def _courses(self) -> list[Course]:
        """Whoever wants one wants all, and together they can be shared among the cores."""
        self.prices([one] for one in range(len(self._shutdowns)))
        distinct = list(dict.fromkeys(self._shutdowns))
        self._work_through(self._runs.course, distinct, "outages from other times of day")
        courses = list(map(self._runs.course, self._shutdowns))
        self._doubts.unconverged |= {
            self._names([k]) for k, x in enumerate(courses) if x.unconverged
        }
        return courses

    def unserved_volumes(self, hours: float, step: int | None = None) -> np.ndarray:
        """The m3 that each component loses if it alone is down for `hours` from time 0.

        `step` is in seconds.
        """
        if not 0 < hours <= MOST_HOURS:
            cause = f"an outage of {hours:g} hours cannot be run"
            raise InputError(cause, f"Give more than 0 hours, and at most {MOST_HOURS}")
        step = step or (HOUR if self._runs.effort.large else FINE_STEP)
        outages = FixedOutages(self._model, max(round(hours * HOUR), 1), step)
        distinct = list(dict.fromkeys(self._shutdowns))
        answers = self._work_through(outages.volume, distinct, f"outages of {hours:g} hours")
        found = dict(zip(distinct, answers, strict=True))
        volumes, unconverged = np.reshape([found[x] for x in self._shutdowns], (-1, 2)).T
        self._doubts.unconverged |= {self._names([at]) for at, x in enumerate(unconverged) if x}
        return volumes.clip(0)

    def price_with_flows(self, down: Iterable[int]) -> tuple[Outage, np.ndarray]:
        """The price, and the mean flow that each component then carries."""
        key = sorted(set(down))
        flows = self._flows(key)
        topology, given = self._runs.topology, self._net_outflows(flows)
        carried = [abs(flows[topology.links[name]]) for name in self.links]
        carried += [max(given[topology.nodes[name]], 0.0) for name in self.supplies]
        return self.price(key), np.array(carried, float)

    def _flows(self, key: Sequence[int]) -> np.ndarray:
        """An outage that needed no run shifts the mean flows as it shifts the busiest moment's."""
        baseline, loss, shutdown = (
            self._runs.baseline,
            self._loss(key),
            together(self._members(key)),
        )
        if loss.flow is not None:
            return loss.flow.astype(float)
        flows = baseline.flow.copy()
        if key:
            intact, now = self._runs.screen.snapshots(shutdown, baseline.busiest)
            flows += now.flow - intact.flow
            flows[list(shutdown.links)] = 0.0
        return flows

    def _net_outflows(self, flows: np.ndarray) -> np.ndarray:
        ends, size = self._runs.topology.ends, len(self._runs.topology.nodes)
        return np.bincount(ends[:, 0], flows, size) - np.bincount(ends[:, 1], flows, size)

    def solution(self, down: Iterable[int] = ()) -> FlowSolution:
        """Mean flows in the long run. A node's price is its penalty times the share unmet."""
        key, nodes = sorted(set(down)), self.network.nodes
        flows, unserved = self._flows(key), self.unserved_by_node(key)
        demand = nodes["demand"].to_numpy(float)
        share = np.divide(unserved, demand, out=np.zeros(len(nodes)), where=demand > 0)
        sources = [self._runs.topology.nodes[name] for name in self.network.supplies["node"]]
        return FlowSolution(
            link_flow=flows[self._link_places],
            supply_flow=self._net_outflows(flows)[sources].clip(0),
            unserved=unserved,
            node_price=nodes["penalty"].to_numpy(float) * share.clip(0, 1) * self.scale,
        )

    def table_part(self, part: int, parts: int) -> np.ndarray:
        """One of `parts` shares of the table. Its last row marks the runs that did not converge."""
        size = self._table_size()
        if size * self._work > MOST_TABLE_WORK:
            most = int(math.log2(MOST_TABLE_WORK / self._work))
            raise InputError(
                f"A cost table would take {size:,} runs of EPANET, and the limit on this network "
                f"is {most} components",
                "List fewer under components.links, or use the approximate method",
            )
        sets = [self._down(at) for at in range(size * part // parts, size * (part + 1) // parts)]
        rows = self.prices(sets)
        doubtful = [self._names(down) in self._doubts.unconverged for down in sets]
        return np.vstack([rows.T, doubtful])

    def join_table(self, parts: Iterable[np.ndarray]) -> CostTable:
        """Join every `table_part`, in order, and keep the result as this pricer's table."""
        cost, shortfall_cost, unserved, doubtful = np.concatenate(list(parts), axis=1)
        if len(cost) != self._table_size():
            raise ValueError(f"{len(cost)} of {self._table_size()} configurations are here")
        for at in np.flatnonzero(doubtful).tolist():
            self._doubts.unconverged.add(self._names(self._down(at)))
        self._table = CostTable(cost, shortfall_cost, unserved)
        return self._table

    def _down(self, configuration: int) -> list[int]:
        return [one for one in range(len(self._shutdowns)) if configuration >> one & 1]

    def assumptions(self) -> tuple[str, ...]:
        """How the prices are made."""
        return notes.method(self._runs)

    def warnings(self) -> tuple[str, ...]:
        """What is wrong with the intact network, and with the runs made so far."""
        return (*notes.intact_faults(self._runs), *self._doubts.sentences())


def _unlimited(network: Network, model: Hydraulics) -> Network:
    """The network with no limit but its shape: every link is two-way and every tank a source."""
    stores = [x.words[0] for name in ("RESERVOIRS", "TANKS") for x in model.rows(name)]
    sources = list(dict.fromkeys([*network.supplies["id"], *stores, *inflow_junctions(model)]))
    return replace(
        network,
        flow="transport",
        links=network.links.assign(capacity=math.inf, directed=False),
        supplies=pd.DataFrame({"id": sources, "node": sources, "capacity": math.inf, "cost": 0.0}),
    )
