"""Recipes, which say how to write a run of FLAC frames again from its samples, and rebuilding a file by them.

recipe   rows, frames, size in bytes, then each plane of choices as a blob of raw DEFLATE;
         or rows, 0, and the bytes of frames that cannot be written again
"""

import hashlib
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, cast

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.places import damaged
from sparsecodec.codec.words import to_samples
from sparsecodec.containers import sections
from sparsecodec.containers.block_reader import BlockReader
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.flac.choices import PLANE_BYTES, PLANES, RUN_SAMPLES, Choices, new_choices, plane
from sparsecodec.containers.flac.runs import FrameRun, read_runs, write_run
from sparsecodec.containers.source import Piece

_RAW_DEFLATE = -15
_MAX_RECIPE_BYTES = 1 << 26
# Frames that take more for a sample are kept as they are, so a recipe cannot ask for more.
_MAX_SAMPLE_BYTES = 32
_MAX_CHANNELS = 8


def recipes_of(run: FrameRun, audio: AudioFormat, choices: Choices) -> Iterator[bytes]:
    """Recipes that were tried and give the very bytes of `run`. Usually there is one."""
    fields = FieldWriter()
    fields.number(run.rows, run.frames, len(run.data))
    for data in run.planes:
        fields.blob(
            min(_deflated(data, zlib.Z_DEFAULT_STRATEGY), _deflated(data, zlib.Z_HUFFMAN_ONLY), key=len)
        )
    reader = FieldReader(fields.data)
    reader.number()
    try:
        is_right = _follow(reader, run.samples, audio, choices) == run.data
    except DamagedStreamError:
        is_right = False
    if is_right:
        yield bytes(fields.data)
    elif run.frames > 1:
        for part in read_runs(View.of(run.data), 0, len(run.data), audio, -(-run.frames // 2)):
            yield from recipes_of(part, audio, choices)
    else:
        fields = FieldWriter()
        fields.number(run.rows, 0)
        yield bytes(fields.data) + run.data


def rebuild(pieces: Iterable[Piece], audio: AudioFormat) -> Iterator[bytes]:
    """The FLAC file that a rebuildable source's pieces came from. Its hash is checked at the end."""
    if audio.channels > _MAX_CHANNELS or audio.kind != "signed":
        raise _misfit()
    pieces = iter(pieces)
    hasher = hashlib.sha256()
    with tempfile.SpooledTemporaryFile(8 * BLOCK) as kept:
        for piece in pieces:
            if piece.is_audio:
                pieces = chain([piece], pieces)
                break
            kept.write(piece.data)
        kept.seek(0)
        view = View(cast(IO[bytes], kept))
        for data in _file_bytes(view, BlockReader(map(_audio_of, pieces)), audio):
            hasher.update(data)
            yield data
        if hasher.digest() != sections.flac_digest(view.read(0, 64)):
            raise _misfit()


def _file_bytes(kept: View, samples: BlockReader, audio: AudioFormat) -> Iterator[bytes]:
    choices = new_choices(audio.channels)
    tail = (0, 0)
    for name, start, stop in sections.walk(kept):
        if name == sections.FLAC_LEAD:
            yield from kept.blocks(start, stop)
        elif name == sections.FLAC_TAIL:
            tail = start, stop
        elif name == sections.FLAC_RECIPE:
            fields = FieldReader(kept.read(start, min(stop - start, _MAX_RECIPE_BYTES)))
            rows = fields.within("the length of a run of FLAC frames", 1, RUN_SAMPLES // audio.channels)
            yield _follow(fields, _take_rows(samples, rows, audio), audio, choices)
    if samples.read(1):  # Asking for more also lets the stream check its end.
        raise _misfit()
    yield from kept.blocks(*tail)


def _follow(recipe: FieldReader, samples: Array, audio: AudioFormat, choices: Choices) -> bytes:
    """The frames of a recipe that has been read as far as its rows."""
    frames = recipe.within("the number of FLAC frames", 0, len(samples))
    if not frames:
        return bytes(recipe.raw(recipe.remaining))
    size = recipe.within("the size of FLAC frames", 1, _MAX_SAMPLE_BYTES * len(samples))
    sizes = []
    for number in range(PLANES):
        try:
            data = zlib.decompressobj(_RAW_DEFLATE).decompress(recipe.blob(), PLANE_BYTES)
        except zlib.error:
            raise _misfit() from None
        plane(choices, number)[: len(data)] = np.frombuffer(data, np.uint8)
        sizes.append(len(data))
    result = write_run(samples, audio, frames, size, choices)
    if result is None or len(result) != size or choices.cursors.tolist() != sizes:
        raise _misfit()
    return result


def _audio_of(piece: Piece) -> bytes:
    if not piece.is_audio:
        raise _misfit()
    return piece.data


def _take_rows(samples: BlockReader, rows: int, audio: AudioFormat) -> Array:
    data = samples.read(rows * audio.row_bytes)
    if len(data) < rows * audio.row_bytes:
        raise _misfit()
    words = to_samples(data, audio).astype(np.int32).ravel()
    words >>= 8 * audio.width - audio.bits
    return words


def _deflated(data: bytes, strategy: int) -> bytes:
    deflater = zlib.compressobj(6, zlib.DEFLATED, _RAW_DEFLATE, 9, strategy)
    return deflater.compress(data) + deflater.flush()


def _misfit() -> DamagedStreamError:
    return damaged(
        "in the non-audio data",
        "it does not rebuild the original FLAC file; "
        "the audio may still decode to another format, such as .wav",
    )
