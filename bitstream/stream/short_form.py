"""The short form of a stream: one packet says all that header, trailer and the packets' own fields would.

stream    preamble, summary packet, [edits packet], the data of every extra and frame, each with its CRC-32
summary   flags, audio, frame length, 3 names, rows, digests, size of the edits, leading, trailing, entries
extra     size of its data, method, unpacked size
frame     size of its data, CRC-32 of the source bytes
"""

import struct
import zlib
from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_EXTRA_BYTES, MAX_METADATA_BYTES, MAX_PACKET_BODY
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.packets import UINT32, Kind, Packet, make_preamble
from bitstream.stream.packing import Method, Packed
from bitstream.stream.records import Extra, Frame, Header, read_format, read_label, read_length, write_format
from bitstream.stream.trailer import Digests, Index, Totals, Trailer

MOST_ENTRIES = 127  # frames; and extras on either side of them

_EXACT, _PLAIN_WAV, _REBUILDABLE = 1, 2, 4
# A name's place, counted from 1, is its number in the stream.
_NAMES = ("array", "raw", "wav", "flac", "aiff", "light", "fast", "normal", "high", "max", "paper")
_WAV_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")


class _Entry(NamedTuple):
    start: int  # an extra's offset, or a frame's first row
    length: int  # in bytes, or in rows
    detail: int  # the method, or the checksum


class Summary(NamedTuple):
    """The index of `trailer` gives the size of each entry's data, with its CRC-32."""

    trailer: Trailer
    entries: list[_Entry]

    def record(self, number: int, stored: bytes) -> Extra | Frame:
        """The extra or frame whose data is `stored`."""
        trailer, (start, length, detail) = self.trailer, self.entries[number]
        if trailer.first_extra and not number:
            return trailer.first_extra
        if len(stored) < trailer.index.sizes[number]:
            raise DamagedStreamError("the stream is cut off")
        data = stored[: -UINT32.size]
        if stored[-UINT32.size :] != UINT32.pack(zlib.crc32(data)):
            raise DamagedStreamError("its data does not match its checksum")
        if trailer.header.audio and 0 <= number - trailer.index.leading < trailer.index.frames:
            return Frame(trailer.header.audio, trailer.totals.audio_offset, start, length, detail, data)
        return Extra(start, Packed(Method(detail), length, data))

    @classmethod
    def parse(cls, body: bytes) -> "Summary":
        fields = FieldReader(body)
        flags, audio = fields.within("the summary's flags", 0, _PLAIN_WAV | _REBUILDABLE), read_format(fields)
        frame_length = read_length(fields, audio)
        container, extension, preset = (
            _read_name(fields, what) for what in ("container", "extension", "preset")
        )
        rows = fields.within("the length", 1, MOST_ENTRIES * frame_length)
        digests = Digests.read(fields, audio)
        edits_size = fields.limited("the size of the edited tags", MAX_METADATA_BYTES)
        leading, trailing = (fields.within("the number of extras", 0, MOST_ENTRIES) for _ in range(2))
        entries, sizes, size = [], array("I"), 0
        if flags & _PLAIN_WAV:
            entries, sizes, size = [_Entry(0, 0, 0)], array("I", [0]), _WAV_HEADER.size

        def read_size() -> None:
            sizes.append(fields.limited("the size of a packet", MAX_PACKET_BODY) + UINT32.size)

        def read_extras(count: int, offset: int) -> int:
            for _ in range(count):
                read_size()
                method = fields.within("the packing method", 0, Method.LZMA2)
                length = fields.within("the unpacked size of non-audio data", 1, MAX_EXTRA_BYTES)
                entries.append(_Entry(offset, length, method))
                offset += length
            return offset

        audio_offset = read_extras(leading, size)
        leading = len(entries)
        for first in range(0, rows, frame_length):
            read_size()
            checksum = UINT32.unpack(fields.raw(UINT32.size))[0]
            entries.append(_Entry(first, min(frame_length, rows - first), checksum))
        index = Index(leading, len(entries) - leading, sizes)
        size = read_extras(trailing, audio_offset + rows * audio.row_bytes)
        fields.finish()
        wav_header = _plain_wav_header(audio, rows, size) if flags & _PLAIN_WAV else None
        if flags & _PLAIN_WAV and not wav_header:
            raise DamagedStreamError("a plain WAV header cannot describe this audio")
        exact = bool(flags & _EXACT)
        header = Header(
            audio, frame_length, container, f".{extension}", preset, exact, rows, size, 2, edits_size
        )
        header = replace(header, is_rebuildable=bool(flags & _REBUILDABLE) and not exact)
        return cls(Trailer(header, Totals(size, rows, audio_offset), digests, index, wav_header), entries)


def short_stream(trailer: Trailer, edits: bytes, records: Sequence[Extra | Frame]) -> tuple[bytes, Trailer]:
    """The stream of `records` in short form, and what a reader will take for its trailer."""
    header, totals, index = trailer.header, trailer.totals, trailer.index
    assert header.audio is not None
    is_plain = records[0] == _plain_wav_header(header.audio, totals.rows, totals.size)
    fields, stored = FieldWriter(), []
    fields.number(_EXACT * header.exact | _PLAIN_WAV * is_plain | _REBUILDABLE * header.is_rebuildable)
    write_format(fields, header.audio)
    fields.number(header.frame_length)
    for name in header.container, header.extension.removeprefix("."), header.preset:
        fields.number(_NAMES.index(name) + 1 if name in _NAMES else 0)
        if name not in _NAMES:
            fields.blob(name.encode("ascii"))
    fields.number(totals.rows)
    trailer.digests.write(fields)
    fields.number(len(edits), index.leading - is_plain, len(records) - index.leading - index.frames)
    for record in records[is_plain:]:
        if isinstance(record, Frame):
            data = record.payload
            fields.number(len(data))
            fields.raw(UINT32.pack(record.checksum))
        else:
            data = record.packed.data
            fields.number(len(data), record.packed.method, record.size)
        stored += [data, UINT32.pack(zlib.crc32(data))]
    packet = Packet(Kind.SUMMARY, bytes(fields.data))
    stream = b"".join([make_preamble(2), packet.to_bytes(), edits, *stored])
    return stream, Summary.parse(packet.body).trailer


def _read_name(fields: FieldReader, what: str) -> str:
    number = fields.within("the number of a name", 0, len(_NAMES))
    return _NAMES[number - 1] if number else read_label(fields, what)


def _plain_wav_header(audio: AudioFormat, rows: int, size: int) -> Extra | None:
    """The 44 bytes that most programs put before these samples, in a file of `size` bytes."""
    rate, row, code = int(audio.sample_rate), audio.row_bytes, 3 if audio.kind == "float" else 1
    if size < _WAV_HEADER.size or max(size, rate * row) >> 32:
        return None
    format = (code, audio.channels, rate, rate * row, row, 8 * audio.width)
    data = _WAV_HEADER.pack(b"RIFF", size - 8, b"WAVEfmt ", 16, *format, b"data", rows * row)
    return Extra(0, Packed(Method.STORED, len(data), data))
