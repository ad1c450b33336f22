"""Lays channels out in one signal, as the filters and the solvers read them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, leading_zeros, put
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import CENTRE, HEAD_SIZE, IS_WIDE, MARGIN, POINT, stride_of

_CENTRE_PROBE = 256
_WIDE_POINT = 22
_LEAST_NARROW_POINT = 14


class Channel(NamedTuple):
    number: int  # in its frame
    rows: int
    at: int  # where it starts in `signal`
    signal: Values  # with the channels that it may refer to, each less its centre
    floats: Floats  # the same, for the solvers
    head: Integers


def lay_out(channels: Sequence[Values], numbers: range) -> list[Channel]:
    """Their heads get the centre, the point and the width of the sums."""
    rows = len(channels[0])
    stride = stride_of(rows)
    signal = np.zeros(MARGIN + len(channels) * stride, np.int32)
    floats = np.zeros(len(signal))
    laid_out = []
    for place, values in enumerate(channels):
        head = np.zeros(HEAD_SIZE, np.int64)
        laid_out.append(Channel(numbers[place], rows, MARGIN + place * stride, signal, floats, head))
        _copy_in(values, laid_out[-1])
    return laid_out


@inlined
def _centre_of(values: Values) -> int:
    """The mean if it stands out, and else zero, which keeps digital silence at zero."""
    step = len(values) // _CENTRE_PROBE + 1
    count = (len(values) + step - 1) // step
    total = 0
    for probe in range(count):
        total += item(values, probe * step)
    mean = int(np.floor(total / count))
    spread = 0
    for probe in range(count):
        spread += abs(item(values, probe * step) - mean)
    return mean if 2 * abs(mean) * count > spread else 0


@kernel
def _copy_in(values: Values, channel: Channel) -> None:
    centre = _centre_of(values)
    signal, floats = channel.signal[channel.at :], channel.floats[channel.at :]
    sizes = np.int32(0)  # has the highest bit of the peak
    for row in range(len(values)):
        value = np.int32(item(values, row) - centre)
        put(signal, row, value)
        put(floats, row, value)
        sizes = np.int32(sizes | value ^ value >> 31)
    peak_bits = 64 - leading_zeros(int(np.int64(sizes)))
    point = min(30 - peak_bits, _WIDE_POINT)  # A prediction of twice the peak still fits int32.
    is_wide = point < _LEAST_NARROW_POINT
    put(channel.head, CENTRE, centre)
    put(channel.head, IS_WIDE, int(is_wide))
    put(channel.head, POINT, _WIDE_POINT if is_wide else point)
