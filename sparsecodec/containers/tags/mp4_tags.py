"""The atoms of an MP4 or QuickTime file: its tracks, tags, chapters and edit list.

atom   size, name, body; a size of 1 is followed by one of 64 bits, and 0 runs to the end
ilst   in moov/udta/meta: an atom for each tag, with a `data` atom (type, locale, value) for each value
chpl   in moov/udta: Nero's chapters. Apple's are the samples of a text track.
elst   in trak/edts: the stretches of a track that players play
"""

import struct
from collections.abc import Iterator
from itertools import accumulate, chain, islice, repeat

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags import chapters
from sparsecodec.containers.tags.genres import genre_name
from sparsecodec.containers.tags.metadata import FRONT_COVER, MAX_ITEMS, Metadata, Native, Picture, image_type
from sparsecodec.containers.tags.names import MP4_KEYS
from sparsecodec.containers.tags.text import decode_any

_MAX_ATOMS = 1 << 20
MAX_SEARCHED = 1024  # atoms in which one is looked for by its name
_MAX_KEY_BYTES = 1024  # A key is copied for each of its values.
MAX_TRACKS = 64
MAX_SAMPLES = 1 << 16  # of all tracks that are not audio
_UTF8, _UTF16 = 1, 2
_INTEGER_TYPES = 0, 21, 22
TABLES = b"mdia/minf/stbl/"
_STRUCTURE = (b"ftyp", b"moov", b"moof", b"mfra", b"sidx", b"styp", b"free", b"skip", b"wide")


def walk(view: View, offset: int = 0) -> Iterator[tuple[bytes, int, int, int]]:
    """Each atom's name, start, start of its body, and end."""
    for _ in range(_MAX_ATOMS):
        head = view.read(offset, 16)
        size = int.from_bytes(head[:4]) or view.horizon - offset
        body = offset + 8
        if size == 1:
            size = int.from_bytes(head[8:])
            body = offset + 16
        if len(head) < 8 or size < body - offset:
            return
        yield head[4:8], offset, body, min(offset + size, view.horizon)
        offset += size


def children(data: bytes, most: int = MAX_ITEMS + 1) -> Iterator[tuple[bytes, bytes]]:
    return ((name, data[body:stop]) for name, _, body, stop in islice(walk(View.of(data)), most))


def find(data: bytes, path: bytes) -> bytes:
    """The body of the first atom at `path`, or nothing."""
    for step in path.split(b"/"):
        data = next((body for name, body in children(data, MAX_SEARCHED) if name == step), b"")
        if step == b"meta" and data[4:8] != b"hdlr":  # MP4's has a version, and QuickTime's does not
            data = data[4:]
    return data


def tracks(movie: bytes) -> list[bytes]:
    """At most one more than `MAX_TRACKS`."""
    return list(islice((body for name, body in children(movie) if name == b"trak"), MAX_TRACKS + 1))


def handler_of(track: bytes) -> bytes:
    return find(track, b"mdia/hdlr")[8:12]


def codec_of(track: bytes) -> bytes:
    return find(track, TABLES + b"stsd")[12:16]


def sample_ranges(track: bytes) -> Iterator[tuple[int, int]]:
    """The offset and size in the file of each sample of a short track."""
    size_table = find(track, TABLES + b"stsz")
    common = int.from_bytes(size_table[4:8])
    count = min(int.from_bytes(size_table[8:12]), MAX_SAMPLES)
    sizes = repeat(common, count) if common else (size for (size,) in _rows(size_table[4:], ">I"))
    counts = {first: samples for first, samples, _ in _rows(find(track, TABLES + b"stsc"), ">III")}
    offsets = _rows(find(track, TABLES + b"stco"), ">I") or _rows(find(track, TABLES + b"co64"), ">Q")
    samples = 0
    for number, (offset,) in enumerate(offsets, 1):
        samples = counts.get(number, samples)
        for size in islice(sizes, samples):
            yield offset, size
            offset += size


def read(atoms: bytes, track_samples: list[bytes]) -> Metadata:
    """`track_samples` has the joined samples of each track that is not audio."""
    metadata = Metadata()
    movie = find(atoms, b"moov")
    for path in (b"udta/meta", b"meta"):
        _read_list(metadata, find(movie, path))
    found = _nero_chapters(find(movie, b"udta/chpl"))
    others = [track for track in tracks(movie) if handler_of(track) != b"soun"]
    samples_left = MAX_SAMPLES
    for track, joined in zip(others, track_samples, strict=False):
        samples = list(islice(_split_samples(track, joined), samples_left))
        samples_left -= len(samples)
        if handler_of(track) == b"text":
            found = _apple_chapters(track, samples) or found
        elif (mime_type := image_type(joined)) != "image/":
            metadata.pictures += [Picture(0, mime_type, "", image) for image in samples]
        else:
            metadata.natives.append(Native("mp4", f"{decode_any(handler_of(track))} track"))
    metadata.tags += chapters.to_tags(metadata.limited(found, lambda chapter: len(chapter.title)))
    metadata.merge(_quicktime_texts(find(movie, b"udta")))
    unknown = dict.fromkeys(name for name, _ in children(atoms) if name not in _STRUCTURE)
    metadata.natives += [Native("mp4", decode_any(name)) for name in metadata.limited(unknown)]
    if has_edits(movie):
        metadata.natives.append(Native("mp4", "edit list"))
    return metadata


def _split_samples(track: bytes, joined: bytes) -> Iterator[bytes]:
    offset = 0
    for _, size in sample_ranges(track):
        if offset + size > len(joined):
            return
        yield joined[offset : offset + size]
        offset += size


def has_edits(movie: bytes) -> bool:
    """Whether players play something else than each sample once. Edits are rounded to the movie's ticks."""
    track = next((track for track in tracks(movie) if handler_of(track) == b"soun"), b"")
    table = find(track, b"edts/elst")
    edits = _rows(table, ">Qqi" if table[:1] == b"\1" else ">Iii")
    if len(edits) != 1:
        return bool(edits)
    played, start, _ = edits[0]
    movie_scale, _ = clock(find(movie, b"mvhd"))
    scale, length = clock(find(track, b"mdia/mdhd"))
    ends_early = played > 0 and (played + 1) * scale < length * movie_scale
    return start != 0 or ends_early


def clock(header: bytes) -> tuple[int, int]:
    """Ticks a second and length in ticks, of a movie or a track."""
    layout = ">20xIQ" if header[:1] == b"\1" else ">12xII"
    scale, length = struct.unpack_from(layout, header.ljust(32, b"\0"))
    return scale or 1, length


def _rows(table: bytes, layout: str) -> list[tuple[int, ...]]:
    """A table has a version, a count and its rows."""
    size = struct.calcsize(layout)
    count = min(int.from_bytes(table[4:8]), len(table[8:]) // size, MAX_SAMPLES)
    return list(struct.iter_unpack(layout, table[8 : 8 + count * size]))


def _read_list(metadata: Metadata, meta: bytes) -> None:
    keys = [
        decode_any(key[:_MAX_KEY_BYTES]).removeprefix("com.apple.quicktime.")
        for _, key in children(find(meta, b"keys")[8:])
    ]
    for atom, item in metadata.limited(children(find(meta, b"ilst"))):
        parts = list(metadata.limited(children(item), _text_bytes if atom != b"covr" else lambda _: 0))
        name = atom.decode("latin-1")
        number = int.from_bytes(atom)  # QuickTime numbers its keys from 1.
        key = keys[number - 1] if 0 < number <= len(keys) else MP4_KEYS.get(name)
        if name == "----":
            name = key = decode_any(dict(parts).get(b"name", b"")[4:_MAX_KEY_BYTES])
        for data in (body for child, body in parts if child == b"data"):
            if not _read_value(metadata, name, key, int.from_bytes(data[1:4]), data[8:]):
                metadata.natives.append(Native("mp4", name))


def _text_bytes(atom: tuple[bytes, bytes]) -> int:
    return len(atom[1])


def _read_value(metadata: Metadata, name: str, key: str | None, kind: int, value: bytes) -> bool:
    if name == "covr":
        metadata.pictures.append(Picture(FRONT_COVER, image_type(value), "", value))
    elif name == "gnre":
        metadata.add("genre", genre_name(max(int.from_bytes(value[:2]) - 1, 0)))
    elif key and name in ("trkn", "disk"):
        number, total = int.from_bytes(value[2:4]), int.from_bytes(value[4:6])
        metadata.add(key, f"{number}/{total}" if total else str(number or ""))
    elif key and kind in (_UTF8, _UTF16):
        metadata.add(key, decode_any(value, "utf-16-be" if kind == _UTF16 else None))
    elif key and kind in _INTEGER_TYPES and len(value) <= 8:
        metadata.add(key, str(int.from_bytes(value)))
    else:
        return False
    return True


def _quicktime_texts(user_data: bytes) -> Metadata:
    metadata = Metadata()
    for atom, body in metadata.limited(children(user_data)):
        name = atom.decode("latin-1")
        if name.startswith("©") and name in MP4_KEYS:
            metadata.add(MP4_KEYS[name], decode_any(body[4 : 4 + int.from_bytes(body[:2])]))
        elif atom not in (b"meta", b"chpl", b"free"):
            metadata.natives.append(Native("mp4", name))
    return metadata


def _nero_chapters(body: bytes) -> list[chapters.Chapter]:
    found: list[chapters.Chapter] = []
    offset = 9 if body[:1] == b"\1" else 5
    while offset + 9 <= len(body) and len(found) <= MAX_ITEMS:
        stop = offset + 9 + body[offset + 8]
        start = int.from_bytes(body[offset : offset + 8]) // 10000  # It counts in 100 ns.
        found.append(chapters.Chapter(start, decode_any(body[offset + 9 : stop])))
        offset = stop
    return found


def _apple_chapters(track: bytes, samples: list[bytes]) -> list[chapters.Chapter]:
    scale, _ = clock(find(track, b"mdia/mdhd"))
    lengths = chain.from_iterable(
        repeat(ticks, count) for count, ticks in _rows(find(track, TABLES + b"stts"), ">II")
    )
    found = []
    for sample, start in zip(samples, accumulate(lengths, initial=0), strict=False):
        text = sample[2 : 2 + int.from_bytes(sample[:2])]
        title = decode_any(text, "utf-16" if text[:2] in (b"\xfe\xff", b"\xff\xfe") else None)
        found.append(chapters.Chapter(1000 * start // scale, title))
    return found
