"""The envelope of a stream. Integers are little-endian.

stream     preamble, packets, footer
preamble   89 53 50 43, version (1 byte), CRC-16 of those five bytes
packet     prefix, body, CRC-32 of prefix and body
prefix     F5 9C, kind (1 byte), size of the body (4 bytes), CRC-16 of those seven bytes
footer     size of the last packet (4 bytes)
"""

import binascii
import re
import struct
from enum import IntEnum
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError, NewerVersionError
from bitstream.limits import MAX_PACKET_BODY, check_limit
from bitstream.stream.file_access import read_up_to as read_up_to

MAGIC = b"\x89SPC"
VERSION = 3  # the newest that this release reads
SYNC = b"\xf5\x9c"
PREAMBLE_SIZE = 7
PREFIX_SIZE = 9
UINT32 = struct.Struct("<I")
PACKET_OVERHEAD = PREFIX_SIZE + UINT32.size
FOOTER_SIZE = UINT32.size


class Kind(IntEnum):
    HEADER = ord("H")
    EXTRA = ord("X")
    FRAME = ord("F")
    TRAILER = ord("T")
    EDITS = ord("E")
    PARITY = ord("P")
    SUMMARY = ord("S")


FIRST_KINDS = (Kind.HEADER, Kind.SUMMARY)  # of the long form and the short one
PREFIX_START = re.compile(re.escape(SYNC) + b"[" + bytes(Kind) + b"]")
_PREFIX = struct.Struct("<2sBIH")
_KINDS = {kind.value: kind for kind in Kind}


class Packet(NamedTuple):
    kind: Kind
    body: bytes

    @property
    def size(self) -> int:
        return len(self.body) + PACKET_OVERHEAD

    def to_bytes(self) -> bytes:
        size = check_limit("the size of a packet", len(self.body), MAX_PACKET_BODY)
        prefix = _with_crc16(SYNC + bytes([self.kind]) + UINT32.pack(size))
        return b"".join((prefix, self.body, _crc32(prefix, self.body)))


def make_preamble(version: int = 1) -> bytes:
    return _with_crc16(MAGIC + bytes([version]))


def all_preambles() -> list[bytes]:
    return [make_preamble(version) for version in range(1, VERSION + 1)]


def version_of(preamble: bytes) -> int | None:
    """The format that an intact preamble states. That of a later release is an error of its own."""
    version = preamble[len(MAGIC)] if len(preamble) == PREAMBLE_SIZE else 0
    if not version or preamble != make_preamble(version):
        return None
    if version > VERSION:
        raise NewerVersionError(
            f"the stream has format version {version}, newer than this release's {VERSION}: "
            "upgrade sparsecodec"
        )
    return version


def parse_prefix(prefix: bytes) -> tuple[Kind, int] | None:
    """The kind and body size that an intact prefix states."""
    if len(prefix) == PREFIX_SIZE:
        sync, kind, size, checksum = _PREFIX.unpack(prefix)
        if sync == SYNC and kind in _KINDS and checksum == binascii.crc_hqx(prefix[:-2], 0xFFFF):
            return _KINDS[kind], size
    return None


def parse_packet(data: bytes) -> Packet | None:
    """The packet that is all of `data`, if it is intact. `read_packet` says what is wrong with any other."""
    parsed = parse_prefix(data[:PREFIX_SIZE])
    # The CRC-32 of any bytes that are followed by their own is this constant.
    if parsed and parsed[1] + PACKET_OVERHEAD == len(data) and binascii.crc32(data) == 0x2144DF1C:
        return Packet(parsed[0], data[PREFIX_SIZE : -UINT32.size])
    return None


def read_packet(file: BinaryIO) -> Packet:
    prefix = _read_exactly(file, PREFIX_SIZE)
    parsed = parse_prefix(prefix)
    if parsed is None:
        raise DamagedStreamError("no intact packet starts where one should")
    kind, size = parsed
    body = _read_exactly(file, check_limit("the size of a packet", size, MAX_PACKET_BODY))
    if _read_exactly(file, UINT32.size) != _crc32(prefix, body):
        raise DamagedStreamError("a packet does not match its checksum")
    return Packet(kind, body)


def check_footer(file: BinaryIO, packet_size: int) -> None:
    if read_up_to(file, FOOTER_SIZE) != UINT32.pack(packet_size):
        raise DamagedStreamError("the last four bytes are wrong or cut off")


def _read_exactly(file: BinaryIO, size: int) -> bytes:
    data = read_up_to(file, size)
    if len(data) < size:
        raise DamagedStreamError("the stream is cut off")
    return data


def _with_crc16(data: bytes) -> bytes:
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "little")


def _crc32(prefix: bytes, body: bytes) -> bytes:
    return UINT32.pack(binascii.crc32(body, binascii.crc32(prefix)))
