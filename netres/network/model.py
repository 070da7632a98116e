"""The network that every reader produces and the flow model consumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from netres.network.hydraulics import Hydraulics

if TYPE_CHECKING:
    import networkx

    from netres.network.load_curve import LoadCurve


@dataclass(frozen=True, eq=False)
class Network:
    """A checked network. Ids are text, and the tables are not to be changed in place.

    Attributes
    ----------
    nodes
        Indexed by id: `demand`, `penalty` (per unit unmet, always filled), `x`, `y` (NaN if
        unknown), and where the source gave them, `kind` (a label) and component parameters.
    links
        Indexed by id: `from`, `to`, `capacity` (inf if unlimited), `cost`, `directed`,
        `min_flow` (0 unless a directed link must carry some), `in_service` (False: never carries
        flow and is never a component), `susceptance` (flow per radian; NaN for a link whose flow
        is freely controlled), `phase_shift` (radians, taken off the angle at `from` less that at
        `to`), `controlled` (True if its flow is steered by design, as on an HVDC line, so that no
        susceptance is missing), `length_km` (NaN if unknown), `kind` (a label), and
        any component parameters that the source gave (NaN where it gave none). A grid may also
        have `min_angle` and `max_angle` (radians): limits on the angle across a line under `dc`.
    supplies
        One row per cost segment: `id`, `node`, `capacity` (inf if unlimited), `cost`, and any
        component parameters. The segments of one generator share an id and fail together. A
        node's own `supply` has the node's id. A grid may also have `min_output`, which binds under
        `dc`: what the segment must give if it can, or if negative, what it may draw.
    load_curve
        How demand varies over time, or None if it is always as stated.
    fixed_cost
        Cost that no outage changes, such as generators' no-load cost.
    unit
        The unit of flow, such as `MW` or `m3/h`; `units` if the source names none.
    rate_hours
        Hours in the time unit of flows and so of costs (1 for MW and m3/h), or None if unknown.
    geometry
        A geopandas GeoSeries of the links' lines, where the source had them.
    hydraulics
        The heads, curves and controls of an EPANET file, which `flow: hydraulic` runs.
    parts
        For a study's several `networks`, each by its name. The tables then hold them all, with
        ids such as `water/12`.

    Examples
    --------
    >>> import netres
    >>> network = netres.read_network("data/fuel/links.csv")
    >>> network.links["capacity"].tolist()
    [5.0, 5.0, 4.0, 3.0, 3.0, 3.0]
    """

    nodes: pd.DataFrame
    links: pd.DataFrame
    supplies: pd.DataFrame
    flow: Literal["transport", "dc", "hydraulic"] = "transport"
    fixed_cost: float = 0.0
    unit: str = "units"
    rate_hours: float | None = None
    sector: Literal["water", "power", "fuel", "other"] = "other"
    crs: str | None = None
    geometry: Any = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    load_curve: "LoadCurve | None" = None
    hydraulics: Hydraulics | None = None
    parts: Mapping[str, "Network"] = field(default_factory=dict)

    @property
    def total_demand(self) -> float:
        return float(self.nodes["demand"].sum())

    @property
    def mean_demand(self) -> float:
        """The total demand, averaged over the load curve."""
        return self.total_demand * (self.load_curve.mean if self.load_curve else 1.0)

    @property
    def has_coordinates(self) -> bool:
        return bool(self.nodes[["x", "y"]].notna().all(axis=1).any())

    def to_networkx(self) -> "networkx.MultiDiGraph":
        """The topology, with one edge per link from `from` to `to`, keyed by the link's id.

        The tables' columns are attributes, so `directed` tells which edges are two-way.
        """
        import networkx

        graph = networkx.MultiDiGraph()
        for name, node in self.nodes.to_dict("index").items():
            graph.add_node(name, **_known(node))
        for name, link in self.links.to_dict("index").items():
            graph.add_edge(link.pop("from"), link.pop("to"), name, id=name, **_known(link))
        return graph


def _known(values: dict[Any, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if not pd.isna(value)}
