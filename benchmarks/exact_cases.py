"""Studies for the exact solver's benchmark: seeded ones, and parts of public networks."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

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


PUBLIC = {
    "Net3": "water/Net3.inp",
    "L-TOWN": "water/L-TOWN.inp",
    "case73": "power/pglib_opf_case73_ieee_rts.m",
    "case118": "power/pglib_opf_case118_ieee.m",
    "GasLib40": "fuel/GasLib-40.net",
}


class Unlike(NamedTuple):
    """The fuel network with `links` links, no two of which wear or cost the same."""

    links: int
    rarity: float = 1.0
    seed: int = 0

    def __str__(self) -> str:
        rarer = f", failures {1 / self.rarity:,.0f} times rarer" if self.rarity < 1 else ""
        return f"{self.links} unlike links{rarer}, seed {self.seed}"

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
        study = {"network": {"nodes": nodes, "links": "links.csv", "shortfall_penalty": 10}}
        (folder / "study.yaml").write_text(json.dumps(study))
        return folder / "study.yaml"


class Public(NamedTuple):
    """The study that `init` writes, in planners' units, for a network's most critical links."""

    network: str
    links: int

    def __str__(self) -> str:
        return f"{self.network}, {self.links} most critical links"

    def write(self, folder: Path) -> Path:
        import netres

        networks = Path(os.environ.get("NETRES_NETWORKS", ROOT.parent / "shared" / "networks"))
        file = folder / "study.yaml"
        netres.init_study(networks / PUBLIC[self.network], file)
        study = yaml.safe_load(file.read_text())
        study["network"]["flow"] = "transport"
        study["network"].pop("pressure", None)
        study["components"].pop("supplies", None)
        study["components"]["links"] = {"most_critical": self.links}
        study["crew"]["workers"] = 2
        file.write_text(yaml.safe_dump(study))
        return file


def named(name: str) -> Unlike | Public:
    """`Net3:9` is a network and its links. `7:0.1:3` is links, rarity and seed."""
    first, *rest = name.split(":")
    if first in PUBLIC:
        return Public(first, int(rest[0]))
    return Unlike(int(first), float(rest[0]), int(rest[1]))
