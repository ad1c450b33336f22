"""Cuts a source's audio into frames, and chooses their length where a preset leaves it open.

Twice as long a frame doubles the cost of a seek and what damage destroys. It saves about 0.1 % on most audio,
and up to half on a loop. All frames of a stream have one length, so the start of the audio decides.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby

from bitstream.audio_format import AudioFormat
from bitstream.stream.records import Header
from sparsecodec.codec.presets import Preset
from sparsecodec.containers import Piece
from sparsecodec.containers.block_reader import recut

# The header waits for these, in memory.
_MOST_FRAMES_SEEN = 8
_MOST_BYTES_SEEN = 32 << 20


def choose_frames(header: Header, preset: Preset, pieces: Iterable[Piece]) -> tuple[Header, Iterable[Piece]]:
    """The header and the pieces as they are, or with frames twice as long if the audio repeats itself."""
    audio = header.audio
    # Audio of unknown length may be a recording, whose frames must reach the file as they come.
    if not audio or (header.rows or 0) <= header.frame_length or not preset.may_double_frames(audio):
        return header, pieces
    unseen = iter(pieces)
    seen: list[Piece] = []
    is_repeating = _repeats_itself(unseen, audio, seen)
    pieces = chain(_emptying(seen), unseen)
    if not is_repeating:
        return header, pieces
    header = replace(header, frame_length=2 * header.frame_length)
    return header, in_frames(pieces, header)


def in_frames(pieces: Iterable[Piece], header: Header) -> Iterator[Piece]:
    """The same source, with its audio in the frames of `header`."""
    for is_audio, run in groupby(pieces, key=lambda piece: piece.is_audio):
        if is_audio and header.audio:
            frames = recut((piece.data for piece in run), header.frame_length * header.audio.row_bytes)
            yield from (Piece(True, data) for data in frames)
        else:
            yield from run


def _repeats_itself(pieces: Iterator[Piece], audio: AudioFormat, seen: list[Piece]) -> bool:
    """Looks at the first frames in pairs. The pieces that it takes are added to `seen`."""
    from sparsecodec.codec.search.long_frames import repeats_across

    frames: list[bytes] = []
    size = 0
    for piece in pieces:
        seen.append(piece)
        size += len(piece.data)
        if piece.is_audio:
            frames.append(piece.data)
            if len(frames) % 2 == 0 and repeats_across(frames[-2], frames[-1], audio):
                return True
        if len(frames) == _MOST_FRAMES_SEEN or size > _MOST_BYTES_SEEN:
            break
    return False


def _emptying(pieces: list[Piece]) -> Iterator[Piece]:
    """Each piece is let go as soon as it is handed on."""
    while pieces:
        yield pieces.pop(0)
