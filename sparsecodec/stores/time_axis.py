"""Which axis of a chunk to treat as time, when the array's settings do not say.

It is the longest, unless another is long enough to be time too. Then a few channels are coded along each, and
the smaller result wins. Differences between neighbours would be cheaper to measure, but they mislead: two
electrodes side by side often differ less than two moments do.
"""

import math

import numpy as np

from bitstream.array_types import Array
from sparsecodec.api.array_checks import format_of
from sparsecodec.api.write_arrays import compress_rows
from sparsecodec.codec.presets import PRESETS

# Every channel costs some bytes and some time, which an axis with fewer rows than these cannot repay.
_FEWEST_ROWS = 32
_LEAST_SHARE_OF_THE_LONGEST = 1 / 32

_TRIAL_ROWS = 2048
_TRIAL_CHANNELS = 8
_FILLED_CHANNEL_BYTES = 7  # about what `light` takes for a constant channel


def pick_time_axis(chunk: Array) -> int:
    """Among equals, the longer axis wins, and then the earlier one."""
    longest, *others = sorted(range(chunk.ndim), key=lambda axis: -chunk.shape[axis])
    enough = max(_FEWEST_ROWS, _LEAST_SHARE_OF_THE_LONGEST * chunk.shape[longest])
    rivals = [axis for axis in others if chunk.shape[axis] >= enough]
    if not rivals or not chunk.size:
        return longest
    extents = _extents_of_data(chunk)
    return min(longest, *rivals, key=lambda axis: _estimated_size(chunk, axis, extents))


def _extents_of_data(chunk: Array) -> list[int]:
    """The shape without the fill values that Zarr adds where a chunk reaches past the array's edge."""
    words = chunk.view(f"u{chunk.itemsize}")  # The fill may be NaN.
    is_data = words != words.flat[-1]
    extents = []
    for axis in range(chunk.ndim):
        others = tuple(other for other in range(chunk.ndim) if other != axis)
        last = np.flatnonzero(is_data.any(axis=others)).max(initial=0)
        extents.append(int(last) + 1)
    return extents


def _estimated_size(chunk: Array, axis: int, extents: list[int]) -> float:
    """In bytes, from what `light` takes for some neighbouring channels in the middle of the data."""
    rows: int = chunk.shape[axis]
    channel_extents = extents[:axis] + extents[axis + 1 :]
    channels = math.prod(channel_extents)
    count = min(channels, _TRIAL_CHANNELS)
    chosen = np.unravel_index(np.arange(count) + (channels - count) // 2, channel_extents)
    index: tuple[slice | Array, ...] = (slice(_TRIAL_ROWS), *chosen)
    trial: Array = np.moveaxis(chunk, axis, 0)[index]
    stream = compress_rows(trial, format_of(trial.dtype, count, 0, None), PRESETS["light"], threads=1)
    filled_channels = chunk.size // rows - channels
    return len(stream) / trial.size * rows * channels + _FILLED_CHANNEL_BYTES * filled_channels
