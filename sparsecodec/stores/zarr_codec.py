"""The codec for Zarr format 3."""

import asyncio
import math
from dataclasses import dataclass
from typing import Any, Self

from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from bitstream.array_types import Array
from bitstream.errors import DamagedStreamError
from sparsecodec.api.array_checks import format_of
from sparsecodec.stores.chunks import ChunkCoder, decode_chunk

_NAME = "sparsecodec"


@dataclass(frozen=True)
class ZarrCodec(ChunkCoder, ArrayBytesCodec):
    """A serializer for Zarr format 3. One axis is time, and the others are channels.

    Parameters
    ----------
    preset : str
        The name of a preset.
    sample_rate : float
        In Hz, or 0 if it is unknown. It only decides how many rows a frame has.
    time_axis : int, optional
        The axis of a chunk along which samples follow each other, such as 0 or -1. By default, the axis of
        each chunk is picked by its shape and its values.

    Examples
    --------
    >>> import zarr
    >>> serializer = {"name": "sparsecodec", "configuration": {"preset": "fast"}}
    >>> array = zarr.create_array({}, shape=(9, 2), dtype="int16", serializer=serializer, compressors=None)
    >>> array[:] = 7
    >>> array[3].tolist()
    [7, 7]
    """

    is_fixed_size = False

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        if data.get("name") != _NAME:
            raise ValueError(f"expected a codec named {_NAME}, not {data.get('name')!r}")
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": _NAME, "configuration": self.settings()}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Refuses a dtype or an axis when the array is made. Unlike `validate`, this runs in a shard too."""
        format_of(_dtype_of(array_spec), 1, self.sample_rate, None)
        self.stated_axis(len(array_spec.shape))
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size of a compressed chunk depends on its values")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk = chunk_data.as_numpy_array()
        if not _fills(chunk, chunk_spec):
            raise ValueError(
                f"the array could not be read back: a filter gives {_mismatch(chunk, chunk_spec)}"
            )
        # Filters such as Delta flatten a chunk, which would interleave its channels.
        data = await asyncio.to_thread(self.encode_chunk, chunk.reshape(chunk_spec.shape))
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        table = await asyncio.to_thread(decode_chunk, chunk_data.to_bytes())
        channels = math.prod(chunk_spec.shape[1:])
        # Release 2 stored a flattened chunk as one channel.
        shapes = (chunk_spec.shape, (len(table), channels), (len(table), 1))
        if table.shape not in shapes or not _fills(table, chunk_spec):
            raise DamagedStreamError(f"a chunk holds {_mismatch(table, chunk_spec)}")
        dtype = _dtype_of(chunk_spec)
        if table.dtype.name == dtype.name:
            table = table.astype(dtype, copy=False)  # for its byte order
        return chunk_spec.prototype.nd_buffer.from_numpy_array(table.reshape(chunk_spec.shape))


def _fills(values: Array, spec: ArraySpec) -> bool:
    """Whether `values` can be a chunk of `spec`, once the array's filters have had their turn.

    Not every filter declares its dtype: BitRound views floats as integers, and Quantize narrows them.
    """
    dtype = _dtype_of(spec)
    has_fitting_dtype = values.itemsize == dtype.itemsize or dtype.kind == "f"
    return has_fitting_dtype and values.size == math.prod(spec.shape)


def _mismatch(values: Array, spec: ArraySpec) -> str:
    return (
        f"{values.shape} of {values.dtype.name}, and the array expects {spec.shape} of {_dtype_of(spec).name}"
    )


def _dtype_of(spec: ArraySpec) -> Any:
    return spec.dtype.to_native_dtype()
