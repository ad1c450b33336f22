"""Makes the best copy of a damaged stream that its checksums and its parity allow."""

import io
import shutil
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError, NewerVersionError, UnsupportedInputError
from bitstream.recovery.flipped_bits import BitMender
from bitstream.recovery.parity_reader import Remains
from bitstream.recovery.parity_writer import write_section
from bitstream.stream.packets import FOOTER_SIZE, UINT32, Kind, read_up_to
from bitstream.stream.parity import ParityLayout
from bitstream.stream.scanning import Scanner
from bitstream.stream.sequential import read_header


class Mending(NamedTuple):
    flipped_bits: int
    rebuilt_bytes: int  # from parity, in whole shards


def mend(damaged: BinaryIO, copy: BinaryIO) -> Mending:
    """Both files are seekable and start at 0; `copy` is empty and can be read back. The caller checks it.

    Raises DamagedStreamError if it is plain that the damage is too great.
    """
    remains = Remains(damaged) if _may_have_parity(damaged) else None
    rebuilt = shift = 0
    if remains and remains.layout:
        rebuilt, shift = remains.restore(copy), remains.shift
    else:
        remains = None
        damaged.seek(0)
        shutil.copyfileobj(damaged, copy)
    bits = BitMender(copy)
    try:
        end = bits.mend()
    except DamagedStreamError as error:
        if remains:
            raise DamagedStreamError("more is lost than its recovery data can rebuild") from None
        raise DamagedStreamError(f"{error}, and no recovery data is there to use") from None
    copy.seek(0)
    if share := read_header(copy).recovery:
        _renew_section(damaged, copy, ParityLayout.of(end, share), shift)
    return Mending(bits.count, rebuilt)


def _may_have_parity(file: BinaryIO) -> bool:
    """Parity in a file whose header knows of none is that of another stream, inside it or joined to it."""
    file.seek(0)
    try:
        return bool(read_header(file).recovery)
    except NewerVersionError:
        raise
    except (DamagedStreamError, UnsupportedInputError):
        return True


def _renew_section(damaged: BinaryIO, copy: BinaryIO, layout: ParityLayout, shift: int) -> None:
    """Whatever followed the old section is not ours to drop, so it follows the new one."""
    damaged.seek(max(layout.size + shift, 0))
    if any(packet.kind in (Kind.HEADER, Kind.SUMMARY) for _, packet in Scanner(damaged)):
        raise DamagedStreamError("another stream follows it in the same file")
    copy.truncate(layout.size)
    write_section(copy, layout, copy)
    damaged.seek(max(damaged.seek(0, io.SEEK_END) - FOOTER_SIZE, 0))
    if read_up_to(damaged, FOOTER_SIZE) != UINT32.pack(layout.packet_size):
        damaged.seek(max(layout.size + layout.section_size + shift, 0))
        shutil.copyfileobj(damaged, copy)
