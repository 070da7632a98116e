"""Vector instructions for the compiled kernels. This is the only module that handles addresses.

A vector is `LANES` adjacent entries of a one-dimensional, contiguous array, held in registers.
numba's own loops pay for aliasing and remainders on each call, which costs more than the
arithmetic when blocks are this short.

Each instruction is an ordinary function, which says in NumPy what it does and checks its bounds.
Compiled code gets the LLVM that stands above it instead, which checks nothing. So the checked mode
is to run the kernels uncompiled, with NUMBA_DISABLE_JIT=1. The tests do that too.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 32
"""Enough arithmetic in each instruction to hide the cost of deciding on it."""
_PIECE = 8
"""What the widest processors take at once. Longer steps go by pieces, so as not to spill."""
_CACHE_LINE = 64


class _Array(NamedTuple):
    """The address of an array's first entry, and the LLVM type and bytes of each entry."""

    data: Any
    entry: Any
    bytes: int


class _Vector(types.Type):
    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"netres_vector({entry})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        entry = manager.lookup(kind.entry).get_value_type()
        super().__init__(manager, kind, ir.VectorType(entry, LANES))


def _instruction(
    generate: Callable[..., Any], result: Callable[[Any], Any] = lambda _: types.none
) -> Callable[[Callable[..., Any]], Any]:
    """Have `generate` stand for a function in compiled code.

    It is given an `_Array` for each array, and 64 bits for each integer. `result` maps the type of
    the first argument to that of the result.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        plain = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Array):
                if (kind.ndim, kind.layout) != (1, "C"):
                    raise TypeError(f"vectors cannot be taken from {kind}")
                data = context.make_array(kind)(context, builder, value).data
                entry = context.get_data_type(kind.dtype)
                plain.append(_Array(data, entry, kind.dtype.bitwidth // 8))
            elif isinstance(kind, types.Integer):
                plain.append(context.cast(builder, value, kind, types.int64))
            else:
                plain.append(value)
        return generate(builder, *plain) or context.get_dummy_value()

    def register(function: Callable[..., Any]) -> Any:
        def typer(first, b=None, c=None, d=None, e=None, f=None, g=None, h=None):  # type: ignore[no-untyped-def]
            return result(first)

        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _checked(array: np.ndarray, at: int, count: int = LANES) -> np.ndarray:
    if not 0 <= at <= at + count <= len(array):
        raise IndexError(f"entries {at} to {at + count} are outside an array of {len(array)}")
    return array[at : at + count]


def _address(builder: Any, array: _Array, at: Any, count: int) -> Any:
    kind = ir.VectorType(array.entry, count)
    return builder.bitcast(builder.gep(array.data, [at]), kind.as_pointer())


def _load(builder: Any, array: _Array, at: Any, count: int = LANES) -> Any:
    return builder.load(_address(builder, array, at, count), align=array.bytes)


def _store(builder: Any, array: _Array, at: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, array, at, vector.type.count), align=array.bytes)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _repeat(builder: Any, value: Any, count: int = LANES) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, 1)(None), value, ir.IntType(32)(0))
    return _shuffle(builder, one, one, [0] * count)


def _add(builder: Any, first: Any, second: Any) -> Any:
    if isinstance(first.type.element, ir.IntType):
        return builder.add(first, second)
    return builder.fadd(first, second, flags=("contract",))


def _multiply(builder: Any, first: Any, second: Any) -> Any:
    if second.type != first.type:  # A number, which may be more precise than the vector.
        second = _repeat(builder, builder.fptrunc(second, first.type.element))
    return builder.fmul(first, second, flags=("contract",))


def _total(builder: Any, vector: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        halves = (_shuffle(builder, vector, vector, [*range(i, i + half)]) for i in (0, half))
        vector = _add(builder, *halves)
    return builder.extract_element(vector, ir.IntType(32)(0))


@_instruction(_load, lambda array: _Vector(array.dtype))
def load(array: np.ndarray, at: int) -> np.ndarray:
    """The vector that starts at entry `at`."""
    return _checked(array, at).copy()


@_instruction(_store)
def store(array: np.ndarray, at: int, vector: np.ndarray) -> None:
    """Write a vector from entry `at` on."""
    _checked(array, at)[:] = vector


@_instruction(_repeat, _Vector)
def repeat(value: float) -> np.ndarray:
    """A vector with `value` in every lane."""
    return np.full(LANES, value)


@_instruction(_add, lambda vector: vector)
def add(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum of two vectors."""
    return first + second


@_instruction(_multiply, lambda vector: vector)
def multiply(vector: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    """A vector times a number, or times another vector lane by lane."""
    return vector * factor


@_instruction(_total, lambda vector: vector.entry)
def total(vector: np.ndarray) -> float:
    """The sum of the lanes."""
    return vector.sum()


def _transpose(builder: Any, source: Any, at: Any, target: Any, to: Any) -> None:
    whole, side = at.type, LANES // _PIECE

    def place(start: Any, down: Any, across: Any, row: int) -> Any:
        corner = builder.mul(builder.add(builder.mul(down, whole(LANES)), across), whole(_PIECE))
        return builder.add(builder.add(start, corner), whole(row * LANES))

    with cgutils.loop_nest(builder, [whole(side)] * 2, whole) as (i, j):
        rows = [_load(builder, source, place(at, i, j, row), _PIECE) for row in range(_PIECE)]
        half = _PIECE // 2
        riffles = [[s + k // 2 + k % 2 * _PIECE for k in range(_PIECE)] for s in (0, half)]
        for _ in range(half.bit_length()):  # So many perfect shuffles transpose a square.
            rows = [
                _shuffle(builder, rows[k], rows[k + half], x) for k in range(half) for x in riffles
            ]
        for row, vector in enumerate(rows):
            _store(builder, target, place(to, j, i, row), vector)


@_instruction(_transpose)
def transpose(source: np.ndarray, at: int, target: np.ndarray, to: int) -> None:
    """Copy a square of `LANES` vectors, transposed. The two places must not overlap."""
    square = _checked(source, at, LANES**2).reshape(LANES, LANES)
    _checked(target, to, LANES**2)[:] = square.T.ravel()


def _by_pieces(builder: Any, count: Any, step: Callable[[Any, int], None]) -> None:
    """Loop over `count` entries: whole pieces, and then the rest one at a time."""
    start = count.type(0)
    for width in _PIECE, 1:
        end = builder.and_(count, count.type(-width))
        with cgutils.for_range_slice(builder, start, end, count.type(width)) as (i, _):
            step(i, width)
        start = end


def _store_choice(builder: Any, array: Any, at: Any, taken: Any, new: Any, old: Any) -> None:
    """Store `new` where `taken`, and else `old`, which was loaded from the same place.

    Left alone, LLVM makes this a masked store, which is several times slower on AMD processors.
    An empty piece of assembly hides from it that the place is the same.
    """
    hidden = builder.asm(ir.FunctionType(at.type, [at.type]), "", "=r,0", [at], False)
    _store(builder, array, hidden, builder.select(taken, new, old))


def _keep_least(builder: Any, least: Any, to: Any, offers: Any, at: Any, count: Any) -> None:
    def step(i: Any, width: int) -> None:
        here = builder.add(to, i)
        old = _load(builder, least, here, width)
        new = _load(builder, offers, builder.add(at, i), width)
        _store_choice(builder, least, here, builder.fcmp_ordered("<", new, old), new, old)

    _by_pieces(builder, count, step)


@_instruction(_keep_least)
def keep_least(least: np.ndarray, to: int, offers: np.ndarray, at: int, count: int) -> None:
    """Lower `count` entries of `least` to the offers, where those are less."""
    old = _checked(least, to, count)
    old[:] = np.minimum(old, _checked(offers, at, count))


def _keep_better(builder: Any, *arguments: Any) -> None:
    least, keys, to, offers, offered_keys, at, count, margin = arguments

    def step(i: Any, width: int) -> None:
        here, there = builder.add(to, i), builder.add(at, i)
        old, old_key = (_load(builder, x, here, width) for x in (least, keys))
        new, new_key = (_load(builder, x, there, width) for x in (offers, offered_keys))
        slack = _repeat(builder, margin, width)
        earlier = builder.icmp_signed("<", new_key, old_key)
        handicap = builder.select(earlier, builder.fneg(slack), slack)
        better = builder.fcmp_ordered("<", builder.fadd(new, handicap), old)
        _store_choice(builder, least, here, better, new, old)
        _store_choice(builder, keys, here, better, new_key, old_key)

    _by_pieces(builder, count, step)


@_instruction(_keep_better)
def keep_better(
    least: np.ndarray,
    keys: np.ndarray,
    to: int,
    offers: np.ndarray,
    offered_keys: np.ndarray,
    at: int,
    count: int,
    margin: float,
) -> None:
    """As `keep_least`, with a key beside each entry. Within `margin`, the lower key wins."""
    old, old_key = _checked(least, to, count), _checked(keys, to, count)
    new, new_key = _checked(offers, at, count), _checked(offered_keys, at, count)
    better = new + np.where(new_key < old_key, -margin, margin) < old
    old[better], old_key[better] = new[better], new_key[better]


def aligned_zeros(count: int, dtype: Any = float) -> np.ndarray:
    """An array whose vectors do not straddle cache lines, which would slow every load."""
    raw = np.zeros(count + LANES, dtype)
    skip = -raw.ctypes.data % _CACHE_LINE // raw.itemsize
    return raw[skip : skip + count]
