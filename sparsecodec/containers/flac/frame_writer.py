"""Samples and an encoder's choices into FLAC frames. The choices may come from a file, so each is checked.

A position counts bits. A step that fails returns -1 in place of one.
"""

from bitstream.array_types import Array
from bitstream.entropy.bit_packing import put_bits, unzigzag, zigzag
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put
from sparsecodec.containers.flac.choices import (
    HEADS,
    HIGH_BYTES,
    LATEST_LENGTH,
    LATEST_NUMBER,
    LINEAR,
    LOW_BYTES,
    NEXT_FRAME,
    NUMBER_BYTES,
    PARAMETERS,
    PARTITIONS,
    PLANE_BYTES,
    PREDICTORS,
    STATED,
    TYPES,
    Choices,
    block_length,
    channel_count,
    crc8,
    crc16,
    find_residuals,
    is_side,
    length_bytes,
    load_signal,
    order_of,
    plain_count,
    rate_bytes,
    set_fixed_predictor,
    shift_signal,
    take,
)

SLACK_BYTES = 512  # Writing may run this far past `size` before it notices.


@kernel
def write_frames(
    data: Array, size: int, channels: int, bits: int, frames: int, samples: Array, choices: Choices
) -> int:
    """Write the interleaved `samples` into zeroed `data`. Return the bytes used, at most `size`, or -1."""
    start = row = 0
    for _ in range(frames):
        head = _take_head(choices)
        number = item(choices.latest, LATEST_NUMBER)
        length = item(choices.latest, LATEST_LENGTH)
        assignment = head >> 4 & 15
        extra = rate_bytes(head >> 8 & 15)
        if not length or channel_count(assignment) != channels or (row + length) * channels > len(samples):
            return -1
        position = _put_coded_number(data, put_bits(data, 8 * start, head, 32), number & (1 << 36) - 1)
        position = _put_field(data, position, length - 1, 8 * length_bytes(head >> 12 & 15))
        position = _put_field(data, position, _take_number(choices, extra), 8 * extra)
        position = put_bits(data, position, crc8(data, start, position >> 3), 8)
        for channel in range(channels):
            load_signal(choices.signals, samples, row, length, channels, assignment, channel)
            depth = bits + is_side(assignment, channel)
            position = _write_subframe(data, 8 * size, position, channel, length, depth, choices)
            if position < 0:
                return -1
        position = _put_field(data, position, take(choices, HEADS), -position & 7)
        position = put_bits(data, position, crc16(choices.crc_table, data, start, position >> 3), 16)
        start = position >> 3
        row += length
    return start if start <= size and row * channels == len(samples) else -1


@kernel
def skip_frames(channels: int, frames: int, choices: Choices) -> int:
    """Take from the planes what writing these frames would. Return their rows, or -1."""
    rows = 0
    for _ in range(frames):
        head = _take_head(choices)
        _take_number(choices, rate_bytes(head >> 8 & 15))
        for channel in range(channels):
            _skip_subframe(channel, choices)
        take(choices, HEADS)
        rows += item(choices.latest, LATEST_LENGTH)
        if max(item(choices.cursors, HEADS), item(choices.cursors, PARAMETERS)) > PLANE_BYTES:
            return -1
    return rows


@inlined
def _take_head(choices: Choices) -> int:
    """The first four bytes of the next frame. Its number and its length become the `latest`."""
    numbering = take(choices, HEADS)
    number = item(choices.latest, LATEST_NUMBER)
    if numbering == STATED:
        number = _take_number(choices, NUMBER_BYTES)
    else:
        number += 1 if numbering == NEXT_FRAME else item(choices.latest, LATEST_LENGTH)
    head = 0xFF << 24 | _take_number(choices, 3)
    length_code = head >> 12 & 15
    stated = _take_number(choices, length_bytes(length_code))
    put(choices.latest, LATEST_NUMBER, number)
    put(choices.latest, LATEST_LENGTH, block_length(length_code, stated))
    return head


@inlined
def _take_parameter(choices: Choices, channel: int) -> int:
    parameter: int = item(choices.parameters, channel) + take(choices, PARAMETERS) & 255
    put(choices.parameters, channel, parameter)
    return parameter


@inlined
def _skip_subframe(channel: int, choices: Choices) -> None:
    head = take(choices, TYPES)
    kind = head >> 1
    if head & 1:
        take(choices, TYPES)
    if order_of(kind) < 0:
        return
    if kind >= LINEAR:
        take(choices, PREDICTORS)
        for _ in range(order_of(kind)):
            take(choices, HIGH_BYTES)
            take(choices, LOW_BYTES)
    coding = take(choices, PARTITIONS)
    escape = (16 << (coding >> 4)) - 1
    for _ in range(1 << (coding & 15)):
        if _take_parameter(choices, channel) == escape:
            take(choices, PARAMETERS)


@inlined
def _take_number(choices: Choices, count: int) -> int:
    number = 0
    for _ in range(count):
        number = number << 8 | take(choices, HEADS)
    return number


@inlined
def _put_field(data: Array, position: int, value: int, width: int) -> int:
    """The low bits of `value`, maybe none."""
    return put_bits(data, position, value & (1 << width) - 1, width) if width else position


@inlined
def _put_coded_number(data: Array, position: int, number: int) -> int:
    """UTF-8's scheme, extended to 36 bits."""
    followers = (62 - leading_zeros(number)) // 5 if number > 127 else 0
    marker = 0xFF80 >> followers if followers else 0
    position = _put_field(data, position, marker | number >> 6 * followers, 8)
    for place in range(followers - 1, -1, -1):
        position = put_bits(data, position, 0x80 | number >> 6 * place & 63, 8)
    return position


@inlined
def _write_subframe(
    data: Array, end: int, position: int, channel: int, length: int, depth: int, choices: Choices
) -> int:
    signal = choices.signals
    head = take(choices, TYPES)
    kind = head >> 1
    wasted = take(choices, TYPES) if head & 1 else 0
    order = order_of(kind)
    width = depth - wasted
    plain = plain_count(kind, length)
    if head > 127 or width < 1 or not 0 <= plain <= length or position + plain * width > end:
        return -1
    position = _put_field(data, put_bits(data, position, head, 8), 1, wasted)
    if wasted:
        shift_signal(signal, length, wasted)
    for at in range(plain):
        position = _put_field(data, position, item(signal, at), width)
    if order < 0:
        return position
    shift = 0
    if kind >= LINEAR:
        shape = take(choices, PREDICTORS)
        shift = shape & 15
        position = put_bits(data, position, shape >> 4 << 5 | shift, 9)
        for tap in range(order):
            coefficient = unzigzag(take(choices, HIGH_BYTES) << 8 | take(choices, LOW_BYTES))
            put(choices.coefficients, tap, coefficient)
            position = _put_field(data, position, coefficient, (shape >> 4) + 1)
    else:
        set_fixed_predictor(choices.coefficients, order)
    find_residuals(choices, length, order, shift)
    return _write_residuals(data, end, position, channel, length, order, choices)


@inlined
def _write_residuals(
    data: Array, end: int, position: int, channel: int, length: int, order: int, choices: Choices
) -> int:
    head = take(choices, PARTITIONS)
    residuals = choices.residuals
    width = 4 + (head >> 4)
    part = length >> (head & 15)
    if width > 5 or part << (head & 15) != length or part < order:
        return -1
    position = put_bits(data, position, head, 6)
    for first in range(0, length, part):
        parameter = _take_parameter(choices, channel)
        if parameter >> width or position > end:
            return -1
        position = put_bits(data, position, parameter, width)
        if parameter == (1 << width) - 1:
            plain = take(choices, PARAMETERS) & 31
            if position + plain * (first + part - max(first, order)) > end:
                return -1
            position = put_bits(data, position, plain, 5)
            for at in range(max(first, order), first + part):
                position = _put_field(data, position, item(residuals, at), plain)
            continue
        for at in range(max(first, order), first + part):
            folded = zigzag(item(residuals, at))
            position += folded >> parameter  # The quotient's zeros are there already.
            if position > end:
                return -1
            position = put_bits(data, position, folded & (1 << parameter) - 1 | 1 << parameter, parameter + 1)
    return position
