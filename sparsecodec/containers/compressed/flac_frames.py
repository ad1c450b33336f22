"""A plain FLAC frame encoder (RFC 9639, section 9), for the depths and rates that libsndfile cannot write.

frame      sync code, length, channel assignment, number, CRC-8; a subframe for each channel; CRC-16
subframe   type, wasted bits, then one constant, or all samples, or warm-up samples and Rice-coded
           differences of order 0 to 4
"""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from sparsecodec.codec.words import Samples

BLOCK_LENGTH = 4096
Integers = npt.NDArray[np.int64]
Fields = list[tuple[Integers, Integers]]  # values, and the bits that each takes

_DEPTH_CODES = {8: 1, 12: 2, 16: 4, 20: 5, 24: 6, 32: 7}  # 0 refers to STREAMINFO
_LENGTH_FOLLOWS = 7
_LEFT_SIDE = 8
_CONSTANT, _VERBATIM, _FIXED = 0, 1, 8
_MAX_ORDER = 4
_PARTITION_ORDER = 4
_MAX_PARAMETER = 30
_CRC16_PERIOD = 32767  # of x modulo the polynomial


def encode_frames(audio: AudioFormat, blocks: Iterable[Samples]) -> Iterator[bytes]:
    """`blocks` are int32 with the samples in the top bits."""
    pending, number = np.empty((0, audio.channels), np.int64), 0
    for samples in blocks:
        pending = np.concatenate([pending, samples >> 32 - audio.bits])
        while len(pending) >= BLOCK_LENGTH:
            yield _frame(pending[:BLOCK_LENGTH], audio.bits, number)
            pending, number = pending[BLOCK_LENGTH:], number + 1
    if len(pending):
        yield _frame(pending, audio.bits, number)


def _frame(samples: Integers, bits: int, number: int) -> bytes:
    subframes = [_subframe(channel, bits) for channel in samples.T]
    assignment = len(subframes) - 1
    if len(subframes) == 2 and bits < 32:  # many decoders cannot read a side channel of 33 bits
        side = _subframe(samples[:, 0] - samples[:, 1], bits + 1)
        if _size(side) < _size(subframes[1]):
            subframes[1], assignment = side, _LEFT_SIDE
    head = bytes([0xFF, 0xF8, _LENGTH_FOLLOWS << 4, assignment << 4 | _DEPTH_CODES.get(bits, 0) << 1])
    head += _coded_number(number) + (len(samples) - 1).to_bytes(2, "big")
    frame = head + bytes([_crc8(head)]) + _pack([field for fields in subframes for field in fields])
    return frame + _crc16(frame).to_bytes(2, "big")


def _subframe(samples: Integers, bits: int) -> Fields:
    if np.all(samples == samples[0]):
        return [_field(_CONSTANT << 1, 8), _field(samples[:1], bits)]
    used = int(np.bitwise_or.reduce(samples))
    wasted = (used & -used).bit_length() - 1
    samples, bits = samples >> wasted, bits - wasted
    kind, body = _VERBATIM, [_field(samples, bits)]
    differences = [np.diff(samples, order) for order in range(min(_MAX_ORDER + 1, len(samples)))]
    order = int(np.argmin([np.abs(residual).mean() for residual in differences]))
    if np.abs(differences[order]).max() < 1 << 31:  # the format's bound on a residual
        predicted = [_field(samples[:order], bits), *_rice(differences[order], order)]
        if _size(predicted) < _size(body):
            kind, body = _FIXED + order, predicted
    return [_field(kind << 1 | (wasted > 0), 8), _field(1, wasted), *body]


def _rice(residual: Integers, order: int) -> Fields:
    folded = residual << 1 ^ residual >> 63
    partition_order = _PARTITION_ORDER if len(residual) + order == BLOCK_LENGTH else 0
    step = BLOCK_LENGTH >> partition_order
    fields = [_field(1, 2), _field(partition_order, 4)]  # parameters of 5 bits
    for part in np.split(folded, range(step - order, BLOCK_LENGTH - order, step)):
        parameter = min(max(int(part.mean()).bit_length() - 1, 0), _MAX_PARAMETER)
        # The quotient in unary is the zeros that lead a wider field.
        codes = part & (1 << parameter) - 1 | 1 << parameter
        fields += [_field(parameter, 5), (codes, (part >> parameter) + 1 + parameter)]
    return fields


def _field(values: Integers | int, bits: int) -> tuple[Integers, Integers]:
    array = np.atleast_1d(np.asarray(values, np.int64))
    return array & (1 << bits) - 1, np.full(len(array), bits, np.int64)


def _size(fields: Fields) -> int:
    return sum(int(widths.sum()) for _, widths in fields)


def _pack(fields: Fields) -> bytes:
    values, widths = (np.concatenate(column) for column in zip(*fields, strict=True))
    ends = np.cumsum(widths)
    size = (int(ends[-1]) + 7) // 8
    # A value of at most 33 bits, moved to end on a byte, spans 5 bytes. Fields share no bit: sums are unions.
    aligned, last_byte = values << -ends % 8, (ends + 7) // 8 + 4
    total = np.zeros(size + 5)
    for back in range(5):
        total += np.bincount(last_byte - back, aligned >> 8 * back & 0xFF, size + 5)
    return total[5:].astype(np.uint8).tobytes()


def _coded_number(number: int) -> bytes:
    """UTF-8's scheme, extended to 36 bits."""
    if number < 0x80:
        return bytes([number])
    followers = (number.bit_length() - 2) // 5
    first = 0xFF80 >> followers & 0xFF | number >> 6 * followers
    return bytes([first, *(0x80 | number >> 6 * place & 0x3F for place in reversed(range(followers)))])


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
    return crc


def _crc16(data: bytes) -> int:
    """A CRC is linear: it is the XOR of the CRCs of the set bits, each by its distance from the end."""
    distances = np.flatnonzero(np.unpackbits(np.frombuffer(data, np.uint8))[::-1])
    return int(np.bitwise_xor.reduce(_single_bit_crcs()[distances % _CRC16_PERIOD]))


@cache
def _single_bit_crcs() -> npt.NDArray[np.uint16]:
    crcs = [0x8005]
    while len(crcs) < _CRC16_PERIOD:
        crcs.append(crcs[-1] << 1 ^ (0x18005 if crcs[-1] & 0x8000 else 0))
    return np.array(crcs, np.uint16)
