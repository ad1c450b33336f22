"""The entry point of a kernel's machine code: slots to arguments, and the result to slots."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bitstream.native.arguments import Shape, is_tuple
from bitstream.native.machine_code import BOOLEAN, INTEGER, NOTHING, REAL, RESULT_SLOTS

SIGNATURE = types.int32(types.CPointer(types.int64))
_SLOT = ir.IntType(64)
_ENTRY = """
def entry(slots):
    given = arguments(slots)
    store_result(slots, {call})
    return 0
"""
# Caught here, an error needs nothing of numba's runtime.
_CATCHING_ENTRY = """
def entry(slots):
    given = arguments(slots)
    try:
        store_result(slots, {call})
    except:
        return 1
    return 0
"""


def entry_of(kernel: Callable[..., Any], shape: Shape, *, catches: bool) -> Callable[[Any], int]:
    """The function to compile with `SIGNATURE`. If it `catches`, it returns 1 for an error in `kernel`."""
    argument_types = _type_of(shape)

    @intrinsic  # type: ignore[untyped-decorator]
    def arguments(_: Any, slots: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = (builder.load(builder.gep(args[0], [_SLOT(at)])) for at in itertools.count(RESULT_SLOTS))
            return _build(context, builder, argument_types, values)

        return argument_types(slots), emit

    # numba inlines no call with a starred argument, so the call is spelt out.
    call = f"kernel({', '.join(f'given[{at}]' for at in range(len(shape) - 1))})"
    names = {"kernel": kernel, "arguments": arguments, "store_result": _store_result}
    exec((_CATCHING_ENTRY if catches else _ENTRY).format(call=call), names)
    return names["entry"]  # type: ignore[no-any-return]


def _type_of(shape: Any) -> Any:
    if is_tuple(shape):
        return types.BaseTuple.from_types([_type_of(item) for item in shape[1:]], shape[0])
    if isinstance(shape, tuple):
        return types.Array(numba.from_dtype(shape[0]), shape[1], "C")
    return numba.from_dtype(shape)


def _build(context: Any, builder: Any, wanted: Any, slots: Iterator[Any]) -> Any:
    if isinstance(wanted, types.BaseTuple):
        return context.make_tuple(builder, wanted, [_build(context, builder, item, slots) for item in wanted])
    if isinstance(wanted, types.Float):
        return context.cast(builder, builder.bitcast(next(slots), ir.DoubleType()), types.float64, wanted)
    if not isinstance(wanted, types.Array):
        return context.cast(builder, next(slots), types.int64, wanted)
    array = cgutils.create_struct_proxy(wanted)(context, builder)  # Its fields start as zeros.
    array.data = builder.inttoptr(next(slots), array.data.type)
    lengths = [next(slots) for _ in range(wanted.ndim)]
    itemsize = _SLOT(np.dtype(wanted.dtype.name).itemsize)
    count = _SLOT(1)
    strides = []
    for length in reversed(lengths):
        strides.append(builder.mul(count, itemsize))
        count = builder.mul(count, length)
    array.itemsize = itemsize
    array.nitems = count
    array.shape = cgutils.pack_array(builder, lengths, _SLOT)
    array.strides = cgutils.pack_array(builder, strides[::-1], _SLOT)
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def _store_result(_: Any, slots: Any, result: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind, value = NOTHING, _SLOT(0)
        if isinstance(result, types.Float):
            kind = REAL
            value = builder.bitcast(context.cast(builder, args[1], result, types.float64), _SLOT)
        elif result != types.none:
            kind = BOOLEAN if isinstance(result, types.Boolean) else INTEGER
            value = context.cast(builder, args[1], result, types.int64)
        builder.store(_SLOT(kind), args[0])
        builder.store(value, builder.gep(args[0], [_SLOT(1)]))

    return types.void(slots, result), emit
