"""The machine code of the functions in lanes.py, through numba's low-level extension API.

Each takes the types of a call's arguments, and returns the call's signature and the function that emits it.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from bitstream.native import lanes
from bitstream.native.cpu_target import target
from bitstream.native.lanes import VECTOR_BYTES

_INT, _WORD = ir.IntType(32), ir.IntType(64)


def emits(function: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    def register(define: Callable[..., Any]) -> None:
        @functools.wraps(function)
        def signature_of(*argument_types: Any) -> Any:
            signature, _ = define(*argument_types)
            return signature

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            _, emit = define(*signature.args)
            return emit(context, builder, signature, args)

        type_callable(function)(lambda _: signature_of)
        lower_builtin(function, types.VarArg(types.Any))(lower)

    return register


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.lanes = count or 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({self.lanes} x {dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def element_address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int) -> Any:
    """The address of `count` elements, which NUMBA_BOUNDSCHECK=1 checks."""
    fields = cgutils.create_struct_proxy(array_type)(context, builder, array)
    if target().checks_bounds:
        for end in index, builder.add(index, index.type(count - 1)):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", end, fields.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))
    return builder.gep(fields.data, [index])


def _address(context: Any, builder: Any, vector: Vector, array_type: Any, array: Any, index: Any) -> Any:
    first = element_address(context, builder, array_type, array, index, vector.lanes)
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, picked: Iterable[int]) -> Any:
    picks = list(picked)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


@emits(lanes.load)
def _load(array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, Vector(array.dtype), array, *args), align=1)

    return Vector(array.dtype)(array, types.intp), emit


@emits(lanes.store)
def _store(array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, vector, array, *args[:2]), align=1)

    return types.void(array, types.intp, Vector(array.dtype, vector.lanes)), emit


@emits(lanes.item)
def _item(array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(element_address(context, builder, array, args[0], args[1], 1))

    return array.dtype(array, types.intp), emit


@emits(lanes.put)
def _put(array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], element_address(context, builder, array, args[0], args[1], 1))

    return types.void(array, types.intp, array.dtype), emit


@emits(lanes.splat)
def _splat(value: Any) -> Any:
    value = types.unliteral(value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(Vector(value)), ir.Undefined)
        first = builder.insert_element(empty, args[0], _INT(0))
        return _shuffle(builder, first, first, [0] * Vector(value).lanes)

    return Vector(value)(value), emit


@emits(lanes.total)
def _total(vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, count = args[0], vector.lanes
        while count > 1:
            count //= 2
            low = _shuffle(builder, value, value, range(count))
            value = builder.fadd(low, _shuffle(builder, value, value, range(count, 2 * count)))
        return builder.extract_element(value, _INT(0))

    return vector.dtype(vector), emit


def _folded(builder: Any, first: Any, second: Any, half: int) -> Any:
    low = [lane for lane in range(2 * first.type.count) if not lane & half]
    high = [lane + half for lane in low]
    return builder.fadd(_shuffle(builder, first, second, low), _shuffle(builder, first, second, high))


@emits(lanes.fold)
def _fold(first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _folded(builder, args[0], args[1], first.lanes // 2)

    return first(first, first), emit


@emits(lanes.totals)
def _totals(folded: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, args[0])
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_folded(builder, first, second, len(parts) // 2) for first, second in pairs]
        return parts[0]

    return folded.dtype(folded), emit


@emits(lanes.gather)
def _gather(array: Any, origin: Any, offsets: Any, index: Any) -> Any:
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


@emits(lanes.running_total)
def _running_total(vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        count = vector.lanes
        step = 1
        zero = ir.Constant(value.type, None)
        while step < count:
            value = builder.fadd(value, _shuffle(builder, zero, value, range(count - step, 2 * count - step)))
            step *= 2
        return value

    return vector(vector), emit


@emits(lanes.shift_in)
def _shift_in(before: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], range(vector.lanes - 1, 2 * vector.lanes - 1))

    return vector(vector, vector), emit


@emits(lanes.last)
def _last(vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], _INT(vector.lanes - 1))

    return vector.dtype(vector), emit


@emits(lanes.first)
def _first(vector: Any) -> Any:
    return vector.dtype(vector), lambda _, builder, __, args: builder.extract_element(args[0], _INT(0))


@emits(lanes.shift_out)
def _shift_out(vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], ir.Constant(args[0].type, None), range(1, vector.lanes + 1))

    return vector(vector), emit


@emits(lanes.convert)
def _convert(vector: Any, like: Any) -> Any:
    result = Vector(types.unliteral(like), vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if result == vector:
            return args[0]
        widens = result.dtype.bitwidth > vector.dtype.bitwidth
        instruction = {
            (True, True): "fpext" if widens else "fptrunc",
            (False, False): "sext" if widens else "trunc",
            (False, True): "sitofp",
        }[_is_float(vector), _is_float(result)]
        return getattr(builder, instruction)(args[0], context.get_value_type(result))

    return result(vector, result.dtype), emit


def _is_float(vector: Any) -> bool:
    return isinstance(vector.dtype, types.Float)


def _chooser(comparison: str) -> Callable[..., Any]:
    def choose(left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *args), *args)

        return left(left, left), emit

    return choose


emits(lanes.smaller)(_chooser("<"))
emits(lanes.larger)(_chooser(">"))


def _define(symbol: Callable[..., Any], on_floats: str, on_integers: str) -> None:
    def result_type(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) and left == right else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, on_floats if _is_float(signature.return_type) else on_integers)(*args)

    type_callable(symbol)(result_type)
    lower_builtin(symbol, Vector, Vector)(emit)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "")
_define(operator.rshift, "", "ashr")


@emits(lanes.leading_zeros)
def _leading_zeros(value: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctlz(args[0], ir.IntType(1)(0))


def _word_address(context: Any, builder: Any, array: Any, args: Any) -> Any:
    return builder.bitcast(element_address(context, builder, array, args[0], args[1], 8), _WORD.as_pointer())


def _big_endian(builder: Any, word: Any) -> Any:
    return builder.bswap(word) if np.little_endian else word


@emits(lanes.load_word)
def _load_word(array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _big_endian(builder, builder.load(_word_address(context, builder, array, args), align=1))

    return types.int64(array, types.intp), emit


@emits(lanes.store_word)
def _store_word(array: Any, index: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(_big_endian(builder, args[2]), _word_address(context, builder, array, args), align=1)

    return types.void(array, types.intp, types.int64), emit
