"""Lossless audio in MP4 or QuickTime. What FFmpeg decodes is compared with the file's tables.

mdat   the samples of all tracks; a sample of an audio track is a packet, or one row of PCM
moov   for each track, tables of its samples' sizes (stsz), lengths (stts) and places (stsc, stco)
moof   in a file that was written in fragments, the table (trun) of the mdat that follows
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from bitstream.limits import check_limit
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.decoded import (
    check_kept_size,
    damaged,
    holds,
    is_blank,
    leftover_notes,
)
from sparsecodec.containers.compressed.ffmpeg import Decoder, PatchedFile, require_pyav
from sparsecodec.containers.compressed.ffmpeg_source import NO_CHECKSUM, FfmpegSource, read_ranges
from sparsecodec.containers.tags import mp4_tags
from sparsecodec.containers.tags.mp4_tags import TABLES, children, find
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

# The flags that say which optional fields a fragment's header (tfhd) and table (trun) have
_HAS_BASE, _HAS_DESCRIPTION, _HAS_USUAL_LENGTH, _HAS_USUAL_SIZE = 1, 2, 8, 0x10
_RUN_FIELDS, _SAMPLE_FIELDS, _HAS_LENGTHS, _HAS_SIZES = 0x5, 0xF00, 0x100, 0x200
_TAG_ATOMS = (b"udta", b"meta")
_PLACEHOLDER_BYTES = 16  # QuickTime starts an mdat with room for a longer header.


@dataclass
class _Atoms:
    """The outer atoms, each as its start and size."""

    kept: list[tuple[int, int]] = field(default_factory=list)
    media: list[tuple[int, int]] = field(default_factory=list)  # the bodies of the mdat atoms
    renamed_tags: dict[int, bytes] = field(default_factory=dict)  # what turns them into padding
    stop: int = 0

    @property
    def media_bytes(self) -> int:
        return sum(size for _, size in self.media)


class _Run(NamedTuple):
    """What one table of a fragment states."""

    track: int
    samples: int
    size: int


class Mp4Source(FfmpegSource):
    def __init__(self, view: View, origin: int) -> None:
        require_pyav("MP4")
        end = trailing_tags_start(view, origin)
        self._origin = origin
        self._atoms = _find_atoms(view, origin, end)
        atoms = read_ranges(view, self._atoms.kept)
        movie = find(atoms, b"moov")
        tracks = mp4_tags.tracks(movie)
        check_limit("the number of its tracks", len(tracks), mp4_tags.MAX_TRACKS)
        sound = next((track for track in tracks if mp4_tags.handler_of(track) == b"soun"), b"")
        self._stated_ticks = mp4_tags.clock(find(sound, b"mdia/mdhd"))[1]
        self._is_fragmented = bool(find(movie, b"mvex"))
        self._count_samples(tracks, sound, _fragment_runs(atoms, movie))
        places = [
            [(origin + start, size) for start, size in mp4_tags.sample_ranges(track)]
            for track in tracks
            if mp4_tags.handler_of(track) != b"soun"
        ]
        self._other_bytes = sum(size for ranges in places for _, size in ranges)
        if self._other_bytes > view.horizon:
            raise damaged("its tracks state more bytes than it has")
        check_kept_size(self._other_bytes)
        kept = [(sections.MP4_ATOMS, atoms)]
        kept += [(sections.MP4_SAMPLES, read_ranges(view, ranges)) for ranges in places]
        decoder = Decoder(PatchedFile(view, origin, self._atoms.stop, self._atoms.renamed_tags), "mp4")
        super().__init__(view, origin, "alac" if decoder.codec.name == "alac" else "mp4", decoder, kept)
        self._tick = float(decoder.stream.time_base or 0)  # in seconds
        # Nothing states how many fragments there are, so anything after them could be one more.
        self.tell(*leftover_notes(view, self._atoms.stop, end, None if self._is_fragmented else b"mdat"))
        if mp4_tags.has_edits(movie):
            self.tell("its edit list is not applied, so every sample is kept, even those that players skip")
        if decoder.codec.name != "flac":
            self.tell(NO_CHECKSUM)
        if self._other_fragment_bytes:
            self.tell("what its fragments hold besides audio, such as chapters, is left out")

    def _count_samples(self, tracks: list[bytes], sound: bytes, runs: Iterator[_Run]) -> None:
        """FFmpeg takes memory for each sample that the tables state, so they are checked before it starts."""
        numbers = set(map(_track_number, tracks))
        sound_number = _track_number(sound)
        self._stated_samples = _sample_count(sound)
        self._other_fragment_bytes = 0
        others = sum(_sample_count(track) for track in tracks if track is not sound)
        for run in runs:
            if run.track not in numbers:
                raise damaged("one of its fragments belongs to no track")
            if run.track == sound_number:
                self._stated_samples += run.samples
            else:
                others += run.samples
                self._other_fragment_bytes += run.size
        if self._stated_samples > self._atoms.media_bytes:
            raise damaged("it states more samples than it has room for")
        check_limit("the number of its chapters and other samples", others, mp4_tags.MAX_SAMPLES)

    def _check_whole(self) -> None:
        packets = self._decoder.packets
        is_pcm = self._decoder.codec.name.startswith("pcm_")
        if self._stated_samples not in (len(packets), sum(packets.rows) if is_pcm else None):
            raise damaged("its tables state more or less audio than FFmpeg found")
        self._check_places(np.asarray(packets.starts) + self._origin, np.asarray(packets.sizes))
        self._check_continuous(packets.seconds, packets.rows, self._tick)
        self._check_all_used(sum(packets.sizes) + self._other_bytes + self._other_fragment_bytes)

    def _check_all_used(self, used_bytes: int) -> None:
        """Bytes that no table names could be audio, unless the track is as long as its header states."""
        unused = self._atoms.media_bytes - used_bytes
        packets = self._decoder.packets
        if unused <= (_PLACEHOLDER_BYTES if packets and not self._is_fragmented else 0):
            return
        stated_seconds = self._stated_ticks * self._tick
        shortfall = stated_seconds - sum(packets.rows) / self.audio.sample_rate
        if self._is_fragmented or not stated_seconds or shortfall >= self._packet_seconds():
            raise damaged(f"its tables are missing for {unused} bytes that could be audio")
        self.tell(f"{unused} bytes that none of its tracks uses are left out")

    def _check_places(self, starts: np.ndarray, sizes: np.ndarray) -> None:
        """Each packet lies in an mdat, and has its bytes to itself."""
        order = np.argsort(starts, kind="stable")
        starts, stops = starts[order], (starts + sizes)[order]
        media_starts, media_sizes = np.array([(0, 0), *self._atoms.media]).T
        homes = np.searchsorted(media_starts, starts, "right") - 1
        if np.any(stops[:-1] > starts[1:]) or np.any(stops > (media_starts + media_sizes)[homes]):
            raise damaged("its tables point at the wrong bytes")


def _find_atoms(view: View, origin: int, end: int) -> _Atoms:
    found = _Atoms(stop=origin)
    has_movie = False
    for name, start, body, stop in mp4_tags.walk(view, origin):
        if start >= end or (name == bytes(4) and is_blank(view, start, end)):
            break
        size_field = view.read(start + 8, 8) if body - start > 8 else view.read(start, 4)
        if start + int.from_bytes(size_field) > view.horizon:
            if name in (b"mdat", b"moov", b"moof"):
                raise damaged("it is cut short")
            break
        if name == b"mdat":
            found.media.append((body, (stop if any(size_field) else end) - body))
        elif not any(size_field) and holds(view, body, end, b"mdat"):
            raise damaged(f"its atom at byte {start} states no size, and hides audio")
        else:
            found.kept.append((start, min(stop, end) - start))
        found.stop = stop
        if name == b"moov":
            if has_movie:
                raise damaged("it has two lists of tracks, as if several files were joined")
            has_movie = True
            found.renamed_tags = _renamed_tags(view, body, stop)
    return found


def _renamed_tags(view: View, movie_start: int, movie_stop: int) -> dict[int, bytes]:
    atoms = islice(mp4_tags.walk(view, movie_start), mp4_tags.MAX_SEARCHED)
    return {start + 4: b"free" for name, start, _, _ in atoms if start < movie_stop and name in _TAG_ATOMS}


def _sample_count(track: bytes) -> int:
    """The most that its tables state."""
    sizes = find(track, TABLES + b"stsz") or find(track, TABLES + b"stz2")
    lengths = find(track, TABLES + b"stts")
    runs = min(int.from_bytes(lengths[4:8]), len(lengths[8:]) // 8)
    timed = int(np.frombuffer(lengths[8:], ">u4", 2 * runs)[::2].sum(dtype=np.int64))
    count = int.from_bytes(sizes[8:12])
    if timed > count and mp4_tags.handler_of(track) == b"soun":
        raise damaged(f"one of its tables states {count} samples, and another {timed}")
    return max(count, timed)


def _track_number(track: bytes) -> int:
    header = find(track, b"tkhd")
    return int.from_bytes(header[20:24] if header[:1] == b"\1" else header[12:16])


def _fragment_runs(atoms: bytes, movie: bytes) -> Iterator[_Run]:
    defaults = _named(find(movie, b"mvex"), b"trex")
    usual_sizes = {int.from_bytes(each[4:8]): int.from_bytes(each[16:20]) for each in defaults}
    fragments = (atoms[body:stop] for name, _, body, stop in mp4_tags.walk(View.of(atoms)) if name == b"moof")
    for fragment in fragments:
        for part in _named(fragment, b"traf"):
            header = find(part, b"tfhd")
            flags, track = int.from_bytes(header[1:4]), int.from_bytes(header[4:8])
            usual_size = usual_sizes.get(track, 0)
            if flags & _HAS_USUAL_SIZE:
                short_fields = (flags & (_HAS_DESCRIPTION | _HAS_USUAL_LENGTH)).bit_count()
                place = 8 + 8 * bool(flags & _HAS_BASE) + 4 * short_fields
                usual_size = int.from_bytes(header[place : place + 4])
            for table in _named(part, b"trun"):
                yield _read_run(table, track, usual_size)


def _read_run(table: bytes, track: int, usual_size: int) -> _Run:
    flags, samples = int.from_bytes(table[1:4]), int.from_bytes(table[4:8])
    if not flags & _HAS_SIZES:
        return _Run(track, samples, samples * usual_size)
    rows = table[8 + 4 * (flags & _RUN_FIELDS).bit_count() :]
    fields = np.frombuffer(rows, ">u4", len(rows) // 4)
    sizes = fields[bool(flags & _HAS_LENGTHS) :: (flags & _SAMPLE_FIELDS).bit_count()]
    return _Run(track, samples, int(sizes[:samples].sum(dtype=np.int64)))


def _named(data: bytes, wanted: bytes) -> Iterator[bytes]:
    return (body for name, body in children(data) if name == wanted)
