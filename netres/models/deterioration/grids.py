"""What the two-unit calculators share: results on finer and finer grids, extrapolated."""

from collections.abc import Callable

import pandas as pd

from netres.common.errors import InputError
from netres.models.deterioration.laws import Law
from netres.models.result import Findings, ModelResult, estimated


def check_life(life: Law) -> None:
    if life.law == "constant":
        raise InputError("parameters.life needs a density", "Use a narrow uniform law instead")


def extrapolated(
    variant: str, on_grid: Callable[[int], dict[str, float]], found: Findings
) -> ModelResult:
    """The result of a method of second order, from grids refined 1, 2 and 4 times.

    Each pair of grids gives a Richardson extrapolation. Their difference estimates the error.
    """
    coarse, middle, fine = (pd.Series(on_grid(refinement)) for refinement in (1, 2, 4))
    rough, best = (4 * middle - coarse) / 3, ((4 * fine - middle) / 3).clip(lower=0)
    best, error = best.fillna(fine), (best - rough).abs()
    best["availability"] = min(best["availability"], 1)
    found.figures |= best.to_dict()
    found.frames["figures"] = pd.DataFrame(
        {"figure": best.index, "value": best.to_numpy(), "estimated_error": error.to_numpy()}
    )
    found.summary.append(f"The pair is up {best['availability']:.4%} of the time.")
    exactness = estimated(best["availability"], error["availability"], "three grids")
    if loose := list(best.index[error > 1e-3 * best + 1e-14]):
        found.warnings.append(f"Fewer than three digits are reliable in: {', '.join(loose)}.")
    return found.result("deterioration", variant, "availability", exactness)
