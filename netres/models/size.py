"""How large a model is, and how large it may be."""

from dataclasses import dataclass

from netres.common.errors import InputError

MOST_COMPONENTS = 1_000
MOST_STATES = 200_000
MOST_CHOICES = 5_000_000
MOST_TRANSITIONS = 20_000_000
MOST_LP_CHOICES = 200_000

# Peak use while solving, rounded up: tables and Krylov vectors, test quantities, matrix copies.
BYTES_PER_STATE = 2_000
BYTES_PER_CHOICE = 200
BYTES_PER_TRANSITION = 100


@dataclass(frozen=True)
class ModelSize:
    """What solving a model will take."""

    components: int
    states: int
    memory_bytes: int
    method: str
    lp_columns: int | None = None
    """State-action pairs, or None where the linear program does not apply."""


def decision_size(
    components: int, states: int, choices: int, transitions: int, remedy: str
) -> ModelSize:
    """The size of a decision problem, which is refused if it is past a limit."""
    refuse_above(MOST_STATES, states, "states", remedy)
    refuse_above(MOST_CHOICES, choices, "state-action pairs", remedy)
    refuse_above(MOST_TRANSITIONS, transitions, "transitions", remedy)
    memory = (
        states * BYTES_PER_STATE + choices * BYTES_PER_CHOICE + transitions * BYTES_PER_TRANSITION
    )
    return ModelSize(components, states, memory, "exact", choices)


def refuse_above(limit: int, count: int, things: str, remedy: str) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**15 else "more than 10^15"
        raise InputError(f"this model has {shown} {things}, and the limit is {limit:,}", remedy)


def check_lp_size(size: ModelSize) -> None:
    remedy = "Use the method 'exact'"
    if size.lp_columns is None:
        raise InputError("the linear program does not apply to this model", remedy)
    refuse_above(MOST_LP_CHOICES, size.lp_columns, "columns in its linear program", remedy)
