"""What a planner would call a component."""

import re

from netres.solving.wording import kind_of
from netres.study.study import Study

_KINDS = re.compile(r"\b(pump|compressor|valve|pipe|line|transformer)\b")


def spoken(study: Study, name: str) -> str:
    """Such as `pump 335`, `line 22 (14-15)`, or `power node docks` for `power/node:docks`.

    A grid's branches are numbered by their rows in its file, but known by their buses.
    """
    if kind_of(name) != "link":
        return " ".join(filter(None, name.rpartition("/")[::2])).replace(":", " ", 1)
    network = study.network
    if network is None or name not in network.links.index:
        return f"link {name}"
    link = network.links.loc[name]
    kind = found[0] if (found := _KINDS.search(str(link["kind"]).lower())) else "link"
    ends = f" ({link['from']}-{link['to']})" * (network.sector == "power" and name.isdigit())
    part, _, own = name.partition("/") if network.parts else ("", "", name)
    return f"{part} {own if kind in own.lower() else f'{kind} {own}{ends}'}".lstrip()
