"""The short form of a stream: one packet says all that header, trailer and the packets' own fields would.

stream    preamble, summary packet, [edits packet], the data of every extra and frame, each with its CRC-32
summary   flags, audio, frame length, 3 names, rows, digests, size of the edits, leading, trailing, entries,
          [description], [placement]
extra     size of its data, method, unpacked size
frame     size of its data, CRC-32 of the source bytes
"""

import io
import struct
import zlib
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import BinaryIO, NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_EXTRA_BYTES, MAX_METADATA_BYTES, MAX_PACKET_BODY
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.packets import PREAMBLE_SIZE, UINT32, Kind, Packet, make_preamble, read_up_to
from bitstream.stream.packing import Method, Packed
from bitstream.stream.places import damaged
from bitstream.stream.records import Extra, Frame, Header, read_format, read_label, read_length, write_format
from bitstream.stream.stream_end import check_rest
from bitstream.stream.trailer import Contents, Digests, Index, RunningSums, Totals, Trailer

MOST_ENTRIES = 127  # frames; and extras on either side of them

_EXACT, _PLAIN_WAV, _REBUILDABLE, _FORMAT_3, _DESCRIBED, _PLACED = 1, 2, 4, 8, 16, 32
# A name's place, counted from 1, is its number in the stream.
_NAMES = ("array", "raw", "wav", "flac", "aiff", "light", "fast", "normal", "high", "max", "paper")
_WAV_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")


class _Entry(NamedTuple):
    stored_size: int  # of its data and their CRC-32
    start: int  # an extra's offset, or a frame's first row
    length: int  # in bytes, or in rows
    detail: int  # the method, or the checksum


class ShortForm(NamedTuple):
    """What the summary says. Its members mean what those of `LongForm` do.

    The index of `trailer` gives the size of each entry's data, with its CRC-32.
    """

    header: Header
    first: int
    short_rows: int
    trailer: Trailer
    entries: list[_Entry]

    def walk(self, file: BinaryIO) -> Iterator[tuple[Extra | Frame | Trailer, int]]:
        for number, entry in enumerate(self.entries):
            yield self.record(number, read_up_to(file, entry.stored_size)), entry.stored_size
        yield self.trailer, 0

    def contents(self, file: BinaryIO, start: int, running_sums: RunningSums) -> Contents:
        ends = list(accumulate(self.trailer.index.sizes))  # They are too few to gain from `running_sums`.
        size = self.first + ends[-1]
        available = file.seek(0, io.SEEK_END) - start
        if available < size:
            raise damaged("after the header, from 0:00.00 on", "the stream is cut off")
        if available > size:
            file.seek(start + size)
            check_rest(file, size)
        return Contents(self.trailer, ends, size)

    def payload_start(self, stored: bytes) -> bytes:
        return stored

    def record(self, number: int, stored: bytes) -> Extra | Frame:
        trailer = self.trailer
        if number == 0 and trailer.first_extra:
            return trailer.first_extra
        stored_size, start, length, detail = self.entries[number]
        if len(stored) < stored_size:
            raise DamagedStreamError("the stream is cut off")
        data = stored[: -UINT32.size]
        if stored[-UINT32.size :] != UINT32.pack(zlib.crc32(data)):
            raise DamagedStreamError("its data does not match its checksum")
        if self.header.audio and 0 <= number - trailer.index.leading < trailer.index.frames:
            return Frame(self.header.audio, trailer.totals.audio_offset, start, length, detail, data)
        return Extra(start, Packed(Method(detail), length, data))

    @classmethod
    def parse(cls, summary: Packet) -> "ShortForm":
        fields = FieldReader(summary.body)
        flags = fields.within("the summary's flags", 0, 2 * _PLACED - 1)
        audio = read_format(fields)
        frame_length = read_length(fields, audio)
        container = _read_name(fields, "container")
        extension = "." + _read_name(fields, "extension")
        preset = _read_name(fields, "preset")
        rows = fields.within("the length", 1, MOST_ENTRIES * frame_length)
        digests = Digests.read(fields, audio)
        edits_size = fields.limited("the size of the edited tags", MAX_METADATA_BYTES)
        leading = fields.within("the number of extras", 0, MOST_ENTRIES)
        trailing = fields.within("the number of extras", 0, MOST_ENTRIES)

        before = [_Entry(0, 0, _WAV_HEADER.size, Method.STORED)] if flags & _PLAIN_WAV else []
        before += _read_extras(fields, leading, _total_length(before))
        audio_offset = _total_length(before)
        frames = list(_read_frames(fields, rows, frame_length))
        audio_end = audio_offset + rows * audio.row_bytes
        after = list(_read_extras(fields, trailing, audio_end))
        size = audio_end + _total_length(after)

        wav_header = _plain_wav_header(audio, rows, size) if flags & _PLAIN_WAV else None
        if flags & _PLAIN_WAV and not wav_header:
            raise DamagedStreamError("a plain WAV header cannot describe this audio")
        exact = bool(flags & _EXACT)
        header = replace(
            Header(audio, frame_length, container, extension, preset, exact, rows, size),
            version=3 if flags & _FORMAT_3 else 2,
            edits_size=edits_size,
            is_rebuildable=bool(flags & _REBUILDABLE) and not exact,
        ).with_additions(fields, is_described=bool(flags & _DESCRIBED), is_placed=bool(flags & _PLACED))
        fields.finish()
        totals = Totals(size, rows, audio_offset)
        totals.check(header)
        entries = before + frames + after
        index = Index(len(before), len(frames), array("I", [entry.stored_size for entry in entries]))
        trailer = Trailer(header, totals, digests, index, wav_header)
        return cls(header, PREAMBLE_SIZE + summary.size + edits_size, rows, trailer, entries)


def short_stream(trailer: Trailer, edits: bytes, records: Sequence[Extra | Frame]) -> tuple[bytes, Trailer]:
    """The stream of `records` in short form, and what a reader will take for its trailer."""
    header = trailer.header
    totals = trailer.totals
    index = trailer.index
    assert header.audio is not None
    is_plain = records[0] == _plain_wav_header(header.audio, totals.rows, totals.size)
    fields = FieldWriter()
    fields.number(
        _EXACT * header.exact
        | _PLAIN_WAV * is_plain
        | _REBUILDABLE * header.is_rebuildable
        | _FORMAT_3 * (header.version >= 3)
        | _DESCRIBED * bool(header.description)
        | _PLACED * bool(header.placement)
    )
    write_format(fields, header.audio)
    fields.number(header.frame_length)
    for name in header.container, header.extension.removeprefix("."), header.preset:
        fields.number(_NAMES.index(name) + 1 if name in _NAMES else 0)
        if name not in _NAMES:
            fields.blob(name.encode("ascii"))
    fields.number(totals.rows)
    trailer.digests.write(fields)
    fields.number(len(edits), index.leading - is_plain, len(records) - index.leading - index.frames)
    stored = []
    for record in records[is_plain:]:
        if isinstance(record, Frame):
            data = record.payload
            fields.number(len(data))
            fields.raw(UINT32.pack(record.checksum))
        else:
            data = record.packed.data
            fields.number(len(data), record.packed.method, record.size)
        stored += [data, UINT32.pack(zlib.crc32(data))]
    header.write_additions(fields)
    packet = Packet(Kind.SUMMARY, bytes(fields.data))
    stream = b"".join([make_preamble(max(header.version, 2)), packet.to_bytes(), edits, *stored])
    return stream, ShortForm.parse(packet).trailer


def _read_extras(fields: FieldReader, count: int, offset: int) -> Iterator[_Entry]:
    for _ in range(count):
        stored_size = _read_stored_size(fields)
        method = fields.within("the packing method", 0, Method.LZMA2)
        length = fields.within("the unpacked size of non-audio data", 1, MAX_EXTRA_BYTES)
        yield _Entry(stored_size, offset, length, method)
        offset += length


def _read_frames(fields: FieldReader, rows: int, frame_length: int) -> Iterator[_Entry]:
    for first in range(0, rows, frame_length):
        stored_size = _read_stored_size(fields)
        checksum = UINT32.unpack(fields.raw(UINT32.size))[0]
        yield _Entry(stored_size, first, min(frame_length, rows - first), checksum)


def _read_stored_size(fields: FieldReader) -> int:
    return fields.limited("the size of a packet", MAX_PACKET_BODY) + UINT32.size


def _total_length(extras: list[_Entry]) -> int:
    return sum(extra.length for extra in extras)


def _read_name(fields: FieldReader, what: str) -> str:
    number = fields.within("the number of a name", 0, len(_NAMES))
    return _NAMES[number - 1] if number else read_label(fields, what)


def _plain_wav_header(audio: AudioFormat, rows: int, size: int) -> Extra | None:
    """The 44 bytes that most programs put before these samples, in a file of `size` bytes."""
    rate = int(audio.sample_rate)
    row = audio.row_bytes
    if size < _WAV_HEADER.size or max(size, rate * row) >> 32:
        return None
    code = 3 if audio.kind == "float" else 1  # WAV's numbers for floats and for integers
    format = (code, audio.channels, rate, rate * row, row, 8 * audio.width)
    data = _WAV_HEADER.pack(b"RIFF", size - 8, b"WAVEfmt ", 16, *format, b"data", rows * row)
    return Extra(0, Packed(Method.STORED, len(data), data))
