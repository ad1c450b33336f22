"""Runs of FLAC frames: read from a file, and written from samples and choices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.flac import frame_reader, frame_writer
from sparsecodec.containers.flac.choices import (
    HEADS,
    NUMBER_BYTES,
    RUN_SAMPLES,
    Choices,
    FrameFormat,
    new_choices,
    plane,
    rewind,
)
from sparsecodec.containers.flac.frame_reader import (
    BYTES,
    FRAMES,
    LAST_LENGTH,
    LAST_NUMBER,
    OTHER_FORMAT,
    ROWS,
    TRUNCATED,
)
from sparsecodec.containers.flac.recipe_table import RUN_BYTES

_WINDOW = 1 << 22
_MAX_FRAME_BYTES = 1 << 25  # STREAMINFO cannot state half of this.


class ChangingFormatError(UnsupportedInputError):
    def __init__(self, cause: str = "its sample rate, channels or depth change on the way") -> None:
        super().__init__(cause)


class FrameRun(NamedTuple):
    """Whole frames from `start` in their file. The next run overwrites `samples`, which are interleaved."""

    start: int
    data: bytes
    frames: int
    rows: int
    samples: Array
    planes: list[bytes]
    last_number: int
    last_rows: int

    @property
    def first_number(self) -> int:
        """A run always states it, after the byte that says so."""
        return int.from_bytes(self.planes[HEADS][1 : 1 + NUMBER_BYTES])


def read_runs(
    view: View, start: int, stop: int, audio: AudioFormat, most_frames: int = 1 << 16
) -> Iterator[FrameRun]:
    """The frames from `start` on, until `stop` or until bytes that are no intact frame.

    A run has at most RUN_BYTES, unless it is a single frame.
    """
    choices = new_choices(audio.channels)
    samples = np.empty(RUN_SAMPLES, np.int32)
    format = FrameFormat.of(audio)
    unread = 0
    wants_more = True
    while start < stop:
        if wants_more:
            unread = min(max(_WINDOW, 2 * unread), stop - start)
            padded = bytearray(view.read(start, unread)) + bytes(frame_reader.SLACK_BYTES)
            data = np.frombuffer(padded, np.uint8)
        rewind(choices)
        state = np.zeros(frame_reader.STATE_SIZE, np.int64)
        room = min(unread, RUN_BYTES)
        ending = frame_reader.read_frames(data, room, format, most_frames, samples, choices, state)
        if room < unread and state[FRAMES]:
            ending = frame_reader.FULL  # Whatever stopped it, the next run meets that with all its bytes.
        elif room < unread:
            rewind(choices)
            ending = frame_reader.read_frames(data, unread, format, 1, samples, choices, state)
        size = int(state[BYTES])
        if state[FRAMES]:
            yield FrameRun(
                start=start,
                data=data[:size].tobytes(),
                frames=int(state[FRAMES]),
                rows=int(state[ROWS]),
                samples=samples[: state[ROWS] * audio.channels],
                planes=[
                    plane(choices, number)[:used].tobytes() for number, used in enumerate(choices.cursors)
                ],
                last_number=int(state[LAST_NUMBER]),
                last_rows=int(state[LAST_LENGTH]),
            )
        start += size
        unread -= size
        data = data[size:]
        if ending == OTHER_FORMAT:
            raise ChangingFormatError
        wants_more = ending == TRUNCATED and start + unread < stop and unread < _MAX_FRAME_BYTES
        if ending != frame_reader.FULL and not wants_more:
            return


def write_run(
    samples: Array, audio: AudioFormat, frames: int, most_bytes: int, choices: Choices
) -> bytes | None:
    """The frames that the planes in `choices` make of `samples`. None if they exceed `most_bytes`."""
    rewind(choices)
    return write_next(samples, audio, frames, most_bytes, choices)


def write_next(
    samples: Array, audio: AudioFormat, frames: int, most_bytes: int, choices: Choices
) -> bytes | None:
    """`write_run` from where the planes stand."""
    data = np.zeros(most_bytes + frame_writer.SLACK_BYTES, np.uint8)
    size = frame_writer.write_frames(data, most_bytes, audio.channels, audio.bits, frames, samples, choices)
    return None if size < 0 else data[:size].tobytes()
