"""Turns a channel's words into the integers that are predicted, and writes down the way back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.audio_format import AudioFormat
from bitstream.entropy.integer_lists import write_ascending, write_list
from bitstream.limits import MAX_FRAME_SAMPLES
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.conditioning.gains import GAINS
from sparsecodec.codec.conditioning.mappings import (
    AFFINE,
    Mapping,
    Split,
    Values,
    Widened,
    Words,
    write_mapping,
)
from sparsecodec.codec.conditioning.value_tables import (
    LADDER,
    Ladder,
    Stretch,
    read_stretches,
    write_ladder,
    write_tables,
)
from sparsecodec.codec.model import AMPLIFIED, BACKWARD, EXTENDED
from sparsecodec.codec.search.conditioning.float_mappings import find_float_mapping
from sparsecodec.codec.search.conditioning.gain_layers import NO_MISFITS
from sparsecodec.codec.search.conditioning.grid.tally import tally_of, unused_share
from sparsecodec.codec.search.conditioning.patches import bridge, find_spikes
from sparsecodec.codec.search.conditioning.plain_probe import NO_CONDITIONING, plain_values
from sparsecodec.codec.search.conditioning.ranking import (
    Ranking,
    far_centre,
    find_ranking,
    listed_or,
    rank_like,
)
from sparsecodec.codec.search.conditioning.word_layouts import find_layout, values_in
from sparsecodec.codec.search.sampling import scattered

_SPREAD_PROBE = 256


class _Mapped(NamedTuple):
    mapping: Mapping
    values: Values
    patched: Integers  # the rows whose words the mapping does not give
    ranking: Ranking | None


def condition(words: Words, audio: AudioFormat, *, finds_unused_values: bool = False) -> tuple[Values, bytes]:
    """The integers to predict, and the fields from which `restore` gets `words` back.

    Values that are unused throughout are always found. `finds_unused_values` also looks at every stretch.
    """
    return _written(_map(words, audio, finds_unused_values), words, audio)


def condition_in_turn(channels: Sequence[Words], audio: AudioFormat) -> Iterator[tuple[Values, bytes]]:
    """For channels of which the first is not plain. They often share a gain, so the latest is tried first."""
    latest = _map(channels[0], audio, is_thorough=False)
    yield _written(latest, channels[0], audio)
    for words in channels[1:]:
        mapped = _map_like(latest, words, audio)
        if mapped is None and (values := plain_values(words, audio)) is not None:
            yield values, NO_CONDITIONING
            continue
        latest = mapped or _map(words, audio, is_thorough=False)
        yield _written(latest, words, audio)


def _written(mapped: _Mapped, words: Words, audio: AudioFormat) -> tuple[Values, bytes]:
    mapping, values, patched, ranking = mapped
    ranks = ranking.ranks if ranking else values
    if ranking and len(ranking.misfits):
        patched = np.union1d(patched, ranking.misfits)
    if not isinstance(mapping, Split):
        bridge(ranks, patched)
    writer = FieldWriter()
    centre = 0 if ranking else far_centre(values)
    if centre:
        ranks = values - np.int32(centre)
    if ranking:
        writer.raw(ranking.fields)
    elif centre and not isinstance(mapping, Widened):
        write_ladder(writer, Ladder(0, 1, centre))
    else:
        write_tables(writer, ranks, [])
    if centre and isinstance(mapping, Widened):
        mapping = replace(mapping, offset=(mapping.offset + centre * mapping.step) % (1 << mapping.bits))
    write_mapping(writer, mapping, values, audio)
    write_ascending(writer, patched)
    if len(patched):
        write_list(writer, words[patched].astype(np.int64))
    return ranks, bytes(writer.data)


def _map(words: Words, audio: AudioFormat, is_thorough: bool) -> _Mapped:
    return (_map_floats if audio.kind == "float" else _map_integers)(words, audio, is_thorough)


def _map_like(other: _Mapped, words: Words, audio: AudioFormat) -> _Mapped | None:
    plain = Widened.plain(audio)
    if not (other.ranking and other.ranking.grid and other.mapping == plain):
        return None
    values = values_in(words, plain)
    ranking = rank_like(other.ranking, values)
    return _Mapped(plain, values, NO_MISFITS, ranking) if ranking else None


def _map_integers(words: Words, audio: AudioFormat, is_thorough: bool) -> _Mapped:
    layout = find_layout(words, audio)
    values = values_in(words, layout)
    patched = NO_MISFITS
    if layout != Widened.plain(audio):
        patched = np.flatnonzero(layout.words(values, audio) != words)
    if len(patched):
        # The low bits may be zero only mostly: large binary32 numbers lack them, and so does a gain of 12.02.
        plain = Widened.plain(audio)
        unshifted = values_in(words, plain)
        ranking = find_ranking(unshifted, is_thorough=False) if layout.bits == plain.bits else None
        if ranking and len(ranking.misfits) < len(patched) and _spread(ranking.ranks) <= _spread(values):
            return _Mapped(plain, unshifted, NO_MISFITS, ranking)
        patched = np.union1d(patched, find_spikes(values))
    return _Mapped(layout, values, patched, find_ranking(values, is_thorough=is_thorough))


def _map_floats(words: Words, audio: AudioFormat, is_thorough: bool) -> _Mapped:
    mapping, values = find_float_mapping(words, audio)
    is_patched = mapping.words(values, audio) != words
    is_patched[find_spikes(values)] = True
    patched = np.flatnonzero(is_patched)
    if not isinstance(mapping, Split):
        return _Mapped(mapping, values, patched, find_ranking(values, is_thorough=is_thorough))
    # The remainders' widths depend on the values, so those are settled first, and may have no misfits.
    bridge(values, patched)
    mapping.remainders[patched] = 0
    ranking = listed_or(None, values, range(len(values))) if unused_share(tally_of(values)) else None
    return _Mapped(mapping, values, patched, ranking)


def _spread(values: Values) -> float:
    return tally_of(values[scattered(len(values), _SPREAD_PROBE)]).spread


def as_ranks(words: Words, audio: AudioFormat, *, has_one_zero: bool) -> tuple[Values, bytes]:
    """Like `condition`, for the ranks of G.711 codes, which a law must see as they are.

    With `has_one_zero` a table closes the gap at rank -1, which is µ-law's negative zero.
    """
    writer = FieldWriter()
    values = words.view(np.int8).astype(np.int32)
    used = Stretch(0, len(values), np.delete(np.arange(-128, 128), 127))
    values = write_tables(writer, values, [used] * has_one_zero)
    write_mapping(writer, Widened.plain(audio), values, audio)
    write_ascending(writer, NO_MISFITS)
    return values, bytes(writer.data)


def least_kind(fields: bytes) -> int:
    """The lowest kind of backward-adaptive frame that may hold what `condition` wrote."""
    reader = FieldReader(fields)
    count = reader.number()
    if count in (GAINS, LADDER):
        return AMPLIFIED if count == GAINS else EXTENDED
    list(read_stretches(reader, count, MAX_FRAME_SAMPLES))
    return EXTENDED if reader.number() == AFFINE else BACKWARD
