"""Vector instructions on `LANES` adjacent numbers, and plain loads and stores, by address.

Written as numba intrinsics because its own loops pay for bounds, aliasing and remainders on each
call, which costs more than the arithmetic when blocks are this short.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

LANES = 32
WORD = 8
STRIDE = LANES * WORD

_NUMBER = ir.DoubleType()
_NUMBERS = ir.VectorType(_NUMBER, LANES)
_PIECE = 4
_FUSED = ("contract",)
_AT, _REAL = types.int64, types.float64

intrinsic: Any = extending.intrinsic  # Callers leave out the first argument, which mypy cannot see.
Generated = tuple[Any, Callable[..., Any]]


class _VectorType(types.Type):
    """`LANES` numbers held in registers."""


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _NUMBERS)


_VECTOR = _VectorType("netres_vector")


def _load(builder: Any, address: Any, kind: Any = _NUMBERS) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=WORD)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=WORD)


def _store_choice(builder: Any, address: Any, taken: Any, new: Any, old: Any) -> None:
    """Store `new` where `taken`, and else `old`, which was loaded from the same address.

    Left alone, LLVM makes this a masked store, which is several times slower on AMD processors.
    An empty piece of assembly hides from it that the address is the same.
    """
    hidden = builder.asm(
        ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], False
    )
    _store(builder, hidden, builder.select(taken, new, old))


def _spread(builder: Any, value: Any, count: int = LANES) -> Any:
    blank = ir.VectorType(value.type, count)(None)
    one = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, blank, ir.VectorType(ir.IntType(32), count)(None))


@intrinsic
def read(_: Any, address: Any) -> Generated:
    """The one number at `address`."""
    return _REAL(_AT), lambda _, builder, __, args: _load(builder, args[0], _NUMBER)


@intrinsic
def write(_: Any, address: Any, value: Any) -> Generated:
    """Store one number at `address`."""
    return types.void(_AT, _REAL), lambda _, builder, __, args: _store(builder, *args)


@intrinsic
def load(_: Any, address: Any) -> Generated:
    """The vector at `address`."""
    return _VECTOR(_AT), lambda _, builder, __, args: _load(builder, args[0])


@intrinsic
def store(_: Any, address: Any, vector: Any) -> Generated:
    """Store a vector at `address`."""
    return types.void(_AT, _VECTOR), lambda _, builder, __, args: _store(builder, *args)


@intrinsic
def repeat(_: Any, value: Any) -> Generated:
    """A vector with `value` in every lane."""
    return _VECTOR(_REAL), lambda _, builder, __, args: _spread(builder, args[0])


@intrinsic
def scaled(_: Any, address: Any, factor: Any) -> Generated:
    """`factor` times the vector at `address`."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.fmul(_load(builder, args[0]), _spread(builder, args[1]), flags=_FUSED)

    return _VECTOR(_AT, _REAL), generate


@intrinsic
def add(_: Any, first: Any, second: Any) -> Generated:
    """The sum of two vectors."""
    return _VECTOR(_VECTOR, _VECTOR), lambda _, builder, __, args: builder.fadd(*args, flags=_FUSED)


@intrinsic
def keep_least(_: Any, to: Any, vector: Any) -> Generated:
    """to = min(to, vector)"""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        old, new = _load(builder, args[0]), args[1]
        _store_choice(builder, args[0], builder.fcmp_ordered("<", new, old), new, old)

    return types.void(_AT, _VECTOR), generate


@intrinsic
def keep_better(
    _: Any, to: Any, vector: Any, margin: Any, to_keys: Any, source_keys: Any, key: Any
) -> Generated:
    """Where vector + margin < to: to = vector, and to_keys = source_keys + key."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        for start in range(0, LANES, _PIECE):  # a whole vector at once would spill registers
            to, to_keys, keys = (
                builder.add(args[i], args[i].type(start * WORD)) for i in (0, 3, 4)
            )
            picks = ir.VectorType(ir.IntType(32), _PIECE)(list(range(start, start + _PIECE)))
            new = builder.shuffle_vector(args[1], args[1], picks)
            whole = ir.VectorType(ir.IntType(64), _PIECE)
            old = _load(builder, to, new.type)
            better = builder.fcmp_ordered(
                "<", builder.fadd(new, _spread(builder, args[2], _PIECE)), old
            )
            keys = builder.add(_load(builder, keys, whole), _spread(builder, args[5], _PIECE))
            _store_choice(builder, to, better, new, old)
            _store_choice(builder, to_keys, better, keys, _load(builder, to_keys, whole))

    return types.void(_AT, _VECTOR, _REAL, _AT, _AT, _AT), generate
