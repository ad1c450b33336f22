"""Recipes, which say how to write a run of FLAC frames again from its samples, and rebuilding a file by them.

recipe   rows, frames, size in bytes, then each plane of choices as a blob of raw DEFLATE;
         or rows, 0, and the bytes of frames that cannot be written again
"""

import hashlib
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, NamedTuple, cast

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.words import to_samples
from sparsecodec.containers import sections
from sparsecodec.containers.block_reader import BlockReader
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.flac.choices import (
    PLANE_BYTES,
    PLANES,
    RUN_SAMPLES,
    Choices,
    new_choices,
    plane,
    rewind,
)
from sparsecodec.containers.flac.recipe_table import misfit
from sparsecodec.containers.flac.runs import FrameRun, read_runs, write_next
from sparsecodec.containers.source import Piece

_RAW_DEFLATE = -15
MAX_RECIPE_BYTES = 1 << 26
# Frames that take more for a sample are kept as they are, so a recipe cannot ask for more.
_MAX_SAMPLE_BYTES = 32
MAX_CHANNELS = 8


class Recipe(NamedTuple):
    rows: int
    frames: int
    size: int  # of the frames
    rest: bytes  # the packed planes, or if `frames` is 0 the frames' own bytes

    @classmethod
    def parse(cls, body: bytes, audio: AudioFormat) -> "Recipe":
        if audio.channels > MAX_CHANNELS or audio.kind != "signed":
            raise misfit()
        fields = FieldReader(body)
        rows = fields.within("the length of a run of FLAC frames", 1, RUN_SAMPLES // audio.channels)
        samples = rows * audio.channels
        frames = fields.within("the number of FLAC frames", 0, samples)
        most = _MAX_SAMPLE_BYTES * samples
        size = fields.within("the size of FLAC frames", 1, most) if frames else fields.remaining
        return cls(rows, frames, size, body[fields.position :])

    def load(self, choices: Choices) -> list[int]:
        """Put the planes into `choices`, ready to be taken, and return their sizes."""
        fields = FieldReader(self.rest)
        sizes = []
        for number in range(PLANES):
            try:
                data = zlib.decompressobj(_RAW_DEFLATE).decompress(fields.blob(), PLANE_BYTES)
            except zlib.error:
                raise misfit() from None
            plane(choices, number)[: len(data)] = np.frombuffer(data, np.uint8)
            sizes.append(len(data))
        rewind(choices)
        return sizes


def recipes_of(run: FrameRun, audio: AudioFormat, choices: Choices) -> Iterator[bytes]:
    """Recipes that were tried and give the very bytes of `run`. Usually there is one."""
    fields = FieldWriter()
    fields.number(run.rows, run.frames, len(run.data))
    for data in run.planes:
        fields.blob(
            min(_deflated(data, zlib.Z_DEFAULT_STRATEGY), _deflated(data, zlib.Z_HUFFMAN_ONLY), key=len)
        )
    try:
        is_right = _follow(Recipe.parse(bytes(fields.data), audio), run.samples, audio, choices) == run.data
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
            raise misfit()


def _file_bytes(kept: View, samples: BlockReader, audio: AudioFormat) -> Iterator[bytes]:
    choices = new_choices(MAX_CHANNELS)
    tail = (0, 0)
    for name, start, stop in sections.walk(kept):
        if name == sections.FLAC_LEAD:
            yield from kept.blocks(start, stop)
        elif name == sections.FLAC_TAIL:
            tail = start, stop
        elif name == sections.FLAC_RECIPE:
            recipe = Recipe.parse(kept.read(start, min(stop - start, MAX_RECIPE_BYTES)), audio)
            yield _follow(recipe, _take_rows(samples, recipe.rows, audio), audio, choices)
    if samples.read(1):  # Asking for more also lets the stream check its end.
        raise misfit()
    yield from kept.blocks(*tail)


def _follow(recipe: Recipe, samples: Array, audio: AudioFormat, choices: Choices) -> bytes:
    """The frames of a recipe."""
    if not recipe.frames:
        return recipe.rest
    sizes = recipe.load(choices)
    result = write_next(samples, audio, recipe.frames, recipe.size, choices)
    if result is None or len(result) != recipe.size or choices.cursors.tolist() != sizes:
        raise misfit()
    return result


def _audio_of(piece: Piece) -> bytes:
    if not piece.is_audio:
        raise misfit()
    return piece.data


def _take_rows(samples: BlockReader, rows: int, audio: AudioFormat) -> Array:
    data = samples.read(rows * audio.row_bytes)
    if len(data) < rows * audio.row_bytes:
        raise misfit()
    return to_words(data, audio)


def to_words(data: bytes, audio: AudioFormat) -> Array:
    """A stream's samples as the frame writer takes them."""
    words = to_samples(data, audio).astype(np.int32).ravel()
    words >>= 8 * audio.width - audio.bits
    return words


def _deflated(data: bytes, strategy: int) -> bytes:
    deflater = zlib.compressobj(6, zlib.DEFLATED, _RAW_DEFLATE, 9, strategy)
    return deflater.compress(data) + deflater.flush()
