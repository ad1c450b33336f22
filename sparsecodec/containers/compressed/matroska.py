"""Lossless audio in Matroska. FFmpeg skips what it cannot parse, so we walk the file and count for ourselves.

file      a head, and a segment that holds the elements that describe it, and clusters
cluster   a time, then blocks, each alone or in a group; like the segment, it may have no stated size
block     a track's number, a time from the cluster's (2 bytes), flags, and one packet or a count and several
"""

import struct
import zlib
from array import array
from collections.abc import Iterator

import numpy as np

from bitstream.errors import UnsupportedInputError
from bitstream.limits import check_limit
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.decoded import damaged, holds, is_blank, leftover_notes
from sparsecodec.containers.compressed.ffmpeg import Decoder, PatchedFile, require_pyav
from sparsecodec.containers.compressed.ffmpeg_source import NO_CHECKSUM, FfmpegSource, read_ranges, rounding
from sparsecodec.containers.tags import ebml, matroska_tags
from sparsecodec.containers.tags.ebml import Element
from sparsecodec.containers.tags.matroska_tags import AUDIO, CODEC, DESCRIBING, TRACK
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

_OUTER = {*DESCRIBING, ebml.SEEK_HEAD, ebml.CUES, ebml.CLUSTER, ebml.HEAD, ebml.SEGMENT}
_CLUSTER_MARKER = ebml.CLUSTER.to_bytes(4)
_TICK, _DURATION = 0x2AD7B1, 0x4489
_DEFAULT_TICK = 10**6  # nanoseconds
_TRACK_NUMBER, _DEPTH, _RATE, _CODEC_DELAY = 0xD7, 0x6264, 0xB5, 0x56AA
_CUE_POINT, _CUE_TIME = 0xBB, 0xB3
_CLUSTER_TIME, _SIMPLE_BLOCK, _GROUP, _BLOCK, _PADDING = 0xE7, 0xA3, 0xA0, 0xA1, 0x75A2
# Position, PrevSize and SilentTracks; BlockDuration, ReferencePriority, ReferenceBlock and Slices
_HARMLESS_IN_CLUSTER, _HARMLESS_IN_GROUP = (0xA7, 0xAB, 0x5854), (0x9B, 0xFA, 0xFB, 0x8E)
_BLOCK_FIELDS = struct.Struct(">hBB")  # time, flags, and one less than the number of packets if it is laced
_IS_LACED = 6
_LONG_VOID, _LONG_VOID_BYTES = bytes([ebml.VOID, 1]), 9  # with a size of 8 bytes
_MAX_TRACKS = 256
_MAX_DESCRIBING = 1024


class MatroskaSource(FfmpegSource):
    def __init__(self, view: View, origin: int) -> None:
        require_pyav("Matroska")
        self._walk = walk = _Walk(view, origin)
        elements = read_ranges(view, walk.describing)
        root, _ = matroska_tags.parse(read_ranges(view, walk.setup))
        self._info = root.first(ebml.INFO)
        tracks = root.all(ebml.TRACKS, TRACK)
        check_limit("the number of its tracks", len(tracks), _MAX_TRACKS)
        decoder = Decoder(PatchedFile(view, origin, walk.stop, _void_headers(walk)), "matroska")
        super().__init__(view, origin, "matroska", decoder, [(sections.MATROSKA_ELEMENTS, elements)])
        self.tell(*walk.notes)
        self._take_tracks(tracks)
        if decoder.codec.name != "flac" and not walk.has_checksums:
            self.tell(NO_CHECKSUM)

    def _take_tracks(self, tracks: list[matroska_tags.TagElement]) -> None:
        sounds = [track for track in tracks if track.text(CODEC).startswith("A_")]
        if len(sounds) != 1:
            raise UnsupportedInputError("it has video or several audio tracks, which would be lost")
        sound = sounds[0]
        if not set(self._walk.block_tracks) <= {track.number(_TRACK_NUMBER) for track in tracks}:
            raise damaged("one of its blocks belongs to no track")
        self._track_number = sound.number(_TRACK_NUMBER)
        self._is_only_track = len(tracks) == 1
        depth = sound.number(AUDIO, _DEPTH)
        if sound.text(CODEC).startswith("A_PCM") and depth not in (0, self.audio.bits):
            raise UnsupportedInputError(f"FFmpeg cannot decode its PCM of {depth} bits")
        rate = _to_float(sound.first(AUDIO, _RATE).body)
        if rate % 1 and not abs(rate - self.audio.sample_rate) >= 1:
            self.tell(f"its sample rate of {rate} Hz becomes {self.audio.sample_rate} Hz")
        if self._walk.has_padding or sound.number(_CODEC_DELAY):
            self.tell("every sample is kept, even the padding that players skip")
        self.tell(*(f"its {track.text(CODEC)!r} track is left out" for track in tracks if track is not sound))

    def _check_whole(self) -> None:
        walk, packets = self._walk, self._decoder.packets
        is_audio = np.asarray(walk.block_tracks) == self._track_number
        counts = np.asarray(walk.block_packets)[is_audio]
        if counts.sum() != len(packets):
            raise damaged(f"it holds {counts.sum()} packets of audio, and FFmpeg found {len(packets)}")
        tick = (self._info.number(_TICK) or _DEFAULT_TICK) / 1e9
        seconds = np.asarray(walk.block_ticks)[is_audio] * tick
        rows = np.add.reduceat(np.asarray(packets.rows), np.cumsum(counts) - counts)
        self._check_continuous(seconds, rows, tick)
        if self._is_only_track and not self.stated_md5:
            start = seconds[0] if len(rows) else 0.0
            stop = seconds[-1] + rows[-1] / self.audio.sample_rate if len(rows) else 0.0
            self._check_ends(start, stop, tick)

    def _check_ends(self, start: float, stop: float, tick: float) -> None:
        """No gap shows a packet that is lost at either end, but the index and the duration do."""
        last_seconds = sum(self._decoder.packets.rows[-1:]) / self.audio.sample_rate
        unfilled = max(self._packet_seconds() - last_seconds, 0)  # A muxer may take the last packet for full.
        slack = unfilled + rounding(tick)
        if self._walk.first_cue is not None and self._walk.first_cue * tick < start - rounding(tick):
            raise damaged(f"its audio starts at {start:.3f} s, later than its index states")
        duration = _to_float(self._info.first(_DURATION).body) * tick
        if duration > stop - min(start, 0) + slack:
            shortfall = f"it states {duration:.3f} s and its audio ends at {stop:.3f} s"
            if self._walk.has_size:
                raise damaged(shortfall)
            self._note_cut(f"{shortfall}, so it may be cut off")  # A writer to a pipe can only guess.


class _Walk:
    """Every byte of the segment is accounted for, or the file is refused."""

    def __init__(self, view: View, origin: int) -> None:
        self._view = view
        self.describing: list[tuple[int, int]] = []  # start and size
        self.setup: list[tuple[int, int]] = []  # those of them that decoding depends on
        self.block_tracks, self.block_packets = array("q"), array("q")
        self.block_ticks = array("d")
        self.first_cue: int | None = None
        self.has_checksums = True
        self.has_padding = False
        self.notes: list[str] = []
        end = trailing_tags_start(view, origin)
        segment = self._find_segment(origin, end)
        self.has_size = segment.has_size
        self.stop = segment.stop if segment.has_size else end
        if self.stop > view.horizon:
            raise damaged("it is cut short")
        self.notes += leftover_notes(view, self.stop, end, _CLUSTER_MARKER)
        offset = segment.body
        while offset < self.stop:
            offset = self._take_outer(self._element(offset, self.stop))

    def _find_segment(self, origin: int, end: int) -> Element:
        for element in ebml.walk(self._view, origin, end):
            if element.name == ebml.SEGMENT:
                return element
            if element.name not in (ebml.HEAD, ebml.VOID):
                break
        raise damaged("its segment cannot be found")

    def _element(self, offset: int, stop: int) -> Element:
        element = ebml.element_at(self._view, offset)
        if element is None or element.stop > stop or not (element.has_size or element.name in _OUTER):
            raise damaged(f"its element at byte {offset} is broken or cut short")
        return element

    def _children(self, parent: Element) -> Iterator[Element]:
        """A cluster of unknown size runs up to the next outer element."""
        offset = parent.body
        stop = parent.stop if parent.has_size else self.stop
        while offset < stop:
            child = self._element(offset, stop)
            if child.name in _OUTER:
                if parent.has_size:
                    raise damaged(f"its element at byte {parent.start} states a wrong size")
                return
            yield child
            offset = child.stop

    def _take_outer(self, element: Element) -> int:
        """Returns where the next one starts."""
        name = element.name
        span = element.start, element.stop - element.start
        if name == ebml.CLUSTER:
            return self._take_cluster(element)
        if name in (ebml.HEAD, ebml.SEGMENT):
            raise UnsupportedInputError("several files were joined in it, and all but one would be lost")
        if name in (ebml.VOID, ebml.CRC):  # An editor leaves the old bytes in what it makes void.
            if holds(self._view, element.start, element.stop, _CLUSTER_MARKER):
                raise damaged(f"its padding at byte {element.start} holds audio")
            return element.stop
        if name not in _OUTER or not element.has_size:
            raise _unknown(element)
        for child in self._children(element):
            if child.name == _CUE_POINT and self.first_cue is None:
                self.first_cue = self._cue_time(child)
        if name in DESCRIBING:
            self.describing.append(span)
            check_limit("the number of its lists of tags", len(self.describing), _MAX_DESCRIBING)
        if name in (ebml.INFO, ebml.TRACKS):
            self.setup.append(span)
        if name == ebml.TRACKS:
            self._check_crc(element)
        elif name in DESCRIBING and self._matches_crc(element) is False:
            self.notes.append(f"its tags at byte {element.start} do not match their checksum")
        return element.stop

    def _cue_time(self, point: Element) -> int | None:
        times = (child for child in self._children(point) if child.name == _CUE_TIME)
        return next(map(self._number, times), None)

    def _take_cluster(self, cluster: Element) -> int:
        self._check_crc(cluster)
        ticks, stop = 0, cluster.body
        for child in self._children(cluster):
            stop = child.stop
            if child.name == _CLUSTER_TIME:
                ticks = self._number(child)
            elif child.name == _SIMPLE_BLOCK:
                self._take_block(child, ticks)
            elif child.name == _GROUP:
                self._take_group(child, ticks)
            elif child.name not in _HARMLESS_IN_CLUSTER or child.stop - child.body > 8:
                self._skip(child)
        return stop

    def _take_group(self, group: Element, ticks: int) -> None:
        blocks_before = len(self.block_tracks)
        for child in self._children(group):
            if child.name == _BLOCK:
                self._take_block(child, ticks)
            elif child.name == _PADDING:
                self.has_padding |= bool(self._number(child))
            elif child.name not in _HARMLESS_IN_GROUP:
                self._skip(child)
        if len(self.block_tracks) != blocks_before + 1:
            raise damaged(f"its block at byte {group.start} is broken")

    def _take_block(self, block: Element, cluster_ticks: int) -> None:
        head = self._view.read(block.body, 8 + _BLOCK_FIELDS.size).ljust(9 + _BLOCK_FIELDS.size, b"\0")
        length = ebml.number_bytes(head)
        ticks, flags, more_packets = _BLOCK_FIELDS.unpack_from(head, length)
        if block.stop - block.body < length + _BLOCK_FIELDS.size:  # It is empty, as after a last packet.
            return
        self.block_tracks.append(int.from_bytes(head[:length]) & (1 << 7 * length) - 1)
        self.block_ticks.append(cluster_ticks + ticks)
        self.block_packets.append(1 + more_packets if flags & _IS_LACED else 1)

    def _skip(self, element: Element) -> None:
        """Among the blocks, only what cannot be one is passed over."""
        is_crc = element.name == ebml.CRC and element.stop - element.body == 4
        is_padding = element.name == ebml.VOID and is_blank(self._view, element.body, element.stop)
        if not is_crc and not is_padding:
            raise _unknown(element)

    def _check_crc(self, element: Element) -> None:
        matches = self._matches_crc(element)
        if matches is False:
            raise damaged(f"its element at byte {element.start} does not match its checksum")
        self.has_checksums &= matches is not None

    def _matches_crc(self, element: Element) -> bool | None:
        """None if it has none. The checksum is the first child, and covers the others."""
        first = ebml.element_at(self._view, element.body)
        if first is None or first.name != ebml.CRC or first.stop > element.stop:
            return None
        crc = 0
        for data in self._view.blocks(first.stop, element.stop):
            crc = zlib.crc32(data, crc)
        return crc.to_bytes(4, "little") == self._view.read(first.body, 4)

    def _number(self, element: Element) -> int:
        return int.from_bytes(self._view.read(element.body, min(element.stop - element.body, 8)))


def _void_headers(walk: _Walk) -> dict[int, bytes]:
    """What turns the tags, chapters and attachments into padding."""
    return {
        start: _LONG_VOID + (size - _LONG_VOID_BYTES).to_bytes(_LONG_VOID_BYTES - len(_LONG_VOID))
        for start, size in set(walk.describing) - set(walk.setup)
        if size >= _LONG_VOID_BYTES
    }


def _unknown(element: Element) -> UnsupportedInputError:
    return UnsupportedInputError(
        f"it is damaged, or its unknown element {element.name:X} at byte {element.start} could hold audio"
    )


def _to_float(body: bytes) -> float:
    layout = {4: ">f", 8: ">d"}.get(len(body))
    return struct.unpack(layout, body)[0] if layout else 0.0
