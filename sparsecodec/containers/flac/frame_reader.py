"""FLAC frames into their samples and their encoder's choices.

A position counts bits. A step that fails returns BROKEN, TRUNCATED or OTHER_FORMAT in place of one.
"""

import numpy as np

from bitstream.array_types import Array
from bitstream.entropy.bit_packing import peek_bits, unzigzag
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put
from sparsecodec.containers.flac.choices import (
    CONSTANT,
    HEADS,
    LEFT_SIDE,
    LINEAR,
    MAX_BLOCK,
    MID_SIDE,
    NEXT_FRAME,
    NEXT_ROW,
    NUMBER_BYTES,
    PARAMETERS,
    PARTITIONS,
    PLANE_BYTES,
    PLANES,
    PREDICTORS,
    SIDE_RIGHT,
    STATED,
    TYPES,
    VERBATIM,
    Choices,
    FrameFormat,
    block_length,
    channel_count,
    crc8,
    crc16,
    give,
    give_coefficient,
    give_number,
    give_parameter,
    is_side,
    length_bytes,
    order_of,
    plain_count,
    rate_bytes,
    set_fixed_predictor,
)
from sparsecodec.containers.flac.frame_search import DEPTHS, HERTZ, KILOHERTZ, RATES

FULL, BROKEN, TRUNCATED, OTHER_FORMAT = 0, -1, -2, -3
SLACK_BYTES = 512  # Reading may run this far past the end of the data before it notices.
# Places in `state`: totals, the last intact frame, the frame being read, and the cursors before it.
FRAMES, BYTES, ROWS, LAST_NUMBER, LAST_LENGTH, NUMBER, LENGTH, ASSIGNMENT, KEPT_CURSORS = range(9)
STATE_SIZE = KEPT_CURSORS + PLANES
_SYNC_CODE = 0x7FFC  # 15 bits
_ROOM_FOR_A_FRAME = 600_000  # in a plane: 8 channels of 2**15 escaped partitions take 2**19 bytes


@kernel
def read_frames(
    data: Array, size: int, format: FrameFormat, most: int, samples: Array, choices: Choices, state: Array
) -> int:
    """Read up to `most` frames. Return why it stopped; a zeroed `state` gets the FRAMES, BYTES and ROWS."""
    _, channels, bits = format
    while state[FRAMES] < most and (state[ROWS] + MAX_BLOCK) * channels <= len(samples):
        for number in range(PLANES):
            state[KEPT_CURSORS + number] = choices.cursors[number]
            if choices.cursors[number] > PLANE_BYTES - _ROOM_FOR_A_FRAME:
                return FULL
        position = _read_header(data, size, format, choices, state)
        for channel in range(channels):
            if position >= 0:
                depth = bits + is_side(state[ASSIGNMENT], channel)
                position = _read_subframe(data, 8 * size, position, channel, state[LENGTH], depth, choices)
        stop = (position + 7 >> 3) + 2
        if position >= 0 and stop > size:
            position = TRUNCATED
        elif position >= 0 and (
            crc16(choices.crc_table, data, state[BYTES], stop)
            or not _store(choices.signals, samples, channels, bits, state)
        ):
            position = BROKEN
        if position < 0:
            for number in range(PLANES):
                choices.cursors[number] = state[KEPT_CURSORS + number]
            return position
        give(choices, HEADS, data[stop - 3] & (1 << (-position & 7)) - 1)
        state[FRAMES] += 1
        state[BYTES] = stop
        state[ROWS] += state[LENGTH]
        state[LAST_NUMBER] = state[NUMBER]
        state[LAST_LENGTH] = state[LENGTH]
    return FULL


@inlined
def _read_header(data: Array, size: int, format: FrameFormat, choices: Choices, state: Array) -> int:
    start = state[BYTES]
    if start + 6 > size:
        return TRUNCATED
    head = peek_bits(data, 8 * start, 32)
    number = peek_bits(data, 8 * start + 32, 8)
    length_code = head >> 12 & 15
    rate_code = head >> 8 & 15
    assignment = head >> 4 & 15
    ones = leading_zeros(255 - number) - 56  # The number is coded as UTF-8 would be.
    is_reserved = not length_code or rate_code == 15 or assignment > MID_SIDE
    if head >> 17 != _SYNC_CODE or is_reserved or ones == 1 or ones == 8:
        return BROKEN
    at = start + 4 + max(ones, 1)
    number = number & 127 >> ones
    for follower in range(start + 5, at):
        number = number << 6 | item(data, follower) & 63
    rate_at = at + length_bytes(length_code)
    stop = rate_at + rate_bytes(rate_code)
    if stop >= size:
        return TRUNCATED
    if crc8(data, start, stop + 1):
        return BROKEN
    rate = _stated_rate(rate_code, peek_bits(data, 8 * rate_at, 16))
    depth = DEPTHS[head >> 1 & 7]
    is_as_stated = (not depth or depth == format.bits) and (not rate or rate == format.rate)
    if channel_count(assignment) != format.channels or not is_as_stated:
        return OTHER_FORMAT
    step = number - state[NUMBER] if state[FRAMES] else 0
    if step == 1:
        give(choices, HEADS, NEXT_FRAME)
    elif step == state[LENGTH] > 0:
        give(choices, HEADS, NEXT_ROW)
    else:
        give(choices, HEADS, STATED)
        give_number(choices, number, NUMBER_BYTES)
    for place in range(start + 1, stop):
        if place < start + 4 or place >= at:
            give(choices, HEADS, np.int64(item(data, place)))  # type: ignore[arg-type]
    state[NUMBER] = number
    state[ASSIGNMENT] = assignment
    state[LENGTH] = block_length(length_code, peek_bits(data, 8 * at, 16) >> 8 * (length_code == 6))
    return int(8 * stop + 8)


@inlined
def _stated_rate(code: int, following: int) -> int:
    """`following` is the 16 bits that may hold it. 0 refers to STREAMINFO."""
    if code < KILOHERTZ:
        return RATES[code]
    if code == KILOHERTZ:
        return 1000 * (following >> 8)
    return following if code == HERTZ else 10 * following


@inlined
def _signed(data: Array, position: int, width: int) -> int:
    return peek_bits(data, position, width) << 64 - width >> 64 - width if width else 0


@inlined
def _read_subframe(
    data: Array, end: int, position: int, channel: int, length: int, depth: int, choices: Choices
) -> int:
    signals = choices.signals
    base = channel * MAX_BLOCK
    head = peek_bits(data, position, 8)
    kind = head >> 1
    wasted = leading_zeros(peek_bits(data, position + 8, 40)) - 23 if head & 1 else 0
    order = order_of(kind)
    width = depth - wasted
    position = position + 8 + wasted
    plain = plain_count(kind, length)
    if position + max(plain * width, 0) > end:
        return TRUNCATED
    if head > 127 or width < 1 or not 0 <= plain <= length:
        return BROKEN
    give(choices, TYPES, head)
    if wasted:
        give(choices, TYPES, wasted)
    for at in range(plain):
        put(signals, base + at, _signed(data, position + at * width, width))
    position += plain * width
    if kind == CONSTANT:
        for at in range(length):
            put(signals, base + at, item(signals, base))
    elif kind != VERBATIM:
        shift = 0
        if kind >= LINEAR:
            precision = peek_bits(data, position, 4) + 1
            shift = peek_bits(data, position + 4, 5)
            if precision > 15 or shift > 15:
                return BROKEN
            give(choices, PREDICTORS, precision - 1 << 4 | shift)
            for tap in range(order):
                put(choices.coefficients, tap, _signed(data, position + 9 + tap * precision, precision))
                give_coefficient(choices, item(choices.coefficients, tap))
            position += 9 + order * precision
        else:
            set_fixed_predictor(choices.coefficients, order)
        position = _read_residuals(data, end, position, channel, length, order, choices)
        if position >= 0:
            _add_predictions(signals, base, length, choices.coefficients, order, shift)
    if wasted:
        for at in range(base, base + length):
            put(signals, at, item(signals, at) << wasted)
    return position


@inlined
def _read_residuals(
    data: Array, end: int, position: int, channel: int, length: int, order: int, choices: Choices
) -> int:
    head = peek_bits(data, position, 6)
    position += 6
    width = 4 + (head >> 4)
    part = length >> (head & 15)
    base = channel * MAX_BLOCK
    if width > 5 or part << (head & 15) != length or part < order:
        return BROKEN
    give(choices, PARTITIONS, head)
    for first in range(0, length, part):
        parameter = peek_bits(data, position, width)
        position += width
        give_parameter(choices, channel, parameter)
        start = base + max(first, order)
        stop = base + first + part
        if parameter == (1 << width) - 1:
            plain = peek_bits(data, position, 5)
            give(choices, PARAMETERS, plain)
            if position + 5 + plain * (stop - start) > end:
                return TRUNCATED
            for at in range(start, stop):
                put(choices.signals, at, _signed(data, position + 5 + (at - start) * plain, plain))
            position += 5 + plain * (stop - start)
            continue
        for at in range(start, stop):
            quotient = 0
            word = peek_bits(data, position, 56)
            while word >> 32 == 0 and position <= end:  # 24 zeros; after that, a whole code is in the word
                quotient += 24
                position += 24
                word = peek_bits(data, position, 56)
            if position > end:
                return TRUNCATED
            zeros = leading_zeros(word) - 8
            low = word >> 55 - zeros - parameter & (1 << parameter) - 1
            put(choices.signals, at, unzigzag(quotient + zeros << parameter | low))
            position += zeros + 1 + parameter
        if position > end:
            return TRUNCATED
    return position


@inlined
def _add_predictions(
    signals: Array, base: int, length: int, coefficients: Array, order: int, shift: int
) -> None:
    """The newest sample comes last and from a register: only its product waits for the step before."""
    if order:
        newest = item(signals, base + order - 1)
        weight = item(coefficients, 0)
        for at in range(base + order, base + length):
            total = 0
            tap = order - 1
            while tap > 1:
                total += item(coefficients, tap) * item(signals, at - tap - 1)
                total += item(coefficients, tap - 1) * item(signals, at - tap)
                tap -= 2
                # Never so in valid data. An exit keeps LLVM from vectorising a short loop.
                if total == -(1 << 63):
                    break
            if tap == 1:
                total += item(coefficients, 1) * item(signals, at - 2)
            newest = item(signals, at) + (total + weight * newest >> shift)
            put(signals, at, newest)


@inlined
def _store(signals: Array, samples: Array, channels: int, bits: int, state: Array) -> bool:
    """Undo the stereo mode and interleave. Say whether every sample fits `bits`."""
    length = state[LENGTH]
    if state[ASSIGNMENT] >= LEFT_SIDE:
        _undo_stereo(signals, length, state[ASSIGNMENT])
    base = state[ROWS] * channels
    outside = 0
    for channel in range(channels):
        for at in range(length):
            value = item(signals, channel * MAX_BLOCK + at)
            outside |= value + (1 << bits - 1) >> bits
            put(samples, base + at * channels + channel, np.int32(value))
    return outside == 0


@inlined
def _undo_stereo(signals: Array, length: int, assignment: int) -> None:
    for at in range(length):
        first = item(signals, at)
        second = item(signals, MAX_BLOCK + at)
        if assignment == LEFT_SIDE:
            put(signals, MAX_BLOCK + at, first - second)
        elif assignment == SIDE_RIGHT:
            put(signals, at, first + second)
        else:
            left = first + (second + 1 >> 1)
            put(signals, at, left)
            put(signals, MAX_BLOCK + at, left - second)
