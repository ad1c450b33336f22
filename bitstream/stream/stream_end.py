"""Where a stream ends, and what follows it: nothing, the zeros that fill a tape's last block, or more."""

from contextlib import suppress
from typing import BinaryIO

from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_PACKETS
from bitstream.stream.borrowed_file import keep_before
from bitstream.stream.packets import (
    FIRST_KINDS,
    FOOTER_SIZE,
    MAGIC,
    PACKET_OVERHEAD,
    PREAMBLE_SIZE,
    PREFIX_SIZE,
    Kind,
    Packet,
    all_preambles,
    parse_prefix,
    read_packet,
    read_up_to,
)
from bitstream.stream.parity import Parity, ParityLayout, likely_stream_sizes
from bitstream.stream.places import damaged
from bitstream.stream.scanning import Scanner
from bitstream.stream.trailer import Trailer

_BLOCK = 1 << 16
_USUAL_TRAILER_LIMIT = 4 * MAX_PACKETS  # A footer that claims more is likely damaged, so it is checked first.


def joined_streams(second: int) -> DamagedStreamError:
    """The error for a file in which another stream starts at byte `second`."""
    error = DamagedStreamError(f"it holds more than one stream: the second starts at byte {second}")
    error.advice = f"split the file there, as `head -c {second}` and `tail -c +{second + 1}` do"
    return error


def check_rest(file: BinaryIO, size: int, place: str = "after its end") -> None:
    """Only zeros may follow a stream of `size` bytes. `file` stands at its end."""
    if position := find_other_bytes(file, size):
        cause = f"other bytes follow the end of the stream, from byte {position} of the file"
        raise damaged(place, cause)


def find_other_bytes(file: BinaryIO, position: int) -> int | None:
    """Where the zeros end, from `position` on, at which `file` stands. A stream there is an error."""
    while block := read_up_to(file, _BLOCK):
        rest = block.lstrip(b"\0")
        position += len(block) - len(rest)
        if rest:
            if (rest + read_up_to(file, len(MAGIC))).startswith(MAGIC):
                raise joined_streams(position)
            return position
    return None


def walk_to_end(file: BinaryIO, start: int, share: int) -> int | None:
    """The size of the stream at `start`, by its packets' own sizes. `share` is its header's recovery."""
    size = PREAMBLE_SIZE
    while file.seek(start + size) and (parsed := parse_prefix(read_up_to(file, PREFIX_SIZE))):
        size += parsed[1] + PACKET_OVERHEAD
        if parsed[0] == Kind.TRAILER:
            size += FOOTER_SIZE
            return size + (ParityLayout.of(size, share).section_size if share else 0)
    return None


def read_trailer(file: BinaryIO, end: int) -> tuple[Trailer, int, int]:
    """The trailer of the stream that ends at `end` or before zeros there; its position; the stream's end."""
    try:
        packet, position = _last_packet(file, end, Kind.TRAILER, Kind.PARITY)
    except DamagedStreamError:
        # The footer's own high bytes are zeros too.
        stop = before_zeros(file, end)
        ends = (each for each in range(stop, min(stop + FOOTER_SIZE, end)) if _ends_a_packet(file, each))
        end = next(ends, end)
        packet, position = _last_packet(file, end, Kind.TRAILER, Kind.PARITY)
    share = 0
    if packet.kind == Kind.PARITY:
        layout = Parity.parse(packet).layout
        packet, position = _last_packet(file, end - layout.section_size, Kind.TRAILER)
        share = layout.share
    trailer = Trailer.parse(packet.body)
    if trailer.header.recovery != share:
        raise DamagedStreamError("the recovery data is cut off, or is that of another stream")
    return trailer, position, end


def find_trailer(file: BinaryIO, start: int, end: int, share: int) -> tuple[Trailer, int, int]:
    """`read_trailer` for a stream whose `start` and recovery are known. That spares it the parity's reads."""
    for size in likely_stream_sizes(end - start, share) if share else ():
        with suppress(DamagedStreamError):
            packet, position = _last_packet(file, start + size, Kind.TRAILER)
            return Trailer.parse(packet.body), position, end
    return read_trailer(file, end)


def find_second_stream(scanner: Scanner, after: int | None = None) -> int | None:
    """Where another stream was joined to a damaged one, whose end or a part of it lies `after` this place.

    A source may contain a stream too. That one is followed by more packets of the stream around it.
    """
    second = None  # where the other streams began, unless a packet of our own has followed
    other_header = None  # of the other stream that the scan is in, until its trailer
    has_own = False  # whether any packet was our own
    has_ended = after is not None
    for position, packet in scanner:
        start = position - PREAMBLE_SIZE
        if start > scanner.start and _starts_a_stream(scanner, start, packet):
            if has_ended and start >= (after or 0):
                return start
            second = second or start
            other_header = packet.body if packet.kind == Kind.HEADER else None
        elif has_ended or packet.kind in (Kind.EDITS, Kind.PARITY):
            continue
        elif other_header is None:
            second = None
            has_own = True
            has_ended = packet.kind == Kind.TRAILER
        elif packet.kind == Kind.TRAILER:
            has_ended = not _repeats_header(packet, other_header)  # Then the trailer is our own.
            other_header = None
    return second if has_own and not has_ended else None


def _starts_a_stream(scanner: Scanner, start: int, packet: Packet) -> bool:
    return packet.kind in FIRST_KINDS and scanner.bytes_at(start, PREAMBLE_SIZE) in all_preambles()


def _repeats_header(trailer: Packet, header_body: bytes) -> bool:
    """A trailer starts with the size of its header, in one byte or two, and then that header."""
    return any(trailer.body.startswith(header_body, offset) for offset in (1, 2))


def before_zeros(file: BinaryIO, end: int) -> int:
    """Where the run of zeros that reaches to `end` starts."""
    while end > 0:
        start = file.seek(max(end - _BLOCK, 0))
        if kept := len(read_up_to(file, end - start).rstrip(b"\0")):
            return start + kept
        end = start
    return 0


def _ends_a_packet(file: BinaryIO, end: int) -> bool:
    try:
        _last_packet(file, end, Kind.TRAILER, Kind.PARITY)
    except DamagedStreamError:
        return False
    return True


def _last_packet(file: BinaryIO, end: int, *kinds: Kind) -> tuple[Packet, int]:
    keep_before(file, end)
    file.seek(max(end - FOOTER_SIZE, 0))
    size = int.from_bytes(read_up_to(file, FOOTER_SIZE), "little")
    position = end - FOOTER_SIZE - size
    if position >= 0 and size <= _USUAL_TRAILER_LIMIT:
        keep_before(file, end, size + FOOTER_SIZE)
    file.seek(max(position, 0))
    parsed = parse_prefix(read_up_to(file, PREFIX_SIZE))
    if position < 0 or parsed is None or parsed[0] not in kinds:
        raise DamagedStreamError("the index is missing: the stream is cut off, or its end was changed")
    file.seek(position)
    packet = read_packet(file)
    if packet.size != size:
        raise DamagedStreamError("other bytes follow the end of the stream")
    return packet, position
