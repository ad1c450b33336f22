"""A kernel's arguments as a list of 64-bit slots, which machine code can read.

scalar   one slot: an integer's value, or the bits of a float64
array    its address, then its length along each axis
tuple    its items, in order

compiler/entry.py reads them back.
"""

import struct
from collections.abc import Iterator
from ctypes import addressof, c_char
from typing import Any

import numpy as np

Shape = tuple[Any, ...]
"""A tuple's class, then the type of each item: a scalar's dtype, an array's (dtype, axes), or a Shape."""

_BOOL, _INT, _FLOAT = np.dtype(np.bool_), np.dtype(np.int64), np.dtype(np.float64)
_AS_FLOAT, _AS_INT = struct.Struct("d"), struct.Struct("q")


def flatten(values: tuple[Any, ...], slots: list[int]) -> Shape:
    """Append `values` to `slots`, and return their types."""
    shape: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            try:  # Several times quicker than numpy's way.
                slots.append(addressof(c_char.from_buffer(value)))  # type: ignore[arg-type]
            except (TypeError, ValueError):  # It is read-only, empty or not contiguous.
                slots.append(_address(value))
            slots += value.shape
            shape.append((value.dtype, value.ndim))
        elif isinstance(value, int):
            slots.append(value)
            shape.append(_BOOL if isinstance(value, bool) else _INT)
        elif isinstance(value, tuple):
            shape.append(flatten(value, slots))
        elif isinstance(value, float | np.floating):
            slots += _AS_INT.unpack(_AS_FLOAT.pack(value))
            shape.append(getattr(value, "dtype", _FLOAT))
        elif isinstance(value, np.integer | np.bool_):
            slots.append(int(value.astype(np.int64)))
            shape.append(value.dtype)
        else:
            raise TypeError(f"a kernel takes no {type(value).__name__}")
    return tuple(shape)


def _address(array: np.ndarray) -> int:
    if not array.flags.c_contiguous:
        raise TypeError("a kernel takes only contiguous arrays")
    return array.ctypes.data


def is_tuple(shape: Any) -> bool:
    return isinstance(shape, tuple) and isinstance(shape[0], type)


def tuple_classes(shape: Shape) -> Iterator[type]:
    """The named tuples in a shape. Their modules hold the code that a call dispatches to."""
    if shape[0] is not tuple:
        yield shape[0]
    for item in filter(is_tuple, shape[1:]):
        yield from tuple_classes(item)
