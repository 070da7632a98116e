"""Any pricer as one transport model and a `Dependence`, for searches and bounds to work on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from netres.flow.arcs import Arcs, Kind, joined_arcs
from netres.flow.dependence import Dependence, Needs, build_dependence
from netres.flow.pricer import OutagePricer
from netres.network.components import Sort
from netres.network.model import Network


@dataclass(frozen=True, eq=False)
class MappedModel:
    """All networks side by side at their mean demand. It never costs more than the true model.

    A flow costs `((arcs.charges @ flow)[0] + fixed_cost) * scale` a period.

    Attributes
    ----------
    arcs
        Their components are the elements of `dependence`.
    arc_network
        The number of the network that each arc is in.
    exact
        Whether its cost is the true cost.
    """

    arcs: Arcs
    dependence: Dependence
    arc_network: np.ndarray
    fixed_cost: float
    scale: float
    exact: bool


def prefixes_of(network: Network) -> list[str]:
    """What stands in front of the ids of each of its parts."""
    return [f"{name}/" for name in network.parts] or [""]


def model_of_parts(
    network: Network,
    parts: Sequence[OutagePricer],
    components: Iterable[tuple[Sort, str]],
    needs: Needs,
    scale: float,
) -> MappedModel:
    """The components of `parts`, one pricer for each part of `network`, become the elements."""
    own = [part.arcs.at_share(part.solver.curve.mean) for part in parts]
    factors = [part.scale / scale for part in parts]
    arcs = own[0] if factors == [1.0] else joined_arcs(own, factors)
    node = {name: number for number, name in enumerate(network.nodes.index)}
    unit: dict[tuple[Sort, str], int] = {("node", name): number for name, number in node.items()}
    ends, carries = [], []
    for prefix, part, each in zip(prefixes_of(network), parts, own, strict=True):
        links, supplies = part.network.links, part.network.supplies
        between = dict(zip(links.index, zip(links["from"], links["to"], strict=True), strict=True))
        at = dict(zip(supplies["id"], supplies["node"], strict=True))
        listed: list[tuple[Sort, str, tuple[str, str]]] = [
            *(("link", name, between[name]) for name in part.links),
            *(("supply", name, (at[name],) * 2) for name in part.supplies),
        ]
        for sort, name, pair in listed:
            unit[sort, prefix + name] = len(unit)
            ends.append([node[prefix + end] for end in pair])
        # The supplies that a relaxation adds after the network's own are tanks, which run down.
        lasting = (each.kind == Kind.SUPPLY) & (each.row < len(supplies))
        carries.append(((each.kind <= Kind.BACKWARD) | lasting) & (each.upper > 0))
    dependence = build_dependence(
        arcs,
        np.concatenate(carries),
        [unit[component] for component in components],
        np.array(ends),
        [(unit[x.sort, x.name], [node[name] for name in x.options]) for x in needs.rows],
        needs.connected,
    )
    return MappedModel(
        arcs,
        dependence,
        np.repeat(np.arange(len(parts)), [len(each.kind) for each in own]),
        sum(part.network.fixed_cost * x for part, x in zip(parts, factors, strict=True)),
        scale,
        all(part.monotone for part in parts),
    )
