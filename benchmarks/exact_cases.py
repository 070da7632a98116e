"""Seeded studies for the exact solver's benchmark."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
MORE_LINKS = [(2, 4), (1, 5), (2, 5), (1, 3), (3, 4), (4, 5)]
"""Added to the six links of the fuel network."""
RANGES = {
    "p_age": (0.03, 0.2),
    "p_fail_new": (0.005, 0.04),
    "p_fail_old": (0.08, 0.3),
    "repair_cost": (0.5, 1.5),
    "replace_cost": (1.5, 4.0),
}
"""Each link's figures are drawn evenly from these. `rarity` then multiplies the chances."""


class Unlike(NamedTuple):
    """The fuel network with `links` links, no two of which wear or cost the same."""

    links: int
    rarity: float = 1.0
    seed: int = 0
    workers: int | None = None

    def figures(self) -> list[dict[str, float]]:
        rng = np.random.default_rng(self.seed)
        return [
            {
                key: rng.uniform(*ends) * (self.rarity if key.startswith("p_") else 1)
                for key, ends in RANGES.items()
            }
            for _ in range(self.links)
        ]

    def write(self, folder: Path) -> Path:
        header, *rows = (ROOT / "data/fuel/links.csv").read_text().splitlines()
        rows += [f"{k},{a},{b},1,2" for k, (a, b) in enumerate(MORE_LINKS, 7)]
        lines = [",".join([header, *RANGES])]
        for row, own in zip(rows, self.figures(), strict=False):
            lines.append(",".join([row, *map(repr, own.values())]))
        (folder / "links.csv").write_text("\n".join(lines))
        nodes = str(ROOT / "data/fuel/nodes.csv")
        study = {
            "network": {"nodes": nodes, "links": "links.csv", "shortfall_penalty": 10},
            "crew": {"workers": self.workers},
        }
        (folder / "study.yaml").write_text(json.dumps(study))
        return folder / "study.yaml"
