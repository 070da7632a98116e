"""What it costs to have the register's assets down, alone and in pairs, by the study's network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from netres.common.errors import InputError
from netres.common.outages import OutageCosts
from netres.common.words import counted, listed, some
from netres.flow import OutagePricer
from netres.flow.weak_points import double_outages
from netres.network.components import component_ids
from netres.study.asset_figures import component_names
from netres.study.infrastructure import Infrastructure, from_network
from netres.study.records import Records
from netres.study.schema import Components
from netres.study.study import Study

MOST_PAIRS = 20_000
"""The dearest so many are kept. A plan's work grows with them, and the rest are sampled."""
MOST_DRAWS = 20_000
"""Of overlapping outages, where they are common and quick to price."""


@dataclass(frozen=True, eq=False)
class Consequences:
    """Added costs per hour. Assets are numbered here by their place in `rows`.

    Attributes
    ----------
    rows
        The rows of the register that are in the network.
    pairs
        What two assets cost together beyond the two apart, where that is positive.
    most_draws
        How many further outages can be priced in a few seconds.
    """

    rows: np.ndarray
    singles: np.ndarray
    pairs: dict[tuple[int, int], float]
    pairs_priced: int
    exhaustive: bool
    most_draws: int
    _outages: OutageCosts
    _components: np.ndarray
    _hours: float

    def price(self, sets: Sequence[tuple[int, ...]]) -> np.ndarray:
        """The added cost per hour of each set of assets being down."""
        chosen = [(), *(self._components[list(own)].tolist() for own in sets)]
        costs = self._outages.prices(chosen)[:, 0]
        return (costs[1:] - costs[0]) / self._hours


def consequences_of(study: Study, records: Records) -> Consequences | None:
    """None for a study with no network. Each asset is priced, whether it is modelled or not."""
    if (own := study.infrastructure) is None:
        return None
    key = own.network or own.outages, study.settings.period
    if key not in records.consequences:
        records.consequences.clear()
        records.consequences[key] = _priced(own, component_names(study, records), study)
    return records.consequences[key]


def _priced(own: Infrastructure, names: np.ndarray, study: Study) -> Consequences:
    network, outages, ids = own.network, own.outages, own.ids
    hours = study.settings.period_hours
    if network and network.rate_hours:
        hours = own.scale * network.rate_hours
    if not hours:
        cause = "outage costs have no unit of time, so their cost per hour is not known"
        raise InputError(cause, "Set period, or network.unit", study.source.file)
    wanted = set(names)
    if network:
        links = [x for x in network.links.index[network.links["in_service"]] if x in wanted]
        supplies = [
            x
            for x in component_ids(network, "supply", network.supplies["id"].unique())
            if x in wanted
        ]
        nodes = [x for x in component_ids(network, "node", network.nodes.index) if x in wanted]
        ids = (*links, *supplies, *nodes)
    components = np.flatnonzero([name in wanted for name in ids])
    if not len(components):
        raise InputError(
            f"no asset of the register is among the network's ids, such as {some(own.known, 3)}",
            "Name the column that has those ids in records.columns.assets.id",
            study.source.file,
        )
    if network and ids != own.ids:
        chosen = Components(links=tuple(links), supplies=tuple(supplies), nodes=tuple(nodes))
        settings = study.settings.model_copy(update={"components": chosen})
        outages = from_network(study.source, settings, network).outages
    costs = outages.prices([(), *((k,) for k in components.tolist())])[:, 0]
    singles = costs[1:] - costs[0]
    if isinstance(outages, OutagePricer):
        found = double_outages(outages, MOST_PAIRS)
        pairs = {pair.components: pair.interaction for pair in found.redundant}
        priced, draws = found.pairs_priced, min(outages.affordable_outages // 4 + 30, MOST_DRAWS)
    else:
        every = list(combinations(range(len(components)), 2))
        both = outages.prices(components[list(pair)] for pair in every)[:, 0] - costs[0]
        pairs = {x: cost - singles[list(x)].sum() for x, cost in zip(every, both, strict=True)}
        priced, draws = len(every), MOST_DRAWS
    row_of = {name: row for row, name in enumerate(names)}
    return Consequences(
        np.array([row_of[ids[k]] for k in components]),
        singles.clip(0) / hours,
        {pair: cost / hours for pair, cost in pairs.items() if cost > 0},
        priced,
        priced == math.comb(len(components), 2) and len(pairs) < MOST_PAIRS,
        draws,
        outages,
        components,
        hours,
    )


def unmatched_notes(study: Study, records: Records) -> list[str]:
    """Warnings of assets that the network lacks, and of links that the register lacks."""
    if not (study.infrastructure and records.history):
        return []
    names = component_names(study, records)
    lost = list(records.ids[records.history.in_place & ~names.astype(bool)])
    present = set(names)
    extra = [name for name in study.component_ids if name not in present]
    notes = [
        f"Not in the network, so that a failure costs only its repair: "
        f"{counted(len(lost), 'asset')} ({listed(lost, 3)}).",
        f"Not in the register, so that the plan takes them never to fail: "
        f"{counted(len(extra), 'component')} ({listed(extra, 3)}).",
    ]
    return [note for note, named in zip(notes, (lost, extra), strict=True) if named]
