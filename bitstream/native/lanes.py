"""Vectors of 8 float64 or 16 float32 for kernels.

The lane count and the order of every sum are part of the arithmetic, not of the CPU: LLVM splits a
vector to fit SSE2, NEON or AVX-512, and each gives the same bits. `+ - * /` work lane by lane.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

VECTOR_BYTES = 64
LANES = 8
SINGLE_LANES = 16
_INT = ir.IntType(32)

Lanes = Any
"""A vector inside a kernel."""

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _intrinsic


def whole_vectors(count: int, lanes: int = LANES) -> int:
    """Round `count` up to a multiple of `lanes`."""
    return -(-count // lanes) * lanes


def aligned(count: int, fill: float = 0.0, dtype: npt.DTypeLike = np.float64) -> npt.NDArray[Any]:
    """An array that starts on a cache line, so that no vector straddles two."""
    block = np.full(count + SINGLE_LANES, fill, dtype)
    skip = -block.ctypes.data % VECTOR_BYTES // block.itemsize
    return block[skip : skip + count]


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def element_address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int) -> Any:
    """The address of `count` elements, which NUMBA_BOUNDSCHECK=1 checks."""
    fields = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for end in index, builder.add(index, index.type(count - 1)):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", end, fields.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))
    return builder.gep(fields.data, [index])


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    vector = Vector(array_type.dtype)
    first = element_address(context, builder, array_type, array, index, vector.lanes)
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at element `index` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4)

    return Vector(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)

    return types.void(array, types.intp, Vector(array.dtype)), emit


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` without the test for a negative index, which hot loops cannot afford."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(element_address(context, builder, array, args[0], args[1], 1))

    return array.dtype(array, types.intp), emit


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`, likewise."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], element_address(context, builder, array, args[0], args[1], 1))

    return types.void(array, types.intp, array.dtype), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(Vector(value)), ir.Undefined)
        first = builder.insert_element(empty, args[0], _INT(0))
        return _shuffle(builder, first, first, [0] * Vector(value).lanes)

    return Vector(value)(value), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Sum the lanes by halves: upper half onto lower half until one is left."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, count = args[0], vector.lanes
        while count > 1:
            count //= 2
            low = _shuffle(builder, value, value, range(count))
            value = builder.fadd(low, _shuffle(builder, value, value, range(count, 2 * count)))
        return builder.extract_element(value, _INT(0))

    return vector.dtype(vector), emit


def _fold(builder: Any, first: Any, second: Any, half: int) -> Any:
    low = [lane for lane in range(2 * first.type.count) if not lane & half]
    high = [lane + half for lane in low]
    return builder.fadd(_shuffle(builder, first, second, low), _shuffle(builder, first, second, high))


@intrinsic
def fold(_: Any, first: Any, second: Any) -> Any:
    """The first step of `total` for two vectors, side by side in one."""
    return first(first, first), lambda _, builder, __, args: _fold(
        builder, args[0], args[1], first.lanes // 2
    )


@intrinsic
def totals(_: Any, folded: Any) -> Any:
    """The vector of the `total`s of as many vectors as it has lanes, from a tuple of their `fold`ed pairs."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, args[0])
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_fold(builder, first, second, len(parts) // 2) for first, second in pairs]
        return parts[0]

    return folded.dtype(folded), emit


@intrinsic
def gather(_: Any, array: Any, origin: Any, offsets: Any, index: Any) -> Any:
    """The vector whose lane i is `array[origin + offsets[index + i]]`."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = ir.Constant(context.get_value_type(vector), ir.Undefined)
        for lane in range(vector.lanes):
            at = builder.add(args[3], args[3].type(lane))
            offset = builder.load(element_address(context, builder, offsets, args[2], at, 1))
            value = builder.load(
                element_address(context, builder, array, args[0], builder.add(args[1], offset), 1)
            )
            result = builder.insert_element(result, value, _INT(lane))
        return result

    return vector(array, types.intp, offsets, types.intp), emit


@intrinsic
def running_total(_: Any, vector: Any) -> Any:
    """Prefix sums: add the vector moved up by 1 lane, then the result moved up by 2, then by 4, ..."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, step, lanes = args[0], 1, vector.lanes
        zero = ir.Constant(value.type, None)
        while step < lanes:
            value = builder.fadd(value, _shuffle(builder, zero, value, range(lanes - step, 2 * lanes - step)))
            step *= 2
        return value

    return vector(vector), emit


@intrinsic
def shift_in(_: Any, before: Any, vector: Any) -> Any:
    """`vector` moved up by one lane, with the last lane of `before` in lane 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], range(vector.lanes - 1, 2 * vector.lanes - 1))

    return vector(vector, vector), emit


@intrinsic
def last(_: Any, vector: Any) -> Any:
    """The last lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], _INT(vector.lanes - 1))

    return vector.dtype(vector), emit


def _chooser(comparison: str) -> Callable[..., Any]:
    def choose(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *args), *args)

        return left(left, left), emit

    return intrinsic(choose)


smaller = _chooser("<")
larger = _chooser(">")


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    def result_type(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) and left == right else None

    type_callable(symbol)(result_type)
    lower_builtin(symbol, Vector, Vector)(lambda _, builder, __, args: getattr(builder, instruction)(*args))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
