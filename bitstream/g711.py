"""The µ-law and A-law codes of ITU-T G.711: one byte for a sample of about 14 or 13 bits.

A code is a sign, an exponent of 3 bits and a mantissa of 4, with some bits inverted. Its **rank** is its
place among the 256 codes in order of value, from -128 to 127. Frames code ranks, which follow the waveform.
"""

from functools import cache

_INVERTED = {"ulaw": 0x7F, "alaw": 0x55}  # of the magnitude; a set top bit means positive in both laws


def to_ranks(codes: bytes, law: str) -> bytes:
    """Signed bytes."""
    return bytes(codes).translate(_ranks(law))


def from_ranks(ranks: bytes, law: str) -> bytes:
    return bytes(ranks).translate(bytes.maketrans(_ranks(law), bytes(range(256))))


def expand(codes: bytes, law: str) -> bytes:
    """The values of `codes` as 16-bit little-endian samples."""
    words = b"".join(_value(code, law).to_bytes(2, "little", signed=True) for code in range(256))
    codes, result = bytes(codes), bytearray(2 * len(codes))
    result[0::2], result[1::2] = codes.translate(words[0::2]), codes.translate(words[1::2])
    return bytes(result)


@cache
def _ranks(law: str) -> bytes:
    return bytes(_magnitude(code, law) ^ (0 if code & 0x80 else 0xFF) for code in range(256))


def _magnitude(code: int, law: str) -> int:
    return (code ^ _INVERTED[law]) & 0x7F


def _value(code: int, law: str) -> int:
    exponent, mantissa = divmod(_magnitude(code, law), 16)
    if law == "ulaw":
        size = (8 * mantissa + 132 << exponent) - 132
    else:
        size = 16 * mantissa + 264 << exponent - 1 if exponent else 16 * mantissa + 8
    return size if code & 0x80 else -size
