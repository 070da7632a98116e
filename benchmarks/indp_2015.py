"""Damage, needs and pricing against the stored INDP runs of 2015: `python -m benchmarks.indp_2015`.

Those runs (González and Dueñas-Osorio) kept only means over 1,000 earthquakes, so fresh ones are
drawn from the same chances. The figure compared is the cost of unmet demand for water in Shelby
County, once the best three repairs are made. The stored means count only water, so the grid costs
nothing here, and matters only because the pumps need its substations.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.risk import NETWORKS
from netres.common.stop import Stop
from netres.schedule.restoration.programme import PeriodProgramme
from netres.solving.restoring import Restorer
from netres.study.study import RepairStudy, disaster_model

FOLDER = NETWORKS / "other/shelby-hazard/indp-2015"
SECTORS = {1: "water", 3: "power"}
PENALTY, REPAIRS, DRAWS, STORED_DRAWS = 11e6, 3, 200, 1000


def arrays(name: str) -> dict[str, dict[tuple[int, ...], float]]:
    """The file holds each as `name:[ (indices) value ... ]`."""
    return {
        key: {
            tuple(map(int, indices.split(","))): float(value)
            for indices, value in re.findall(r"\(([^)]*)\)\s*(\S+)", rows)
        }
        for key, rows in re.findall(r"(\w+):\[(.*?)\]", (FOLDER / name).read_text(), re.DOTALL)
    }


def county(magnitude: int, folder: Path) -> RepairStudy:
    data, networks = arrays("MURI_INDP_data.txt") | arrays(f"probM{magnitude}.txt"), {}
    for number, name in SECTORS.items():
        counted = name == "water"
        nodes = [
            (i, max(amount, 0), max(-amount, 0), data["probn"][i, k])
            for (i, k, _), amount in data["b"].items()
            if k == number
        ]
        links = [
            (f"{i}-{j}", i, j, data["u"][i, j, k], cost * counted, data["proba"][i, j, k])
            for (i, j, k, _), cost in data["c"].items()
            if k == number and i < j
        ]
        networks[name] = {"shortfall_penalty": PENALTY if counted else 1e-3}
        for part, rows, columns in (
            ("nodes", nodes, "id supply demand damage_chance"),
            ("links", links, "id from to capacity cost damage_chance"),
        ):
            networks[name][part] = file = str(folder / f"{name}-{part}.csv")
            pd.DataFrame(rows, columns=columns.split()).to_csv(file, index=False)
    needs = [
        {"node": f"water/node:{j}", "needs": [f"power/node:{i}"]}
        for (i, j, *_), feeds in data["gamma"].items()
        if feeds
    ]
    study = {
        "networks": networks,
        "needs": {"rows": needs, "rule": "up"},
        "components": {"nodes": "all"},
        "hazards": [{"name": "quake", "event_chance": 0.01}],
    }
    return disaster_model(study, "risk")


def unmet_cost(restorer: Restorer, draw: int) -> float:
    damage = restorer.study.hazards.each[0].damage.draw(0, "quake", draw)
    pricing = restorer.event(damage.components, damage.periods).pricing
    down = np.ones((1, len(damage.components)), bool)
    if down.size and (rate := pricing.true(down)[0]):
        programme = PeriodProgramme(pricing.guide.period_model(), 1.0 * down, rate, True)
        programme.make_integer(mip_max_nodes=10_000)
        programme.solve(np.array([REPAIRS]), Stop())
        down[0] = programme.unfinished()
    return restorer.study.outages.price(damage.components[down[0]].tolist()).shortfall_cost


def main() -> None:
    stored = pd.read_csv(FOLDER / "stored-means.csv").query(
        f"repairs_per_period == {REPAIRS} and period == 1"
    )
    print("| Magnitude | Intact cost | netres, millions | Stored, millions |\n|---|--:|--:|--:|")
    for row in stored.itertuples():
        with tempfile.TemporaryDirectory() as folder:
            restorer = Restorer(county(row.magnitude, Path(folder)))
            costs = np.array([unmet_cost(restorer, draw) for draw in range(DRAWS)]) / 1e6
        print(
            f"| {row.magnitude} | {restorer.study.base_cost:,.0f} "
            f"| {costs.mean():,.0f} ± {costs.std(ddof=1) / DRAWS**0.5:.0f} "
            f"| {row.imbalance_cost / 1e6:,.0f} "
            f"± {row.imbalance_sd / 1e6 / STORED_DRAWS**0.5:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
