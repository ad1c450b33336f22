"""Makes the best copy of a damaged stream that its checksums and its parity allow."""

import io
import shutil
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError, NewerVersionError, UnsupportedInputError
from bitstream.recovery.flipped_bits import BitMender
from bitstream.recovery.parity_reader import find_remains
from bitstream.recovery.parity_writer import write_section
from bitstream.stream.packets import FIRST_KINDS, PREAMBLE_SIZE, Kind, read_packet
from bitstream.stream.parity import ParityLayout
from bitstream.stream.scanning import Scanner
from bitstream.stream.sequential import read_header
from bitstream.stream.stream_end import before_zeros


class Mending(NamedTuple):
    flipped_bits: int
    rebuilt_bytes: int  # from parity, in whole shards
    start: int  # where the stream starts in the damaged file
    drops_bytes: bool  # The file has bytes before, inside or behind the stream that the copy lacks.


def mend(damaged: BinaryIO, copy: BinaryIO) -> Mending:
    """Both files are seekable and start at 0; `copy` is empty and can be read back. The caller checks it.

    Raises DamagedStreamError if it is plain that the damage is too great.
    """
    remains = find_remains(damaged) if _may_have_parity(damaged) else None
    if remains:
        rebuilt = remains.restore(copy)
        shifts = remains.shifts
    else:
        rebuilt = 0
        shifts = [_find_start(damaged)]
        damaged.seek(shifts[0])
        shutil.copyfileobj(damaged, copy)
    bits = BitMender(copy)
    try:
        size = bits.mend()
    except DamagedStreamError as error:
        if remains:
            raise DamagedStreamError("more is lost than its recovery data can rebuild") from None
        raise DamagedStreamError(f"{error}, and no recovery data is there to use") from None
    start = max(shifts[0], 0)
    _check_alone(damaged, copy, start, remains.parity_start if remains else start + size)
    size = _renew_section(copy, size)
    has_junk_behind = not _keep_padding(damaged, copy, size + shifts[-1])
    has_insertions = any(later > earlier for earlier, later in pairwise([0, *shifts]))
    return Mending(bits.count, rebuilt, start, has_junk_behind or has_insertions)


def _may_have_parity(file: BinaryIO) -> bool:
    """Parity in a file whose header knows of none is that of another stream, inside it or joined to it."""
    file.seek(0)
    try:
        return bool(read_header(file).recovery)
    except NewerVersionError:
        raise
    except (DamagedStreamError, UnsupportedInputError):
        return True


def _find_start(file: BinaryIO) -> int:
    """Where the stream starts if the first intact packet is its header, and otherwise 0."""
    file.seek(0)
    for position, packet in Scanner(file):
        return max(position - PREAMBLE_SIZE, 0) if packet.kind in FIRST_KINDS else 0
    return 0


def _check_alone(damaged: BinaryIO, copy: BinaryIO, start: int, stop: int) -> None:
    """Another stream is not junk. That of `copy` lies from `start` to `stop` in the damaged file."""
    copy.seek(PREAMBLE_SIZE)
    header = read_packet(copy)  # It lies before `start` if bytes were inserted just after it.
    damaged.seek(0)
    for _, packet in Scanner(damaged, start):
        if packet.kind in (*FIRST_KINDS, Kind.TRAILER) and packet != header:
            raise DamagedStreamError("another stream comes before it in the same file")
    damaged.seek(stop)
    for _, packet in Scanner(damaged):
        if packet.kind in FIRST_KINDS:
            raise DamagedStreamError("another stream follows it in the same file")
        if packet.kind == Kind.TRAILER and start:
            raise DamagedStreamError("only a stream that its source contains is whole")


def _renew_section(copy: BinaryIO, size: int) -> int:
    """End `copy` after `size` bytes and the parity that its header asks for. Return its new size."""
    copy.truncate(size)
    copy.seek(0)
    if share := read_header(copy).recovery:
        write_section(copy, ParityLayout.of(size, share), copy)
    return copy.seek(0, io.SEEK_END)


def _keep_padding(damaged: BinaryIO, copy: BinaryIO, stop: int) -> bool:
    """If only zeros follow `stop`, they follow the copy too."""
    if before_zeros(damaged, damaged.seek(0, io.SEEK_END)) > stop:
        return False
    damaged.seek(stop)
    shutil.copyfileobj(damaged, copy)
    return True
