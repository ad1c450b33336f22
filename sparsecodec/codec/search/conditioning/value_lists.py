"""Lists the values that a stretch uses, where they lie on no grid, as in audio that was companded."""

from functools import lru_cache

import numpy as np

from bitstream.array_types import Array
from bitstream.entropy.integer_lists import write_ascending
from bitstream.limits import MAX_TABLE_VALUES
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.conditioning.value_tables import Stretch, to_ranks
from sparsecodec.codec.search.conditioning.grid.tally import Tally, tally_of

_FEWEST_ROWS = 256
_LEAST_SAVING = 1 / 16  # bits a sample
_PIECE_ROWS = 2048
_ROWS_PER_PIECE, _MOST_PIECES = 4096, 12
_POWER_FLOOR = 0.05  # Rounding to integers keeps an error from vanishing.


def may_be_listed(tally: Tally, spent_bits: int) -> bool:
    """Whether a table could beat ranks that have this tally, and whose fields take `spent_bits`."""
    if tally.samples < _FEWEST_ROWS:
        return False
    # Closing a gap saves its logarithm on each sample, and listing it costs about as much once.
    most_saved = ((tally.counts[1:] - 1) * np.log2(tally.points[1:] - tally.points[:-1])).sum()
    return bool(most_saved + spent_bits >= _LEAST_SAVING * tally.samples)


def list_values(values: Values, rows: range, ranks: Values, spent_bits: int) -> Stretch | None:
    """A table for these `rows`, if it beats the `ranks` that they have for `spent_bits` without it."""
    is_ranked = ranks is not values
    values, ranks = values[rows.start : rows.stop], ranks[rows.start : rows.stop]
    tally = tally_of(ranks)
    if not may_be_listed(tally, spent_bits):
        return None
    table = (tally_of(values) if is_ranked else tally).points.astype(np.int64)
    listed = to_ranks(_pieces(values), table)
    saving = _bits_per_sample(_pieces(ranks)) - _bits_per_sample(listed) - _LEAST_SAVING
    saved = len(rows) * saving + spent_bits
    if saved <= 0 or len(table) > MAX_TABLE_VALUES:
        return None
    writer = FieldWriter()
    write_ascending(writer, table - table[0])
    return Stretch(rows.start, rows.stop, table) if saved > 8 * len(writer.data) else None


def _pieces(values: Values) -> Values:
    """Some evenly spaced pieces, one in each row."""
    size = min(len(values), _PIECE_ROWS)
    count = min(len(values) // _ROWS_PER_PIECE + 2, _MOST_PIECES)
    starts = ((len(values) - size) * piece // (count - 1) for piece in range(count))
    return np.stack([values[start : start + size] for start in starts])


def _bits_per_sample(pieces: Array) -> float:
    """But for a constant. The best linear predictor leaves the geometric mean of the spectrum."""
    window = _window(pieces.shape[1])
    spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window)
    power = (spectra.real**2 + spectra.imag**2) / (window * window).sum()
    return float(np.log2(power + _POWER_FLOOR).mean() / 2)


@lru_cache(maxsize=4)
def _window(size: int) -> Array:
    return np.hanning(size)
