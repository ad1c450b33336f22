"""Side information in a frame: bytes that may repeat themselves, and lists of integers.

deflated  a number: twice the size of what follows, plus 1 if that is raw DEFLATE and not the bytes themselves
list      a width w of 0 to 8 bytes; if w > 0, deflated: every item's lowest byte, then every item's next, ...

The reader knows the unpacked size beforehand.
"""

import zlib

import numpy as np

from bitstream.array_types import Integers
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter

_RAW_DEFLATE = -15


def write_deflated(writer: FieldWriter, data: bytes) -> None:
    packed = data
    if len(data) > 16:
        # For a short list, clearing the usual tables takes longer than packing it.
        memory_level = min(max(len(data).bit_length() - 5, 1), zlib.DEF_MEM_LEVEL)
        packer = zlib.compressobj(6, zlib.DEFLATED, _RAW_DEFLATE, memory_level)
        packed = packer.compress(data) + packer.flush()
    shorter = min(data, packed, key=len)
    writer.number(2 * len(shorter) + (shorter is not data))
    writer.raw(shorter)


def read_deflated(reader: FieldReader, size: int) -> bytes:
    stored_size, is_packed = divmod(reader.number(), 2)
    data, complete = bytes(reader.raw(stored_size)), True
    if is_packed:
        unpacker = zlib.decompressobj(_RAW_DEFLATE)
        try:
            data = unpacker.decompress(data, size + 1)
        except zlib.error as error:
            raise DamagedStreamError(f"side information does not unpack ({error})") from None
        complete = unpacker.eof and not unpacker.unused_data
    if len(data) != size or not complete:
        raise DamagedStreamError("side information has the wrong size")
    return data


def write_list(writer: FieldWriter, values: Integers) -> None:
    """Negative values take all 8 bytes; `zigzag` avoids that."""
    words = np.ascontiguousarray(values, "<i8").view("<u8")
    width = (int(words.max(initial=0)).bit_length() + 7) // 8
    writer.number(width)
    if width:
        write_deflated(writer, words.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes())


def read_list(reader: FieldReader, count: int, widest: int = 8) -> Integers:
    width = reader.within("the width of a list's items", 0, widest)
    planes = read_deflated(reader, count * width) if width else b""
    words = np.zeros((count, 8), np.uint8)
    words[:, :width] = np.frombuffer(planes, np.uint8).reshape(width, count).T
    return words.view("<i8").ravel().astype(np.int64, copy=False)


def write_ascending(writer: FieldWriter, values: Integers) -> None:
    """Distinct values from 0 up: their count, then a list of how many numbers were skipped before each."""
    writer.number(len(values))
    if len(values):
        write_list(writer, np.diff(values, prepend=-1) - 1)


def read_ascending(reader: FieldReader, what: str, most: int, stop: int) -> Integers:
    """At most `most` values, all under `stop`."""
    count = reader.within(f"the number of {what}", 0, most)
    if not count:
        return np.zeros(0, np.int64)
    values = np.cumsum(read_list(reader, count, 4) + 1) - 1
    if values[-1] >= stop:
        raise DamagedStreamError(f"the {what} run past their end")
    return values
