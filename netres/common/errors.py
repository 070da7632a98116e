"""The errors that netres raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

MOST_FAULTS_SHOWN = 30


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `row` counts from 1, as an editor or spreadsheet does."""

    cause: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"row {self.row}" if self.row else None]))
        parts = [part for part in (self.cause, self.remedy) if part]
        text = " ".join(part if part[-1] in ".?" else f"{part}." for part in parts)
        return f"{place}: {text}" if place else text


class InputError(ValueError):
    """Bad input, or input past a stated limit.

    Attributes
    ----------
    faults
        Everything that was found, each with a `cause`, a `remedy`, a `file` and a `row`.

    Examples
    --------
    >>> import netres
    >>> try:
    ...     netres.evaluate("configs/fuel.yaml", "priorty")
    ... except netres.InputError as error:
    ...     print(error.faults[0].remedy)
    Did you mean 'priority'?
    """

    def __init__(
        self,
        cause: str | Iterable[Fault],
        remedy: str = "",
        file: object = None,
        row: int | None = None,
    ) -> None:
        if isinstance(cause, str):
            cause = [Fault(cause, remedy, None if file is None else str(file), row)]
        self.faults = tuple(cause)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"- {fault}" for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"- and {len(self.faults) - MOST_FAULTS_SHOWN} more")
        return "\n".join([f"{len(self.faults)} problems in the input:", *lines])


class SolverError(RuntimeError):
    """A solver stopped without an optimum, so there is no number to report.

    A solve that only runs out of time does not raise this. It returns its best answer so far, with
    `converged` false.

    Examples
    --------
    >>> import netres
    >>> try:
    ...     best = netres.solve("configs/fuel.yaml")
    ... except netres.SolverError as error:
    ...     print(f"No answer: {error}")
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else some of the choices."""
    choices = list(known)
    if near := get_close_matches(name, choices, n=1):
        return f"Did you mean {near[0]!r}?"
    more = ", ..." if len(choices) > 12 else ""
    return f"Use one of: {', '.join(choices[:12])}{more}" if choices else "Remove it"
