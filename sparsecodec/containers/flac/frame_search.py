"""Looking for a FLAC frame in a file that has no FLAC header."""

import re
from collections.abc import Iterator
from itertools import islice

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.byte_view import View

DEPTHS = (0, 8, 12, 0, 16, 20, 24, 32)  # by their code; 0 refers to STREAMINFO
RATES = (0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000)
KILOHERTZ, HERTZ, DECAHERTZ = 12, 13, 14  # rate codes that a number follows

_RATE_FIELDS = {KILOHERTZ: (1000, 1), HERTZ: (1, 2), DECAHERTZ: (10, 2)}  # unit, and size in bytes
_LENGTH_BYTES = {6: 1, 7: 2}  # that follow these length codes
_SYNC = re.compile(rb"\xff[\xf8\xf9](?=([\x10-\xfe][\0-\xae].{12}))", re.DOTALL)
_SEARCHED_BYTES = 1 << 17
_MAX_CANDIDATES = 8


def find_frame(view: View, origin: int) -> Iterator[tuple[int, AudioFormat]]:
    """The first few places near `origin` where a frame header states a whole format and has a right CRC."""
    found = (
        (origin + match.start(), _format_of(match[0] + match[1]))
        for match in _SYNC.finditer(view.read(origin, _SEARCHED_BYTES))
    )
    return islice(((start, audio) for start, audio in found if audio), _MAX_CANDIDATES)


def rate_field(rate: int) -> list[int]:
    """The code for `rate` in a frame's header, and the bytes that follow such a code."""
    if rate in RATES:
        return [RATES.index(rate)]
    for code, (unit, size) in _RATE_FIELDS.items():
        if rate % unit == 0 and rate // unit < 1 << 8 * size:
            return [code, *(rate // unit).to_bytes(size)]
    return [0]


def _format_of(head: bytes) -> AudioFormat | None:
    code = head[2] & 15
    assignment = head[3] >> 4
    bits = DEPTHS[head[3] >> 1 & 7]
    leading_ones = 8 - (255 - head[4]).bit_length()  # As in UTF-8, they count the bytes of the number.
    at = 4 + min(max(leading_ones, 1), 7) + _LENGTH_BYTES.get(head[2] >> 4, 0)
    unit, size = _RATE_FIELDS.get(code, (0, 0))
    rate = RATES[code] if code < len(RATES) else unit * int.from_bytes(head[at : at + size])
    remainder = int.from_bytes(head[: at + size + 1])
    while remainder > 255:  # CRC-8, by long division
        remainder ^= 0x107 << remainder.bit_length() - 9
    if remainder or not rate or not bits:
        return None
    return AudioFormat(rate, 2 if assignment > 7 else assignment + 1, "signed", (bits + 7) // 8, bits)
