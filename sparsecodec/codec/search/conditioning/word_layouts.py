"""Finds where the samples lie in a channel's words: above unused low bits, or below a constant label."""

import numpy as np

from bitstream.array_types import Array, Integers
from bitstream.audio_format import AudioFormat
from bitstream.native.jit import kernel
from bitstream.native.lanes import item
from sparsecodec.codec.conditioning.mappings import Values, Widened, Words
from sparsecodec.codec.search.sampling import before_changes

MISFIT_SHARE = 0.02  # of the words, that a mapping may leave to patches
PATCH_BITS = 32

_FEWEST_CHANGES = 24  # Fewer samples than this fit patterns by chance.
_SMOOTHER = 0.7


def find_layout(words: Words, audio: AudioFormat) -> Widened:
    """A mapping that gives all or most of the integer `words`."""
    if _moves_at_both_ends(words.astype(np.uint32), 8 * audio.width):
        return Widened.plain(audio)
    places = before_changes(words)
    if len(places) < _FEWEST_CHANGES:
        return Widened.plain(audio)
    return _with_step(_smoothest_window(words, places, audio), words, words[places])


def values_in(words: Words, layout: Widened) -> Values:
    """The way back from `layout`, whose step is a power of two."""
    unused = 32 - layout.bits
    moved = words.astype(np.uint32)
    moved -= np.uint32(layout.offset)
    moved <<= unused
    return moved.view(np.int32) >> unused + layout.step.bit_length() - 1


@kernel
def _moves_at_both_ends(words: Words, bits: int) -> bool:
    """Whether the lowest bit changes often and the highest takes both values, as in most audio."""
    changes = low_changes = high_ones = 0
    for at in range(1, len(words)):
        changed = item(words, at) ^ item(words, at - 1)
        changes += changed != 0
        low_changes += changed & 1
        high_ones += (changed != 0) & item(words, at) >> bits - 1
    return min(low_changes, high_ones, changes - high_ones) > 4 * MISFIT_SHARE * changes


def _smoothest_window(words: Words, places: Integers, audio: AudioFormat) -> Widened:
    """Tell signed samples in the low bits of a wider word, with something constant above, from the rest."""
    plain = Widened.plain(audio)
    ordered = np.sort(words[places])
    misfits = int(MISFIT_SHARE * len(places)) // 2
    lowest, highest = int(ordered[misfits]), int(ordered[-1 - misfits])
    bits = max((lowest ^ highest).bit_length(), 2)
    if bits >= plain.bits:
        return plain

    def roughness(layout: Widened) -> float:
        before, after = (values_in(words[at], layout).astype(np.int64) for at in (places, places + 1))
        return float(np.abs(after - before).mean())

    narrow = Widened(1, 0, bits, lowest >> bits)
    return narrow if roughness(narrow) < _SMOOTHER * roughness(plain) else plain


def _with_step(layout: Widened, words: Words, probe: Words) -> Widened:
    values = values_in(probe, layout)
    changed_bits = values[1:] ^ values[:-1]
    shift = 0
    # A misfit differs from both of its neighbours.
    while shift < layout.bits - 1 and _share(changed_bits & (2 << shift) - 1) <= 2 * MISFIT_SHARE:
        shift += 1
    if not shift:
        return layout
    step = 1 << shift
    fill = int(np.sort(values & step - 1)[len(values) // 2])
    if fill == 0:
        # Misfits that lie together cost less as a stretch with a smaller shift.
        misfits = np.flatnonzero(values_in(words, layout) & step - 1)
        blocks = np.count_nonzero(np.diff(misfits // 16, prepend=-1))
        if len(misfits) * PATCH_BITS > blocks * (16 * shift + PATCH_BITS):
            return layout
    return Widened(step, (layout.offset + fill) % (1 << layout.bits), layout.bits, layout.top)


def _share(numbers: Array) -> float:
    return int(np.count_nonzero(numbers)) / len(numbers)
