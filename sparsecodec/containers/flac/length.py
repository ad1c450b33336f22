"""Telling a FLAC whose header states a wrong length from one that has lost frames."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.flac.runs import ChangingFormatError, FrameRun, read_runs
from sparsecodec.containers.tags.flac_blocks import StreamInfo

_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_SEARCHED_BYTES = 1 << 17
_MAX_CANDIDATES = 16


@dataclass
class Tally:
    """What the frames so far add up to. A frame's number counts frames, or rows if their lengths vary."""

    stop: int
    rows: int = 0
    frames: int = 0
    first_number: int = 0
    last_number: int = 0
    last_rows: int = 0

    def add(self, run: FrameRun) -> None:
        if not self.frames:
            self.first_number = run.first_number
        self.stop = run.start + len(run.data)
        self.rows += run.rows
        self.frames += run.frames
        self.last_number = run.last_number
        self.last_rows = run.last_rows

    @property
    def has_gap(self) -> bool:
        return self.last_number - self.first_number not in (self.frames - 1, self.rows - self.last_rows)

    @property
    def is_finished(self) -> bool:
        """Whether they run from frame 0 to a short one, which an encoder writes only at the end."""
        is_counted = self.first_number == 0 and self.last_number == self.frames - 1
        return is_counted and self.last_rows * self.frames < self.rows


def ends_as_stated(view: View, start: int, stop: int, info: StreamInfo) -> bool:
    """Whether the number of the last frame bears out the stated length. Only the file's end is read."""
    start = max(start, stop - _SEARCHED_BYTES)
    for sync in islice(_SYNC.finditer(view.read(start, stop - start)), _MAX_CANDIDATES):
        with suppress(ChangingFormatError):  # The sync code was chance, inside a frame.
            for run in read_runs(view, start + sync.start(), stop, info.audio):
                if run.start + len(run.data) == stop:
                    first_rows = (run.last_number * info.block_length, run.last_number)
                    return any(first + run.last_rows == info.rows for first in first_rows)
    return False
