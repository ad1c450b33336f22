"""Turns a channel's words into the integers that are predicted, and writes down the way back."""

from dataclasses import replace

import numpy as np

from bitstream.array_types import Integers
from bitstream.audio_format import AudioFormat
from bitstream.entropy.integer_lists import write_ascending, write_list
from bitstream.limits import MAX_FRAME_SAMPLES
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.conditioning.mappings import AFFINE, Split, Values, Widened, Words, write_mapping
from sparsecodec.codec.conditioning.value_tables import (
    LADDER,
    Ladder,
    Stretch,
    read_stretches,
    write_ladder,
    write_tables,
)
from sparsecodec.codec.search.conditioning.ladder_search import find_ladder
from sparsecodec.codec.search.conditioning.mapping_search import find_mapping
from sparsecodec.codec.search.conditioning.value_search import find_stretches
from sparsecodec.codec.search.sampling import scattered

_CENTRE_PROBE = 256
_FAR_SPREADS = 2.0


def condition(words: Words, audio: AudioFormat, *, finds_unused_values: bool = False) -> tuple[Values, bytes]:
    """The integers to predict, and the fields from which `restore` gets `words` back.

    Values that are unused throughout are always found. `finds_unused_values` also looks at every stretch.
    """
    mapping, values = find_mapping(words, audio)
    patched = np.zeros(0, np.int64)
    if mapping != Widened.plain(audio):
        misfits = mapping.words(values, audio) != words
        if misfits.any() or audio.kind == "float":
            misfits[_spikes(values)] = True
        patched = np.flatnonzero(misfits)
    kept = np.delete(values, patched) if len(patched) else values
    ladder = None if isinstance(mapping, Split) else find_ladder(kept)
    ranks = ladder.ranks(values) if ladder else values
    if len(patched):
        _bridge(ranks, patched)
        if isinstance(mapping, Split):
            mapping.remainders[patched] = 0
    stretches = [] if ladder else find_stretches(values, is_thorough=finds_unused_values)
    centre = 0 if ladder or stretches else _far_centre(values)
    if centre:
        ranks = values - np.int32(centre)
        if isinstance(mapping, Widened):
            mapping = replace(mapping, offset=(mapping.offset + centre * mapping.step) % (1 << mapping.bits))
        else:
            ladder = Ladder(0, 1, centre)
    writer = FieldWriter()
    if ladder:
        write_ladder(writer, ladder)
    else:
        ranks = write_tables(writer, ranks, stretches)
    write_mapping(writer, mapping, values, audio)
    write_ascending(writer, patched)
    if len(patched):
        write_list(writer, words[patched].astype(np.int64))
    return ranks, bytes(writer.data)


def as_ranks(words: Words, audio: AudioFormat, *, has_one_zero: bool) -> tuple[Values, bytes]:
    """Like `condition`, for the ranks of G.711 codes, which a law must see as they are.

    With `has_one_zero` a table closes the gap at rank -1, which is µ-law's negative zero.
    """
    writer = FieldWriter()
    values = words.view(np.int8).astype(np.int32)
    used = Stretch(0, len(values), np.delete(np.arange(-128, 128), 127))
    values = write_tables(writer, values, [used] * has_one_zero)
    write_mapping(writer, Widened.plain(audio), values, audio)
    write_ascending(writer, np.zeros(0, np.int64))
    return values, bytes(writer.data)


def needs_format_2(fields: bytes) -> bool:
    """Whether what `condition` wrote has a ladder or an affine mapping, which a frame of kind 1 may not."""
    reader = FieldReader(fields)
    count = reader.number()
    if count == LADDER:
        return True
    list(read_stretches(reader, count, MAX_FRAME_SAMPLES))
    return reader.number() == AFFINE


def _far_centre(values: Values) -> int:
    """The constant part of `values` if it is worth taking out, or else 0. Filters would spend a tap on it."""
    some = values[scattered(len(values), _CENTRE_PROBE)]
    mean = float(some.mean())
    spread = float(np.abs(some - mean).mean())
    if len(values) < _CENTRE_PROBE or not 0 < _FAR_SPREADS * spread < abs(mean):
        return 0
    # A multiple of any power of two that some stretch may have in common.
    grain = 1 << max(int(spread).bit_length() - 3, 0)
    centre = round(mean / grain) * grain
    return centre if max(int(values.max()) - centre, centre - int(values.min()), abs(centre)) < 2**31 else 0


def _spikes(values: Values) -> Integers:
    """Lone wild samples. Even if they fit, they cost less as patches: filters are slow to forget them."""
    sizes = np.abs(values.astype(np.float64))
    wild = np.flatnonzero(sizes > 3 * np.quantile(sizes[scattered(len(sizes), 8192)], 0.998))
    lone = wild[(np.diff(wild, prepend=-3) > 2) & (np.diff(wild, append=len(values) + 3) > 2)]
    return lone if 2 * len(lone) >= len(wild) else lone[:0]


def _bridge(values: Values, patched: Integers) -> None:
    """A patched sample's value is free. Where it stands out, choose one that will not upset the predictor."""
    kept = np.delete(np.arange(len(values)), patched)
    if len(kept) < 2:
        values[patched] = 0
        return
    between = np.interp(patched, kept, values[kept])
    usual_step = np.abs(np.diff(values[kept].astype(np.int64))).mean()
    values[patched] = np.where(np.abs(values[patched] - between) > usual_step, between, values[patched])
