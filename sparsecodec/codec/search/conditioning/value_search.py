"""Finds the stretches of a channel that leave sample values unused. Only the encoder does this.

Audio that was amplified after quantisation lies on a lattice: each value is within ½ of gain × n + offset.
Its table lists every point of the lattice, used or not, so that the ranks are the original samples.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.entropy.integer_lists import write_ascending
from bitstream.limits import MAX_TABLE_VALUES, MAX_TABLES
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.conditioning.value_tables import Stretch, to_ranks
from sparsecodec.codec.search.backward.segment_search import survey_blocks

_WINDOW = 1 << 15
_GLANCE = 1 << 13
_SEED_VALUES = 48  # consecutive ones, from which a lattice is grown
_TOLERANCE = 0.53


class Lattice(NamedTuple):
    gain: float
    offset: float

    def indices(self, values: Integers) -> Floats:
        return np.rint((values - self.offset) / self.gain)

    def misses(self, values: Integers) -> Floats:
        return np.abs(self.indices(values) * self.gain + self.offset - values)


def find_stretches(values: Values, *, is_thorough: bool) -> list[Stretch]:
    """Unless it `is_thorough`, the search ends at once if the middle of `values` has no gaps."""
    if not is_thorough and not _has_gaps(values[max(len(values) - _GLANCE, 0) // 2 :][:_GLANCE]):
        return []
    starts = range(0, max(len(values) - _WINDOW // 2, 1), _WINDOW)
    suspects = [start for start in starts if _has_gaps(values[start : start + _WINDOW])]
    if not suspects:
        return []
    signal = values.astype(np.int64)
    # Clipped samples are off the lattice.
    is_clipped = (signal == signal.min()) | (signal == signal.max())
    stretches: list[Stretch] = []
    for seed in suspects:
        done = stretches[-1].stop if stretches else 0
        if seed + _WINDOW // 2 < done or len(stretches) == MAX_TABLES:
            continue
        for length in _WINDOW, 4 * _WINDOW, 16 * _WINDOW:  # Loud music needs long to visit every value.
            stretch = _lattice_stretch(signal, is_clipped, done, max(seed, done), seed + length)
            if stretch and _saving(signal, stretch) > 0:
                stretches.append(stretch)
                break
    # Companded or twice amplified audio lies on no lattice: list the values that occur.
    start, stop = suspects[0], len(signal) if suspects[-1] == starts[-1] else suspects[-1] + _WINDOW
    if sum(stretch.stop - stretch.start for stretch in stretches) < 0.9 * (stop - start):
        listed = Stretch(start, stop, _histogram(signal[start:stop])[0])
        if _saving(signal, listed) > sum(_saving(signal, stretch) for stretch in stretches) + stop / 16:
            return [listed]
    return stretches


def _has_gaps(values: Values) -> bool:
    """Whether samples equal one another clearly more often than they differ by one."""
    bits = survey_blocks(values)[0]
    if np.count_nonzero((bits & 1 == 0) & (bits != 0)) > len(bits) / 8:
        return False  # Unused low bits are for segments.py, and ranks would hide them from it.
    distinct, counts = _histogram(values)
    usual = np.searchsorted(np.cumsum(np.bincount(counts)), 0.9 * len(counts))
    counts = np.minimum(counts, 4 * usual)  # Silence and clipping prove nothing.
    equal = int((counts * (counts - 1)).sum())
    adjacent = int((counts[1:] * counts[:-1])[np.diff(distinct) == 1].sum())
    return len(distinct) >= _SEED_VALUES // 2 and equal - adjacent > 0.015 * equal + 6 * equal**0.5


def _histogram(values: Values | Integers) -> tuple[Integers, Integers]:
    """The distinct values and their counts. Counting beats sorting where the range is narrow."""
    if not len(values) or int(values.max()) - int(values.min()) > 2 * _WINDOW:
        return np.unique(values.astype(np.int64), return_counts=True)
    lowest = np.int64(values.min())
    counts = np.bincount(values - lowest)
    distinct = np.flatnonzero(counts > 0)
    return distinct + lowest, counts[distinct]


def _lattice_stretch(
    signal: Integers, is_clipped: np.ndarray, earliest: int, start: int, stop: int
) -> Stretch | None:
    lattice = _grow_lattice(signal[start:stop][~is_clipped[start:stop]])
    if lattice is None:
        return None
    stop = min(stop, len(signal))
    used = _histogram(signal[start:stop][~is_clipped[start:stop]])[0]
    for _ in range(3):  # A longer stretch gives a better fit, and that a longer stretch.
        # Under a gain of 2, an unused value may lie as near to a point as the value that stands for it.
        indices, known = lattice.indices(signal), lattice.indices(used)
        places = np.searchsorted(known, indices).clip(max=len(used) - 1)
        is_rival = (known[places] == indices) & (used[places] != signal)
        off = np.flatnonzero((is_rival | (lattice.misses(signal) > _TOLERANCE)) & ~is_clipped)
        start = max(earliest, int(off[off < start].max(initial=-1)) + 1)
        stop = int(off[off >= stop].min(initial=len(signal)))
        used = _histogram(signal[start:stop])[0]
        lattice = _fit(used[1:-1], lattice.indices(used[1:-1]))
    indices = lattice.indices(used)
    if indices[-1] - indices[0] >= MAX_TABLE_VALUES:
        return None
    unused = np.setdiff1d(np.arange(indices[0], indices[-1]), indices)
    filling = np.rint(unused * lattice.gain + lattice.offset).astype(np.int64)
    return Stretch(start, stop, np.union1d(used, filling))


def _grow_lattice(values: Integers) -> Lattice | None:
    """Start where the values lie densest, so that few points are missing by chance, and widen."""
    distinct, counts = _histogram(values)
    size = min(_SEED_VALUES, len(distinct))
    if size < _SEED_VALUES // 2:
        return None
    first = int(np.convolve(np.log(counts), np.ones(size), "valid").argmax())
    seed, gaps = distinct[first : first + size], np.diff(distinct[first : first + size])
    steps = np.where(gaps <= gaps.min() + 1, 1, np.rint(gaps / gaps[gaps <= gaps.min() + 1].mean()))
    lattice = _fit(seed, np.append(0, np.cumsum(steps)))
    while size < len(distinct) and lattice.gain > 1.005:
        first = max(first - size // 4, 0)
        seed = distinct[first : first + size + size // 2]
        size, lattice = size + size // 2, _fit(seed, lattice.indices(seed))
    fits = lattice.gain > 1.005 and np.mean(lattice.misses(distinct) > _TOLERANCE) < 0.005
    return lattice if fits and len(np.unique(lattice.indices(distinct))) >= 0.995 * len(distinct) else None


def _fit(values: Integers, indices: Floats) -> Lattice:
    centre = indices.sum() / len(indices)
    centred = indices - centre
    gain = float((centred * values).sum() / max((centred * centred).sum(), 1.0))
    return Lattice(max(gain, 1.0), float(values.sum() / len(values) - gain * centre))


def _saving(signal: Integers, stretch: Stretch) -> float:
    """About how many bits the table saves, by what is left after linear prediction."""
    if len(stretch.table) > MAX_TABLE_VALUES or stretch.stop - stretch.start < 256:
        return 0.0
    writer, values = FieldWriter(), signal[stretch.start : stretch.stop]
    write_ascending(writer, stretch.table - stretch.table[0])
    per_sample = _bits_per_sample(values) - _bits_per_sample(to_ranks(values, stretch.table))
    return (per_sample - 0.005) * len(values) - 8 * len(writer.data)


def _bits_per_sample(values: Integers) -> float:
    """But for a constant. The best linear predictor leaves the geometric mean of the spectrum."""
    size = min(len(values), 2048)
    starts = np.linspace(0, len(values) - size, min(12, -(-2 * len(values) // size))).astype(int)
    pieces, window = values[starts[:, None] + np.arange(size)], np.hanning(size)
    spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window)
    power = (spectra.real**2 + spectra.imag**2) / (window * window).sum()
    return float(np.log2(power + 0.05).mean() / 2)
