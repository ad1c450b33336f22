"""Moving samples between layouts of one width, without changing what they mean."""

from bitstream.audio_format import AudioFormat

_FLIP_TOP_BIT = bytes(byte ^ 0x80 for byte in range(256))


def convert(data: bytes, source: AudioFormat, target: AudioFormat) -> bytes:
    """Change byte order and signedness."""
    width = source.width
    swap = width > 1 and source.big_endian != target.big_endian
    if not swap and source.kind == target.kind:
        return data
    data = bytes(data)
    result = bytearray(data)
    if swap:
        for place in range(width):
            result[place::width] = data[width - 1 - place :: width]
    if source.kind != target.kind:
        top = 0 if target.big_endian else width - 1
        result[top::width] = result[top::width].translate(_FLIP_TOP_BIT)
    return bytes(result)
