"""Any bytes of a FLAC file, from its recipes and the samples that they need."""

from bisect import bisect_right
from typing import Protocol

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.flac.recipe_table import RecipeTable
from sparsecodec.containers.stretches import FileParts, Slice, Stretch, read_parts

_RUNS_KEPT = 2  # A reader often steps back a little.


class Samples(Stretch, Protocol):
    def expect(self, stop: int) -> None:
        """Learn that the present read will go on until `stop`."""


def flac_parts(kept: Stretch, samples: Samples, audio: AudioFormat, table: RecipeTable) -> FileParts:
    lead = Slice(kept.read, table.lead.start, len(table.lead))
    tail = Slice(kept.read, table.tail.start, len(table.tail))
    return FileParts(lead, _Frames(kept, samples, audio, table), tail)


class _Frames:
    def __init__(self, kept: Stretch, samples: Samples, audio: AudioFormat, table: RecipeTable) -> None:
        self._kept = kept
        self._samples = samples
        self._audio = audio
        self._table = table
        self._runs: dict[int, Stretch] = {}  # the latest, by number
        self.size = table.offsets[-1]

    def read(self, offset: int, size: int) -> bytes:
        table = self._table
        last = (
            bisect_right(table.offsets, offset + size) - 1
        )  # The runs before this one are read to their end.
        if table.offsets[last] > offset:
            self._samples.expect(table.rows[last] * self._audio.row_bytes)
        return read_parts(table.offsets, self._run, offset, size)

    def _run(self, number: int) -> Stretch:
        if number not in self._runs:
            from sparsecodec.containers.flac.partial_runs import open_run

            if len(self._runs) == _RUNS_KEPT:
                del self._runs[next(iter(self._runs))]
            place = self._table.place(number)
            start, stop = (row * self._audio.row_bytes for row in self._table.rows[number : number + 2])
            samples = Slice(self._samples.read, start, stop - start)
            self._runs[number] = open_run(
                Slice(self._kept.read, place.start, len(place)), samples, self._audio
            )
        return self._runs[number]
