"""Runs of FLAC frames: read from a file, and written from samples and choices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.flac import frame_reader, frame_writer
from sparsecodec.containers.flac.choices import PLANES, RUN_SAMPLES, Choices, new_choices, plane, rewind
from sparsecodec.containers.flac.frame_reader import BYTES, FRAMES, OTHER_FORMAT, ROWS, TRUNCATED

_WINDOW = 1 << 22
_MAX_FRAME_BYTES = 1 << 25  # STREAMINFO cannot state half of this.


class ChangingFormatError(UnsupportedInputError):
    def __init__(self, cause: str = "its sample rate, channels or depth change on the way") -> None:
        super().__init__(cause)


class Run(NamedTuple):
    """Whole frames from `start` in their file. The next run overwrites `samples`, which are interleaved."""

    start: int
    data: bytes
    frames: int
    samples: Array
    planes: list[bytes]


def read_runs(
    view: View, start: int, stop: int, audio: AudioFormat, most_frames: int = 1 << 16
) -> Iterator[Run]:
    """The frames from `start` on, until `stop` or until bytes that are no intact frame."""
    choices, samples, window = new_choices(audio.channels), np.empty(RUN_SAMPLES, np.int32), _WINDOW
    layout, data, unread = (int(audio.sample_rate), audio.channels, audio.bits), np.empty(0, np.uint8), 0
    wants_more = True
    while start < stop:
        if wants_more:
            unread = min(window, stop - start)
            data = np.frombuffer(
                bytearray(view.read(start, unread)) + bytes(frame_reader.SLACK_BYTES), np.uint8
            )
        rewind(choices)
        state = np.zeros(frame_reader.STATE_SIZE, np.int64)
        ending = frame_reader.read_frames(data, unread, *layout, most_frames, samples, choices, state)
        frames, size, rows = (int(state[field]) for field in (FRAMES, BYTES, ROWS))
        if frames:
            planes = [plane(choices, number)[: choices.cursors[number]].tobytes() for number in range(PLANES)]
            yield Run(start, data[:size].tobytes(), frames, samples[: rows * audio.channels], planes)
        start, data, unread = start + size, data[size:], unread - size
        if ending == OTHER_FORMAT:
            raise ChangingFormatError
        wants_more = ending == TRUNCATED and start + unread < stop and unread < _MAX_FRAME_BYTES
        if ending != frame_reader.FULL and not wants_more:
            return
        window = max(_WINDOW, 2 * unread)


def write_run(
    samples: Array, audio: AudioFormat, frames: int, most_bytes: int, choices: Choices
) -> bytes | None:
    """The frames that the planes in `choices` make of `samples`. None if they exceed `most_bytes`."""
    rewind(choices)
    data = np.zeros(most_bytes + frame_writer.SLACK_BYTES, np.uint8)
    size = frame_writer.write_frames(data, most_bytes, audio.channels, audio.bits, frames, samples, choices)
    return None if size < 0 else data[:size].tobytes()
