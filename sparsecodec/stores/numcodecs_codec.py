"""The codec for numcodecs, and so for Zarr format 2."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from bitstream.array_types import Array
from sparsecodec.stores.chunks import ChunkCoder, decode_chunk


class NumcodecsCodec(Codec):  # type: ignore[misc]
    """A compressor for Zarr format 2. One axis is time, and the others are channels.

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
    >>> import numcodecs
    >>> codec = numcodecs.get_codec({"id": "sparsecodec", "preset": "fast"})
    >>> codec.decode(codec.encode(np.array([[3, 1], [4, 1]], "int16"))).tolist()
    [[3, 1], [4, 1]]
    """

    codec_id = "sparsecodec"

    def __init__(self, preset: str = "light", sample_rate: float = 0, time_axis: int | None = None) -> None:
        self._coder = ChunkCoder(preset, sample_rate, time_axis)
        self.preset = self._coder.preset
        self.sample_rate = self._coder.sample_rate
        self.time_axis = self._coder.time_axis

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **self._coder.settings()}

    def encode(self, buf: Any) -> bytes:
        return self._coder.encode_chunk(ensure_ndarray(buf), keeps_layout=True)

    def decode(self, buf: Any, out: Any = None) -> Array:
        result: Array = ndarray_copy(decode_chunk(ensure_bytes(buf)), out)
        return result
