"""A reference that is made of many earlier channels: a fixed sparse filter, which the encoder chooses.

blend    its number of channels; a precision; for each channel: its number, its lags, and a gain for each lag
lags     a number whose bit k stands for lag k − 3
gain     signed, divided by 2 ** precision
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, put
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.conditioning.mappings import Values

LAGS = range(-3, 6)
MOST_CHANNELS = 32
MOST_PRECISION = 12
LARGEST_GAIN = 1 << 13  # With 9 × 32 taps on 32-bit values, a sum stays under 2 ** 53 and so is exact.


class Blend(NamedTuple):
    precision: int
    gains: dict[int, dict[int, int]]  # by channel, then by lag


def blended(blend: Blend, channels: Mapping[int, Reference], length: int) -> Reference:
    """Its values are not whole numbers, and it has no residuals."""
    values = np.zeros(length)
    for channel, gains in blend.gains.items():
        for lag, gain in gains.items():
            _add_delayed(values, channels[channel].values, lag, gain / (1 << blend.precision))
    return Reference(values, np.zeros(length, np.float32))


@kernel
def _add_delayed(sums: Floats, source: Values, lag: int, gain: float) -> None:
    for at in range(max(lag, 0), len(sums) + min(lag, 0)):
        put(sums, at, item(sums, at) + gain * item(source, at - lag))


def write_blend(writer: FieldWriter, blend: Blend) -> None:
    writer.number(len(blend.gains), blend.precision)
    for channel, gains in blend.gains.items():
        writer.number(channel, sum(1 << LAGS.index(lag) for lag in gains))
        writer.signed(*(gains[lag] for lag in sorted(gains)))


def read_blend(reader: FieldReader) -> Blend:
    """The caller checks that its channels exist."""
    count = reader.within("a blend's number of channels", 1, MOST_CHANNELS)
    blend = Blend(reader.within("a blend's precision", 0, MOST_PRECISION), {})
    for _ in range(count):
        channel = reader.number()
        used = reader.within("a blend's lags", 1, (1 << len(LAGS)) - 1)
        if channel in blend.gains:
            raise DamagedStreamError(f"a blend has channel {channel} twice")
        blend.gains[channel] = {
            lag: check_range("a blend's gain", reader.signed(), -LARGEST_GAIN, LARGEST_GAIN)
            for bit, lag in enumerate(LAGS)
            if used >> bit & 1
        }
    return blend
