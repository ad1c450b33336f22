"""Vectors of 64 bytes for kernels, such as 8 float64 or 16 int32.

The lane count and the order of every sum are part of the arithmetic, not of the CPU: LLVM splits a
vector to fit SSE2, NEON or AVX-512, and each gives the same bits. `+ - * /` work lane by lane, and so
does `>>` on integers. Integer lanes wrap around.

Only kernels can call the functions that have no body here. compiler/lane_code.py has their machine code.
"""

# mypy: disable-error-code="empty-body"

from ctypes import addressof, c_char
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Array

VECTOR_BYTES = 64
LANES = 8
SINGLE_LANES = 16

Lanes = Any
"""A vector inside a kernel."""


def whole_vectors(count: int, lanes: int = LANES) -> int:
    """Round `count` up to a multiple of `lanes`."""
    return -(-count // lanes) * lanes


def aligned(count: int, fill: float = 0.0, dtype: npt.DTypeLike = np.float64) -> npt.NDArray[Any]:
    """An array that starts on a cache line, so that no vector straddles two."""
    block = np.full(count + SINGLE_LANES, fill, dtype) if fill else np.zeros(count + SINGLE_LANES, dtype)
    address = addressof(c_char.from_buffer(block))  # type: ignore[arg-type]
    skip = -address % VECTOR_BYTES // block.itemsize
    return block[skip : skip + count]


def load(array: Array, index: int) -> Lanes:
    """The vector that starts at element `index` of a contiguous array."""


def store(array: Array, index: int, vector: Lanes) -> None:
    """Write a vector where `load` would read it."""


def item(array: Array, index: int) -> Any:
    """`array[index]` without the test for a negative index, which hot loops cannot afford."""


def put(array: Array, index: int, value: Any) -> None:
    """`array[index] = value`, likewise."""


def splat(value: Any) -> Lanes:
    """`value` in every lane."""


def total(vector: Lanes) -> Any:
    """Sum the lanes by halves: upper half onto lower half until one is left."""


def fold(first: Lanes, second: Lanes) -> Lanes:
    """The first step of `total` for two vectors, side by side in one."""


def totals(folded: tuple[Lanes, ...]) -> Lanes:
    """The vector of the `total`s of as many vectors as it has lanes, from a tuple of their `fold`ed pairs."""


def gather(array: Array, origin: int, offsets: Array, index: int) -> Lanes:
    """The vector whose lane i is `array[origin + offsets[index + i]]`."""


def running_total(vector: Lanes) -> Lanes:
    """Prefix sums: add the vector moved up by 1 lane, then the result moved up by 2, then by 4, ..."""


def shift_in(before: Lanes, vector: Lanes) -> Lanes:
    """`vector` moved up by one lane, with the last lane of `before` in lane 0."""


def last(vector: Lanes) -> Any:
    """The last lane."""


def first(vector: Lanes) -> Any:
    """The first lane."""


def shift_out(vector: Lanes) -> Lanes:
    """`vector` moved down by one lane, with zero in the last."""


def convert(vector: Lanes, like: Any) -> Lanes:
    """As many lanes, each converted to the type of the scalar `like`."""


def smaller(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane, `left` if it is less than `right`, and else `right`."""


def larger(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane, `left` if it is more than `right`, and else `right`."""


def leading_zeros(value: int) -> Any:
    """Of 64 bits."""


def load_word(data: Array, index: int) -> Any:
    """The 8 bytes from `index` on, as a big-endian int64."""


def store_word(data: Array, index: int, word: Any) -> None:
    """Write a word where `load_word` would read it."""
