"""The fleet's steady state, with whichever further questions the parameters ask."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from netres.common.errors import Fault, InputError
from netres.models.fleet.parameters import DepotSizing, FleetParameters
from netres.models.fleet.steady import depot_law, populations
from netres.models.fleet.transient import TOLERANCE, follow, rate_schedule, starting_point
from netres.models.result import Findings, ModelResult, closed_form
from netres.models.size import ModelSize
from netres.models.structure import NetworkCosts, refuse_network

NEEDS_APPROACH = {"transient": "fluid", "depot_sizing": "queueing"}


def check(fleet: FleetParameters, system: NetworkCosts | None) -> ModelSize:
    refuse_network(system, "fleet")
    faults = [
        Fault(f"parameters.{key} needs the {approach} model", f"Set approach: {approach}")
        for key, approach in NEEDS_APPROACH.items()
        if getattr(fleet, key) and fleet.approach != approach
    ]
    sizing = fleet.depot_sizing
    if sizing and sizing.server_cost is not None and fleet.medium_value is None:
        cause = "parameters.depot_sizing.server_cost needs the worth of a Medium unit"
        faults.append(Fault(cause, "Give parameters.medium_value"))
    if faults:
        raise InputError(faults)
    if fleet.transient:
        rate_schedule(fleet, fleet.transient)
        starting_point(fleet, fleet.transient)
    rows = fleet.units + 1 + (fleet.transient.points if fleet.transient else 0)
    return ModelSize(fleet.units, fleet.units + 1, 200 * rows, "exact")


def solve(fleet: FleetParameters, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    means = populations(fleet)
    up = means["up_good"] + means["up_medium"]
    found = Findings(figures=means | {"up": up, "availability": up / fleet.units})
    found.frames["populations"] = pd.DataFrame({"place": list(means), "units": means.values()})
    found.summary.append(
        f"On average {up:.4g} of {fleet.units} units are up: {means['up_good']:.4g} in Good "
        f"and {means['up_medium']:.4g} in Medium condition."
    )
    if fleet.approach == "queueing":
        found.frames["units_up"] = pd.DataFrame(
            {"units": np.arange(fleet.units + 1), "probability": depot_law(fleet)[::-1]}
        )
        found.assumptions.append(f"The depot shares {fleet.servers} server(s) among its units.")
    else:
        found.assumptions.append(
            f"With S units in the depot, work slows by 1 + {fleet.congestion:g} S. "
            "The fluid model has no servers to count."
        )
    found.assumptions.append(
        "A Medium unit is overhauled with chance {:g} after routine service and {:g} after a "
        "breakdown.".format(*fleet.overhaul_chances)
    )
    if fleet.medium_value is not None:
        _decide_overhaul(fleet, found)
    if fleet.depot_sizing:
        _size_depot(fleet, fleet.depot_sizing, found)
    if fleet.transient:
        found.frames["transient"] = follow(fleet, fleet.transient)
        found.assumptions.append(
            f"The transient is integrated to a relative tolerance of {TOLERANCE:g}. "
            "The steady figures are for the rates before any change."
        )
    return found.result("fleet", fleet.approach, "up_good", closed_form(means["up_good"]))


def _utility(fleet: FleetParameters) -> float:
    means = populations(fleet)
    return means["up_good"] + (fleet.medium_value or 0) * means["up_medium"]


def _decide_overhaul(fleet: FleetParameters, found: Findings) -> None:
    def utility(chance: float) -> float:
        both = {"overhaul_chance": chance, "overhaul_chance_after_breakdown": None}
        return _utility(fleet.model_copy(update=both))

    chances = np.linspace(0, 1, 51)
    curve = np.array([utility(chance) for chance in chances])
    at = int(curve.argmax())
    around = chances[max(at - 1, 0)], chances[min(at + 1, len(chances) - 1)]
    refined = minimize_scalar(
        lambda chance: -utility(chance), bounds=around, options={"xatol": 1e-9}
    )
    best = float(refined.x if -refined.fun > curve[at] * (1 + 1e-12) else chances[at])
    found.figures |= {
        "utility": _utility(fleet),
        "best_overhaul_chance": best,
        "best_utility": utility(best),
    }
    found.frames["overhaul"] = pd.DataFrame({"overhaul_chance": chances, "utility": curve})
    share = {0.0: "none", 1.0: "all"}.get(best, f"{best:.1%}")
    found.summary.append(
        f"It is best to overhaul {share} of the Medium units that reach the depot: utility "
        f"{utility(best):.4g}, against {_utility(fleet):.4g} now."
    )


def _size_depot(fleet: FleetParameters, sizing: DepotSizing, found: Findings) -> None:
    sizes = range(1, sizing.max_servers + 1)
    rows = [{"servers": m} | populations(fleet.model_copy(update={"servers": m})) for m in sizes]
    table = pd.DataFrame(rows)[["servers", "up_good", "up_medium"]]
    table["up"] = table.up_good + table.up_medium
    if sizing.target_up is not None:
        enough = table.servers[table.up >= sizing.target_up]
        found.figures["servers_needed"] = float(enough.min())
        found.summary.append(
            f"Keeping {sizing.target_up:g} units up takes {enough.min()} server(s)."
            if len(enough)
            else f"Even {sizing.max_servers} server(s) keep only {table.up.max():.4g} units up, "
            f"short of the target of {sizing.target_up:g}."
        )
    if sizing.server_cost is not None:
        earned = table.up_good + fleet.medium_value * table.up_medium
        table["net_utility"] = earned - sizing.server_cost * table.servers
        best = int(table.servers[table.net_utility.idxmax()])
        found.figures["best_servers"] = best
        found.summary.append(f"Of 1 to {sizing.max_servers} servers, {best} pays best.")
    found.frames["depot"] = table
