"""Monkey's Audio. FFmpeg decodes it and checks each frame's CRC, and we check the MD5 of the file.

from 3.98 on   descriptor, header, seek table, stored header, frames, stored trailer
before that    header, peak, seek count, stored header, seek table, frames, stored trailer
"""

import hashlib
import struct
from typing import NamedTuple

from bitstream.errors import UnsupportedInputError
from bitstream.limits import check_limit
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View, ViewFile
from sparsecodec.containers.compressed.decoded import damaged, leftover_notes
from sparsecodec.containers.compressed.ffmpeg import Decoder, require_pyav
from sparsecodec.containers.compressed.ffmpeg_source import FfmpegSource, read_ranges
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

_MAGIC = b"MAC "
# sizes of the descriptor, header, seek table, stored header, frames (64 bits) and stored trailer; the MD5
_DESCRIPTOR = struct.Struct("<8x4IQI16s")
_OLD_HEADER = struct.Struct(
    "<8xH6xII4xI"
)  # flags, sizes of the stored header and trailer, rows of the last frame
_FRAME_ROWS_OFFSET = 4  # in the header: the rows of a frame, and then those of the last one
_MAX_FRAME_ROWS = 1 << 22  # The strongest setting has 1,179,648.
_FIRST_WITH_DESCRIPTOR = 3980
_HAS_PEAK, _HAS_SEEK_COUNT, _HAS_NO_HEADER = 4, 16, 32
_NO_MD5 = "it has no MD5, so damage to its header, such as a wrong sample rate, cannot be ruled out"


class _Parts(NamedTuple):
    stored_header: tuple[int, int]  # start and size
    stored_trailer: tuple[int, int]
    notes: list[str]


class MonkeysAudioSource(FfmpegSource):
    def __init__(self, view: View, origin: int) -> None:
        require_pyav("Monkey's Audio")
        end = trailing_tags_start(view, origin)
        head = view.read(origin, _DESCRIPTOR.size).ljust(_DESCRIPTOR.size, b"\0")
        if not head.startswith(_MAGIC):
            raise UnsupportedInputError("FFmpeg cannot decode Monkey's Audio that holds floats")
        version = int.from_bytes(head[4:6], "little")
        find_parts = _checked_parts if version >= _FIRST_WITH_DESCRIPTOR else _old_parts
        parts = find_parts(view, head, origin, end)
        kept = [
            (sections.STORED_HEADER, read_ranges(view, [parts.stored_header])),
            (sections.STORED_TRAILER, read_ranges(view, [parts.stored_trailer])),
        ]
        super().__init__(view, origin, "ape", Decoder(ViewFile(view, origin, end), "ape"), kept)
        self.tell(*parts.notes)

    def _check_whole(self) -> None:
        if len(self._decoder.packets) != self._decoder.stream.frames:
            raise damaged("it is cut short")


def _checked_parts(view: View, head: bytes, origin: int, end: int) -> _Parts:
    descriptor_size, header_size, table_size, stored_size, frames_size, trailer_size, md5 = (
        _DESCRIPTOR.unpack(head)
    )
    header_start = origin + descriptor_size
    stored_start = header_start + header_size + table_size
    trailer_start = stored_start + stored_size + frames_size
    stop = trailer_start + trailer_size
    if stop > end:
        raise damaged("it is cut short")
    frame_rows = int.from_bytes(view.read(header_start + _FRAME_ROWS_OFFSET, 4), "little")
    last_rows = int.from_bytes(view.read(header_start + _FRAME_ROWS_OFFSET + 4, 4), "little")
    _check_frame_length(max(frame_rows, last_rows))
    notes = leftover_notes(view, stop, end, _MAGIC)
    if any(md5):
        # The header and the seek table are hashed last, because an encoder knows them last.
        hasher = hashlib.md5(usedforsecurity=False)
        for part in ((stored_start, stop), (header_start, stored_start)):
            for data in view.blocks(*part):
                hasher.update(data)
        if hasher.digest() != md5:
            raise damaged("it does not match its own MD5")
    else:
        notes.append(_NO_MD5)
    return _Parts((stored_start, stored_size), (trailer_start, trailer_size), notes)


def _old_parts(view: View, head: bytes, origin: int, end: int) -> _Parts:
    flags, stored_size, trailer_size, last_rows = _OLD_HEADER.unpack_from(head)
    _check_frame_length(last_rows)
    if trailer_size > end - origin:
        raise damaged("its stored trailer is larger than the file")
    stored_start = origin + _OLD_HEADER.size + 4 * (flags & (_HAS_PEAK | _HAS_SEEK_COUNT)).bit_count()
    if flags & _HAS_NO_HEADER:
        stored_size = 0
    return _Parts((stored_start, stored_size), (end - trailer_size, trailer_size), [_NO_MD5])


def _check_frame_length(rows: int) -> None:
    """PyAV holds all of a frame's samples at once, and a few bytes of silence can state any number."""
    check_limit("the number of rows in one of its frames", rows, _MAX_FRAME_ROWS)
