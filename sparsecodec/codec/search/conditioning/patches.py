"""Chooses what the predictor sees in the rows whose words are stored as patches."""

import numpy as np

from bitstream.array_types import Integers
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.sampling import scattered

_PROBE = 4096
_USUAL_SHARE, _WILD = 0.998, 3


def find_spikes(values: Values) -> Integers:
    """Lone wild samples. Even if they fit, they cost less as patches: filters are slow to forget them."""
    sizes = np.sort(np.abs(values[scattered(len(values), _PROBE)].astype(np.int64)))
    limit = _WILD * int(sizes[int(_USUAL_SHARE * (len(sizes) - 1))])
    wild = np.flatnonzero((values > limit) | (values < -limit))
    if not len(wild):
        return wild
    lone = wild[(np.diff(wild, prepend=-3) > 2) & (np.diff(wild, append=len(values) + 3) > 2)]
    return lone if 2 * len(lone) >= len(wild) else lone[:0]


def bridge(values: Values, patched: Integers) -> None:
    """A patched sample's value is free. Where it stands out, choose one that will not upset the predictor."""
    if len(values) - len(patched) < 2:
        values[patched] = 0
    elif len(patched):
        _bridge(values, patched)


@kernel
def _bridge(values: Values, patched: Integers) -> None:
    """Replace each run of patches by a line, where that differs by more than the usual step."""
    travelled = steps = row = 0
    for stop in range(len(patched) + 1):
        end = item(patched, stop) if stop < len(patched) else len(values)
        for at in range(row + 1, end):
            travelled += abs(np.int64(item(values, at)) - item(values, at - 1))
        steps += max(end - row - 1, 0)
        row = end + 1
    usual_step = travelled / max(steps, 1)
    first = 0
    while first < len(patched):
        last = first
        while last + 1 < len(patched) and item(patched, last + 1) == item(patched, last) + 1:
            last += 1
        before, after = item(patched, first) - 1, item(patched, last) + 1
        start = np.float64(item(values, before if before >= 0 else after))
        rise = item(values, after) - start if after < len(values) else 0.0
        for at in range(before + 1, after):
            between = start + rise * (at - before) / (after - before)
            if abs(item(values, at) - between) > usual_step:
                put(values, at, np.int32(between))
        first = last + 1
