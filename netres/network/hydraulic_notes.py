"""What an upgrade of an EPANET model takes for granted, in sentences."""

from collections.abc import Iterator, Mapping

from netres.network.hydraulics import Hydraulics

_OWN_FIGURES = "unless the upgrade gives others (components.overrides)"


def change_notes(
    before: Hydraulics, after: Hydraulics, twins: Mapping[str, str | None]
) -> Iterator[str]:
    """`twins` has each new link's id, with that of the link that it copies, if any."""
    for name, (section, line) in after.links.items():
        if name in twins:
            yield _new_link(after, name, twins[name])
        elif section == "PIPES" and line.words[3:6] != before.links[name][1].words[3:6]:
            yield (
                f"The pipe {name} was {_size(before, name)}, and becomes {_size(after, name)}. "
                f"It keeps its failure and repair figures, {_OWN_FIGURES}."
            )


def _new_link(model: Hydraulics, name: str, twin: str | None) -> str:
    section = model.links[name][0]
    what = f"The new {section.lower()[:-1]} {name}"
    if section == "PIPES":
        what += f" is {_size(model, name)}. It"
    if twin is None:
        figures = "Its failure and repair figures are those of components.defaults"
    else:
        copied = {"PIPES": "", "PUMPS": "curve, ", "VALVES": "setting, "}[section]
        copied += "controls, " * (twin in model.actions)
        figures = f"It has the {copied}failure and repair figures of {twin}"
    return (
        f"{what} has a valve at each end, and fails independently of the other links. "
        f"{figures}, {_OWN_FIGURES}."
    )


def _size(model: Hydraulics, pipe: str) -> str:
    words = model.links[pipe][1].words
    metres = float(words[3]) * model.units.length
    return (
        f"{metres:,.0f} m of {model.diameters_mm[pipe]:.0f} mm with roughness {float(words[5]):g}"
    )
