"""Where the samples stop. A stated size is believed when what follows it is chunks, tags or nothing.

A wrong answer costs compression and miscounts the rows. It never loses a byte.
"""

import re
from itertools import islice

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.chunks import KNOWN_NAMES
from sparsecodec.containers.pcm.layout import PcmLayout
from sparsecodec.containers.pcm.roughness import PROBE_BYTES, roughness
from sparsecodec.containers.tags.outer_tags import ID3V2_HEADER, tag_at, trailing_tags_start

TAIL_BYTES = 4 << 20  # how far from the end chunks and tags are looked for; a pipe is read this far ahead
_MAX_JUNK_BYTES = 1 << 20
_MAX_CHAIN = 64
_PLACEHOLDERS = (0, 0xFFFFFFFF)
_MAX_CANDIDATES = 256
_TRAILER_START = re.compile(b"|".join([*map(re.escape, KNOWN_NAMES), ID3V2_HEADER.pattern]), re.DOTALL)
_TEXT = re.compile(rb"[\0\t\n\r -~]*")


def find_stop(view: View, layout: PcmLayout, floor: int, ceiling: int) -> int | None:
    """The offset at which the samples stop, given that they reach `floor`.

    While a pipe's size is unknown, None says that they reach `ceiling` too.
    """
    stops = _stated_stops(layout, floor, ceiling if view.size is None else view.size)
    tags_start = None if view.size is None else trailing_tags_start(view, floor)
    for stop in reversed(stops):
        if _is_followed_by_trailer(view, layout, stop, tags_start):
            return stop
    if tags_start is None:
        return None
    last_header = tags_start - len(layout.repeated_header)
    if (
        layout.repeated_header
        and last_header >= floor
        and view.read(last_header, 4) == layout.repeated_header[:4]
    ):
        return last_header
    trailer = _search_trailer(view, layout, floor, tags_start)
    is_stated = stops and layout.stated_size not in _PLACEHOLDERS
    if is_stated and stops[-1] < trailer and _is_junk(view, layout, floor, stops[-1], trailer):
        return stops[-1]
    return _without_pad_byte(view, layout, floor, trailer)


def _stated_stops(layout: PcmLayout, floor: int, ceiling: int) -> list[int]:
    """A 32-bit size may have wrapped any number of times."""
    stops = range(layout.start + layout.stated_size, ceiling + 1, 1 << 8 * layout.dialect.size_bytes)
    return [stop for stop in stops if stop >= floor]


def _is_followed_by_trailer(view: View, layout: PcmLayout, stop: int, tags_start: int | None) -> bool:
    padded = stop + -(stop - layout.start) % layout.dialect.alignment
    for offset in (padded, stop):
        chunk = layout.dialect.chunk_at(view, offset)
        tag = tag_at(view, offset)
        if (chunk and chunk.name in KNOWN_NAMES) or (tag and tag.kind != "id3v1"):
            return True
        if _chain_reaches(view, layout, offset, {view.size, tags_start}):
            return True
        is_inside = chunk is not None and chunk.start <= (layout.container_stop or 0)
        if is_inside and _chain_reaches(view, layout, offset, {layout.container_stop}):
            return True
    return False


def _chain_reaches(view: View, layout: PcmLayout, offset: int, goals: set[int | None]) -> bool:
    """Whether chunks and tags lead from `offset` exactly to one of `goals`."""
    dialect = layout.dialect
    for _ in range(_MAX_CHAIN):
        if offset in goals:
            return True
        if offset >= view.horizon:
            return False
        if tag := tag_at(view, offset):
            offset = tag.stop
        elif chunk := dialect.chunk_at(view, offset):
            if goals & {chunk.stop, chunk.stop + -chunk.size % dialect.alignment}:
                return True
            if chunk.stop >= view.horizon:
                return False
            offset = dialect.after(view, chunk)
        else:
            return False
    return True  # samples do not pass for so many chunks in a row


def _search_trailer(view: View, layout: PcmLayout, floor: int, tags_start: int) -> int:
    """Where the chunks and tags start that end the file."""
    start = max(floor, tags_start - TAIL_BYTES)
    for match in islice(_TRAILER_START.finditer(view.read(start, tags_start - start)), _MAX_CANDIDATES):
        if _chain_reaches(view, layout, start + match.start(), {view.size, tags_start}):
            return start + match.start()
    return tags_start


def _is_junk(view: View, layout: PcmLayout, floor: int, start: int, stop: int) -> bool:
    """Whether the bytes past the stated size are something else than the recording going on."""
    audio = layout.audio
    if stop - start > _MAX_JUNK_BYTES:
        return False
    if stop - start < 8 * audio.row_bytes or _TEXT.fullmatch(view.read(start, stop - start)):
        return True
    start -= (start - layout.start) % audio.row_bytes
    behind = max(min(PROBE_BYTES, start - floor), 0) // audio.row_bytes * audio.row_bytes
    before = roughness(view.read(start - behind, behind), audio)
    return roughness(view.read(start, min(PROBE_BYTES, stop - start)), audio) > 2 * before + 16


def _without_pad_byte(view: View, layout: PcmLayout, floor: int, stop: int) -> int:
    """In unsigned mono, a last zero that evens the size is a pad byte rather than a full-scale click."""
    is_unsigned_mono = layout.audio.kind == "unsigned" and layout.audio.row_bytes == 1
    if is_unsigned_mono and stop - 2 >= floor and (stop - layout.start) % 2 == 0:
        previous, last = view.read(stop - 2, 2)
        if last == 0 and previous >= 64:
            return stop - 1
    return stop
