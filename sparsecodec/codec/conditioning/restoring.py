"""From the integers that were predicted back to a channel's words.

Decoding takes three steps: value tables, a mapping, and patches for the words that the mapping cannot give.
"""

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.entropy.integer_lists import read_ascending, read_list
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.conditioning.mappings import Values, Words, read_mapping, skip_mapping
from sparsecodec.codec.conditioning.value_tables import read_tables


def restore(reader: FieldReader, ranks: Values, audio: AudioFormat) -> Words:
    values = read_tables(reader, ranks)
    words = read_mapping(reader, values, audio).words(values, audio)
    patched = read_ascending(reader, "patches", len(values), len(values))
    if len(patched):
        words = words.copy()
        words[patched] = read_list(reader, len(patched), audio.width).astype(words.dtype)
    return words


def skip_conditioning(reader: FieldReader, length: int, audio: AudioFormat) -> memoryview:
    """Pass over the fields that `restore` reads, and return them."""
    start = reader.position
    zeros = np.zeros(length, np.int32)
    read_tables(reader, zeros)
    skip_mapping(reader, zeros, audio)
    if count := len(read_ascending(reader, "patches", length, length)):
        read_list(reader, count, audio.width)
    size = reader.position - start
    reader.position = start
    return reader.raw(size)
