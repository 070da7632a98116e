"""Which links matter."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netres.analysis.cases import Cases, common_method
from netres.analysis.presentation import Command, Export, Section
from netres.analysis.weak_points import enumerated_tables, network_tables, node_table
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import after_number, counted, figure, listed
from netres.network import Network
from netres.solving.importance import (
    Importance,
    downtime_if_mended_at_once,
    importance_under,
    independent_importance,
    mean_credits,
)
from netres.solving.names import spoken
from netres.solving.solution import Solution
from netres.solving.upkeep import giving_up_warning
from netres.solving.wording import Wording
from netres.study.study import RepairStudy, Study, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TOGETHER = 20
MOST_HOURS = 24 * 90


@dataclass(frozen=True, kw_only=True, eq=False)
class Criticality(Result):
    """Costs are per period, above the cost with everything up.

    In `links`, `birnbaum` is the mean cost with the link down less that with it up, and
    `risk_achievement_worth` is the mean cost with it down over the mean cost. In both, the other
    links are as the best policy leaves them, or under the approximate method, mended at once.
    `expected_loss` is `birnbaum` times the link's share of time down, less what storage saves.
    """

    method: str
    converged: bool
    links: pd.DataFrame
    pairs: pd.DataFrame
    worst: pd.DataFrame
    cuts: pd.DataFrame
    nodes: pd.DataFrame
    pairs_exhaustive: bool
    cuts_exhaustive: bool
    _network: Network | None = field(repr=False)

    def plot(self) -> "Figure":
        """A map coloured by Birnbaum importance, or for a cost table, bars of it."""
        from netres.plots.charts import ranking
        from netres.plots.network_map import network_map

        values, legend = (
            self.links.set_index("id")["birnbaum"],
            "Mean added cost per period while down",
        )
        return (
            network_map(self._network, values, legend) if self._network else ranking(values, legend)
        )

    def to_geodata(self, path: Any) -> None:
        """Write the network with `links` and `nodes` as a .gpkg or .geojson file.

        Parameters
        ----------
        path
            The file to write. Its suffix chooses the format.

        Examples
        --------
        >>> import netres
        >>> netres.criticality("configs/water.yaml", together=1).to_geodata("weak.gpkg")
        """
        from netres.network.export import write_geodata

        if self._network is None:
            raise InputError("a cost table has no geography", "Use a study with a network")
        links = self.links[self.links["id"].isin(self._network.links.index)]
        write_geodata(self._network, links, self.nodes.drop(columns="demand"), Path(path))


def criticality(
    study: StudyLike,
    *,
    together: int = 3,
    hours: float | None = None,
    time_limit: float | None = None,
    method: str | None = None,
) -> Criticality:
    """Price single and double outages, and weigh each link by how often the others are down.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    together
        Find the worst 1, 2, ... up to so many links to lose at once.
    hours
        Also give the volume that an outage of this many hours leaves unserved.
    time_limit
        Seconds for each of those searches, after which the worst found is given with a bound.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.

    Returns
    -------
    Criticality
        Tables of single `links`, `pairs`, the `worst` sets, `cuts`, and unmet demand at `nodes`.

    Examples
    --------
    >>> import netres
    >>> netres.criticality("configs/fuel.yaml", together=1).links["id"].iloc[0]
    '2'
    """
    study = main_model(study, "criticality")
    if not 1 <= together <= MOST_TOGETHER or not (time_limit is None or time_limit > 0):
        raise InputError(
            "together or the time limit is out of range",
            f"Give 1 to {MOST_TOGETHER}, and some seconds",
        )
    volumes = None if hours is None else _volumes(study, hours)
    solution = None
    if (method := common_method([study], method)) != "approximate":
        solution, _ = Cases(method).with_first(study)
    return criticality_under(study, solution, together, time_limit, volumes)


def criticality_under(
    study: RepairStudy,
    solution: Solution | None,
    together: int,
    time_limit: float | None,
    volumes: np.ndarray | None = None,
) -> Criticality:
    """Only an exact `solution` is used. Without one, every failure is taken as mended at once."""
    notes, pricer = [], study.infrastructure.pricer
    if solution is None or solution.accuracy.simulated:
        solution, weights = None, independent_importance(study, downtime_if_mended_at_once(study))
        notes.append(
            "Importance and unserved demand by node take every failure as repaired at once, and "
            "links as down independently. Outage costs are exact."
        )
    else:
        weights = importance_under(study, solution)
    sizes = range(1, min(together, len(study.component_ids)) + 1)
    if pricer:
        tables = network_tables(study, pricer, sizes, time_limit, notes)
        tables["nodes"] = node_table(pricer, weights, notes)
    else:
        tables = enumerated_tables(study, study.outages.table(), sizes)
    credits = np.zeros(len(study.component_ids))
    if study.network and study.network.flow == "hydraulic":
        credits = mean_credits(study, solution)
        notes.append(
            "Outage costs and importance are at the long-run rate, once tanks have run down. "
            "Expected losses allow for the tanks, and `criticality --hours` gives what an outage "
            "of a stated length loses."
        )
    links = _links(study, weights, credits, volumes)
    left = solution.policy.given_up if solution and solution.policy else ()
    return Criticality(
        method=solution.method if solution else "approximate",
        converged=solution.converged if solution else True,
        links=links,
        _network=study.network,
        summary=tuple(_sentences(study, links, tables)),
        assumptions=(*notes, *study.assumptions),
        warnings=(*giving_up_warning(study, left), *study.warnings),
        **tables,
    )


def _volumes(study: RepairStudy, hours: float) -> np.ndarray:
    """What each component's outage of so many hours leaves unserved, beyond the intact network."""
    pricer, period = study.infrastructure.pricer, study.settings.period_hours
    if not 0 < hours <= MOST_HOURS:
        raise InputError(f"hours is {hours}", f"Give more than 0, and at most {MOST_HOURS:,}")
    if pricer is None or not (pricer.network.rate_hours or period):
        raise InputError(
            "hours needs a network whose flows have a unit of time", "Set network.unit"
        )
    return pricer.unserved_volumes(hours) / (1 if pricer.network.rate_hours else period or 1)


def _links(
    study: RepairStudy, weights: Importance, credits: np.ndarray, volumes: np.ndarray | None
) -> pd.DataFrame:
    base, samples = study.outages.price(()), weights.samples
    alone = study.outages.prices([k] for k in range(len(weights.downtime))) - base
    rounding = 1e-11 * abs(base.cost)
    errors = samples.std(axis=0, ddof=1) / np.sqrt(len(samples)) if len(samples) > 1 else None
    errors = None if errors is None else errors * (errors > 1e-9 * abs(weights.birnbaum))
    birnbaum = np.where(abs(weights.birnbaum) > rounding, weights.birnbaum, 0)
    columns = {
        "id": study.component_ids,
        "expected_loss": np.maximum(birnbaum * weights.downtime - credits, 0.0),
        "expected_loss_standard_error": None if errors is None else errors * weights.downtime,
        "outage_cost": alone[:, 0],
        "unserved": alone[:, 2],
        "unserved_volume": volumes,
        "birnbaum": birnbaum,
        "birnbaum_standard_error": errors,
        "birnbaum_unserved": weights.birnbaum_unserved,
        "risk_achievement_worth": weights.loss_if_down
        / (weights.mean_loss if weights.mean_loss > rounding else np.nan),
        "availability": 1 - weights.downtime,
    }
    return pd.DataFrame({key: x for key, x in columns.items() if x is not None}).sort_values(
        ["birnbaum", "outage_cost"], ascending=False, kind="stable", ignore_index=True
    )


def worst_pair(
    pairs: pd.DataFrame, links: pd.DataFrame, words: Wording
) -> tuple[str, str, str] | None:
    """The two links that lose most beyond their outages apart, and what that costs, in words.

    Of equal pairs it is the one most often down: two pumps, and not the short pipes beside them.
    """
    if not (pairs["interaction"] > 0).any():
        return None
    equal = pairs[pairs["interaction"] >= pairs["interaction"].max() * (1 - 1e-9)]
    down = 1 - links.set_index("id")["availability"]
    pair = equal.iloc[int((equal["first"].map(down) * equal["second"].map(down)).argmax())]
    both, apart = pair["outage_cost"], pair["outage_cost"] - pair["interaction"]
    against = words.while_down(apart) if apart > 1e-6 * both else "nothing"
    cost = f"{words.while_down(both)}, against {against} for the two apart"
    return pair["first"], pair["second"], cost


def _sentences(study: RepairStudy, links: pd.DataFrame, tables: dict[str, Any]) -> Iterable[str]:
    words, top, nodes = Wording.of(study), links.iloc[0], tables["nodes"]
    is_hydraulic = study.network and study.network.flow == "hydraulic"
    dry = " and the tanks have run down" if is_hydraulic else ""
    if top["birnbaum"] > 0:
        yield (
            f"The weakest point is {spoken(study, top['id'])}: while it is down{dry}, "
            f"costs are higher by {words.while_down(top['birnbaum'])} on average."
        )
    else:
        yield "No link's outage raises the cost while the others are as they usually are."
    if pair := worst_pair(tables["pairs"], links, words):
        first, second, cost = pair
        both = f"{spoken(study, first)} and {spoken(study, second)}"
        yield f"Never take {both} out together: that costs {cost}."
    if (worst := tables["worst"].iloc[-1])["count"] > 1 and len(worst["links"]) > 1:
        yield (
            f"The worst loss {'' if worst['proven'] else 'found '}of up to "
            f"{counted(int(worst['count']), 'link')} is "
            f"{listed(worst['links'], 20)}, at {words.while_down(worst['outage_cost'])}."
        )
    if study.network and len(nodes) and (node := nodes.iloc[0])["unserved_by_outages"] > 0:
        amount = figure(node["unserved_by_outages"], digits=3)
        yield (
            f"Outages leave node {node['id']} short most, by {amount} "
            f"{after_number(study.network.unit)} on average"
            f"{', before what tanks save' if is_hydraulic else ''}."
        )


def _check_suffix(path: Path, study: Study) -> None:
    if path.suffix.lower() not in (".gpkg", ".geojson"):
        raise InputError("this is not a format that can be exported", "Use .gpkg or .geojson", path)


def _by_expected_loss(links: pd.DataFrame) -> pd.DataFrame:
    """Where only hazards do damage there is none, and a column of zeros would mislead."""
    if not links["expected_loss"].any():
        return links.drop(columns=links.filter(like="expected_loss").columns)
    return links.sort_values("expected_loss", ascending=False, kind="stable")


def _by_interaction(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs.sort_values("interaction", ascending=False, kind="stable")


COMMAND = Command(
    most_rows=10,
    export=Export("Export a .gpkg or .geojson file.", Criticality.to_geodata, check=_check_suffix),
)
SECTION = Section(
    "Weak points",
    {
        "links": "What each outage costs while it lasts, and what the link's outages cost in all.",
        "pairs": "Pairs of links, first those that lose most beyond the two outages apart.",
        "worst": "The worst links to lose together.",
        "cuts": "Small sets of links whose loss cuts demand off from all supply.",
        "nodes": "Mean unserved demand by node.",
    },
    run=lambda report: criticality_under(report.study, report.best, 3, report.time_limit),
    always=True,
    order={"links": _by_expected_loss, "pairs": _by_interaction},
)
