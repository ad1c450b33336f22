"""Writing only as many frames of a recipe as a read needs.

A frame's size is known once it is written, and a recipe states only the size of its whole run. So frames can
be placed from either end of the run, and a read is served from the nearer one.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.flac.choices import Choices, new_choices
from sparsecodec.containers.flac.frame_writer import skip_frames
from sparsecodec.containers.flac.recipe_table import misfit
from sparsecodec.containers.flac.recipes import MAX_CHANNELS, MAX_RECIPE_BYTES, Recipe, to_words
from sparsecodec.containers.flac.runs import write_next
from sparsecodec.containers.stretches import Held, Stretch

_FEWEST_BYTES = 1024  # in one step, so that tiny frames are not written one by one
_idle_choices: list[Choices] = []  # They are large, so all open files share them.


def open_run(recipe: Stretch, samples: Stretch, audio: AudioFormat) -> Stretch:
    parsed = Recipe.parse(recipe.read(0, min(recipe.size, MAX_RECIPE_BYTES)), audio)
    if parsed.frames:
        return _PartialRun(parsed, samples, audio)
    if recipe.size > MAX_RECIPE_BYTES:
        raise misfit()
    return Held(parsed.rest)


class _PartialRun:
    def __init__(self, recipe: Recipe, samples: Stretch, audio: AudioFormat) -> None:
        self._recipe = recipe
        self._samples = samples
        self._audio = audio
        self._data = bytearray(recipe.size)
        self._gap = range(recipe.size)  # what is not written yet
        self._missing = range(recipe.frames)  # the frames that belong there
        self.size = recipe.size

    def read(self, offset: int, size: int) -> bytes:
        stop = offset + size
        while (gap := self._gap) and offset < gap.stop and stop > gap.start:
            from_front = min(stop, gap.stop) - gap.start
            from_back = gap.stop - max(offset, gap.start)
            wanted = max(min(from_front, from_back), _FEWEST_BYTES)
            count = max(wanted * len(self._missing) // len(gap), 1)  # by their average size
            if from_front <= from_back:
                self._fill_front(count)
            else:
                self._fill_back(count)
        return bytes(memoryview(self._data)[offset:stop])

    def _fill_front(self, count: int) -> None:
        data = self._write(self._missing[:count])
        self._data[self._gap.start : self._gap.start + len(data)] = data
        self._gap = self._gap[len(data) :]
        self._missing = self._missing[count:]

    def _fill_back(self, count: int) -> None:
        data = self._write(self._missing[-count:])
        self._data[self._gap.stop - len(data) : self._gap.stop] = data
        self._gap = self._gap[: -len(data)]
        self._missing = self._missing[:-count]

    def _write(self, frames: range) -> bytes:
        audio = self._audio
        with _choices_at(self._recipe, audio, frames.start) as (choices, first_row):
            rows = skip_frames(audio.channels, len(frames), choices)
        if min(first_row, rows) < 0 or first_row + rows > self._recipe.rows:
            raise misfit()
        samples = self._samples.read(first_row * audio.row_bytes, rows * audio.row_bytes)  # It may wait long.
        with _choices_at(self._recipe, audio, frames.start) as (choices, _):
            data = write_next(to_words(samples, audio), audio, len(frames), len(self._gap), choices)
        if data is None or (len(data) == len(self._gap)) != (frames == self._missing):
            raise misfit()
        return data


@contextmanager
def _choices_at(recipe: Recipe, audio: AudioFormat, frame: int) -> Iterator[tuple[Choices, int]]:
    """The planes as they stand before a frame, and that frame's first row."""
    try:
        choices = _idle_choices.pop()
    except IndexError:
        choices = new_choices(MAX_CHANNELS)
    try:
        recipe.load(choices)
        yield choices, skip_frames(audio.channels, frame, choices)
    finally:
        _idle_choices.append(choices)
