"""All 1,032 Shelby County earthquakes over four networks: `python -m benchmarks.risk [RULE ...]`.

The rules are `connected` and `up`. It needs the public networks, in NETRES_NETWORKS or
../shared/networks. Three crews do jobs of one period.
"""

import os
import sys
import time
from pathlib import Path

import netres

NETWORKS = Path(os.environ.get("NETRES_NETWORKS", Path(__file__).parents[2] / "shared/networks"))
SECTORS = {
    "water": "shelby/WaterArcs.csv",
    "power": "shelby/PowerArcs.csv",
    "gas": "shelby/GasArcs.csv",
    "telecommunication": "shelby-hazard/TelecommunicationArcs.csv",
}
REFERENCE_LOSSES = {"connected": 5.845e9, "up": 5.446e9}


def shelby(rule: str) -> dict:
    folder = NETWORKS / "other"
    scenarios = str(folder / "shelby-hazard/scenarios.csv")
    return {
        "period": "1 day",
        "networks": {name: {"file": str(folder / file)} for name, file in SECTORS.items()},
        "needs": {"file": str(folder / "shelby/Interdep.csv"), "rule": rule},
        "components": {"nodes": "all"},
        "crew": {"workers": 3},
        "hazards": [{"name": "quake", "events_per_year": 0.01, "scenarios": scenarios}],
    }


def main() -> None:
    print("| Rule | Events | Mean loss | Above reference | Sampled gap | Seconds | CPU seconds |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for rule in sys.argv[1:] or REFERENCE_LOSSES:
        started, cpu = time.perf_counter(), time.process_time()
        found = netres.risk(shelby(rule))
        seconds, (hazard,) = time.perf_counter() - started, found.hazards.itertuples()
        print(
            f"| `{rule}` | {hazard.events:,} | {hazard.mean_loss:.4g} | "
            f"{hazard.mean_loss / REFERENCE_LOSSES[rule] - 1:+.2%} | {found.gap_share:.1%} | "
            f"{seconds:.1f} | {time.process_time() - cpu:.1f} |"
        )


if __name__ == "__main__":
    main()
