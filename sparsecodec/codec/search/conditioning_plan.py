"""Turns a channel's words into the integers that are predicted, and writes down the way back."""

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.entropy.integer_lists import Integers, write_ascending, write_list
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.conditioning.mappings import Split, Values, Widened, Words, write_mapping
from sparsecodec.codec.conditioning.value_tables import write_tables
from sparsecodec.codec.search.mapping_search import find_mapping
from sparsecodec.codec.search.value_search import find_stretches


def condition(words: Words, audio: AudioFormat, *, finds_unused_values: bool = False) -> tuple[Values, bytes]:
    """The integers to predict, and the fields from which `restore` gets `words` back."""
    mapping, values = find_mapping(words, audio)
    patched = np.zeros(0, np.int64)
    if mapping != Widened.plain(audio):
        misfits = mapping.words(values, audio) != words
        if misfits.any() or audio.kind == "float":
            misfits[_spikes(values)] = True
        patched = np.flatnonzero(misfits)
    if len(patched):
        _bridge(values, patched)
        if isinstance(mapping, Split):
            mapping.remainders[patched] = 0
    writer = FieldWriter()
    ranks = write_tables(writer, values, find_stretches(values) if finds_unused_values else [])
    write_mapping(writer, mapping, values, audio)
    write_ascending(writer, patched)
    if len(patched):
        write_list(writer, words[patched].astype(np.int64))
    return ranks, bytes(writer.data)


def _spikes(values: Values) -> Integers:
    """Lone wild samples. Even if they fit, they cost less as patches: filters are slow to forget them."""
    sizes = np.abs(values.astype(np.float64))
    wild = np.flatnonzero(sizes > 3 * np.quantile(sizes[:: len(sizes) // 8192 + 1], 0.998))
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
