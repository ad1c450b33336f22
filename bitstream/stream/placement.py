"""Where the bytes of a source lie in a file whose channels are not interleaved.

file        lead, records, tail
record      gap 0, a run of samples of channel 0, gap 1, a run of channel 1, ..., a last gap
source      lead, the gaps of all records, the rows of all records, tail
placement   size of the lead, run, the gaps that are not empty, SHA-256 of the file

An EDF file has many records, with its annotations in a gap. An array with time last is one record without
gaps. The source is as long as the file, and the lead and the tail have the same offsets in both.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter


class Gap(NamedTuple):
    offset: int  # in its record
    size: int
    rank: int  # its offset among the record's gaps, once they are joined


@dataclass(frozen=True)
class Placement:
    start: int  # of the first record
    records: int
    run: int  # samples of each channel in a record
    width: int  # of a sample
    gap_sizes: tuple[int, ...]  # before each channel's run, and after the last
    sha256: bytes = b""  # of the file. A trailer's hash is that of the source.

    @property
    def geometry(self) -> tuple[object, ...]:
        """What two files share if their sources can be put together in the same way."""
        return self.start, self.records, self.run, self.width, self.gap_sizes

    @property
    def channels(self) -> int:
        return len(self.gap_sizes) - 1

    @property
    def rows(self) -> int:
        return self.records * self.run

    @property
    def row_bytes(self) -> int:
        return self.channels * self.width

    @property
    def run_bytes(self) -> int:
        return self.run * self.width

    @cached_property
    def gap_bytes(self) -> int:
        """Of one record."""
        return sum(self.gap_sizes)

    @property
    def record_bytes(self) -> int:
        return self.gap_bytes + self.channels * self.run_bytes

    @property
    def audio_offset(self) -> int:
        """Of row 0 in the source."""
        return self.start + self.records * self.gap_bytes

    @property
    def stop(self) -> int:
        """Where the tail starts."""
        return self.record_offset(self.records)

    def record_offset(self, record: int) -> int:
        return self.start + record * self.record_bytes

    @cached_property
    def run_offsets(self) -> list[int]:
        """Where each channel's run starts in a record."""
        offsets = [self.gap_sizes[0]]
        for size in self.gap_sizes[1:-1]:
            offsets.append(offsets[-1] + self.run_bytes + size)
        return offsets

    @cached_property
    def gaps(self) -> list[Gap]:
        """Those of a record that are not empty."""
        gaps = []
        rank = 0
        for channel, size in enumerate(self.gap_sizes):
            if size:
                gaps.append(Gap(rank + channel * self.run_bytes, size, rank))
            rank += size
        return gaps

    def write(self, fields: FieldWriter) -> None:
        fields.number(self.start, self.run, len(self.gaps))
        for channel, size in enumerate(self.gap_sizes):
            if size:
                fields.number(channel, size)
        fields.raw(self.sha256)

    @classmethod
    def read(cls, fields: FieldReader, audio: AudioFormat, rows: int) -> "Placement":
        start = fields.number()
        run = fields.within("the length of a record", 1, rows)
        if rows % run:
            raise DamagedStreamError("the rows do not fill whole records")
        gap_sizes = [0] * (audio.channels + 1)
        channel = -1
        for _ in range(fields.within("the number of gaps", 0, len(gap_sizes))):
            channel = fields.within("the place of a gap", channel + 1, audio.channels)
            gap_sizes[channel] = fields.number()
        return cls(start, rows // run, run, audio.width, tuple(gap_sizes), bytes(fields.raw(32)))
