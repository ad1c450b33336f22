"""Packing of the bytes that are not samples.

packed   method (a number), unpacked size (a number), then the data to the end
"""

import zlib
from dataclasses import dataclass
from enum import IntEnum

from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_EXTRA_BYTES, check_limit
from bitstream.stream.fields import FieldReader, FieldWriter, check_range

_RAW_DEFLATE = -15
# The dictionary is fixed by the format, so a stream cannot ask for more memory.
_LZMA_FILTERS = [{"id": 0x21, "dict_size": MAX_EXTRA_BYTES}]  # LZMA2. Reading samples need not import lzma.
# A plain container header gains next to nothing, and stored it is the same with every build of zlib.
_ALWAYS_STORED = 128


class Method(IntEnum):
    STORED = 0
    DEFLATE = 1
    LZMA2 = 2


@dataclass(frozen=True)
class Packed:
    method: Method
    size: int
    data: bytes

    @classmethod
    def pack(cls, data: bytes) -> "Packed":
        check_limit("the unpacked size of non-audio data", len(data), MAX_EXTRA_BYTES)
        forms = {Method.STORED: data}
        if len(data) > _ALWAYS_STORED:
            import lzma

            forms[Method.DEFLATE] = zlib.compress(data, 9, _RAW_DEFLATE)
            if len(forms[Method.DEFLATE]) < len(data):  # LZMA is slow, and gains nothing on noise.
                forms[Method.LZMA2] = lzma.compress(data, lzma.FORMAT_RAW, filters=_LZMA_FILTERS)
        method = min(forms, key=lambda method: len(forms[method]))
        return cls(method, len(data), forms[method])

    def unpack(self, most: int = MAX_EXTRA_BYTES) -> bytes:
        """With a small `most`, only so many of the first bytes, which is far quicker."""
        data = self.data
        complete = True
        if self.method != Method.STORED:
            import lzma

            unpacker = (
                zlib.decompressobj(_RAW_DEFLATE)
                if self.method == Method.DEFLATE
                else lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_LZMA_FILTERS)
            )
            try:
                data = unpacker.decompress(self.data, min(most, self.size) + 1)
            except (zlib.error, lzma.LZMAError) as error:
                raise DamagedStreamError(f"non-audio data does not unpack ({error})") from None
            complete = unpacker.eof and not unpacker.unused_data
        if most >= self.size and (len(data) != self.size or not complete):
            raise DamagedStreamError("non-audio data does not unpack to its stated size")
        return data[:most]

    def write(self, fields: FieldWriter) -> None:
        fields.number(self.method, self.size)
        fields.raw(self.data)

    @classmethod
    def read(cls, fields: FieldReader) -> "Packed":
        method = Method(fields.within("the packing method", 0, max(Method)))
        size = fields.limited("the unpacked size of non-audio data", MAX_EXTRA_BYTES)
        check_range("the unpacked size of non-audio data", size, 1, MAX_EXTRA_BYTES)
        return cls(method, size, bytes(fields.raw(fields.remaining)))
