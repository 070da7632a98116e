"""Which method a study gets, and whether it fits in memory."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from netres.common.errors import InputError, suggest
from netres.common.words import counted, memory
from netres.mdp.exact.size import Size, exact_size
from netres.mdp.exact.state_action_lp import check_lp_size
from netres.mdp.system import System
from netres.study.study import RepairStudy

METHODS = ("auto", "exact", "lp", "approximate")
AUTO_MEMORY = 8 * 10**9
"""Enough for twelve links with jobs of random length and a crew of two, which take minutes."""
FIRST_AGE_CAP = 2
AGE_CAP_FOR_AUTO = 6
"""Under hidden information `auto` is exact only if so many ages fit."""


@dataclass(frozen=True)
class Choice:
    """`size` is that of an exact solve, whichever the method."""

    method: str
    size: Size
    notes: tuple[str, ...] = ()


def free_memory() -> int:
    """What this process may take, within the machine's, the container's and its own limits."""
    import psutil

    used = (process := psutil.Process()).memory_info()
    limits = [psutil.virtual_memory().available + used.rss]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(AttributeError):  # Not every platform has this limit.
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        limits += [cap - used.vms + used.rss] if cap > 0 else []
    return min(limits)


def memory_limit(study: RepairStudy, method: str = "exact") -> int:
    if stated := study.settings.solver.memory_gb:
        return min(free_memory(), int(stated * 1e9))
    return min(free_memory(), AUTO_MEMORY) if method == "auto" else free_memory()


def fits(study: RepairStudy, system: System, method: str = "exact") -> bool:
    return _fits(study, exact_size(system), method)


def _fits(study: RepairStudy, size: Size, method: str) -> bool:
    return size.possible and size.memory_bytes <= memory_limit(study, method)


def _too_large(count: int, size: Size, limit: int) -> str:
    """Why the exact method cannot run."""
    components = counted(count, "component")
    if not size.possible and size.memory_bytes <= limit:
        return f"the exact method cannot take {components}, whatever the memory"
    shown = size.memory_bytes if size.possible else min(size.memory_bytes, 10**12)
    return (
        f"an exact solve of {components} would need {'about' if size.possible else 'more than'} "
        f"{memory(shown)} of memory, and the limit is {memory(limit)}"
    )


def choose_method(study: RepairStudy, method: str | None = None) -> Choice:
    """Resolve `auto`, and refuse a method that cannot finish."""
    method = method or study.settings.solver.method
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}", suggest(method, METHODS))
    cap = study.settings.solver.age_cap or (AGE_CAP_FOR_AUTO if method == "auto" else FIRST_AGE_CAP)
    system = study.system(cap, credited=False)
    size = exact_size(system)
    if method == "lp":
        check_lp_size(system)
    if method in ("lp", "approximate"):
        return Choice(method, size)
    if _fits(study, size, method):
        return Choice("exact", size)
    need = _too_large(len(system.components), size, memory_limit(study, method))
    if method == "auto":
        return Choice("approximate", size, (f"The approximate method is used, because {need}.",))
    raise InputError(
        need,
        "Use --method approximate, which gives a policy with a proven gap, or model fewer links "
        "with components.links: {most_critical: 8}",
        study.source.file,
    )
