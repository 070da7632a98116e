"""Vector instructions on `LANES` adjacent numbers, and plain loads and stores, by address.

Written as numba intrinsics because its own loops pay for bounds, aliasing and remainders on each
call, which costs more than the arithmetic when blocks are this short.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 32
WORD = 8
STRIDE = LANES * WORD

_NUMBER = ir.DoubleType()
_NUMBERS = ir.VectorType(_NUMBER, LANES)
_KEYS = ir.VectorType(ir.IntType(64), LANES)
_AT, _REAL = types.int64, types.float64

Generated = tuple[Any, Callable[..., Any]]


def _load(builder: Any, address: Any, kind: Any = _NUMBERS) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=WORD)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=WORD)


def _spread(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    one = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(
        one, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    )


@intrinsic
def read(_: Any, address: Any) -> Generated:
    """The one number at `address`."""
    return _REAL(_AT), lambda _, builder, __, args: _load(builder, args[0], _NUMBER)


@intrinsic
def write(_: Any, address: Any, value: Any) -> Generated:
    """Store one number at `address`."""
    return types.void(_AT, _REAL), lambda _, builder, __, args: _store(builder, *args)


@intrinsic
def fill(_: Any, to: Any, value: Any) -> Generated:
    """to = value"""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        _store(builder, args[0], _spread(builder, args[1]))

    return types.void(_AT, _REAL), generate


@intrinsic
def scale(_: Any, to: Any, source: Any, factor: Any) -> Generated:
    """to = factor * source"""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        _store(builder, args[0], builder.fmul(_load(builder, args[1]), _spread(builder, args[2])))

    return types.void(_AT, _AT, _REAL), generate


@intrinsic
def add_scaled(_: Any, to: Any, source: Any, factor: Any) -> Generated:
    """to += factor * source"""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        term = builder.fmul(_load(builder, args[1]), _spread(builder, args[2]))
        _store(builder, args[0], builder.fadd(_load(builder, args[0]), term))

    return types.void(_AT, _AT, _REAL), generate


@intrinsic
def keep_least(_: Any, to: Any, source: Any) -> Generated:
    """to = min(to, source)"""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        old, new = _load(builder, args[0]), _load(builder, args[1])
        _store(builder, args[0], builder.select(builder.fcmp_ordered("<", new, old), new, old))

    return types.void(_AT, _AT), generate


@intrinsic
def keep_better(
    _: Any, to: Any, source: Any, margin: Any, to_keys: Any, source_keys: Any, key: Any
) -> Generated:
    """Where source + margin < to: to = source, and to_keys = source_keys + key."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        old, new = _load(builder, args[0]), _load(builder, args[1])
        better = builder.fcmp_ordered("<", builder.fadd(new, _spread(builder, args[2])), old)
        keys = builder.add(_load(builder, args[4], _KEYS), _spread(builder, args[5]))
        _store(builder, args[0], builder.select(better, new, old))
        _store(builder, args[3], builder.select(better, keys, _load(builder, args[3], _KEYS)))

    return types.void(_AT, _AT, _REAL, _AT, _AT, _AT), generate
