"""What a FLAC encoder chose for a run of frames, and the steps that reading and writing frames share.

Choices are bytes, sorted into planes so that like values lie together. docs/format/kept.md specifies them.

frame      sync code, codes for length, rate, channels and depth, number, CRC-8; subframes; padding; CRC-16
subframe   type, wasted bits, then one constant, or all samples, or warm-up samples, a predictor and residuals
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from bitstream.entropy.bit_packing import zigzag
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put
from sparsecodec.containers.flac.frame_search import KILOHERTZ

HEADS, TYPES, PREDICTORS, HIGH_BYTES, LOW_BYTES, PARTITIONS, PARAMETERS = range(7)
PLANES = 7
PLANE_BYTES = 1 << 20
RUN_SAMPLES = 1 << 21  # over all channels of one run of frames
MAX_BLOCK = 1 << 16
NEXT_FRAME, NEXT_ROW, STATED = range(3)  # how a frame's number follows from the one before
NUMBER_BYTES = 5  # of a frame number that is STATED
LEFT_SIDE, SIDE_RIGHT, MID_SIDE = 8, 9, 10
CONSTANT, VERBATIM, FIXED, LINEAR = 0, 1, 8, 32  # subframe types; the order is added to the last two
MAX_FIXED_ORDER = 4
LATEST_NUMBER, LATEST_LENGTH = range(2)  # places in `Choices.latest`


class FrameFormat(NamedTuple):
    """What all frames of a file share, as the integers that kernels take."""

    rate: int
    channels: int
    bits: int

    @classmethod
    def of(cls, audio: AudioFormat) -> "FrameFormat":
        return cls(int(audio.sample_rate), audio.channels, audio.bits)


class Choices(NamedTuple):
    """The planes of a run of frames, and room to work on one frame."""

    planes: Array
    cursors: Array
    signals: Array  # MAX_BLOCK values for each subframe
    residuals: Array
    coefficients: Array
    parameters: Array  # each channel's latest Rice parameter
    latest: Array  # of the frame that was last taken from the planes
    crc_table: Array


def new_choices(channels: int) -> Choices:
    return Choices(
        planes=np.zeros(PLANES * PLANE_BYTES, np.uint8),
        cursors=np.zeros(PLANES, np.int64),
        signals=np.zeros(channels * MAX_BLOCK, np.int64),
        residuals=np.zeros(MAX_BLOCK, np.int64),
        coefficients=np.zeros(32, np.int64),
        parameters=np.zeros(channels, np.int64),
        latest=np.zeros(2, np.int64),
        crc_table=_crc_table(),
    )


def rewind(choices: Choices) -> None:
    choices.cursors[:] = choices.parameters[:] = choices.latest[:] = 0


def plane(choices: Choices, number: int) -> Array:
    return choices.planes[number * PLANE_BYTES : (number + 1) * PLANE_BYTES]


@cache
def _crc_table() -> Array:
    """The CRC-16 of each byte, and then of each byte followed by a zero."""
    crcs = np.arange(256) << 8
    halves = []
    for _ in range(2):
        for _ in range(8):
            crcs = crcs << 1 ^ (crcs >> 15) * 0x18005
        halves.append(crcs)
    return np.concatenate(halves).astype(np.int64)


@inlined
def give(choices: Choices, number: int, value: int) -> None:
    """Append a byte to a plane. Callers end a run long before a plane is full."""
    cursor = item(choices.cursors, number)
    put(choices.planes, number * PLANE_BYTES + (cursor & PLANE_BYTES - 1), np.uint8(value & 255))
    put(choices.cursors, number, cursor + 1)


@inlined
def take(choices: Choices, number: int) -> int:
    """The next byte of a plane. A cursor that ends anywhere but at the plane's end shows a wrong recipe."""
    cursor = item(choices.cursors, number)
    put(choices.cursors, number, cursor + 1)
    return np.int64(item(choices.planes, number * PLANE_BYTES + (cursor & PLANE_BYTES - 1)))  # type: ignore[return-value]


@inlined
def give_coefficient(choices: Choices, value: int) -> None:
    folded = zigzag(value)
    give(choices, HIGH_BYTES, folded >> 8)
    give(choices, LOW_BYTES, folded)


@inlined
def give_parameter(choices: Choices, channel: int, value: int) -> None:
    give(choices, PARAMETERS, value - item(choices.parameters, channel))
    put(choices.parameters, channel, value)


@inlined
def length_bytes(code: int) -> int:
    """How many bytes of a frame's header follow a length code."""
    return code - 5 if code == 6 or code == 7 else 0


@inlined
def rate_bytes(code: int) -> int:
    if code < KILOHERTZ:
        return 0
    return 1 if code == KILOHERTZ else 2


@inlined
def block_length(code: int, stated: int) -> int:
    if code >= 8:
        return 1 << code
    if code >= 6:
        return stated + 1
    return 144 << code if code >= 2 else 192 * code


@inlined
def channel_count(assignment: int) -> int:
    return 2 if assignment >= LEFT_SIDE else assignment + 1


@inlined
def is_side(assignment: int, channel: int) -> bool:
    """A difference of two channels takes one bit more."""
    return assignment >= LEFT_SIDE and channel == (0 if assignment == SIDE_RIGHT else 1)


@inlined
def order_of(kind: int) -> int:
    """Of a subframe's predictor. -1 for a type that is reserved or has none."""
    if kind >= LINEAR:
        return kind - LINEAR + 1
    return kind - FIXED if FIXED <= kind <= FIXED + MAX_FIXED_ORDER else -1


@inlined
def plain_count(kind: int, length: int) -> int:
    """How many samples a subframe stores as they are. -1 for a type that is reserved."""
    if kind == CONSTANT:
        return 1
    return length if kind == VERBATIM else order_of(kind)


@inlined
def shift_signal(signal: Array, length: int, wasted: int) -> None:
    """Take the wasted bits off."""
    for at in range(length):
        put(signal, at, item(signal, at) >> wasted)


@inlined
def give_number(choices: Choices, value: int, size: int) -> None:
    """Append `size` bytes to the heads, the highest first."""
    for place in range(size - 1, -1, -1):
        give(choices, HEADS, value >> 8 * place)


@inlined
def set_fixed_predictor(coefficients: Array, order: int) -> None:
    """The differences of an order are binomial coefficients with alternating signs."""
    value = -1
    for tap in range(order):
        value = -value * (order - tap) // (tap + 1)
        put(coefficients, tap, value)


@inlined
def load_signal(
    signal: Array, samples: Array, first: int, length: int, channels: int, assignment: int, channel: int
) -> None:
    """Fill `signal` with what one subframe codes of the interleaved `samples` from row `first` on."""
    if is_side(assignment, channel):
        for row in range(first, first + length):
            put(signal, row - first, np.int64(item(samples, 2 * row)) - item(samples, 2 * row + 1))
    elif assignment == MID_SIDE:
        for row in range(first, first + length):
            put(signal, row - first, np.int64(item(samples, 2 * row)) + item(samples, 2 * row + 1) >> 1)
    else:
        for row in range(first, first + length):
            put(signal, row - first, np.int64(item(samples, channels * row + channel)))


@inlined
def find_residuals(choices: Choices, length: int, order: int, shift: int) -> None:
    """Of the first signal. A tap at a time, so that the loop over the samples is vectorised."""
    signal = choices.signals
    residuals = choices.residuals
    for at in range(order, length):
        put(residuals, at, 0)
    for tap in range(order):
        weight = item(choices.coefficients, tap)
        for at in range(order, length):
            put(residuals, at, item(residuals, at) + weight * item(signal, at - tap - 1))
    for at in range(order, length):
        put(residuals, at, item(signal, at) - (item(residuals, at) >> shift))


@inlined
def crc8(data: Array, start: int, stop: int) -> int:
    crc = 0
    for at in range(start, stop):
        crc ^= item(data, at)
        for _ in range(8):
            crc = crc << 1 ^ (crc >> 7) * 0x107
    return crc


@inlined
def crc16(table: Array, data: Array, start: int, stop: int) -> int:
    odd = stop - start & 1
    crc: int = item(table, item(data, start) & 255) if odd else 0
    for at in range(start + odd, stop, 2):
        crc = item(table, 256 + (crc >> 8 ^ item(data, at))) ^ item(table, crc & 255 ^ item(data, at + 1))
    return crc
