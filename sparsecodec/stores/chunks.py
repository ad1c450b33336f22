"""A chunk of any shape into bytes and back. Time is its first axis, and the others are channels.

A chunk of up to 1024 channels is a plain .spc, unless its memory must come back in an unusual layout.

otherwise   flags (a number); then, for each 1024 channels, a .spc as a blob
"""

import math
from dataclasses import dataclass

import numpy as np

import sparsecodec
from bitstream.array_types import Array
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_CHANNELS
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.packets import MAGIC
from sparsecodec.api.array_checks import format_of
from sparsecodec.codec.presets import choose_preset

_BIG_ENDIAN, _TIME_FASTEST = 1, 2


@dataclass(frozen=True)
class ChunkCoder:
    """The settings of both Zarr codecs. Zarr codes chunks side by side, so each gets one thread."""

    preset: str = "normal"
    sample_rate: float = 0

    def __post_init__(self) -> None:
        if not isinstance(self.preset, str):
            raise TypeError(f"expected the name of a preset, not {type(self.preset).__name__}")
        choose_preset(self.preset)
        format_of("int16", 1, self.sample_rate, None)

    def encode_chunk(self, chunk: Array, *, keeps_layout: bool = False) -> bytes:
        """With `keeps_layout`, decoding gives the very bytes of its memory, as Zarr format 2 needs."""
        chunk = np.atleast_1d(chunk)
        flags = _layout_flags(chunk) if keeps_layout else 0
        shape = len(chunk), math.prod(chunk.shape[1:])
        table = chunk.reshape(shape, order="F" if flags & _TIME_FASTEST else "C")
        streams = [
            sparsecodec.compress(
                table[:, first : first + MAX_CHANNELS], self.sample_rate, self.preset, threads=1
            )
            for first in range(0, shape[1], MAX_CHANNELS)
        ]
        if len(streams) == 1 and not flags:
            return streams[0]
        fields = FieldWriter()
        fields.number(flags)
        for stream in streams:
            fields.blob(stream)
        return bytes(fields.data)


def _layout_flags(chunk: Array) -> int:
    flags = 0
    if chunk.dtype.str[0] == ">":
        flags |= _BIG_ENDIAN
    if chunk.flags.f_contiguous and not chunk.flags.c_contiguous:
        flags |= _TIME_FASTEST
    return flags


def decode_chunk(data: bytes) -> Array:
    """A contiguous array of two axes. Its memory is the chunk's."""
    if data[:1] == MAGIC[:1]:
        return _decode(data)
    fields = FieldReader(data)
    try:
        flags = fields.within("the first byte", 0, _BIG_ENDIAN | _TIME_FASTEST)
        streams = [fields.blob()]
        while fields.remaining:
            streams.append(fields.blob())
    except DamagedStreamError as error:
        raise DamagedStreamError(
            f"the chunk is damaged, or was not written by sparsecodec: {error}"
        ) from None
    parts = [_decode(stream) for stream in streams]
    if len({(len(part), part.dtype) for part in parts}) > 1:
        raise DamagedStreamError("the chunk is damaged: its streams differ in length or dtype")
    table = np.hstack(parts)
    dtype = table.dtype.newbyteorder(">" if flags & _BIG_ENDIAN else "=")
    return np.ascontiguousarray(table.T if flags & _TIME_FASTEST else table, dtype)


def _decode(stream: bytes | memoryview) -> Array:
    return sparsecodec.decompress(stream, always_2d=True, threads=1)[0]
