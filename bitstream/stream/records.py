"""The bodies of the packets before the trailer, written and read side by side, in the fields of fields.py.

audio     rate (twice an integer, or 1 and a real), channels, layout, bits
header    flags, [audio, frame length], container, extension, preset, [rows], [size], [edits], [recovery],
          [description], [placement]
extra     source offset, packed bytes
frame     audio, audio offset, first sample, length, CRC-32 of the source bytes, payload
"""

import math
import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_CHANNELS, MAX_FRAME_SAMPLES, MAX_METADATA_BYTES, check_limit
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from bitstream.stream.packets import UINT32, Kind, Packet
from bitstream.stream.packing import Packed
from bitstream.stream.parity import WHOLE
from bitstream.stream.placement import Placement

# An extension becomes part of a file name and labels are printed, so neither may hold anything else.
LABEL = re.compile(r"[A-Za-z0-9_+-]{1,32}")

_KINDS: tuple[SampleKind, ...] = ("signed", "unsigned", "float")
_ULAW, _ALAW = 3, 7  # whole layouts
_MAX_POSITION = (1 << 62) - 1


class _Flags(IntEnum):
    EXACT = 1
    AUDIO = 2
    ROWS = 4
    SIZE = 8
    FORMAT_2 = 16
    EDITS = 32
    RECOVERY = 64
    REBUILDABLE = 128
    FORMAT_3 = 256  # Its stream has all of format 2, and that flag too.
    DESCRIBED = 512
    PLACED = 1024


_ALL_FLAGS = sum(_Flags)
_LATER_FLAGS = _Flags.EDITS | _Flags.RECOVERY | _Flags.REBUILDABLE | _Flags.FORMAT_3


@dataclass(frozen=True)
class Header:
    """What is known before the source is read. `rows` and `size` may be only forecasts."""

    audio: AudioFormat | None
    frame_length: int
    container: str
    extension: str
    preset: str
    exact: bool
    rows: int | None = None
    size: int | None = None
    version: int = 1  # of the format: the lowest that has all that the stream may use
    edits_size: int = 0  # of the packet of tag edits that follows, if there is one
    recovery: int = 0  # parity after the footer, in thousandths of the stream's size
    is_rebuildable: bool = False  # Though not `exact`, it has the recipes that give back a FLAC's bytes.
    description: Packed | None = None  # what another file said of the samples, as lines of `key=value`
    placement: Placement | None = None  # Though not `exact`, the source is a file's bytes in another order.

    @property
    def restores_file(self) -> bool:
        """Whether decoding can give the very bytes of the file that was encoded."""
        return self.keeps_every_byte or self.is_rebuildable

    @property
    def keeps_every_byte(self) -> bool:
        """Whether the source is the bytes of a file, in some order. `rows` and `size` are then binding."""
        return self.exact or self.placement is not None

    @property
    def least_version(self) -> int:
        """The lowest format that has the header's own fields. Its source or its frames may need more."""
        if self.description or self.placement:
            return 3
        has_new_samples = self.audio and (self.audio.has_wide_integers or self.audio.is_companded)
        return 2 if has_new_samples or self.edits_size or self.recovery else 1

    @property
    def expected_size(self) -> int | None:
        """Of the source, or failing that of its samples."""
        if self.size is None and self.audio and self.rows is not None:
            return self.rows * self.audio.row_bytes
        return self.size

    def admits(self, frame: "Frame") -> bool:
        """Whether a stream with this header could hold `frame`."""
        return (
            frame.audio == self.audio
            and frame.length <= self.frame_length
            and frame.first % self.frame_length == 0
        )

    def to_packet(self) -> Packet:
        fields = FieldWriter()
        fields.number(
            _Flags.EXACT * self.exact
            | _Flags.AUDIO * (self.audio is not None)
            | _Flags.ROWS * (self.rows is not None)
            | _Flags.SIZE * (self.size is not None)
            | _Flags.FORMAT_2 * (self.version >= 2)
            | _Flags.FORMAT_3 * (self.version >= 3)
            | _Flags.EDITS * bool(self.edits_size)
            | _Flags.RECOVERY * bool(self.recovery)
            | _Flags.REBUILDABLE * self.is_rebuildable
            | _Flags.DESCRIBED * bool(self.description)
            | _Flags.PLACED * bool(self.placement)
        )
        if self.audio is not None:
            write_format(fields, self.audio)
            fields.number(self.frame_length)
        for label in (self.container, self.extension.removeprefix("."), self.preset):
            fields.blob(label.encode("ascii"))
        fields.number(*(total for total in (self.rows, self.size) if total is not None))
        fields.number(*filter(None, (self.edits_size, self.recovery)))
        self.write_additions(fields)
        return Packet(Kind.HEADER, bytes(fields.data))

    def write_additions(self, fields: FieldWriter) -> None:
        """The fields of format 3, which end a header and a summary alike."""
        if self.description:
            packed = FieldWriter()
            self.description.write(packed)
            fields.blob(packed.data)
        if self.placement:
            self.placement.write(fields)

    def with_additions(self, fields: FieldReader, *, is_described: bool, is_placed: bool) -> "Header":
        if not (is_described or is_placed):
            return self
        if self.version < 3:
            raise DamagedStreamError(f"a header of format {self.version} has flags of format 3")
        description = Packed.read(FieldReader(fields.blob())) if is_described else None
        placement = self._placement(fields) if is_placed else None
        return replace(self, description=description, placement=placement)

    def _placement(self, fields: FieldReader) -> Placement:
        if self.restores_file or not (self.audio and self.rows and self.size):
            raise DamagedStreamError("the header has records, and flags that exclude them")
        placement = Placement.read(fields, self.audio, self.rows)
        if placement.stop > self.size:
            raise DamagedStreamError("the records are longer than their file")
        return placement

    @classmethod
    def parse(cls, body: bytes | memoryview) -> "Header":
        fields = FieldReader(body)
        flags = fields.within("the header's flags", 0, _ALL_FLAGS)
        audio = read_format(fields) if flags & _Flags.AUDIO else None
        if audio is None and (not flags & _Flags.EXACT or flags & _Flags.ROWS):
            raise DamagedStreamError("the header speaks of samples, and has no format for them")
        if flags & _LATER_FLAGS and not flags & _Flags.FORMAT_2:
            raise DamagedStreamError("a header of format 1 has flags of format 2 or 3")
        if audio and audio.has_wide_integers and not flags & _Flags.FORMAT_2:
            raise DamagedStreamError("an integer sample of format 1 cannot have 8 bytes")
        if audio and audio.is_companded and not flags & _Flags.FORMAT_2:
            raise DamagedStreamError("the kind of sample is 3, which format 1 does not have")
        if flags & _Flags.REBUILDABLE and flags & _Flags.EXACT:
            raise DamagedStreamError("the header calls its source both exact and in need of rebuilding")
        header = cls(
            audio,
            frame_length=read_length(fields, audio) if audio else 0,
            container=read_label(fields, "container"),
            extension="." + read_label(fields, "extension"),
            preset=read_label(fields, "preset"),
            exact=bool(flags & _Flags.EXACT),
            rows=read_position(fields, "the forecast length") if flags & _Flags.ROWS else None,
            size=read_position(fields, "the forecast size") if flags & _Flags.SIZE else None,
            version=1 + bool(flags & _Flags.FORMAT_2) + bool(flags & _Flags.FORMAT_3),
            edits_size=fields.within("edits' size", 1, MAX_METADATA_BYTES) if flags & _Flags.EDITS else 0,
            recovery=fields.within("the share of parity", 1, WHOLE) if flags & _Flags.RECOVERY else 0,
            is_rebuildable=bool(flags & _Flags.REBUILDABLE),
        )
        header = header.with_additions(
            fields, is_described=bool(flags & _Flags.DESCRIBED), is_placed=bool(flags & _Flags.PLACED)
        )
        fields.finish()
        return header


@dataclass(frozen=True)
class Extra:
    """Bytes of the source that are not samples."""

    offset: int
    packed: Packed

    @property
    def size(self) -> int:
        return self.packed.size

    def to_packet(self) -> Packet:
        fields = FieldWriter()
        fields.number(self.offset)
        self.packed.write(fields)
        return Packet(Kind.EXTRA, bytes(fields.data))

    @classmethod
    def parse(cls, body: bytes | memoryview) -> "Extra":
        fields = FieldReader(body)
        return cls(read_position(fields, "a source offset"), Packed.read(fields))


@dataclass(frozen=True)
class Frame:
    """`length` rows from number `first` on. Number 0 lies at `audio_offset` in the source."""

    audio: AudioFormat
    audio_offset: int
    first: int
    length: int
    checksum: int
    payload: bytes

    @property
    def offset(self) -> int:
        return self.audio_offset + self.first * self.audio.row_bytes

    @property
    def size(self) -> int:
        return self.length * self.audio.row_bytes

    def to_packet(self) -> Packet:
        fields = FieldWriter()
        write_format(fields, self.audio)
        fields.number(self.audio_offset, self.first, self.length)
        fields.raw(UINT32.pack(self.checksum))
        return Packet(Kind.FRAME, bytes(fields.data) + self.payload)

    @classmethod
    def parse(cls, body: bytes) -> "Frame":
        fields = FieldReader(body)
        audio = read_format(fields)
        return cls(
            audio,
            audio_offset=read_position(fields, "the offset of the audio"),
            first=read_position(fields, "a frame's position"),
            length=read_length(fields, audio),
            checksum=UINT32.unpack(fields.raw(UINT32.size))[0],
            payload=body[fields.position :],
        )


@lru_cache(maxsize=4)
def parse_header(body: bytes) -> Header:
    """`Header.parse`, which opening a stream would otherwise do again for the trailer's copy."""
    return Header.parse(body)


def parse_content(packet: Packet) -> Extra | Frame:
    """The record of a packet that should carry part of the source."""
    if packet.kind == Kind.FRAME:
        return Frame.parse(packet.body)
    if packet.kind == Kind.EXTRA:
        return Extra.parse(packet.body)
    raise DamagedStreamError(f"the {packet.kind.name.lower()} packet is out of place")


def check_audio(audio: AudioFormat) -> None:
    """Refuse a caller's format that no stream could state."""
    if not 0 <= audio.sample_rate < math.inf:
        raise ValueError(f"sample_rate must be finite and not negative, not {audio.sample_rate}")
    if audio.kind not in _KINDS:
        raise ValueError(f"kind must be one of {', '.join(_KINDS)}, not {audio.kind!r}")
    if audio.width not in _widths(audio.kind):
        raise ValueError(f"width must be one of {_widths(audio.kind)} for {audio.kind}, not {audio.width}")
    if not 1 <= audio.bits <= 8 * audio.width:
        raise ValueError(f"bits must be 1 to {8 * audio.width}, not {audio.bits}")
    if audio.channels < 1:
        raise ValueError(f"channels must be at least 1, not {audio.channels}")
    check_limit("the number of channels", audio.channels, MAX_CHANNELS)


def _widths(kind: SampleKind) -> tuple[int, ...]:
    return (4, 8) if kind == "float" else (1, 2, 3, 4, 8)


def write_format(fields: FieldWriter, audio: AudioFormat) -> None:
    if audio.sample_rate <= _MAX_POSITION and audio.sample_rate == int(audio.sample_rate):
        fields.number(2 * int(audio.sample_rate))
    else:
        fields.number(1)
        fields.real(audio.sample_rate)
    layout = _ULAW if audio.kind == "ulaw" else _ALAW
    if not audio.is_companded:
        layout = _KINDS.index(audio.kind) | audio.big_endian << 2 | (audio.width - 1) << 3
    fields.number(audio.channels, layout, audio.bits)


def read_format(fields: FieldReader) -> AudioFormat:
    code = fields.number()
    rate = fields.real() if code == 1 else code // 2
    if (code > 1 and code % 2) or not 0 <= rate < math.inf:
        raise DamagedStreamError("the sample rate is not a rate")
    channels = fields.limited("the number of channels", MAX_CHANNELS)
    check_range("the number of channels", channels, 1, MAX_CHANNELS)
    layout = fields.number()
    if layout in (_ULAW, _ALAW):
        bits = fields.within("the number of bits", 8, 8)
        return AudioFormat(rate, channels, "ulaw" if layout == _ULAW else "alaw", 1, bits)
    kind = _KINDS[check_range("the kind of sample", layout & 3, 0, len(_KINDS) - 1)]
    width = (layout >> 3) + 1
    if width not in _widths(kind):
        raise DamagedStreamError(f"a {kind} sample cannot have {width} bytes")
    bits = fields.within("the number of bits", 1, 8 * width)
    return AudioFormat(rate, channels, kind, width, bits, big_endian=bool(layout & 4))


def read_length(fields: FieldReader, audio: AudioFormat) -> int:
    length = fields.number()
    check_limit("the number of samples in a frame", length * audio.channels, MAX_FRAME_SAMPLES)
    return check_range("the length of a frame", length, 1, MAX_FRAME_SAMPLES)


def read_position(fields: FieldReader, what: str) -> int:
    return fields.within(what, 0, _MAX_POSITION)


def read_label(fields: FieldReader, what: str) -> str:
    label = str(fields.blob(), "latin-1")
    if not LABEL.fullmatch(label):
        raise DamagedStreamError(f"the name of the {what} is not a plain word")
    return label
