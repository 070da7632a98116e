"""What every reader of footprints does: settle units, and refuse values that cannot be right."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from netres.common.errors import InputError
from netres.hazard.footprints.forms import Footprint, Form
from netres.hazard.measures import MEASURES, unit_factor
from netres.hazard.settings import FootprintSettings

USUAL_SPEED_PER_G = (10.0, 1000.0)
"""The cm/s of PGV for each g of PGA. Records lie between about 30 and 300."""


@dataclass
class FootprintReading:
    settings: FootprintSettings
    path: Path
    wanted: Collection[str]
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def given_units(self, present: Collection[str]) -> Mapping[str, str]:
        """The study's units, by measure. A bare unit goes with the one measure that it fits."""
        units = self.settings.units
        if not isinstance(units, str):
            if absent := [name for name in units if name not in present]:
                cause = f"footprint.units names {absent[0]}, which is not in this file"
                raise InputError(cause, "Name its column in footprint.columns", self.path)
            return {str(name): unit for name, unit in units.items()}
        fitting = [name for name in present if unit_factor(name, units)]
        fitting = [name for name in fitting if name in self.wanted] or fitting
        if len(fitting) != 1:
            cause = f"{units!r} is the unit of {' or '.join(fitting) or 'no measure in this file'}"
            remedy = "Give each measure its own, like units: {pga: g} or units: {wind: mph}"
            raise InputError(cause, remedy, self.path)
        return {fitting[0]: units}

    def converted(
        self, measure: str, values: np.ndarray, unit: str, rows: Sequence[int] | None = None
    ) -> np.ndarray:
        """Values in our unit. `rows` tells where each stands in the file."""
        ours, factor = MEASURES[measure], unit_factor(measure, unit)
        if factor is None:
            remedy = f"Set footprint.units.{measure} to one such as {ours.examples}"
            raise InputError(f"{unit!r} is no unit of {measure}", remedy, self.path)
        known = np.nan_to_num(values).ravel()
        for at, wrong in (
            (known.argmax(), known.max() * factor > ours.most),
            (known.argmin(), known.min() < 0 and measure != "depth"),
        ):
            if not wrong:
                continue
            cause = f"{measure} reaches {known[at]:g} {unit}"
            if known[at] > 0:
                cause += f", and over {ours.most:g} {ours.unit} it must be in a wrong unit"
                remedy = f"Set footprint.units.{measure} to the right one, such as {ours.examples}"
            else:
                remedy = "Give the values, not their logarithms, and leave unknown ones empty"
            raise InputError(cause, remedy, self.path, None if rows is None else rows[int(at)])
        return np.maximum(values * factor, 0)

    def finished(
        self,
        form: Form,
        layers: Mapping[str, np.ndarray],
        crs: str | None,
        presumed: bool = False,
    ) -> Footprint:
        """`crs` is the file's own, which the study's comes ahead of."""
        self._question_units(layers)
        if given := self.settings.crs:
            from netres.network.earth import coordinate_system

            try:
                coordinate_system(given, self.path)
            except InputError as error:
                remedy = "Name one such as EPSG:4326 in footprint.crs"
                raise InputError(error.faults[0].cause, remedy, self.path) from None
            if crs and not presumed and crs.upper() != given.upper():
                self.warnings.append(
                    f"{self.path.name} says that it is in {crs[:40]}, and is read as {given}."
                )
        if self.settings.correlation_km is not None and not any(" " in name for name in layers):
            self.warnings.append(
                f"correlation_km has no effect, as {self.path.name} comes with no uncertainty."
            )
        notes = tuple(self.assumptions), tuple(self.warnings)
        return Footprint(
            self.path, form, tuple(layers), given or crs, *notes, presumed and not given
        )

    def _question_units(self, layers: Mapping[str, np.ndarray]) -> None:
        peaks = {x: np.nan_to_num(own).max() for x, own in layers.items() if x in MEASURES}
        pga, pgv, name = peaks.get("pga"), peaks.get("pgv"), self.path.name
        if pga and pgv and not USUAL_SPEED_PER_G[0] <= pgv / pga <= USUAL_SPEED_PER_G[1]:
            self.warnings.append(
                f"In {name}, PGA reaches {pga:.3g} g and PGV {pgv:.3g} cm/s. Those do not go "
                "together, so one is probably in another unit (footprint.units)."
            )
            return
        for measure, peak in peaks.items():
            least, most = MEASURES[measure].usual
            if not least <= peak <= most:
                doubt = "is too weak to do damage" if peak < least else "has seldom been recorded"
                self.warnings.append(
                    f"In {name}, the greatest {measure} is {peak:.3g} {MEASURES[measure].unit}, "
                    f"which {doubt}. Check its unit (footprint.units)."
                )
