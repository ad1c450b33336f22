"""A chunk of any shape into bytes and back. One of its axes is time, and the others are channels.

chunk        [axis record], table. Without the record, time is the first axis.
axis record  the preamble of format 3, "A", a blob of numbers (time's axis, each axis's length), its CRC-32
table        a plain .spc, unless it has over 1024 channels or its memory must come back in an unusual layout;
             then flags (a number) and, for each 1024 channels, a .spc as a blob
"""

import math
import numbers
import zlib
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

import sparsecodec
from bitstream.array_types import Array
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_CHANNELS
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.packets import MAGIC, UINT32, make_preamble
from sparsecodec.api.array_checks import format_of
from sparsecodec.api.write_arrays import compress_rows
from sparsecodec.codec.presets import choose_preset
from sparsecodec.stores.time_axis import pick_time_axis

_BIG_ENDIAN, _TIME_FASTEST = 1, 2
# Release 2 takes this for a stream of a later format, so it asks for an upgrade and decodes nothing.
_AXIS_RECORD_START = make_preamble(3) + b"A"
_MOST_AXES = 64  # numpy's limit


@dataclass(frozen=True)
class ChunkCoder:
    """The settings of both Zarr codecs. Zarr codes chunks side by side, so each gets one thread."""

    preset: str = "light"
    sample_rate: float = 0
    time_axis: int | None = None

    def __post_init__(self) -> None:
        # The settings go into JSON, which has no place for the numpy scalars that h5py and pandas give.
        for name, value in vars(self).items():
            if isinstance(value, np.generic | np.ndarray):
                object.__setattr__(self, name, value.tolist())
        if not isinstance(self.preset, str):
            raise TypeError(f"expected the name of a preset, not {type(self.preset).__name__}")
        choose_preset(self.preset)
        format_of("int16", 1, self.sample_rate, None)
        if isinstance(self.time_axis, bool) or not isinstance(self.time_axis, numbers.Integral | None):
            raise TypeError(f"time_axis must be the number of an axis, or None, not {self.time_axis!r}")

    def settings(self) -> dict[str, Any]:
        """For the array's metadata. Release 2 opens no array that states a `time_axis`, even as None."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def stated_axis(self, dimensions: int) -> int | None:
        """`time_axis`, counted from 0. A chunk that a filter flattened has one axis, and so no choice."""
        if dimensions < 2:
            return 0
        if self.time_axis is None:
            return None
        if not -dimensions <= self.time_axis < dimensions:
            raise ValueError(f"time_axis is {self.time_axis}, and the array has only {dimensions} axes")
        return self.time_axis % dimensions

    def encode_chunk(self, chunk: Array, *, keeps_layout: bool = False) -> bytes:
        """With `keeps_layout`, decoding gives the very bytes of its memory, as Zarr format 2 needs."""
        chunk = np.atleast_1d(chunk)
        format_of(chunk.dtype, 1, self.sample_rate, None)
        flags = _layout_flags(chunk) if keeps_layout else 0
        axis = self.stated_axis(chunk.ndim)
        if axis is None:
            axis = pick_time_axis(chunk)
        if axis == 0:
            return self._encode_table(chunk, flags)
        if flags & _TIME_FASTEST:  # Fortran order is the C order of the transpose.
            chunk = chunk.T
            axis = chunk.ndim - 1 - axis
        table = self._encode_table(np.moveaxis(chunk, axis, 0), flags & _BIG_ENDIAN)
        return _Axes(axis, chunk.shape).to_record() + table

    def _encode_table(self, time_first: Array, flags: int) -> bytes:
        channels = math.prod(time_first.shape[1:])
        table = time_first.reshape((len(time_first), channels), order="F" if flags & _TIME_FASTEST else "C")
        parts = (table[:, first : first + MAX_CHANNELS] for first in range(0, channels, MAX_CHANNELS))
        streams = [self._compress(part) for part in parts]
        if len(streams) == 1 and not flags:
            return streams[0]
        fields = FieldWriter()
        fields.number(flags)
        for stream in streams:
            fields.blob(stream)
        return bytes(fields.data)

    def _compress(self, table: Array) -> bytes:
        audio = format_of(table.dtype, table.shape[1], self.sample_rate, None)
        return compress_rows(table, audio, choose_preset(self.preset), threads=1)


class _Axes(NamedTuple):
    """What an axis record says."""

    time: int
    shape: tuple[int, ...]

    def to_record(self) -> bytes:
        fields = FieldWriter()
        fields.number(self.time, *self.shape)
        record = FieldWriter()
        record.raw(_AXIS_RECORD_START)
        record.blob(fields.data)
        record.raw(UINT32.pack(zlib.crc32(fields.data)))
        return bytes(record.data)

    @classmethod
    def read(cls, record: FieldReader) -> "_Axes":
        record.raw(len(_AXIS_RECORD_START))
        body = record.blob()
        if record.raw(UINT32.size) != UINT32.pack(zlib.crc32(body)):
            raise DamagedStreamError("its axes do not match their checksum")
        fields = FieldReader(body)
        time = fields.number()
        shape: list[int] = []
        while fields.remaining and len(shape) < _MOST_AXES:
            shape.append(fields.within("the length of an axis", 0, 1 << 40))
        fields.finish()
        if time >= len(shape):
            raise DamagedStreamError(f"time is axis {time} of {len(shape)}")
        return cls(time, tuple(shape))

    def restore(self, table: Array) -> Array:
        """The chunk whose rows × channels are `table`."""
        rows = self.shape[self.time]
        others = self.shape[: self.time] + self.shape[self.time + 1 :]
        if table.shape != (rows, math.prod(others)):
            raise DamagedStreamError(f"the chunk is damaged: it states {self.shape} and holds {table.shape}")
        return np.ascontiguousarray(np.moveaxis(table.reshape(rows, *others), 0, self.time))


def _layout_flags(chunk: Array) -> int:
    flags = 0
    if chunk.dtype.str[0] == ">":
        flags |= _BIG_ENDIAN
    if chunk.flags.f_contiguous and not chunk.flags.c_contiguous:
        flags |= _TIME_FASTEST
    return flags


def decode_chunk(data: bytes) -> Array:
    """A contiguous array whose memory is the chunk's. Without an axis record, it has two axes."""
    if not data.startswith(_AXIS_RECORD_START):
        return _decode_table(data)
    fields = FieldReader(data)
    try:
        axes = _Axes.read(fields)
    except DamagedStreamError as error:
        raise DamagedStreamError(f"the chunk is damaged: {error}") from None
    return axes.restore(_decode_table(fields.raw(fields.remaining)))


def _decode_table(data: bytes | memoryview) -> Array:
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
