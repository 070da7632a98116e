"""One case for each link, as far as a limit on their number and on time allows."""

from collections.abc import Callable

from netres.analysis.cases import Cases
from netres.analysis.importance import failure_burden
from netres.analysis.solution import Solution
from netres.common.errors import InputError
from netres.common.stop import Stop
from netres.study.study import Study

USUAL_LINKS = 20


def link_by_link(
    study: Study,
    base: Solution,
    cases: Cases,
    variant: Callable[[str], Study],
    most: int,
    stop: Stop,
) -> tuple[dict[str, Solution], list[str]]:
    """Each link's `variant` solved, the links whose failures cost most first, and a note if
    some were left out. One is solved even if `stop` is already due."""
    if most < 1:
        raise InputError(f"most is {most}", "Give 1 or more")
    ids, found = study.component_ids, {}
    names = [ids[k] for k in (-failure_burden(study, base)).argsort(kind="stable")[:most]]
    for name, solution in zip(names, cases.solve([variant(name) for name in names]), strict=True):
        found[name] = solution
        if stop.due:
            break
    note = (
        f"Only the {len(found)} of {len(ids):,} components whose outages and jobs cost most, to "
        "first order, were solved one by one."
    )
    return found, [note] if len(found) < len(ids) else []
