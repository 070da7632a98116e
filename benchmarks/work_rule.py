"""How much of the best policy's saving the work rule keeps, on fuel and on seeded small studies.

Run as `python -m benchmarks.work_rule`. All costs are exact. The saving is that of the best policy
over the best simple rule, and a study in which that is under 0.1% of the avoidable cost has none
to keep. The loss is what the work rule costs beyond the best policy, over the avoidable cost.
Where `upkeep` keeps the best policy from being proven optimal, a rule may beat it and keep more
than all of its saving. Such a study is measured without `upkeep`.
"""

import argparse
from pathlib import Path

import numpy as np

import netres
from benchmarks.approximate_small import studies
from netres.study.study import RepairStudy, main_model

FUEL = Path(__file__).parents[1] / "configs/fuel.yaml"
LEAST_SAVING = 1e-3


def measured(study: RepairStudy) -> dict[str, float]:
    found = netres.explain(study, method="exact")
    avoidable = found.rows["cost"][0] - study.base_cost / (1 - (study.settings.discount or 0))
    gap = found.rows["cost"][0] - found.rows["lower_bound"][0]
    if study.settings.upkeep is not None and gap > LEAST_SAVING * avoidable:
        return measured(study.with_changes({"upkeep": None}))
    kept, loss = found.work_rule_saving_kept, found.work_rule_extra_cost / avoidable
    saving = found.work_rule_saving / avoidable + loss
    return {
        "Saving kept, %": np.nan if kept is None or saving < LEAST_SAVING else 100 * kept,
        "Saving, %": 100 * saving,
        "Loss, %": 100 * loss,
        "Sentences": len(found.work_rule),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=60)
    options = parser.parse_args()
    seeds, rows = range(options.first, options.first + options.cases), []
    fuel = measured(main_model(FUEL, "This benchmark"))
    print("Study", *fuel, sep=" | ")
    print("fuel", *(f"{x:.3g}" for x in fuel.values()), sep=" | ")
    for name, study in studies(seeds, range(4, 8), 20_000):
        rows.append(measured(study))
        print(name, *(f"{x:.3g}" for x in rows[-1].values()), sep=" | ", flush=True)
    print("\n| Seeded | Studies | Mean | Median | Least | Largest |\n|---|--:|--:|--:|--:|--:|")
    for key in fuel:
        values = np.array([row[key] for row in rows if not np.isnan(row[key])])
        figures = (f"{x(values):.3g} |" for x in (np.mean, np.median, np.min, np.max))
        print(f"| {key} | {len(values)} |", *figures)


if __name__ == "__main__":
    main()
